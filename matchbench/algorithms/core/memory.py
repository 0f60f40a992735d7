"""Keep what was worked out for the latest instances, and let go of it when a command ends."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, cast

from matchbench.algorithms.jit.decorators import Function

_caches: list[Any] = []


def remembered(count: int) -> Callable[[Function], Function]:
    """Keep a function's last `count` results, until `forget_instances`."""

    def decorate(function: Function) -> Function:
        cached = lru_cache(maxsize=count)(function)
        _caches.append(cached)
        return cast(Function, cached)

    return decorate


def forget_instances() -> None:
    for cached in _caches:
        cached.cache_clear()
