"""Open a run folder: to read it, or as its only writer."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.jit.locks import lock
from matchbench.harness.store.descriptions import COPY, FILE, read_descriptions
from matchbench.harness.store.errors import StorageError
from matchbench.harness.store.folder import RunFolder, libraries, manifest_of
from matchbench.harness.store.leases import leased
from matchbench.harness.store.remote import Location, Remote

_OWN_NAMES = [
    "manifest.json",
    "config.yaml",
    "cells.json",
    "replications",
    "tallies",
    "tasks",
    "damaged",
    "found",
    "failing",
    "counterexamples",
    "report",
    "report.html",
    "summary.parquet",
    "draws.parquet",
    "leaderboard.parquet",
    "overall.parquet",
    "comparison.parquet",
    "standings.parquet",
    "comparison.json",
    "exact.parquet",
    "claims.parquet",
    "convergence.parquet",
    "plan.parquet",
    "plan.csv",
    "exchange.csv",
    "exchanges.parquet",
    "programme.csv",
    "groups.parquet",
    "weights.parquet",
    "pairs.parquet",
    "tests.parquet",
]
"""The files and folders that any command may write in a run folder."""
_PER_COMMAND_KEYS = ("cells_planned", "common_replications", "gaps")
"""The manifest's keys that describe only the last command, and are removed when another starts.

`cells_planned` is an estimate of a run's number of cells, and is there until all of them have names.
"""


@contextmanager
def locked(path: Path) -> Iterator[bool]:
    """Lock the folder against other writers, and yield whether its file system has locks.

    The lock is released if the process dies.
    """
    try:
        path.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise InputError(f"cannot use {path} as out: {error.strerror}") from None
    try:
        try:
            is_held = lock(descriptor, wait=False)
        except BlockingIOError:
            raise InputError(f"{path} is in use by another run; wait for it, or choose another out") from None
        yield is_held
    finally:
        os.close(descriptor)


def _has(folder: Location, name: str) -> bool:
    path = folder / name
    return path.exists() if isinstance(path, Remote) else os.path.lexists(path)


def _refuse_others_files(path: Location) -> None:
    """Refuse a folder that is not a run folder, if a command could overwrite a file in it.

    A run folder is recognised by its manifest or its cells' descriptions.
    """
    if manifest_of(path) or not any(path.glob("*")) or any(read_descriptions(path / name) for name in (FILE, COPY)):
        return
    taken = [name for name in _OWN_NAMES if _has(path, name)]
    require(not taken, f"{path} is not a run folder, and its {', '.join(taken)} would be overwritten")


def require_run_folder(path: Location) -> None:
    require(path.is_dir(), f"there is no folder {path}")
    require(manifest_of(path), f"{path} is not a run folder: it has no readable manifest.json")


@contextmanager
def held(path: Location, tell: Callable[[str], None]) -> Iterator[Location]:
    """Yield the folder's path, and keep other runs from writing there meanwhile."""
    _refuse_others_files(path)
    with ExitStack() as stack:
        if isinstance(path, Remote):
            path = stack.enter_context(leased(path, tell))
        elif not stack.enter_context(locked(path)):
            tell(f"note: the file system of {path} has no locks; see to it that no other run uses the folder")
        yield path


@contextmanager
def writing(path: Location, command: str, tell: Callable[[str], None]) -> Iterator[RunFolder]:
    """Open a folder for writing, and move its damaged files aside. The caller must be within `held`."""
    with closing(RunFolder(path)) as folder:
        needs_descriptions = bool(folder.damaged) or not (path / FILE).exists()
        try:
            folder.repair(tell)
        except OSError as error:
            raise StorageError(f"cannot repair {path}: {error}") from None
        before = folder.manifest.get("libraries", {}).get("numpy")
        now = libraries()["numpy"]
        if before not in (None, now):
            tell(
                f"note: {path} was written with NumPy {before}, and this is {now}; what draws from it is computed anew"
            )
        folder.manifest["command"] = command
        for key in _PER_COMMAND_KEYS:
            folder.manifest.pop(key, None)
        folder.save_manifest()
        if needs_descriptions:
            folder.save_records()
        yield folder
