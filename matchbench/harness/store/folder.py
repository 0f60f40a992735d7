"""A run folder: its manifest, its cells, and what is stored of each."""

import json
import os
import platform
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import matchbench
from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.jit.locks import lock
from matchbench.algorithms.jit.sources import package_digest
from matchbench.harness.store.cell_record import CellRecord
from matchbench.harness.store.descriptions import COPY, FILE, read_descriptions, salvaged
from matchbench.harness.store.files import TEMPORARY, StorageError, read_bytes, read_json, write_bytes, write_json
from matchbench.harness.store.parts import (
    Part,
    Rows,
    Segment,
    Stored,
    decode,
    digest_of,
    encode,
    listed_segments,
    listing,
    segments_of,
)
from matchbench.harness.store.tally import Tally

FORMAT_VERSION = 4
_LIBRARIES = ("numpy", "numba", "scipy", "highspy", "networkx", "pandas", "pyarrow", "ray", "hydra-core")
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
        self.path = path
        self.dataset = path / "replications"
        self.manifest = _manifest_of(path)
        version = self.manifest.get("format_version", FORMAT_VERSION)
        require(version <= FORMAT_VERSION, f"{path} has format version {version}; upgrade matchbench to open it")
        self.stored: dict[str, Stored] = {}
        self.hosts: Counter[str] = Counter()
        self.damaged: list[Path] = []
        self.without_rows: set[str] = set()
        self._parts = 0
        self._tallies: list[Segment] = []
        self._segments: list[Segment] = []
        self._rows: list[Rows] = []
        self._buffered = 0
        self._opened = time.monotonic()
        self._flushed = time.monotonic()
        self._load_all(set())
        self.cells = self._descriptions()

    def _is_new(self, segment: Segment) -> bool:
        return not self.of(segment.cell, segment.tally.block).overlaps(segment)

    def _load_all(self, rows_needed: set[str]) -> None:
        """Read what is stored: first the rows, then each tally whose rows are neither there nor needed."""
        self.stored = {}
        self.hosts = Counter()
        self.without_rows = set()
        self._parts = 0
        for part in sorted(self.dataset.glob("part-*.parquet")):
            data = self._intact(part)
            if data is None:
                continue
            segments = segments_of(data)
            if all(map(self._is_new, segments)):
                self._count(segments)
            else:
                # It is a copy of another part.
                self.damaged.append(part)
        for part in sorted(self.path.glob("tallies/part-*.json")):
            for segment in listed_segments(self._intact(part) or b"[]"):
                if segment.cell not in rows_needed and self._is_new(segment):
                    self._count([segment])
                    self.without_rows.add(segment.cell)

    def need_rows(self, cells: set[str]) -> None:
        """Take as missing those replications of the cells that are stored without rows."""
        self._load_all(cells)

    def _descriptions(self) -> dict[str, CellRecord]:
        """The cells' descriptions. They are read after the parts: a writer describes a cell before it stores it."""
        cells = read_descriptions(self.path / FILE)
        if cells is None or self.stored.keys() - cells.keys():
            if (self.path / FILE).exists():
                self.damaged.append(self.path / FILE)
            cells = (read_descriptions(self.path / COPY) or {}) | (cells or {})
        orphans = {name: stored for name, stored in self.stored.items() if name not in cells}
        return cells | salvaged(self.path, orphans) if orphans else cells

    def _intact(self, part: Path) -> bytes | None:
        """A part's content, or None if it is gone or its name does not end in its hash."""
        self._parts += 1
        data = read_bytes(part)
        if data is not None and not part.stem.endswith(digest_of(data)):
            self.damaged.append(part)
            return None
        return data

    def of(self, cell: str, block: int) -> Stored:
        """What is stored of a cell, which may be nothing yet."""
        if cell not in self.stored:
            self.stored[cell] = Stored(Tally(block))
        return self.stored[cell]

    def members(self) -> dict[str, list[str]]:
        """The cells of each row of the summary: one, or those of a family."""
        rows: dict[str, list[str]] = {}
        for name, cell in self.cells.items():
            rows.setdefault(cell.family or name, []).append(name)
        return rows

    def rows_of(self, ends: Mapping[str, int]) -> Iterator[tuple[Segment, Rows]]:
        """The written segments of the cells in `ends` that start before the end given there, with their rows."""
        if ends:
            for part in sorted(set(self.dataset.glob("part-*.parquet")) - set(self.damaged)):
                yield from decode(read_bytes(part) or b"", ends)

    def _count(self, segments: Sequence[Segment]) -> None:
        for segment in segments:
            self.of(segment.cell, segment.tally.block).add(segment)
            self.hosts[segment.host] += segment.tally.count

    def _write(self, part: Part) -> None:
        write_bytes(self.dataset / f"part-{self._parts:06d}-{part.digest}.parquet", part.data)
        self._parts += 1

    def add(self, segments: Sequence[Segment], content: Part | list[Rows] | None) -> None:
        """Store a ready part at once, or keep rows to share a part with others. None is for tallies alone."""
        if content is None:
            self._tallies += segments
        elif isinstance(content, Part):
            self._write(content)
        else:
            self._segments += segments
            self._rows += content
            self._buffered += sum(segment.tally.count for segment in segments)
        self._count(segments)

    def _is_flush_due(self, now: float) -> bool:
        """Rows are due after 1 s, growing to 30 s as the run ages."""
        interval = min(1 + (now - self._opened) / 20, 30)
        return self._buffered >= _FLUSH_ROWS or now - self._flushed > interval

    def flush(self, only_if_due: bool = False) -> None:
        """Write the rows and the tallies that are kept."""
        now = time.monotonic()
        if only_if_due and not self._is_flush_due(now):
            return
        if self._segments:
            self._write(encode(self._segments, self._rows))
            self._segments = []
            self._rows = []
            self._buffered = 0
            self._flushed = now
        if self._tallies:
            data = listing(self._tallies).encode()
            write_bytes(self.path / "tallies" / f"part-{self._parts:06d}-{digest_of(data)}.json", data)
            self._parts += 1
            self._tallies = []
            self._flushed = now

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
        for folder in (self.path, self.dataset, self.path / "tasks", self.path / "tallies"):
            for leftover in folder.glob(f"{TEMPORARY}*"):
                leftover.unlink()
        for part in self.damaged:
            (self.path / "damaged").mkdir(exist_ok=True)
            part.rename(self.path / "damaged" / part.name)
            sequel = "its cells are restored" if part.name == FILE else "what is missing will be computed again"
            tell(f"{part} is damaged or a duplicate: moved to damaged/; {sequel}")
        self.damaged = []


@contextmanager
def locked(path: Path) -> Iterator[bool]:
    """Hold the folder against other writers, if its file system can. The lock ends with the process."""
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


def _refuse_others_files(path: Path) -> None:
    """Refuse a folder that is not ours, if we would write over a file in it. Ours has a manifest or descriptions."""
    if not (_manifest_of(path) or any(read_descriptions(path / name) for name in (FILE, COPY))):
        taken = [name for name in _OWN_NAMES if os.path.lexists(path / name)]
        require(not taken, f"{path} is not a run folder, and its {', '.join(taken)} would be overwritten")


@contextmanager
def writing(path: Path, command: str, tell: Callable[[str], None]) -> Iterator[RunFolder]:
    """A run folder to write to: locked, and with any damaged files set aside."""
    _refuse_others_files(path)
    with locked(path) as is_held:
        if not is_held:
            tell(f"note: the file system of {path} has no locks; see to it that no other run uses the folder")
        folder = RunFolder(path)
        try:
            folder._repair(tell)
        except OSError as error:
            raise StorageError(f"cannot repair {path}: {error}") from None
        before = folder.manifest.get("libraries", {}).get("numpy")
        now = _libraries()["numpy"]
        if before not in (None, now):
            tell(
                f"note: {path} was written with NumPy {before}, and this is {now}; what draws from it is computed anew"
            )
        folder.manifest["command"] = command
        folder.save_records()
        yield folder
