"""Check that users' algorithms reproduce their results: before stored ones are reused, and after new ones are made."""

import dataclasses
import itertools
import statistics
from collections.abc import Sequence

from matchbench.harness.engine.driver import Driver
from matchbench.harness.engine.jobs import Call, Failure, Task
from matchbench.harness.engine.spot_checks import SAME, Sample, play_again
from matchbench.harness.grid.cells import Cell
from matchbench.harness.statistics.naming import grouped, names, side
from matchbench.harness.store.tally import Spot

_MAX_REPLAYS = 32
"""About the most replications that are played again for one row of the summary."""
_DEFAULT_GRAPHS = 8
"""The number of a family's graphs over which those replications are spread, if each has enough."""
_MAX_TOTAL_SIZE = 1_000_000
"""No further graph of a family is taken once the vertices and edges of those taken exceed this."""
_TIME_FRACTION = 0.05
"""A row's check may take this fraction of the time that the row's replications took."""
_MIN_SECONDS = 0.2
"""The smallest time budget for a row's check."""
_MAX_NOTES = 20
"""The most algorithms that are reported as not repeatable in one check."""
_TASK = Task("playing some replications again", "engine.time_limit sets a limit", timed="parts", is_stored=False)

Row = list[Cell]
"""The cells of one row of the summary: one, or those of a family."""


def _from_both_ends(spots: dict[int, Spot], count: int) -> dict[int, Spot]:
    """Take `count` spots, alternately from the end and from the start.

    State that builds up in an algorithm shows most clearly at the two ends.
    """
    numbers = sorted(spots)
    in_turn = dict.fromkeys(itertools.chain.from_iterable(zip(reversed(numbers), numbers, strict=True)))
    return {number: spots[number] for number in itertools.islice(in_turn, count)}


def _in_generation(row: Row, generation: int) -> Row:
    """The row's cells under the names of a generation.

    A row that must be recomputed although its name is unchanged gets the next of the salts "1", "2", and so on.
    """
    if not generation:
        return row
    return [dataclasses.replace(cell, salt=str(generation), generation=generation) for cell in row]


def _algorithm_of(row: Row) -> str:
    """The algorithm as it was asked for, which is the same on all instances."""
    return repr(row[0].entry.spec)


class Repeatability:
    """The repeatability checks of one session."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._folder = driver.folder
        self._checked: dict[str, int] = {}
        """How many replications each row had when it passed its check."""

    def _count(self, row: Row) -> int:
        return sum(self._folder.stored[cell.id].tally.count for cell in row if cell.id in self._folder.stored)

    def _spots(self, cell: Cell) -> dict[int, Spot]:
        return self._folder.stored[cell.id].tally.spots if cell.id in self._folder.stored else {}

    def _has_spots(self, row: Row) -> bool:
        return any(map(self._spots, row))

    def _samples(self, cells: Sequence[Cell]) -> list[Sample]:
        """A few replications of each of the first graphs. Where each has only one or two, more graphs are taken."""
        count_each = _MAX_REPLAYS // min(len(cells), _DEFAULT_GRAPHS)
        samples = []
        count = 0
        size = 0
        for cell in cells:
            spots = _from_both_ends(self._spots(cell), count_each)
            samples.append(Sample(cell.source.holder, cell.realisation_seed, spots))
            count += len(spots)
            size += cell.source.holder.size
            if count >= _MAX_REPLAYS or size > _MAX_TOTAL_SIZE:
                break
        return samples

    def _call(self, row: Row, wants_cause: bool) -> Call:
        """The job that checks a row.

        A job holds one algorithm, so of a family it takes only the graphs on which the algorithm has the same fitted
        parameters as on the first.
        """
        cells = [cell for cell in row if self._spots(cell)]
        entry = cells[0].entry
        samples = self._samples([cell for cell in cells if cell.entry.identity == entry.identity])
        spent = sum(self._folder.stored[cell.id].seconds for cell in cells)
        seconds = max(_TIME_FRACTION * spent, _MIN_SECONDS)
        return Call(f"again-{row[0].row}", play_again, (samples, seconds, wants_cause), entry.parcel, task=_TASK)

    def _findings(self, rows: Sequence[Row], wants_cause: bool) -> list[str]:
        """Replay each row, and return `SAME` for it, or else a description of why it differs."""
        results = self._driver.compute([self._call(row, wants_cause) for row in rows], "playing again")
        return [f"It failed this time: {x.message}" if isinstance(x, Failure) else x for x in results]

    def _generations(self, row: Row) -> tuple[Row | None, Row]:
        """The row in its latest generation that has replications (None if there is none), and in the next one."""
        latest = None
        for generation in itertools.count():
            following = _in_generation(row, generation)
            if not self._count(following):
                break
            latest = following
        return latest, following

    def without_stale(self, cells: Sequence[Cell]) -> list[Cell]:
        """Return the cells, renamed where needed so that no stale results are reused.

        Each returned name has either no stored replications, or ones that have just passed a spot check.
        """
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
                label = row[0].entry.label
                self._driver.note(f"the stored results of {label} were not repeatable, so they are computed anew")
            elif self._has_spots(latest):
                candidates.append((row, latest, following))
        findings = self._findings([latest for _, latest, _ in candidates], wants_cause=False)
        # An algorithm that has changed on one instance counts as changed on all, even where the sample agrees.
        changed = {_algorithm_of(row) for (row, _, _), found in zip(candidates, findings, strict=True) if found != SAME}
        for row, latest, _ in candidates:
            if _algorithm_of(row) in changed:
                self._driver.note(
                    f"{row[0].entry.label} no longer gives its stored results, so they are computed anew; a file or an "
                    "environment variable that it reads may have changed"
                )
            else:
                renamed.update(zip(row, latest, strict=True))
                self._checked[latest[0].row] = self._count(latest)
        return [renamed.get(cell, cell) for cell in cells]

    def check(self, cells: Sequence[Cell]) -> None:
        """Replay some of each row's new replications, and mark the row as unrepeatable if the results differ."""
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
        for algorithm, found in itertools.islice(failed.items(), _MAX_NOTES):
            instances, causes = zip(*found, strict=True)
            more = f" and {len(instances) - 1:,} more" if len(instances) > 1 else ""
            self._driver.note(
                f"{algorithm} is not repeatable on {instances[0]}{more}: some replications gave other results when "
                f"they were played again, so its interval is [0, 1]. {statistics.mode(causes)}."
            )
