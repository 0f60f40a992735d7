"""Hold users' algorithms to their own results: before stored ones are used again, and after new ones are computed."""

import dataclasses
import itertools
import statistics
from collections.abc import Callable, Sequence
from typing import Any

from matchbench.harness.engine.jobs import Call, Failure, Task
from matchbench.harness.engine.spot_checks import SAME, Sample, play_again
from matchbench.harness.grid.cells import Cell
from matchbench.harness.statistics.naming import grouped, names, side
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.tally import Spot

_MOST_PLAYED = 32
"""Replications that are played again for one row of the summary."""
_USUAL_GRAPHS = 8
_LARGEST_SIZE = 1_000_000
"""A family's further graphs are played only while all have fewer vertices and edges than this."""
_SHARE_OF_TIME = 0.05
_LEAST_SECONDS = 0.2
"""A row's check may take that share of the row's own time, or so many seconds if that is more."""
_MOST_NOTES = 20
_TASK = Task("playing some replications again", "engine.time_limit sets a limit", timed="parts", is_stored=False)

Row = list[Cell]
"""The cells of one row of the summary: one, or those of a family."""


def _from_both_ends(spots: dict[int, Spot], count: int) -> dict[int, Spot]:
    """The last, the first, the last but one, and so on. What builds up in an algorithm shows most at the ends."""
    numbers = sorted(spots)
    in_turn = dict.fromkeys(itertools.chain.from_iterable(zip(reversed(numbers), numbers, strict=True)))
    return {number: spots[number] for number in itertools.islice(in_turn, count)}


def _in_generation(row: Row, generation: int) -> Row:
    """A row that has to be computed anew under an unchanged name gets the next of the salts "1", "2", and so on."""
    if not generation:
        return row
    return [dataclasses.replace(cell, salt=str(generation), generation=generation) for cell in row]


def _algorithm_of(row: Row) -> str:
    """The algorithm as it was asked for, which is the same on all instances."""
    return repr(row[0].entry.spec)


class Repeatability:
    """The checks of one session. `compute` runs calls, and `note` says a thing once."""

    def __init__(
        self, folder: RunFolder, compute: Callable[[Sequence[Call], str], list[Any]], note: Callable[[str], None]
    ) -> None:
        self._folder = folder
        self._compute = compute
        self._note = note
        self._checked: dict[str, int] = {}
        """How many replications each row had when it passed."""

    def _count(self, row: Row) -> int:
        return sum(self._folder.stored[cell.id].tally.count for cell in row if cell.id in self._folder.stored)

    def _spots(self, cell: Cell) -> dict[int, Spot]:
        return self._folder.stored[cell.id].tally.spots if cell.id in self._folder.stored else {}

    def _has_spots(self, row: Row) -> bool:
        return any(map(self._spots, row))

    def _samples(self, cells: Sequence[Cell]) -> list[Sample]:
        """A few replications of each of the first graphs. Where each has only one or two, more graphs are taken."""
        count_each = _MOST_PLAYED // min(len(cells), _USUAL_GRAPHS)
        samples = []
        count = 0
        size = 0
        for cell in cells:
            spots = _from_both_ends(self._spots(cell), count_each)
            samples.append(Sample(cell.source.holder, cell.realisation_seed, spots))
            count += len(spots)
            size += cell.source.holder.size
            if count >= _MOST_PLAYED or size > _LARGEST_SIZE:
                break
        return samples

    def _call(self, row: Row, wants_cause: bool) -> Call:
        """The job holds one algorithm, so of a family it takes the graphs on which that is settled as on the first."""
        cells = [cell for cell in row if self._spots(cell)]
        entry = cells[0].entry
        samples = self._samples([cell for cell in cells if cell.entry.identity == entry.identity])
        spent = sum(self._folder.stored[cell.id].seconds for cell in cells)
        seconds = max(_SHARE_OF_TIME * spent, _LEAST_SECONDS)
        return Call(f"again-{row[0].row}", play_again, (samples, seconds, wants_cause), entry.parcel, task=_TASK)

    def _findings(self, rows: Sequence[Row], wants_cause: bool) -> list[str]:
        """For each row `SAME`, or words on why it is not."""
        results = self._compute([self._call(row, wants_cause) for row in rows], "playing again")
        return [f"It failed this time: {x.message}" if isinstance(x, Failure) else x for x in results]

    def _generations(self, row: Row) -> tuple[Row | None, Row]:
        """The row under the latest name that has replications, if any has; and under the next."""
        latest = None
        for generation in itertools.count():
            following = _in_generation(row, generation)
            if not self._count(following):
                break
            latest = following
        return latest, following

    def without_stale(self, cells: Sequence[Cell]) -> list[Cell]:
        """The cells, under names that hold either nothing, or replications that have just come out the same again."""
        users = dict.fromkeys(cell for cell in cells if not (cell.entry.code.is_ours or cell.salt))
        renamed: dict[Cell, Cell] = {}
        candidates: list[tuple[Row, Row, Row]] = []
        for row in grouped(users, lambda cell: cell.row):
            latest, following = self._generations(row)
            renamed.update(zip(row, following, strict=True))
            if latest is None:
                continue
            record = self._folder.cells.get(latest[0].id)
            if record and record.unrepeatable:
                self._note(f"the stored results of {row[0].entry.label} were not repeatable, so they are computed anew")
            elif self._has_spots(latest):
                candidates.append((row, latest, following))
        findings = self._findings([latest for _, latest, _ in candidates], wants_cause=False)
        # What has changed on one instance has changed on the others, even if a few replications do not show it.
        changed = {_algorithm_of(row) for (row, _, _), found in zip(candidates, findings, strict=True) if found != SAME}
        for row, latest, _ in candidates:
            if _algorithm_of(row) in changed:
                self._note(
                    f"{row[0].entry.label} no longer gives its stored results, so they are computed anew; a file or an "
                    "environment variable that it reads may have changed"
                )
            else:
                renamed.update(zip(row, latest, strict=True))
                self._checked[latest[0].row] = self._count(latest)
        return [renamed.get(cell, cell) for cell in cells]

    def check(self, cells: Sequence[Cell]) -> None:
        """Mark the rows whose new replications do not come out the same again."""
        rows = []
        for row in grouped((cell for cell in cells if not cell.entry.code.is_ours), lambda cell: cell.row):
            has_failed = any(self._folder.cells[cell.id].error for cell in row)
            if not has_failed and self._has_spots(row) and self._checked.get(row[0].row) != self._count(row):
                rows.append(row)
        algorithms = names([side("algorithm", row[0].entry.label, row[0].record.parameters) for row in rows])
        failed: dict[str, list[tuple[str, str]]] = {}
        for row, algorithm, cause in zip(rows, algorithms, self._findings(rows, wants_cause=True), strict=True):
            if cause != SAME:
                failed.setdefault(algorithm, []).append((row[0].source.label, cause))
                for cell in row:
                    self._folder.cells[cell.id].unrepeatable = cause
        for algorithm, found in itertools.islice(failed.items(), _MOST_NOTES):
            instances, causes = zip(*found, strict=True)
            more = f" and {len(instances) - 1:,} more" if len(instances) > 1 else ""
            self._note(
                f"{algorithm} is not repeatable on {instances[0]}{more}: some replications gave other results when "
                f"they were played again, so its interval is [0, 1]. {statistics.mode(causes)}."
            )
