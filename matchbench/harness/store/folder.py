"""A run folder: its manifest, its cells, and what is stored of each."""

import platform
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

import matchbench
from matchbench.algorithms.core.errors import require
from matchbench.algorithms.jit.sources import package_digest
from matchbench.harness.store.cell_record import CellRecord
from matchbench.harness.store.descriptions import ADDED, COPY, FILE, as_text, read_descriptions, salvaged
from matchbench.harness.store.files import move, read_each, read_json, remove_leftovers, write_bytes, write_json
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
from matchbench.harness.store.remote import Location
from matchbench.harness.store.tally import Tally
from matchbench.harness.store.writer import Writer
from matchbench.harness.terminal.console import counted, working

FORMAT_VERSION = 4
_LIBRARIES = ("numpy", "numba", "scipy", "highspy", "networkx", "pandas", "pyarrow", "ray", "hydra-core")
_MAX_BUFFERED_ROWS = 500_000
"""Buffered rows are written as soon as there are this many."""
_MIN_FLUSH_SECONDS = 1
"""The interval between writes at the start of a run."""
_MAX_FLUSH_SECONDS = 30
"""The longest interval between writes."""
_FLUSH_AGE_DIVISOR = 20
"""The interval grows by the run's age divided by this."""


@cache
def libraries() -> dict[str, str]:
    return {name: metadata.version(name) for name in _LIBRARIES}


def manifest_of(path: Location) -> dict[str, Any]:
    """The folder's manifest, or an empty dictionary if it has none that matchbench wrote."""
    found = read_json(path / "manifest.json")
    ours = isinstance(found, dict) and isinstance(found.get("matchbench"), str)
    return found if ours and type(found.get("format_version")) is int else {}


class _Contents(NamedTuple):
    """An index of one part of `replications/`, so that the part is read again only if it is needed."""

    cells: tuple[str, ...]
    lowest: int
    """The number of its lowest replication."""

    @classmethod
    def of(cls, segments: Sequence[Segment]) -> "_Contents":
        cells = tuple({segment.cell for segment in segments})
        return cls(cells, min((segment.first for segment in segments), default=0))


class RunFolder:
    """Reads a folder, even while a run is writing to it. Use `opening.writing` to get one that may be changed.

    `on_segments` is called with the segments that are found, and with the file of their rows, or None if they have no
    rows.
    """

    def __init__(
        self, path: Location, on_segments: Callable[[Sequence[Segment], Location | None], None] | None = None
    ) -> None:
        self.path = path
        self._on_segments = on_segments
        self.dataset = path / "replications"
        self.manifest = manifest_of(path)
        version = self.manifest.get("format_version", FORMAT_VERSION)
        require(version <= FORMAT_VERSION, f"{path} has format version {version}; upgrade matchbench to open it")
        self.stored: dict[str, Stored] = {}
        self.hosts: Counter[str] = Counter()
        self.damaged: list[Location] = []
        self.without_rows: set[str] = set()
        self._parts = 0
        self._contents: dict[str, _Contents] = {}
        self._writer = Writer()
        self._added: list[Location] = []
        self._undescribed: dict[str, CellRecord] = {}
        self._tallies: list[Segment] = []
        self._segments: list[Segment] = []
        self._rows: list[Rows] = []
        self._buffered = 0
        self._opened = time.monotonic()
        self._flushed = time.monotonic()
        self._load_all(set())
        with working(f"reading the cells of {path}"):
            self.cells = self._descriptions()

    def _is_new(self, segment: Segment) -> bool:
        return not self.of(segment.cell, segment.tally.block).overlaps(segment)

    def _load_all(self, rows_needed: set[str]) -> None:
        """Read what is stored: first the rows, then each tally whose rows are neither there nor needed."""
        self.stored = {}
        self.hosts = Counter()
        self.without_rows = set()
        self._parts = 0
        self._contents = {}
        for part, data in self._intact(self.dataset.glob("part-*.parquet")):
            segments = segments_of(data)
            if all(map(self._is_new, segments)):
                self._found(segments, part)
                self._contents[part.name] = _Contents.of(segments)
            else:
                # It is a copy of another part.
                self.damaged.append(part)
        for _, data in self._intact((self.path / "tallies").glob("part-*.json")):
            for segment in listed_segments(data):
                if segment.cell not in rows_needed and self._is_new(segment):
                    self._found([segment], None)
                    self.without_rows.add(segment.cell)

    def _found(self, segments: Sequence[Segment], part: Location | None) -> None:
        self._count(segments)
        if self._on_segments:
            self._on_segments(segments, part)

    def need_rows(self, cells: set[str]) -> None:
        """Treat as missing the replications of these cells that are stored without rows."""
        self.flush()
        self._load_all(cells)

    def _descriptions(self) -> dict[str, CellRecord]:
        """The cells' descriptions. They are read in the reverse of the order in which a writer stores things."""
        self._added = sorted((self.path / ADDED).glob("part-*.json"), key=str)
        added: dict[str, CellRecord] = {}
        for part in self._added:
            added |= read_descriptions(part) or {}
        cells = read_descriptions(self.path / FILE)
        if cells is None or self.stored.keys() - cells.keys() - added.keys():
            if (self.path / FILE).exists():
                self.damaged.append(self.path / FILE)
            cells = (read_descriptions(self.path / COPY) or {}) | (cells or {})
        cells |= added
        orphans = {name: stored for name, stored in self.stored.items() if name not in cells}
        return cells | salvaged(self.path, orphans) if orphans else cells

    def _intact(self, found: Iterable[Location]) -> Iterator[tuple[Location, bytes]]:
        """Yield each part with its content. Skip those that are gone, and mark those that fail their checksum."""
        parts = sorted(found, key=str)
        self._parts += len(parts)
        for part, data in zip(counted(parts, f"reading {self.path}"), read_each(parts), strict=True):
            if data is None:
                continue
            if part.stem.endswith(digest_of(data)):
                yield part, data
            else:
                self.damaged.append(part)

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
        for names in rows.values():
            if len(names) > 1:
                names.sort(key=lambda name: self.cells[name].draw_number)
        return rows

    def rows_of(self, ends: Mapping[str, int]) -> Iterator[tuple[Segment, Rows]]:
        """The written segments of the cells in `ends` that start before the end given there, with their rows."""
        self._writer.wait(for_all=True)
        parts = [
            self.dataset / name
            for name, (cells, lowest) in self._contents.items()
            if any(lowest < ends.get(cell, 0) for cell in cells)
        ]
        for data in read_each(parts):
            yield from decode(data or b"", ends)

    def _count(self, segments: Sequence[Segment]) -> None:
        for segment in segments:
            self.of(segment.cell, segment.tally.block).add(segment)
            self.hosts[segment.host] += segment.tally.count

    def _new_part(self, folder: Location, digest: str, ending: str) -> Location:
        self._parts += 1
        return folder / f"part-{self._parts - 1:06d}-{digest}.{ending}"

    def _write_descriptions(self) -> None:
        """Write the new cells' descriptions, ahead of any of their replications."""
        if self._undescribed:
            self._added.append(self.path / ADDED / f"part-{len(self._added):06d}.json")
            self._writer.submit(self._added[-1], as_text(self._undescribed), precedes=True)
            self._undescribed = {}

    def _write(self, part: Part, segments: Sequence[Segment]) -> None:
        self._write_descriptions()
        path = self._new_part(self.dataset, part.digest, "parquet")
        self._writer.submit(path, part.data)
        self._contents[path.name] = _Contents.of(segments)

    def describe(self, name: str, cell: CellRecord) -> None:
        """Add a cell. Until the next `save_records`, it is stored in a small file with other newly added cells."""
        self.cells[name] = cell
        self._undescribed[name] = cell

    def add(self, segments: Sequence[Segment], content: Part | list[Rows] | None) -> None:
        """Store segments. An encoded `Part` is written at once, rows are buffered, and None stores tallies alone."""
        if content is None:
            self._tallies += segments
        elif isinstance(content, Part):
            self._write(content, segments)
        else:
            self._segments += segments
            self._rows += content
            self._buffered += sum(segment.tally.count for segment in segments)
        self._count(segments)

    def _is_flush_due(self, now: float) -> bool:
        """Whether the buffer is full, or the interval since the last write has passed."""
        interval = min(_MIN_FLUSH_SECONDS + (now - self._opened) / _FLUSH_AGE_DIVISOR, _MAX_FLUSH_SECONDS)
        return self._buffered >= _MAX_BUFFERED_ROWS or now - self._flushed > interval

    def _submit_buffered(self) -> None:
        if self._segments:
            self._write(encode(self._segments, self._rows), self._segments)
            self._segments = []
            self._rows = []
            self._buffered = 0
        if self._tallies:
            self._write_descriptions()
            data = listing(self._tallies).encode()
            self._writer.submit(self._new_part(self.path / "tallies", digest_of(data), "json"), data)
            self._tallies = []

    def flush_if_due(self) -> bool:
        """Begin to write the buffered rows and tallies if that is due, and return whether it was."""
        now = time.monotonic()
        is_due = self._is_flush_due(now)
        if is_due:
            self._submit_buffered()
            self._flushed = now
        self._writer.wait(for_all=False)
        return is_due

    def flush(self) -> None:
        """Write the buffered rows and tallies, and wait until everything is stored."""
        self._submit_buffered()
        self._writer.wait(for_all=True)

    def close(self) -> None:
        self._writer.close()

    def save_manifest(self) -> None:
        self.manifest |= {
            "format_version": FORMAT_VERSION,
            "matchbench": matchbench.__version__,
            "code": package_digest(),
            "python": platform.python_version(),
            "libraries": libraries(),
            "instances": {cell.instance_hash: cell.instance for cell in self.cells.values()},
            "hosts": dict(sorted(self.hosts.items())),
        }
        write_json(self.path / "manifest.json", dict(sorted(self.manifest.items())))

    def save_records(self) -> None:
        """Write the manifest, and all the cells' descriptions in one file."""
        self._writer.wait(for_all=True)
        self.save_manifest()
        if self.cells:
            text = as_text(self.cells)
            for name in (COPY, FILE):
                write_bytes(self.path / name, text)
        self._undescribed = {}
        while self._added:
            self._added.pop().unlink(missing_ok=True)

    def recall(self, key: str) -> Any:
        """The stored result of a computation other than replications, or None."""
        return read_json(self.path / "tasks" / f"{key}.json")

    def remember(self, key: str, result: Any) -> None:
        write_json(self.path / "tasks" / f"{key}.json", result, indent=None)

    def repair(self, tell: Callable[[str], None]) -> None:
        for folder in (self.path, self.dataset, self.path / "tasks", self.path / "tallies", self.path / ADDED):
            remove_leftovers(folder)
        for part in self.damaged:
            move(part, self.path / "damaged" / part.name)
            sequel = "its cells are restored" if part.name == FILE else "what is missing will be computed again"
            tell(f"{part} is damaged or a duplicate: moved to damaged/; {sequel}")
        self.damaged = []
