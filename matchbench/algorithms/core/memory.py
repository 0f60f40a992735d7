"""Caches of results for the most recent instances, which are cleared when a command ends."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, cast
from weakref import WeakKeyDictionary

from matchbench.algorithms.jit.decorators import Function

_caches: list[Any] = []


def remembered(count: int) -> Callable[[Function], Function]:
    """Cache a function's last `count` results, until `forget_instances` is called."""

    def decorate(function: Function) -> Function:
        cached = lru_cache(maxsize=count)(function)
        _caches.append(cached)
        return cast(Function, cached)

    return decorate


def kept_with_instance(function: Function) -> Function:
    """Keep a function's result for as long as its one argument, an instance, is in use.

    This is for small results that every algorithm asks for: a family can have more graphs than `remembered` holds.
    A result must not refer to its instance, or neither would ever be freed.
    """
    results: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()

    @wraps(function)
    def kept(instance: Any) -> Any:
        if instance not in results:
            results[instance] = function(instance)
        return results[instance]

    return cast(Function, kept)


def forget_instances() -> None:
    for cached in _caches:
        cached.cache_clear()
