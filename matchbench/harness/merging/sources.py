"""The source folders of a merge, and which of their cells are the same cell."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from matchbench.algorithms.core.errors import require
from matchbench.harness.statistics.naming import grouped
from matchbench.harness.store.cell_record import CellRecord, twin_name
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.parts import Segment
from matchbench.harness.store.remote import Location


class Found(NamedTuple):
    """A stored segment. `part` is the file with its rows, or None if only its sums are stored."""

    source: "Source"
    segment: Segment
    part: Location | None


class Source:
    """A folder with its segments. `is_kept` marks the output folder of an earlier merge, whose segments stay."""

    def __init__(self, path: Location, is_kept: bool = False) -> None:
        self.path = path
        self.is_kept = is_kept
        self.found: dict[str, list[Found]] = {}
        self.folder = RunFolder(path, self._add)

    def _add(self, segments: Sequence[Segment], part: Location | None) -> None:
        for segment in segments:
            self.found.setdefault(segment.cell, []).append(Found(self, segment, part))


class Copy(NamedTuple):
    """A cell as one source has it."""

    source: Source
    name: str
    record: CellRecord

    @property
    def key(self) -> tuple[str, str | None]:
        """What identifies a cell across sources: its content's name in generation 0, and its request.

        A family's labels are part of that name, so its cells have no request here.
        """
        record = self.record
        content_name = record.first_names[0] if record.generation else record.twin_of or self.name
        return content_name, None if record.family else record.request


@dataclass(eq=False)
class Joined:
    """A cell of the merged folder."""

    content_name: str
    copies: list[Copy] = field(default_factory=list)
    name: str = ""

    @property
    def found(self) -> list[Found]:
        return [found for one in self.copies for found in one.source.found.get(one.name, [])]

    @property
    def expecting(self) -> list[Copy]:
        """The copies whose expectations count. If any copy is current, those that are not current are ignored."""
        is_current = any(one.record.current for one in self.copies)
        return [one for one in self.copies if one.record.expect and one.record.current == is_current]

    def _expectation(self) -> dict[str, float]:
        """The strictest of the sources' bounds, so that a violation in one of them is still one after the merge."""
        joined: dict[str, float] = {}
        for one in self.expecting:
            for key, value in one.record.expect.items():
                if key == "tolerance" and "near" not in one.record.expect:
                    continue
                stricter = max if key == "at_least" else min
                joined[key] = stricter(joined.get(key, value), value)
        return joined

    def record(self) -> CellRecord:
        """The merged cell's record. It requests the most that any source did, and all of it, not a shard's share."""
        records = [one.record for one in self.copies]
        record = copy.copy(max(records, key=lambda one: (one.current, one.replications, -(one.precision or 0))))
        record.expect = self._expectation()
        record.shard, record.first, record.end = None, 0, None
        if record.generation:
            record.family = record.family and record.first_names[1]
            record.generation, record.first_names = 0, []
        record.twin_of = None if self.name == self.content_name else self.content_name
        for other in records:
            if other.current == record.current:
                record.expected_of = max(record.expected_of, other.expected_of)
            record.error = record.error or other.error
            record.unrepeatable = record.unrepeatable or other.unrepeatable
            if record.policy_bound is None:
                record.policy_bound = other.policy_bound
        return record


def _latest_copies(source: Source) -> list[Copy]:
    """A source's cells, each in its latest generation. Earlier ones have results that the source found stale."""
    copies = (Copy(source, *cell) for cell in source.folder.cells.items())
    latest = [max(alike, key=lambda one: one.record.generation) for alike in grouped(copies, lambda one: one.key)]
    require(
        not (source.is_kept and any(one.record.generation for one in latest)),
        f"a run has computed some results in {source.path} anew; name a new folder first, and this one as a source",
    )
    return latest


def _copies_in_order(sources: Sequence[Source]) -> list[Copy]:
    """The cells of all sources, source by source. The shards of one run go together, in the order of its grid."""
    copies = []
    for alike in grouped(sources, lambda source: tuple(source.folder.manifest.get("shards") or [source])):
        own = [one for source in alike for one in _latest_copies(source)]
        copies += sorted(own, key=lambda one: one.record.position) if len(alike) > 1 else own
    return copies


def _name_twins(cells: Sequence[Joined]) -> None:
    """Of cells that differ only in their labels, the first keeps the content's name, as it would in one run.

    A shard cannot know whether another has such a cell, so several may have used that name.
    """
    for cell in cells:
        cell.name = next((one.name for one in cell.copies if one.source.is_kept), "")
    taken = {cell.name for cell in cells}
    for cell in cells:
        if cell.name:
            continue
        has_used_it = any(not one.record.twin_of for one in cell.copies)
        if has_used_it and cell.content_name not in taken:
            cell.name = cell.content_name
        else:
            cell.name = twin_name(cell.content_name, cell.copies[0].record.request)
        taken.add(cell.name)


def joined_cells(sources: Sequence[Source]) -> list[Joined]:
    cells: dict[tuple[str, str | None], Joined] = {}
    copies = _copies_in_order(sources)
    # A salvaged description has lost some of its labels, so only its name can tell which cell it is.
    key_of_name = {one.name: one.key for one in copies if not one.record.is_salvaged}
    for one in sorted(copies, key=lambda one: one.record.is_salvaged):
        key = key_of_name.get(one.name, one.key) if one.record.is_salvaged else one.key
        cells.setdefault(key, Joined(key[0])).copies.append(one)
    _name_twins(list(cells.values()))
    return list(cells.values())
