"""Run the entrants on the cases. Where queries are the cost, run each rival at the settings that match them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from matchbench.algorithms.core.errors import InputError
from matchbench.harness.comparing.entrants import Entrant
from matchbench.harness.comparing.suites import Case
from matchbench.harness.engine.replications import Bundling, is_cached
from matchbench.harness.engine.session import Session
from matchbench.harness.grid.cells import Cell
from matchbench.harness.statistics.equal_queries import Curve
from matchbench.harness.statistics.summary import Summary

_MOST_TURNED = 1 << 14
"""The highest value of a dial."""
_MOST_TURNED_IN_BLOCKS = 256
"""The same for a random plan, which with more rounds would leave too few blocks for an interval."""
_NEGLIGIBLE = 1e-4
"""Two settings whose ratios are this close need none between them."""
_FEWEST_BLOCKS = 16
"""A rival's random set-up is repeated at least so often, however few the replications, so that it has an interval."""


def _usual_queries(case: Case, queries_per_vertex: float) -> float:
    return queries_per_vertex * case.source.instance.n / 2


@dataclass
class Trial:
    """One entrant on one case. `cells` and `rows` are by the value of its dial, or under None if it has none.

    `absence` says why it has no place there.
    """

    case: Case
    entrant: Entrant
    cells: dict[int | None, list[Cell]] = field(default_factory=dict)
    rows: dict[int | None, Summary] = field(default_factory=dict)
    absence: str | None = None

    @property
    def lead(self) -> Cell:
        return next(iter(self.cells.values()))[0]

    @property
    def curve(self) -> Curve:
        return Curve(self.rows.values())

    @property
    def error(self) -> str | None:
        return next((row.error for row in self.rows.values() if row.error), None)

    @property
    def has_ratio(self) -> bool:
        return bool(self.rows) and all(row.has_ratio for row in self.rows.values())

    def level(self, queries_per_vertex: float) -> float:
        """The mean queries that a given algorithm's rivals are held to: its own, or the suite's if it makes none.

        With no queries all algorithms are the same, so doing nothing would be as good as any.
        """
        return self.rows[None].queries_mean or _usual_queries(self.case, queries_per_vertex)

    def dial_of(self, row: Summary) -> int | None:
        return next(value for value, other in self.rows.items() if other is row)

    def next_setting(self, queries: float) -> int | None:
        """A value of the dial that has not been run, and that may come closer to so many queries."""
        if not (self.entrant.dial and self.has_ratio):
            return None
        values = sorted(value for value in self.rows if value is not None)
        curve = self.curve
        if queries > curve.queries[-1]:
            last = self.rows[values[-1]]
            before = self.rows[values[-2]]
            is_spent = last.ratio == 1 or last.queries_mean <= before.queries_mean
            most = _MOST_TURNED if self.cells[values[-1]][0].record.block == 1 else _MOST_TURNED_IN_BLOCKS
            return None if is_spent or 2 * values[-1] > most else 2 * values[-1]
        lower, upper, _ = curve.at(queries)
        if lower is None or upper.ratio - lower.ratio < _NEGLIGIBLE:
            return None
        low = self.dial_of(lower) or 0
        high = self.dial_of(upper) or 0
        untried = [value for value in range(low + 1, high) if value not in self.rows]
        return untried[len(untried) // 2] if untried else None


class Sampling(NamedTuple):
    seed: int
    replications: int


class Contest:
    """Each entrant's trial on each case. Making a contest checks everything, and runs nothing."""

    def __init__(self, cases: Sequence[Case], entrants: Sequence[Entrant], sampling: Sampling) -> None:
        self.cases = cases
        self._sampling = sampling
        trials = [self._entered(case, entrant) for entrant in entrants for case in cases]
        self.entrants = []
        for entrant in entrants:
            own = [trial for trial in trials if trial.entrant is entrant]
            if any(trial.cells for trial in own):
                self.entrants.append(entrant)
            elif entrant.is_given:
                raise InputError(str(own[0].absence))
        if not self.entrants:
            raise InputError(f"no built-in algorithm fits; for example, {trials[0].absence}")
        names = {entrant.name for entrant in self.entrants}
        self.trials = [trial for trial in trials if trial.entrant.name in names]

    def on(self, case: Case) -> list[Trial]:
        return [trial for trial in self.trials if trial.case is case]

    def rivals_of(self, entrant: Entrant) -> list[Entrant]:
        """The built-in algorithms, also those that were given beside it, unless they are other settings of it."""
        kind = type(entrant.entry.algorithm)
        built_in = (other for other in self.entrants if other.entry.code.is_ours)
        return [other for other in built_in if not other.is_given or type(other.entry.algorithm) is not kind]

    def is_repeatable(self, entrant: Entrant) -> bool:
        own = (trial for trial in self.trials if trial.entrant is entrant)
        return all(row.repeatable for trial in own for row in trial.rows.values())

    def _cells(self, trial: Trial, value: int | None) -> list[Cell]:
        entry = trial.entrant.entry if value is None else trial.entrant.turned_to(value)
        # A built-in that was given may equal a rival in all but its label, and must not take that one's name.
        is_twin = trial.entrant.is_given and entry.code.is_ours
        # What is given keeps its own blocks, so that `run` repeats its results.
        blocks = None if trial.entrant.is_given else _FEWEST_BLOCKS
        cell = Cell(
            trial.case.source, entry, *self._sampling, twin=is_twin, sweeping=value is not None, fewest_blocks=blocks
        )
        return cell.expanded()

    @staticmethod
    def _first_settings(trial: Trial) -> Iterator[int | None]:
        """The values of the dial to begin with. Its default is one, so that a copy of the algorithm meets its equal."""
        entrant = trial.entrant
        if not entrant.dial:
            yield None
            return
        default = entrant.entry.settled(trial.case.source).parameters[entrant.dial]
        yield from sorted({*entrant.rungs, min(default, _MOST_TURNED_IN_BLOCKS)})

    def _entered(self, case: Case, entrant: Entrant) -> Trial:
        trial = Trial(case, entrant)
        try:
            trial.cells = {value: self._cells(trial, value) for value in self._first_settings(trial)}
        except InputError as error:
            trial.absence = str(error)
            return trial
        record = trial.lead.record
        if not entrant.is_given and (record.role == "oracle" or record.is_optimum):
            trial.cells = {}
            trial.absence = f"{entrant.name} sees the realisation on {case.name}"
        return trial

    def _run(self, session: Session, wanted: Sequence[tuple[Trial, int | None]], bundled: Bundling | None) -> None:
        cells = [cell for trial, value in wanted for cell in trial.cells[value]]
        # A rival that was cut off would make the verdict depend on the machine's speed.
        are_timed = any(trial.entrant.is_given for trial, _ in wanted)
        rows = dict(zip(cells, session.replicate(cells, bundled, are_timed), strict=True))
        for trial, value in wanted:
            trial.rows[value] = rows[trial.cells[value][0]]

    def run_given(self, session: Session) -> None:
        if wanted := [(trial, None) for trial in self.trials if trial.entrant.is_given and trial.cells]:
            self._run(session, wanted, None)

    def are_rivals_cached(self) -> bool:
        rivals = (trial for trial in self.trials if not trial.entrant.is_given)
        return is_cached([cell for trial in rivals for cells in trial.cells.values() for cell in cells])

    def run_rivals(self, session: Session, cached: bool) -> None:
        wanted = [(x, value) for x in self.trials if not x.entrant.is_given for value in x.cells]
        self._run(session, wanted, "instance" if cached else None)

    def levels(self, case: Case, queries_per_vertex: float) -> list[float]:
        """The mean queries at which to compare on a case, fewest first: those of the algorithms that were given."""
        given = [trial for trial in self.on(case) if trial.entrant.is_given and trial.has_ratio]
        own = sorted(trial.level(queries_per_vertex) for trial in given)
        return own or [_usual_queries(case, queries_per_vertex)]

    def match_queries(self, session: Session, queries_per_vertex: float, cached: bool) -> None:
        """Turn the dials until each level lies between two neighbouring values, or beyond all that a rival can use."""
        while True:
            wanted: list[tuple[Trial, int | None]] = []
            for case in self.cases:
                levels = self.levels(case, queries_per_vertex)
                for trial in self.on(case):
                    values = {trial.next_setting(level) for level in levels}
                    wanted += [(trial, value) for value in sorted(value for value in values if value is not None)]
            if not wanted:
                return
            for trial, value in wanted:
                trial.cells[value] = self._cells(trial, value)
            self._run(session, wanted, "row" if cached else None)
