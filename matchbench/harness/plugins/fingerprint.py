"""A hash of a user's objects as they are in memory: code, closures, attributes and the globals that are used.

The hash is the same in every process that builds the objects in the same way. What belongs to a library is hashed by
name, and everything else by content. Anything that cannot be inspected is reported as an untracked dependency.
"""

import copyreg
import dis
import functools
import hashlib
import importlib
import importlib.util
import inspect
import random
import sys
import types
from collections import ChainMap
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from matchbench.harness.plugins import frozen
from matchbench.harness.plugins.libraries import is_library, spec_of, top_of

_PLAIN = frozenset({type(None), bool, int, float, complex, str, bytes, range, type(...), type(NotImplemented)})
_BOOKKEEPING = frozenset(
    """
    __dict__ __weakref__ __module__ __firstlineno__ __slotnames__ __orig_bases__ __parameters__ _abc_impl
    __doc__ __annotations__ __annotate__ __annotate_func__ __annotations_cache__ __conditional_annotations__
    __dataclass_fields__ __dataclass_params__ __static_attributes__
    __builtins__ __cached__ __file__ __loader__ __spec__ __path__ __warningregistry__
    """.split()  # noqa: SIM905
)
"""The attributes that Python itself keeps in a class or a module. They are not hashed."""
_DYNAMIC_LOOKUPS = {
    "builtins": {"eval", "exec", "globals", "__import__"},
    "importlib": {"import_module", "__import__", "reload", "module_from_spec", "load_module"},
    "pkgutil": {"resolve_name"},
    "pydoc": {"locate", "safeimport"},
    "runpy": {"run_module", "run_path"},
    "inspect": {"currentframe", "stack", "getmodule"},
    "sys": {"modules", "_getframe"},
}
"""Python's ways to reach code or a global by a name that is known only as the program runs."""
_INTROSPECTION = frozenset({"__globals__", "__subclasses__"})
"""Attributes through which code can reach objects that the fingerprint does not follow."""
_LOADS_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_SINGLE_DISPATCH = functools.singledispatch(int).__code__  # type: ignore[attr-defined]
_IMMUTABLE_TYPE = 1 << 8
_HEAP_TYPE = 1 << 9


def is_single_dispatch(value: Any) -> bool:
    return isinstance(value, types.FunctionType) and value.__code__ is _SINGLE_DISPATCH


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _instructions(code: types.CodeType) -> list[dis.Instruction]:
    return [step for part in _nested(code) for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]


def holds(module: str | None, name: str, value: Any) -> bool:
    """Whether `module.name` is the value. No code of the module's is run to find out."""
    found: Any = sys.modules.get(module or "")
    for part in name.split("."):
        found = inspect.getattr_static(found, part, None)
    return found is value


def _is_extension(module: str) -> bool:
    return str(vars(sys.modules[module]).get("__file__")).endswith(".so")


def _is_shared_generator(value: Any) -> bool:
    """Whether this is the global random generator of `random`, or that of `numpy.random`, which SciPy uses too."""
    return value is random.shuffle.__self__ or value is np.random.get_state.__self__  # type: ignore[attr-defined]


def _tensor_bytes(storage: Any) -> bytes:
    """The content of a tensor's storage. Its pickle cannot be hashed, since torch puts a memory address in it."""
    torch = sys.modules["torch"]
    untyped = getattr(storage, "_untyped_storage", storage).cpu()
    return torch.empty(0, dtype=torch.uint8).set_(untyped).numpy().tobytes()


class Fingerprinter:
    """Hashes objects when called, and records what they depend on.

    `package` names an installed package that is to be hashed by content, like the user's own code.

    After use, `modules` are the user's modules that were reached, `imported` those that functions import as they run,
    and `libraries` the top-level names of the libraries. `frozen` are the functions that may hold stale values, callees
    first.
    """

    def __init__(self, package: str = "") -> None:
        self._package = package
        self.modules: set[str] = set()
        self.imported: set[str] = set()
        self.libraries: set[str] = set()
        self.frozen: list[Any] = []
        self._untracked: list[str] = []
        # Library modules that are held as objects, and the names by which code may ask for their attributes.
        self._held: set[str] = set()
        self._names: set[str] = set()
        self._is_library: dict[str, bool] = {}
        self._users_classes: set[int] = set()
        self._known: ChainMap[int, tuple[Any, str]] = ChainMap()

    def continued(self) -> "Fingerprinter":
        """A new fingerprinter that reuses this one's hashes, without changing this one."""
        other = Fingerprinter(self._package)
        other._held = set(self._held)
        other._names = set(self._names)
        other._is_library = self._is_library
        other._users_classes = set(self._users_classes)
        other._known = self._known.new_child()
        return other

    @property
    def untracked(self) -> list[str]:
        """A phrase for each thing that may affect the code's behaviour and could not be inspected."""
        by_name = [f"{top}.{name}" for top in self._held for name in _DYNAMIC_LOOKUPS.get(top, set()) & self._names]
        return self._untracked + [f"it uses {name}" for name in sorted([*by_name, *_INTROSPECTION & self._names])]

    @property
    def arguments(self) -> list[str] | None:
        """The command line, if the code reads it."""
        return sys.argv if "sys" in self._held and "argv" in self._names else None

    def __call__(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return hex(value) if type(value) is int else repr(value)
        if id(value) not in self._known:
            # The placeholder ends reference cycles. The object is kept alive, so that its id is not reused.
            self._known[id(value)] = value, f"cycle through {type(value).__name__}"
            try:
                parts = repr(self._parts(value))
            except Exception:
                parts = type(value).__qualname__
                self._untracked.append(f"it uses a {parts}, which cannot be inspected")
            self._known[id(value)] = value, hashlib.sha256(parts.encode(errors="replace")).hexdigest()[:16]
        return self._known[id(value)][1]

    def _is_own(self, module: str | None) -> bool:
        """Whether a module is the user's. Also records it in `modules` or `libraries`."""
        name = module or "__main__"
        if name not in self._is_library:
            self._is_library[name] = is_library(name) and top_of(name) != self._package
        if self._is_library[name]:
            self.libraries.add(top_of(name))
        else:
            self.modules.add(name)
        return not self._is_library[name]

    def _name_of(self, value: Any, module: str | None, name: str) -> list[Any] | None:
        """The name of something that a library or a compiled extension defines; else None."""
        if not (module and holds(module, name, value)):
            return None
        if self._is_own(module) and not _is_extension(module):
            return None
        if name in _DYNAMIC_LOOKUPS.get(top_of(module), ()):
            self._untracked.append(f"it uses {name}")
        return [module, name]

    def _members(self, namespace: Mapping[str, Any]) -> list[Any]:
        return [(name, self(namespace[name])) for name in sorted(namespace) if name not in _BOOKKEEPING]

    def _module(self, module: types.ModuleType) -> list[Any]:
        """What to hash of a module. A user's is hashed whole, since code that holds it may use any of its members."""
        name = module.__name__
        is_imported = sys.modules.get(name) is module
        if not self._is_own(name) and is_imported:
            self._held.add(top_of(name))
            return [name]
        if is_imported and _is_extension(name):
            return [name]
        return self._members(vars(module))

    def _imported_by(self, function: Any, steps: list[dis.Instruction]) -> Iterator[str]:
        """Hash what a function imports as it runs. The user's modules are imported here; libraries are only noted."""
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname != "IMPORT_NAME":
                continue
            package = function.__globals__.get("__package__")
            name = importlib.util.resolve_name("." * level.argval + step.argval, package)
            top = top_of(name)
            if top not in sys.modules and spec_of(top) is None:
                yield f"no {top}"
            elif self._is_own(name):
                __import__(name, fromlist=members.argval or ())
                self.imported |= {name.rsplit(".", up)[0] for up in range(name.count(".") + 1)}
                yield self(sys.modules[name if members.argval else top])
            else:
                self._held.add(top)

    def _globals_of(self, function: Any) -> list[Any]:
        steps = _instructions(function.__code__)
        for code in _nested(function.__code__):
            self._names.update(code.co_names, (text for text in code.co_consts if isinstance(text, str)))
        visible = ChainMap(function.__globals__, function.__builtins__)
        loaded = sorted({step.argval for step in steps if step.opname in _LOADS_GLOBAL})
        return [(name, self(visible.get(name))) for name in loaded] + list(self._imported_by(function, steps))

    def _function(self, function: Any) -> list[Any]:
        home = function.__globals__.get("__name__")
        is_own = self._is_own(home) or function.__globals__ is not getattr(sys.modules.get(home), "__dict__", None)
        if not is_own and (name := self._name_of(function, function.__module__, function.__qualname__)):
            return name
        if is_single_dispatch(function):
            return [self(function.registry)]
        enclosed = [cell.cell_contents for cell in function.__closure__ or () if cell != types.CellType()]
        own = function.__code__, function.__defaults__, function.__kwdefaults__, vars(function), *enclosed
        parts: list[Any] = [*map(self, own)]
        if is_own:
            implementations = frozen.implementations_of(function)
            parts += [self._globals_of(function), *map(self, implementations)]
            if implementations:
                self.frozen.append(function)
        return parts

    def _class(self, kind: type) -> list[Any]:
        if name := self._name_of(kind, kind.__module__, kind.__qualname__):
            return name
        self._is_own(kind.__module__)
        if kind.__flags__ & _IMMUTABLE_TYPE or not kind.__flags__ & _HEAP_TYPE:
            return [kind.__module__, kind.__qualname__]
        self._users_classes.add(id(kind))
        return [kind.__qualname__, self(type(kind)), *map(self, kind.__bases__), *self._members(vars(kind))]

    def _frozen(self, function: Any) -> list[Any]:
        if name := self._name_of(function, function.__module__, function.__qualname__):
            return name
        parts = self._members(vars(function)) if isinstance(function, frozen.Cached) else frozen.numba_parts(function)
        hashed = self(parts)
        self.frozen.append(function)
        return [hashed]

    def _pickled_by_name(self, value: Any, name: str) -> list[Any]:
        """What to hash of an object that pickles as a bare name.

        A name identifies the object only if a library defines it. Otherwise this raises `TypeError`, unless the
        object's class is the user's or is from `typing`.
        """
        module = getattr(value, "__module__", None)
        holders = [module] if holds(module, name, value) else list(sys.modules)
        for holder in holders:
            if found := self._name_of(value, holder, name):
                return found
        if id(type(value)) in self._users_classes or type(value).__module__ == "typing":
            return [name]
        raise TypeError(name)

    def _instance(self, value: Any) -> list[Any]:
        """What to hash of an object: what pickle keeps, and for a user's class, which may omit some, its attributes."""
        kind = type(value)
        parts = [self(kind)]
        reduce: Any = copyreg.dispatch_table.get(kind)
        recipe = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(recipe, str):
            parts += self._pickled_by_name(value, recipe)
        else:
            parts += [self(list(part) if isinstance(part, Iterator) else part) for part in recipe]
        if id(kind) in self._users_classes:
            parts.append(self(object.__getstate__(value)))
        return parts

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, value if _PLAIN.issuperset(map(type, value)) else [*map(self, value)]]
        if value is sys.modules:
            self._untracked.append("it uses sys.modules")
            return []
        if kind in (dict, types.MappingProxyType):
            return ["dict", *((self(key), self(item)) for key, item in value.items())]
        if isinstance(value, set | frozenset):
            return [self(kind), sorted(map(self, value)), self(getattr(value, "__dict__", None))]
        if kind is np.ndarray and not value.dtype.hasobject:
            return [value.dtype.descr, value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if kind is types.CodeType:
            shape = value.co_argcount, value.co_kwonlyargcount, value.co_varnames, value.co_freevars
            return [value.co_code, value.co_exceptiontable, value.co_names, shape, *map(self, value.co_consts)]
        if kind is types.FunctionType:
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, types.ModuleType):
            return self._module(value)
        if frozen.is_frozen(value):
            return self._frozen(value)
        if (inner := _inside(value)) is not None:
            return [self(kind), *map(self, inner)]
        return self._instance(value)


def _inside(value: Any) -> list[Any] | None:
    """What to hash of an object that cannot be pickled, or whose pickle has irrelevant state. None for all others."""
    kind = type(value)
    attributes = getattr(value, "__dict__", {})
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__, {name: x for name, x in attributes.items() if not name.startswith("__")}]
    if isinstance(value, property):
        return [value.fget, value.fset, value.fdel, attributes]
    if kind is functools.cached_property:
        return [value.func]
    if kind is functools.singledispatchmethod:
        return [value.dispatcher]
    if kind is types.MethodType:
        return [value.__func__, value.__self__]
    if kind in (types.MemberDescriptorType, types.GetSetDescriptorType):
        return [value.__name__]
    if _is_shared_generator(value):
        return []
    if top_of(kind.__module__) == "numba":
        return frozen.numba_parts(value)
    if kind.__module__ == "torch.storage":
        return [str(getattr(value, "dtype", None)), hashlib.sha256(_tensor_bytes(value)).digest()]
    if "networkx" in sys.modules and isinstance(value, sys.modules["networkx"].Graph):
        # A graph also keeps the views that have been asked of it, and what its algorithms have cached.
        views = {name for name in attributes if isinstance(getattr(kind, name, None), functools.cached_property)}
        return [{name: x for name, x in attributes.items() if name not in views and name != "__networkx_cache__"}]
    return None
