"""A run folder: its manifest, its cells, and what is stored of each."""

import fcntl
import json
import os
import platform
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import matchbench
from matchbench.algorithms.errors import InputError, require
from matchbench.algorithms.sources import package_digest
from matchbench.harness.records import CellRecord
from matchbench.harness.store.descriptions import COPY, FILE, read_descriptions, salvaged
from matchbench.harness.store.files import TEMPORARY, StorageError, read_bytes, read_json, write_bytes, write_json
from matchbench.harness.store.parts import Part, Rows, Segment, Stored, digest_of, encode, segments_of
from matchbench.harness.tally import Tally

FORMAT_VERSION = 2
_LIBRARIES = ("numpy", "numba", "scipy", "networkx", "pandas", "pyarrow", "ray", "hydra-core")
_OWN_NAMES = [
    "manifest.json",
    "config.yaml",
    "cells.json",
    "replications",
    "tasks",
    "damaged",
    "found",
    "counterexamples",
    "report",
    "report.html",
    "summary.parquet",
    "exact.parquet",
    "claims.parquet",
    "convergence.parquet",
    "plan.parquet",
    "plan.csv",
    "pairs.parquet",
    "tests.parquet",
]
"""All that any command writes."""
_FLUSH_ROWS = 500_000


@cache
def _libraries() -> dict[str, str]:
    return {name: metadata.version(name) for name in _LIBRARIES}


def _manifest_of(path: Path) -> dict[str, Any]:
    """The folder's manifest, or nothing if it has none of ours."""
    found = read_json(path / "manifest.json")
    ours = isinstance(found, dict) and isinstance(found.get("matchbench"), str)
    return found if ours and type(found.get("format_version")) is int else {}


class RunFolder:
    """Reads a folder, also while a run is writing to it. `writing` gives one that may be changed."""

    def __init__(self, path: Path) -> None:
        self.path, self.dataset, self.manifest = path, path / "replications", _manifest_of(path)
        version = self.manifest.get("format_version", FORMAT_VERSION)
        require(version <= FORMAT_VERSION, f"{path} has format version {version}; upgrade matchbench to open it")
        self.stored: dict[str, Stored] = {}
        self.hosts: Counter[str] = Counter()
        self.damaged: list[Path] = []
        self._parts = 0
        self._segments: list[Segment] = []
        self._rows: list[Rows] = []
        self._buffered, self._opened, self._flushed = 0, time.monotonic(), time.monotonic()
        for part in sorted(self.dataset.glob("part-*.parquet")):
            self._load(part)
        self.cells = self._descriptions()

    def _descriptions(self) -> dict[str, CellRecord]:
        """Read after the parts: a running writer describes a cell before it stores any of it."""
        cells = read_descriptions(self.path / FILE)
        if cells is None or self.stored.keys() - cells.keys():
            self.damaged += [self.path / FILE] * (self.path / FILE).exists()
            cells = (read_descriptions(self.path / COPY) or {}) | (cells or {})
        orphans = {name: stored for name, stored in self.stored.items() if name not in cells}
        return cells | salvaged(self.path, orphans) if orphans else cells

    def _load(self, part: Path) -> None:
        self._parts += 1
        data = read_bytes(part)
        if data is None:
            return
        if part.stem.endswith(digest_of(data)):
            segments = segments_of(data)
            if not any(self.of(s.cell, s.tally.block).overlaps(s) for s in segments):
                self._count(segments)
                return
        self.damaged.append(part)

    def of(self, cell: str, block: int) -> Stored:
        if cell not in self.stored:
            self.stored[cell] = Stored(Tally(block))
        return self.stored[cell]

    def _count(self, segments: Sequence[Segment]) -> None:
        for segment in segments:
            self.of(segment.cell, segment.tally.block).add(segment)
            self.hosts[segment.host] += segment.tally.count

    def _write(self, part: Part) -> None:
        write_bytes(self.dataset / f"part-{self._parts:06d}-{part.digest}.parquet", part.data)
        self._parts += 1

    def add(self, segments: Sequence[Segment], content: Part | list[Rows]) -> None:
        """Store a ready part at once, or keep rows to share a part with others."""
        if isinstance(content, Part):
            self._write(content)
        else:
            self._segments += segments
            self._rows += content
            self._buffered += sum(segment.tally.count for segment in segments)
        self._count(segments)

    def flush(self, only_if_due: bool = False) -> None:
        """Write the rows that are kept. They are due after 1 s, growing to 30 s as the run ages."""
        now = time.monotonic()
        due = self._buffered >= _FLUSH_ROWS or now - self._flushed > min(1 + (now - self._opened) / 20, 30)
        if self._segments and (due or not only_if_due):
            self._write(encode(self._segments, self._rows))
            self._segments, self._rows, self._buffered, self._flushed = [], [], 0, now

    def save_records(self) -> None:
        """Write the manifest and the cells' descriptions."""
        self.manifest |= {
            "format_version": FORMAT_VERSION,
            "matchbench": matchbench.__version__,
            "code": package_digest(),
            "python": platform.python_version(),
            "libraries": _libraries(),
            "instances": {cell.instance_hash: cell.instance for cell in self.cells.values()},
            "hosts": dict(self.hosts),
        }
        write_json(self.path / "manifest.json", self.manifest)
        if self.cells:
            text = json.dumps({name: vars(cell) for name, cell in self.cells.items()}).encode()
            for name in (COPY, FILE):
                write_bytes(self.path / name, text)

    def recall(self, key: str) -> Any:
        """The stored result of a computation other than replications, or None."""
        return read_json(self.path / "tasks" / f"{key}.json")

    def remember(self, key: str, result: Any) -> None:
        write_json(self.path / "tasks" / f"{key}.json", result, indent=None)

    def _repair(self, tell: Callable[[str], None]) -> None:
        for folder in (self.path, self.dataset, self.path / "tasks"):
            for leftover in folder.glob(f"{TEMPORARY}*"):
                leftover.unlink()
        for part in self.damaged:
            (self.path / "damaged").mkdir(exist_ok=True)
            part.rename(self.path / "damaged" / part.name)
            sequel = "its cells are restored" if part.name == FILE else "what is missing will be computed again"
            tell(f"{part} is damaged or a duplicate: moved to damaged/; {sequel}")
        self.damaged = []


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the folder against other writers. The lock ends with the process, however that ends."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock = os.open(path / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise InputError(f"cannot use {path} as out: {error.strerror}") from None
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{path} is in use by another run; wait for it, or choose another out") from None
        yield
    finally:
        os.close(lock)


def _refuse_others_files(path: Path) -> None:
    """A folder whose manifest is damaged is still ours, if its cells' descriptions are."""
    if not (_manifest_of(path) or any(read_descriptions(path / name) for name in (FILE, COPY))):
        taken = [name for name in _OWN_NAMES if os.path.lexists(path / name)]
        require(not taken, f"{path} is not a run folder, and its {', '.join(taken)} would be overwritten")


@contextmanager
def writing(path: Path, command: str, tell: Callable[[str], None]) -> Iterator[RunFolder]:
    _refuse_others_files(path)
    with locked(path):
        folder = RunFolder(path)
        try:
            folder._repair(tell)
        except OSError as error:
            raise StorageError(f"cannot repair {path}: {error}") from None
        before, now = folder.manifest.get("libraries", {}).get("numpy"), _libraries()["numpy"]
        if before not in (None, now):
            tell(
                f"note: {path} was written with NumPy {before}, and this is {now}; what draws from it is computed anew"
            )
        folder.manifest["command"] = command
        folder.save_records()
        yield folder
