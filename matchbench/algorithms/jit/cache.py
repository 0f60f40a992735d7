"""The disk cache of compiled code, and notifications that a kernel is being compiled."""

import os
import pickletools
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from matchbench.algorithms.jit.sources import PACKAGE


@cache
def _cache_root() -> Path:
    """The root folder of the cache, which this user must own and be able to write to.

    It is under NUMBA_CACHE_DIR if that is set, and otherwise inside the package. A temporary folder is the fallback.
    """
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


def _is_complete(cache_file: Path) -> bool:
    """Whether a cache file can be read to its end. Numba writes an index as two pickles, and compiled code as one."""
    try:
        with open(cache_file, "rb") as stream:
            for _ in range(2 if cache_file.suffix == ".nbi" else 1):
                list(pickletools.genops(stream))
    except ValueError:
        return False
    return True


def drop_damaged(folder: Path) -> None:
    """Delete the cache files that a full disk or a crash has truncated. Numba recompiles whatever is missing."""
    for path in folder.rglob("*.nb[ci]"):
        with suppress(OSError):
            if not _is_complete(path):
                path.unlink()


@contextmanager
def cached_under(name: str) -> Iterator[Path]:
    """Cache the functions that are decorated with `cache=True` inside this context in the folder `name`."""
    folder = cache_folder(name)
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        yield folder
    finally:
        numba.config.CACHE_DIR = users_folder


def is_compiled(function: Any) -> bool:
    """Whether a kernel has been compiled, in this process or another."""
    return bool(function.signatures) or any(Path(function.stats.cache_path).glob(f"*.{function.__name__}-*.nbc"))


class _Compilations(event.Listener):
    """Announces that a kernel is being compiled.

    It calls the `listeners` of this process, and touches a file whose modification time other processes can read.
    """

    def __init__(self) -> None:
        self.listeners: list[Callable[[], None]] = []

    def on_start(self, compilation: Any) -> None:
        with suppress(OSError):
            (_cache_root() / "compiling").touch()
        for listener in self.listeners:
            listener()

    def on_end(self, compilation: Any) -> None:
        pass

    @staticmethod
    def latest() -> float:
        """The time at which any process that shares the cache last began to compile a kernel, or 0 if none has."""
        with suppress(OSError):
            return (_cache_root() / "compiling").stat().st_mtime
        return 0.0


compilations = _Compilations()
