"""A hash of a user's objects as they are in memory: code, closures, attributes and the globals that are used.

It is the same in every process that builds them alike. Libraries count by name and version.
"""

import dis
import functools
import hashlib
import importlib
import importlib.util
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numba.extending import is_jitted

from matchbench.algorithms.sources import module_digest, module_exists
from matchbench.harness.plugins.bundles import INSTALLED

_PLAIN = frozenset({type(None), bool, int, float, complex, str, bytes, range, type(...), type(NotImplemented)})
_BOOKKEEPING = frozenset(
    [
        "__dict__",
        "__weakref__",
        "__module__",
        "__doc__",
        "__annotations__",
        "__firstlineno__",
        "__slotnames__",
        "__orig_bases__",
        "__parameters__",
        "__dataclass_fields__",
        "__dataclass_params__",
        "_abc_impl",
        "__builtins__",
        "__cached__",
        "__file__",
        "__loader__",
        "__spec__",
        "__path__",
        "__warningregistry__",
    ]
)
_BY_NAME = frozenset({"eval", "exec", "globals", "__import__", "import_module"})
_STANDARD = tuple({sysconfig.get_path("stdlib"), sysconfig.get_path("platstdlib")})


def _is_library_file(file: str) -> bool:
    return file.startswith(_STANDARD) or not set(INSTALLED).isdisjoint(Path(file).parts)


def is_library(module: str | None) -> bool:
    """Whether a module is Python's, ours or installed, and so not edited from one run to the next."""
    top = (module or "__main__").partition(".")[0]
    if top == "matchbench" or top in sys.builtin_module_names:
        return True
    found = sys.modules.get(module or "") or sys.modules.get(top)
    place = getattr(found, "__file__", None) or next(iter(getattr(found, "__path__", ())), None)
    return top != "__main__" and _is_library_file(place) if place else top in sys.stdlib_module_names


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


class Fingerprinter:
    """`package` is an installed package whose code is to be read all the same.

    After use, `doubts` name what could not be read, `modules` the user's modules that were, `imported` those
    that functions import as they run, and `remembering` the Numba and cached functions, callees first.
    """

    def __init__(self, package: str = "") -> None:
        self._package = package
        self.doubts: list[str] = []
        self.modules: set[str] = set()
        self.imported: set[str] = set()
        self.remembering: list[Any] = []
        self._known: dict[int, tuple[Any, str]] = {}

    def __call__(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return hex(value) if type(value) is int else repr(value)
        if id(value) not in self._known:
            # An object that contains itself meets this mark. The object is kept, so that its id stays its own.
            self._known[id(value)] = value, f"cycle through {type(value).__name__}"
            try:
                parts = repr(self._parts(value))
            except Exception:
                parts = type(value).__qualname__
                self.doubts.append(f"a {parts} that it uses cannot be inspected")
            self._known[id(value)] = value, hashlib.sha256(parts.encode(errors="replace")).hexdigest()[:16]
        return self._known[id(value)][1]

    def _is_own(self, module: str | None) -> bool:
        own = not is_library(module) or (module or "").partition(".")[0] == self._package
        if own and module:
            self.modules.add(module)
        return own

    @staticmethod
    def _library_name(module: str, name: str) -> list[Any]:
        if module.startswith("matchbench.") and module_exists(module):
            return [name, module_digest(module)]
        return [module, name, str(getattr(sys.modules.get(module.partition(".")[0]), "__version__", ""))]

    def _members(self, namespace: Any) -> list[Any]:
        return [(name, self(member)) for name, member in sorted(namespace.items()) if name not in _BOOKKEEPING]

    def _through(self, value: Any, names: set[str], seen: tuple[Any, ...] = ()) -> Any:
        """A global. Of a module, only the attributes count whose names the function has."""
        if value is sys and "argv" in names:
            return sys.argv
        if not isinstance(value, types.ModuleType) or {"getattr", "vars"} & names or not self._is_own(value.__name__):
            return self(value)
        used = sorted(names & vars(value).keys() - _BOOKKEEPING) if value not in seen else ()
        return [(name, self._through(vars(value)[name], names, (*seen, value))) for name in used]

    def _imports(self, function: Any, names: set[str]) -> Iterator[Any]:
        """The modules that the function imports as it runs."""
        for code in _nested(function.__code__):
            steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
            for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
                if step.opname != "IMPORT_NAME":
                    continue
                name = importlib.util.resolve_name(
                    "." * level.argval + step.argval, function.__globals__.get("__package__")
                )
                top = name.partition(".")[0]
                spec = None if top in sys.modules else importlib.util.find_spec(top)
                if top not in sys.modules and (spec is None or _is_library_file(spec.origin or "")):
                    continue
                if top in sys.modules and not self._is_own(top):
                    yield sys.argv if name == "sys" and "argv" in names else None
                    continue
                module = __import__(name, fromlist=members.argval or ("",))
                self.imported |= {name.rsplit(".", up)[0] for up in range(name.count(".") + 1)}
                yield self._through(module, names)

    def _function(self, function: Any) -> list[Any]:
        code, home = function.__code__, function.__globals__.get("__name__")
        enclosed = [cell.cell_contents for cell in function.__closure__ or () if cell != types.CellType()]
        if not self._is_own(home):
            return [*self._library_name(home, code.co_qualname), *map(self, enclosed)]
        names = {name for part in _nested(code) for name in part.co_names}
        steps = (step for part in _nested(code) for step in dis.get_instructions(part))
        loaded = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        self.doubts += [f"{code.co_qualname} calls {name}" for name in _BY_NAME & (loaded | names & {"import_module"})]
        used = [(name, self._through(function.__globals__.get(name), names)) for name in sorted(loaded)]
        own = (code, function.__defaults__, function.__kwdefaults__, vars(function))
        return [*map(self, own), [self._through(x, names) for x in enclosed], used, [*self._imports(function, names)]]

    def _definition(self, value: Any) -> list[Any] | None:
        """The parts of code, a function, a class or a module; None for anything else."""
        if isinstance(value, types.CodeType):
            shape = value.co_argcount, value.co_kwonlyargcount, value.co_varnames, value.co_freevars
            return [value.co_code, value.co_exceptiontable, value.co_names, shape, *map(self, value.co_consts)]
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if is_jitted(value):
            parts = [self(value.py_func), self(value.targetoptions)]
            self.remembering += [value] * (not is_library(value.py_func.__module__))
            return parts
        if isinstance(value, type):
            if not self._is_own(value.__module__):
                return self._library_name(value.__module__, value.__qualname__)
            return [value.__qualname__, *map(self, value.__bases__), *self._members(vars(value))]
        if isinstance(value, types.ModuleType):
            return (
                self._members(vars(value)) if self._is_own(value.__name__) else self._library_name(value.__name__, "")
            )
        if isinstance(value, property):
            return [self(value.fget), self(value.fset)]
        if isinstance(value, functools.cached_property):
            return [self(value.func)]
        if isinstance(value, types.MethodType):
            return [self(value.__func__), self(value.__self__)]
        if isinstance(value, types.MemberDescriptorType | types.GetSetDescriptorType):
            return [value.__name__]
        # Static and class methods, functions with a cache, and Numba's ufuncs.
        wrapped = isinstance(value, staticmethod | classmethod) or "__wrapped__" in getattr(value, "__dict__", ())
        parts = [self(value.__wrapped__)] if wrapped else []
        self.remembering += [value] * (hasattr(value, "cache_clear") and not is_library(value.__module__))
        return parts or None

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, value if _PLAIN.issuperset(map(type, value)) else [*map(self, value)]]
        if kind in (dict, types.MappingProxyType):
            return ["dict", *((self(key), self(item)) for key, item in value.items())]
        if isinstance(value, set | frozenset):
            return [self(kind), sorted(map(self, value))]
        if kind is np.ndarray and not value.dtype.hasobject:
            return [value.dtype.descr, value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if (found := self._definition(value)) is not None:
            return found
        if isinstance(value, np.ufunc):
            return ["ufunc", value.__name__]
        if "networkx" in sys.modules and issubclass(kind, sys.modules["networkx"].Graph):
            # A graph also keeps the views that have been asked of it.
            return [self(kind), self(value.graph), self(value._node), self(value._adj)]
        recipe = value.__reduce_ex__(4)
        if isinstance(recipe, str):
            return self._library_name(getattr(value, "__module__", None) or kind.__module__, recipe)
        return [self(list(part) if isinstance(part, Iterator) else part) for part in recipe]
