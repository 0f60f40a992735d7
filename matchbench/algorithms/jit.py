"""Numba decorators whose disk cache is never stale and is filled once per machine.

Numba keys its cache on the file that defines a function, so it misses an edit to a callee in
another file. Here each module gets a cache folder named by the hash of all that it imports.
"""

import os
import pickle
import pickletools
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic
from numpy.typing import NDArray

from matchbench.algorithms.locks import lock
from matchbench.algorithms.sources import PACKAGE, module_digest

Array = NDArray[Any]
Records = Any
"""A structured array. Compiled code reads its fields as attributes: `node[v].mate`."""
Key = Any
"""An unsigned 64-bit integer."""

as_int = cast(Callable[[Any], int], np.int64)
"""Widen an integer in compiled code, where `int` would keep its type."""


@intrinsic
def ones(_: Any, word: Any) -> Any:
    """How many bits of a word are set, in compiled code."""
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


Function = TypeVar("Function", bound=Callable[..., Any])


def records(count: int, **fields: str) -> Records:
    """A zeroed structured array with the given field types."""
    return np.zeros(count, np.dtype(list(fields.items()), align=True))


@cache
def _cache_root() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    preferred = Path(chosen) / "matchbench" if chosen else PACKAGE / "__pycache__" / "kernels"
    for folder in (preferred, Path(tempfile.gettempdir()) / f"matchbench-kernels-{os.getuid()}"):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        # The cache holds machine code, so another user's folder is not to be trusted.
        if folder.stat().st_uid == os.getuid():
            return folder
    return Path(tempfile.mkdtemp(prefix="matchbench-kernels-"))


def cache_folder(name: str) -> Path:
    return _cache_root() / name


def _is_whole(cache_file: Path) -> bool:
    """Numba writes an index as two pickles, and compiled code as one."""
    try:
        with open(cache_file, "rb") as stream:
            for _ in range(2 if cache_file.suffix == ".nbi" else 1):
                list(pickletools.genops(stream))
    except ValueError:
        return False
    return True


def drop_damaged(folder: Path) -> None:
    """Delete the cache files that were cut short, as by a full disk or a crash. Numba compiles what is missing."""
    for path in folder.rglob("*.nb[ci]"):
        with suppress(OSError):
            if not _is_whole(path):
                path.unlink()


@contextmanager
def cached_under(name: str) -> Iterator[Path]:
    """Functions that are decorated with `cache=True` meanwhile keep their code in a folder of this name."""
    folder = cache_folder(name)
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        yield folder
    finally:
        numba.config.CACHE_DIR = users_folder


def _widened(kind: Any) -> Any:
    """One type for all small integers and literals, so that a helper is compiled once."""
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind != numba.uint64 else kind


@contextmanager
def _always_compiled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for debugging one's own functions. Ours cannot run as plain Python."""
    disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = disabled


def _compile(function: Function, **options: Any) -> Function:
    with cached_under(module_digest(function.__module__)) as folder, _always_compiled():
        dispatcher = numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    compile_alone = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        if options.get("no_cpython_wrapper"):
            signature = tuple(_widened(argument) for argument in signature)
        # A second process waits here, then finds the result in the cache.
        folder.mkdir(parents=True, exist_ok=True)
        with global_compiler_lock, open(folder / f"{function.__name__}.lock", "w") as file, _always_compiled():
            lock(file.fileno(), wait=True)
            # The listener is there for this call only, so that it never meets the user's own compilations.
            with event.install_listener("numba:compile", compilations):
                try:
                    return compile_alone(signature)
                except (EOFError, ValueError, pickle.UnpicklingError):
                    drop_damaged(folder)
                    return compile_alone(signature)

    dispatcher.compile = compile_in_turn
    return cast(Function, dispatcher)


def is_at_hand(function: Any) -> bool:
    """Whether a kernel has been compiled, in this process or another."""
    return bool(function.signatures) or any(Path(function.stats.cache_path).glob(f"*.{function.__name__}-*.nbc"))


class _Compilations(event.Listener):
    """Tells this process's `listeners` when a kernel is compiled, and other processes by the time of a file."""

    def __init__(self) -> None:
        self.listeners: list[Callable[[], None]] = []

    def on_start(self, happening: Any) -> None:
        with suppress(OSError):
            (_cache_root() / "compiling").touch()
        for listener in self.listeners:
            listener()

    def on_end(self, happening: Any) -> None:
        pass

    @staticmethod
    def latest() -> float:
        """When any process that shares the cache last began to compile a kernel."""
        with suppress(OSError):
            return (_cache_root() / "compiling").stat().st_mtime
        return 0.0


compilations = _Compilations()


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
