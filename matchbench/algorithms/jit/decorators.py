"""Numba decorators whose disk cache is never stale and is filled once per machine.

Numba keys its cache on the file that defines a function, so it misses an edit to a callee in another file. Here each
module gets a cache folder named by a hash of its own source and of the modules that it imports from `algorithms`.

| decorator    | may allocate | callable from Python | inlined |
| ------------ | ------------ | -------------------- | ------- |
| `kernel`     | yes          | yes                  | no      |
| `routine`    | no           | yes                  | no      |
| `subroutine` | no           | no                   | no      |
| `helper`     | no           | no                   | yes     |
| `pasted`     | no           | yes                  | yes     |

A function that may not allocate cannot return a slice of an array either, so it returns the slice's bounds.

The compiled code uses two idioms for speed. `array[np.uint32(i)]` skips Numba's check for a negative index. A list is
filtered without a branch by writing every item and counting only those to keep: `out[n] = x; n += is_wanted`.
"""

import gc
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from matchbench.algorithms.jit.cache import cache_folder, cached_under, compilations, drop_damaged
from matchbench.algorithms.jit.locks import lock
from matchbench.algorithms.jit.sources import module_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_GC_THRESHOLD = 100_000
"""Net allocations between garbage collections while a function is being compiled."""


def _widened(kind: Any) -> Any:
    """Map literal types to plain ones, and all integers but uint64 to int64, so that a helper is compiled only once."""
    kind = numba.types.unliteral(kind)
    is_small_integer = isinstance(kind, numba.types.Integer) and kind != numba.uint64
    return numba.int64 if is_small_integer else kind


@contextmanager
def _always_compiled() -> Iterator[None]:
    """Ignore NUMBA_DISABLE_JIT, which users set to debug their own functions. Ours cannot run as plain Python."""
    disabled = numba.config.DISABLE_JIT
    numba.config.DISABLE_JIT = 0
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = disabled


@contextmanager
def _infrequent_gc() -> Iterator[None]:
    """Make the garbage collector run less often.

    Compiling creates many small objects, and the collector's passes over them take a tenth of the compile time.
    """
    thresholds = gc.get_threshold()
    gc.set_threshold(_GC_THRESHOLD)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _lock_path(function: Callable[..., Any]) -> Path:
    """The file that a process locks while it compiles a function."""
    folder = cache_folder(module_digest(function.__module__))
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"{function.__name__}.lock"


def is_being_compiled(function: Callable[..., Any]) -> bool:
    """Whether another process is compiling the function, so that a first call here would have to wait."""
    with open(_lock_path(function), "w") as file:
        try:
            lock(file.fileno(), wait=False)
        except BlockingIOError:
            return True
    return False


def _compile(function: Function, **options: Any) -> Function:
    with cached_under(module_digest(function.__module__)) as folder, _always_compiled():
        dispatcher = numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    compile_unlocked = dispatcher.compile

    def compile_with_lock(signature: Any) -> Any:
        if options.get("no_cpython_wrapper"):
            signature = tuple(_widened(argument) for argument in signature)
        # A second process waits here, then finds the result in the cache.
        with global_compiler_lock, open(_lock_path(function), "w") as file, _always_compiled():
            lock(file.fileno(), wait=True)
            # The listener is installed for this call only, so that it never sees the user's own compilations.
            with event.install_listener("numba:compile", compilations), _infrequent_gc():
                try:
                    return compile_unlocked(signature)
                except (EOFError, ValueError, pickle.UnpicklingError):
                    drop_damaged(folder)
                    return compile_unlocked(signature)
                except (ImportError, AttributeError):
                    # The cache's index names the types of the callers' arguments, and one of those has been moved.
                    dispatcher._cache.flush()
                    return compile_unlocked(signature)

    dispatcher.compile = compile_with_lock
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compile(function)


def routine(function: Function) -> Function:
    """Compile a function that allocates nothing, and so needs no reference counting."""
    return _compile(function, _nrt=False)


def subroutine(function: Function) -> Function:
    """Like `routine`, for a function that only compiled code may call."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def helper(function: Function) -> Function:
    """Like `subroutine`, and always inlined."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def pasted(function: Function) -> Function:
    """Like `routine`, but Numba pastes its body into each compiled caller.

    A compiled function holds a copy of everything that it calls, which LLVM optimises and translates again. So a thin
    wrapper around a large kernel costs half a second to compile, unless it is pasted.
    """
    return _compile(function, _nrt=False, inline="always")


@lru_cache(maxsize=64)
def _entry_point(function: Any, types: tuple[Any, ...]) -> Callable[..., Any]:
    return function.compile(types)


def compile_for(function: Any, *arguments: Any) -> Callable[..., Any]:
    """Compile a function for the types of these arguments, without calling it.

    Returns the compiled entry point, which does not check the types of its arguments.
    """
    return _entry_point(function, tuple(map(numba.typeof, arguments)))
