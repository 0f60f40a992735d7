"""Name the version of an algorithm's code, and carry that very code to where it runs."""

import copy
import hashlib
import io
import pickle
import secrets
import sys
import weakref
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import numba
from numba.extending import is_jitted

from matchbench.algorithms.errors import InputError
from matchbench.algorithms.jit import cached_under
from matchbench.algorithms.ledger import forget_compiled_loops
from matchbench.algorithms.sources import module_digest, package_digest
from matchbench.harness.plugins.bundles import Bundle, bundle_of, gather
from matchbench.harness.plugins.faults import explain
from matchbench.harness.plugins.fingerprint import Fingerprinter, is_library
from matchbench.harness.plugins.targets import Target

_arrived: dict[str, Any] = {}
_CACHED = lru_cache(int)
_compiled_as: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()
_loaded_as: weakref.WeakKeyDictionary[type, dict[str, str]] = weakref.WeakKeyDictionary()


def _short_hash(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _refresh(functions: list[Any]) -> None:
    """Numba freezes globals and callees when it compiles, and a cache keeps old answers. Make them see the present."""
    for function in functions:
        version = Fingerprinter()(function)
        if _compiled_as.get(function) != version:
            _compiled_as[function] = version
            if hasattr(function, "cache_clear"):
                function.cache_clear()
                continue
            if function.stats.cache_path:
                with cached_under(f"plugin-{version}-{package_digest()}"):
                    function.enable_caching()
            if function.signatures:
                function.recompile()
                forget_compiled_loops()


def _with_cache(function: Any, options: dict[str, Any]) -> Any:
    return lru_cache(**options)(function)


def _compiled(version: str, function: Any, types: Any, options: dict[str, Any]) -> Any:
    """A worker that is kept compiles each version once."""
    if version not in _arrived:
        _arrived[version] = numba.jit(types, **options)(function)
    return _arrived[version]


class _Pickler(cloudpickle.Pickler):
    """A function with a cache would travel by name alone, and a Numba one would be taken for its old self."""

    def __init__(self, sink: io.BytesIO, by_value: set[str]) -> None:
        super().__init__(sink)
        self._by_value = by_value

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type(_CACHED)) and value.__module__ in self._by_value:
            return _with_cache, (value.__wrapped__, value.cache_parameters())
        if is_jitted(value) and value.py_func.__module__ in self._by_value:
            types = [overload.signature for overload in value.overloads.values()] if not value._can_compile else None
            return _compiled, (
                _compiled_as.get(value) or secrets.token_hex(8),
                value.py_func,
                types,
                value.targetoptions,
            )
        return super().reducer_override(value)


def _pickled(value: Any, by_value: set[str], imported: set[str]) -> bytes:
    with ExitStack() as stack:
        for name in by_value & sys.modules.keys() - cloudpickle.list_registry_pickle_by_value() - {"__main__"}:
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        _Pickler(sink := io.BytesIO(), by_value).dump(
            (value, {name: sys.modules[name] for name in imported & by_value})
        )
    return sink.getvalue()


def _files_of(kind: type) -> Bundle | None:
    """The files that define a class which the caller imported."""
    name, file = kind.__module__, getattr(sys.modules.get(kind.__module__), "__file__", None)
    if name == "__main__" or not file or Path(file).suffix != ".py":
        return None
    path = Path(file).resolve()
    return bundle_of(gather(name, path.parents[name.count(".") + (path.name == "__init__.py")]))


class Code:
    """The code of one class of algorithms, at this moment.

    Ours is named by its source. A `_target_` is named by its files and by what they made when they ran. Any other
    class is named by what is in memory, whatever its file now says, and that is what workers get. If there is a
    `doubt` about what that is, the version is a new one every time. A `model` that is not ours counts too.
    """

    def __init__(self, kind: type, bundle: Bundle | None = None, model: type = object) -> None:
        self.kind, self.bundle = kind, bundle
        self.doubt: str | None = None
        self.is_ours = kind.__module__.startswith("matchbench.")
        self._reader = Fingerprinter("" if self.is_ours else kind.__module__.partition(".")[0])
        if self.is_ours:
            self.version = module_digest(kind.__module__)
        elif bundle:
            # Its globals are read once, before it has run and filled any caches that it keeps in them.
            seen = _loaded_as.setdefault(kind, {})
            with bundle.active():
                self.version = seen[bundle.digest] = seen.get(bundle.digest) or _short_hash(
                    bundle.digest, self._reader(kind)
                )
            self._reader.doubts.clear()
        else:
            self.version = self._reader([kind, None if is_library(model.__module__) else model])
            self._check(kind)

    def _by_value(self) -> set[str]:
        return set() if self.bundle else {name for name in self._reader.modules if not is_library(name)}

    def _check(self, value: Any) -> None:
        doubts = self._reader.doubts
        if not self.bundle:
            _refresh(self._reader.remembering)
            self._reader.remembering.clear()
            try:
                _pickled(value, self._by_value(), self._reader.imported)
            except Exception:
                doubts.append("what it uses cannot be copied")
        if doubts and not self.doubt:
            self.doubt, self.version = doubts[0], secrets.token_hex(8)

    def active(self) -> AbstractContextManager[None]:
        return Target(None, self.bundle).active()

    def fingerprint(self, algorithm: Any) -> str:
        """All that one object of the class holds. It may raise a `doubt`, and so change the `version`."""
        if self.is_ours:
            return repr(algorithm)
        with self.active():
            state = self._reader(list(algorithm.__reduce_ex__(4)[2:3]))
        self._check(algorithm)
        return state

    def sealed(self, value: Any) -> tuple[Bundle | None, bytes]:
        try:
            with self.active():
                if self.bundle or self.is_ours:
                    return self.bundle, _pickled(value, set(), set())
                if not is_library(self.kind.__module__):
                    try:
                        return None, _pickled(value, self._by_value(), self._reader.imported)
                    except Exception:
                        pass  # There is a doubt already. The class's file may yet build what cannot be copied.
                return _files_of(self.kind), _pickled(value, set(), set())
        except Exception as error:
            raise InputError(f"{type(value).__name__} cannot be sent to workers: {explain(error)}") from None


class Sealed(NamedTuple):
    """An object for another process, with the code that defines it."""

    bundle: Bundle | None
    pickled: bytes

    def open(self) -> Target:
        with Target(None, self.bundle).active():
            value, modules = pickle.loads(self.pickled)
        if not modules:
            return Target(value, self.bundle)
        bundle = Bundle({})
        bundle.modules = modules
        return Target(value, bundle)


@dataclass
class Parcel:
    """An object with its code. It is pickled only if it leaves this process, as a `Sealed` one."""

    value: Any
    code: Code

    @cached_property
    def sealed(self) -> Sealed:
        return Sealed(*self.code.sealed(self.value))

    def __reduce__(self) -> tuple[Any, ...]:
        return Sealed, tuple(self.sealed)

    def open(self) -> Target:
        """A copy of its own for each user."""
        with self.code.active():
            try:
                return Target(copy.deepcopy(self.value), self.code.bundle)
            except TypeError:
                return Target(copy.copy(self.value), self.code.bundle)
