"""Check that sources agree on the replications that they have in common, and count each replication once."""

import bisect
import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from matchbench.algorithms.core.protocol import Outcome
from matchbench.harness.merging.sources import Found, Source
from matchbench.harness.statistics.naming import grouped
from matchbench.harness.store.errors import StorageError
from matchbench.harness.store.files import read_bytes
from matchbench.harness.store.parts import Part, Rows, Segment, Stored, decode, digest_of
from matchbench.harness.store.remote import Location
from matchbench.harness.store.tally import Tally, spots_among

_BLOCK_SUMS = ("aa", "ao", "oo")
"""These sums leave out a block that spans two segments, so they depend on where the segments were cut."""
_MAX_CACHED_PARTS = 8
"""How many decoded parts a `RowReader` keeps in memory."""


class Disagreement(Exception):
    """Two sources have different results for the same replications."""

    def __init__(self, first: Source, second: Source, where: str) -> None:
        super().__init__(f"{first.path} and {second.path} disagree {where}")


def read_part(path: Location) -> Part:
    data = read_bytes(path) or b""
    if not path.stem.endswith(digest_of(data)):
        raise StorageError(f"{path} has changed or gone during the merge; merge again")
    return Part(digest_of(data), data)


def _decoded(path: Location) -> dict[tuple[str, int], Rows]:
    return {(segment.cell, segment.first): rows for segment, rows in decode(read_part(path).data)}


class RowReader:
    """Reads the rows of segments. It caches the latest few parts, since one part may hold many cells."""

    def __init__(self) -> None:
        self._decoded = lru_cache(_MAX_CACHED_PARTS)(_decoded)

    def rows(self, found: Found, first: int, end: int) -> Rows:
        """The segment's rows for the replications from `first` up to `end`."""
        segment = found.segment
        whole = self._decoded(found.part)[segment.cell, segment.first]
        return Rows(*(column[first - segment.first : end - segment.first] for column in whole))


def overlapping(found: Sequence[Found]) -> Iterator[tuple[Found, Found]]:
    reaching: list[Found] = []
    for one in sorted(found, key=lambda one: one.segment.first):
        reaching = [other for other in reaching if other.segment.end > one.segment.first]
        yield from ((other, one) for other in reaching)
        reaching.append(one)


def _compare_rows(first: Found, second: Found, start: int, end: int, reader: RowReader) -> None:
    both = zip(Rows._fields, reader.rows(first, start, end), reader.rows(second, start, end), strict=True)
    for name, ours, theirs in both:
        if len(differing := np.flatnonzero(ours != theirs)):
            row = differing[0]
            where = f"in replication {start + row}, whose {name} is {ours[row]} in one and {theirs[row]} in the other"
            raise Disagreement(first.source, second.source, where)


def _compare_spots(first: Found, second: Found) -> None:
    theirs = second.segment.tally.spots
    for number, spot in first.segment.tally.spots.items():
        if theirs.get(number, spot) != spot:
            raise Disagreement(first.source, second.source, f"in replication {number}")


def _totals_between(own: Sequence[Found], cuts: Sequence[int]) -> dict[int, Counter[str]]:
    """The count and the sums of a source's segments between consecutive cuts, by the index of the upper cut."""
    totals: dict[int, Counter[str]] = {}
    for _, segment, _ in own:
        total = totals.setdefault(bisect.bisect(cuts, segment.first), Counter())
        sums: dict[str, Fraction | int] = {key: x for key, x in segment.tally.sums.items() if key not in _BLOCK_SUMS}
        total.update(sums | {"count": segment.tally.count})
    return totals


def _compare_sums(first: Sequence[Found], second: Sequence[Found]) -> int:
    """Compare two sources' sums between the boundaries that both have. Returns how many replications that covers."""
    edges = [{edge for _, segment, _ in own for edge in (segment.first, segment.end)} for own in (first, second)]
    cuts = sorted(edges[0] & edges[1])
    ours = _totals_between(first, cuts)
    theirs = _totals_between(second, cuts)
    compared = 0
    for number, (start, end) in enumerate(itertools.pairwise(cuts), 1):
        if not all(number in totals and totals[number]["count"] == end - start for totals in (ours, theirs)):
            continue
        if ours[number] != theirs[number]:
            raise Disagreement(first[0].source, second[0].source, f"on the sums of replications {start} to {end - 1}")
        compared += end - start
    return compared


def compare(found: Sequence[Found], reader: RowReader) -> int:
    """Raise a `Disagreement` if there is one. Returns how many replications overlap, but could not be compared."""
    without_rows: Counter[frozenset[Source]] = Counter()
    for first, second in overlapping(found):
        start = second.segment.first
        end = min(first.segment.end, second.segment.end)
        has_rows = first.part is not None and second.part is not None
        if has_rows:
            _compare_rows(first, second, start, end, reader)
        _compare_spots(first, second)
        without_rows[frozenset((first.source, second.source))] += 0 if has_rows else end - start
    unchecked = 0
    for pair, count in without_rows.items():
        of_each = grouped((one for one in found if one.source in pair), lambda one: one.source)
        unchecked += max(count - _compare_sums(*of_each), 0)
    return unchecked


def _coverage(found: Found) -> tuple[int, int, int]:
    """A segment's weight for `widest_cover`: its replications already in the output, in all, and with rows."""
    count = found.segment.tally.count
    return count * found.source.is_kept, count, count * (found.part is not None)


def widest_cover(found: Sequence[Found]) -> list[Found]:
    """Choose disjoint segments that hold as many replications as possible. Ties go to the choice with most rows.

    Segments that are already in the output folder take priority. This is weighted interval scheduling, solved by
    dynamic programming. A segment cannot always be cut, since its tally may have sums that its rows do not give.
    """
    by_end = sorted(found, key=lambda one: one.segment.end)
    ends = [one.segment.end for one in by_end]
    before = [bisect.bisect(ends, one.segment.first) for one in by_end]
    best: list[tuple[int, ...]] = [(0, 0, 0)]
    for one, free in zip(by_end, before, strict=True):
        with_it = tuple(map(sum, zip(best[free], _coverage(one), strict=True)))
        best.append(max(best[-1], with_it))
    chosen = []
    count = len(by_end)
    while count:
        if best[count] == best[count - 1]:
            count -= 1
        else:
            chosen.append(by_end[count - 1])
            count = before[count - 1]
    return chosen[::-1]


def _cut(found: Found, first: int, end: int, reader: RowReader) -> tuple[Segment, Rows] | None:
    """The piece of a segment from `first` up to `end`, or None if its tally cannot be rebuilt from its rows."""
    whole = found.segment
    rows = reader.rows(found, first, end)
    # The rest of the segment is in the merged cell too, so the largest degree may stay that of the whole.
    outcome = Outcome(rows.alg, rows.queries, int(whole.tally.peaks["max_degree"]))
    tally = Tally.of(whole.tally.block, first, rows.opt, outcome)
    if tally.sums.keys() != whole.tally.sums.keys():
        return None
    if whole.tally.spots:
        tally.spots = spots_among(first, rows.opt, outcome)
    return whole._replace(first=first, seconds=whole.seconds * tally.count / whole.tally.count, tally=tally), rows


def remainders(found: Sequence[Found], stored: Stored, reader: RowReader) -> Iterator[tuple[Segment, Rows]]:
    """The pieces of these segments that are not `stored`. The caller is to store each before it asks for the next."""
    for one in found:
        if one.part is not None:
            for first, end in stored.missing(one.segment.end, one.segment.first):
                if piece := _cut(one, first, end, reader):
                    yield piece
