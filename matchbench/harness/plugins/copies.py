"""Pickle a user's objects with their code, as it is in memory."""

import functools
import io
import secrets
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import cloudpickle
import numba
from numba.extending import is_jitted

from matchbench.harness.plugins import frozen
from matchbench.harness.plugins.fingerprint import is_single_dispatch

_jitted_by_version: dict[str, Any] = {}


def _with_cache(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _compiled(version: str, function: Any, signatures: Any, options: dict[str, Any]) -> Any:
    """Rebuild a Numba function on a worker. It is cached, so a long-lived worker compiles each version once."""
    if version not in _jitted_by_version:
        _jitted_by_version[version] = numba.jit(signatures, **options)(function)
    return _jitted_by_version[version]


def _dispatching(registry: dict[type, Any]) -> Any:
    dispatcher = functools.singledispatch(registry[object])
    for kind, function in registry.items():
        dispatcher.register(kind, function)
    return dispatcher


def _dispatching_method(function: Any, dispatcher: Any) -> Any:
    method = functools.singledispatchmethod(function)
    method.dispatcher = dispatcher
    return method


class _Sink(io.BytesIO):
    def __init__(self, limit: int) -> None:
        super().__init__()
        self._limit = limit

    def write(self, data: Any) -> int:
        if self.tell() + memoryview(data).nbytes > self._limit:
            raise ValueError(f"it is larger than {self._limit:,} bytes")
        return super().write(data)


class _Pickler(cloudpickle.Pickler):
    """Handles what cloudpickle does not: some of functools' wrappers, and Numba functions that have changed.

    Plain cloudpickle would give a worker its earlier copy of a Numba function.
    """

    def __init__(self, sink: io.BytesIO, by_value: set[str], versions: Mapping[Any, str]) -> None:
        super().__init__(sink)
        self._by_value = by_value
        self._versions = versions

    def _is_copied(self, function: Any) -> bool:
        return (function.__module__ or "__main__") in self._by_value

    def reducer_override(self, value: Any) -> Any:
        if type(value) is functools.cached_property:
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        if type(value) is functools.singledispatchmethod:
            return _dispatching_method, (value.func, value.dispatcher)
        if is_single_dispatch(value) and self._is_copied(value):
            return _dispatching, (dict(value.registry),)
        if isinstance(value, frozen.Cached) and self._is_copied(value):
            return _with_cache, (value.__wrapped__, value.cache_parameters())
        if is_jitted(value) and self._is_copied(value.py_func):
            version = self._versions.get(value) or secrets.token_hex(8)
            options = value.targetoptions | {"locals": value.locals}
            return _compiled, (version, value.py_func, frozen.fixed_signatures(value), options)
        return super().reducer_override(value)


def pickled(value: Any, by_value: set[str], versions: Mapping[Any, str], limit: int = sys.maxsize) -> bytes:
    """Pickle a value, in at most `limit` bytes.

    What the modules in `by_value` define is pickled by value, and everything else by reference. `versions` gives the
    version of each Numba function.
    """
    registered = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    sink = _Sink(limit)
    with ExitStack() as stack:
        for name in (by_value & sys.modules.keys()) - registered:
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        _Pickler(sink, by_value, versions).dump(value)
    return sink.getvalue()
