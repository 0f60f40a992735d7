"""Functions that can hold stale values: Numba freezes globals when it compiles, and a cache holds old results."""

import functools
from pathlib import Path
from typing import Any

import numba
from numba.core.typing.templates import builtin_registry
from numba.extending import is_jitted
from numba.np.ufunc import ufuncbuilder
from numba.np.ufunc.dufunc import DUFunc

from matchbench.algorithms.core.player import forget_compiled_loops
from matchbench.algorithms.jit.cache import cached_under, drop_damaged

Cached = type(functools.cache(int))


def overloads_of(function: Any) -> list[Any]:
    """The Numba templates that `overload` or `register_jitable` has registered for a plain function."""
    kinds = [kind for registered, kind in builtin_registry.globals if registered is function]
    return [template for kind in kinds for template in getattr(kind, "templates", ())]


def implementations_of(function: Any) -> list[Any]:
    return [template._overload_func for template in overloads_of(function)]


def fixed_signatures(function: Any) -> list[Any] | None:
    """The signatures that a jitted function was declared with, or None if it can compile others."""
    return None if function._can_compile else function.nopython_signatures


def numba_parts(value: Any) -> list[Any]:
    """What decides the behaviour of a Numba object. Raises `TypeError` for one that `renew` cannot keep up to date."""
    if is_jitted(value):
        return [value.py_func, value.targetoptions, value.locals, str(fixed_signatures(value))]
    if isinstance(value, DUFunc):
        return [value._dispatcher.py_func, value.targetoptions, value.identity, value._frozen and value.types]
    if isinstance(value, numba.types.Type) and "jitclass" not in str(value):
        return [str(value)]
    if isinstance(value, numba.typed.List | numba.typed.Dict):
        return list(value.items() if isinstance(value, numba.typed.Dict) else value)
    if type(value).__name__ == "_Intrinsic":
        return [value._defn]
    raise TypeError(type(value))


def is_frozen(value: Any) -> bool:
    return isinstance(value, Cached | DUFunc) or is_jitted(value)


def _renew_ufunc(ufunc: Any) -> None:
    """Rebuild a Numba ufunc in place, since its compiled loops cannot be removed."""
    inner = ufunc._dispatcher
    was_frozen = ufunc._frozen
    signatures = list(inner.overloads)
    empty = DUFunc(inner.py_func, ufunc.identity, targetoptions=inner.targetoptions)
    super(DUFunc, ufunc).__init__(empty._dispatcher, identity=ufuncbuilder.parse_identity(ufunc.identity))
    ufunc._lower_me.libs.clear()
    for signature in signatures:
        ufunc.add(signature)
    if was_frozen:
        ufunc.disable_compile()


def renew(function: Any, version: str) -> None:
    """Recompile a Numba function, or clear a cached one, so that it uses the current values of its globals.

    `version` is a hash of everything that the function reaches, and is the key of its cache on disk.
    """
    if isinstance(function, Cached):
        function.cache_clear()
    elif isinstance(function, DUFunc):
        _renew_ufunc(function)
    elif is_jitted(function):
        if function.stats.cache_path:
            with cached_under(f"plugin-{version}"):
                function.enable_caching()
            drop_damaged(Path(function.stats.cache_path))
        if function.signatures:
            function.recompile()
            forget_compiled_loops()
    else:
        for template in overloads_of(function):
            template._impl_cache.clear()
            template._compiled_overloads.clear()
