"""Numba decorators whose disk cache is never stale and is filled once per machine.

Numba keys its cache on the file that defines a function, so it misses an edit to a callee in another file. Here each
module gets a cache folder named by the hash of all that it imports.

| decorator    | may allocate | callable from Python | inlined |
| ------------ | ------------ | -------------------- | ------- |
| `kernel`     | yes          | yes                  | no      |
| `routine`    | no           | yes                  | no      |
| `subroutine` | no           | no                   | no      |
| `helper`     | no           | no                   | yes     |
| `pasted`     | no           | yes                  | yes     |

A function that may not allocate cannot return a slice of an array either, so it returns the slice's bounds.

Two habits of the compiled code are for speed. `array[np.uint32(i)]` spares Numba's test for a negative index. And a
list is filtered without a branch by writing every item and counting only the wanted: `out[n] = x; n += is_wanted`.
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


def _widened(kind: Any) -> Any:
    """One type for all small integers and literals, so that a helper is compiled once."""
    kind = numba.types.unliteral(kind)
    is_small_integer = isinstance(kind, numba.types.Integer) and kind != numba.uint64
    return numba.int64 if is_small_integer else kind


@contextmanager
def _always_compiled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for debugging one's own functions. Ours cannot run as plain Python."""
    disabled = numba.config.DISABLE_JIT
    numba.config.DISABLE_JIT = 0
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = disabled


@contextmanager
def _seldom_collected() -> Iterator[None]:
    """Compiling makes many small objects, and the garbage collector's passes over them take a tenth of its time."""
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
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
    """Whether a first call of a function would now wait for another process."""
    with open(_lock_path(function), "w") as file:
        try:
            lock(file.fileno(), wait=False)
        except BlockingIOError:
            return True
    return False


def _compile(function: Function, **options: Any) -> Function:
    with cached_under(module_digest(function.__module__)) as folder, _always_compiled():
        dispatcher = numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    compile_alone = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        if options.get("no_cpython_wrapper"):
            signature = tuple(_widened(argument) for argument in signature)
        # A second process waits here, then finds the result in the cache.
        with global_compiler_lock, open(_lock_path(function), "w") as file, _always_compiled():
            lock(file.fileno(), wait=True)
            # The listener is there for this call only, so that it never meets the user's own compilations.
            with event.install_listener("numba:compile", compilations), _seldom_collected():
                try:
                    return compile_alone(signature)
                except (EOFError, ValueError, pickle.UnpicklingError):
                    drop_damaged(folder)
                    return compile_alone(signature)
                except (ImportError, AttributeError):
                    # The cache's index names the types of the callers' arguments, and one of those has been moved.
                    dispatcher._cache.flush()
                    return compile_alone(signature)

    dispatcher.compile = compile_in_turn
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

    A compiled function holds a copy of all that it calls, which LLVM optimises and translates anew. So a thin layer
    over a large kernel costs half a second to compile, unless it is pasted.
    """
    return _compile(function, _nrt=False, inline="always")


@lru_cache(maxsize=64)
def _entry_point(function: Any, types: tuple[Any, ...]) -> Callable[..., Any]:
    return function.compile(types)


def compile_for(function: Any, *arguments: Any) -> Callable[..., Any]:
    """Compile a function for such arguments, without calling it. The result takes them without checking their types."""
    return _entry_point(function, tuple(map(numba.typeof, arguments)))
