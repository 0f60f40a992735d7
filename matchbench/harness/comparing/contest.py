"""Run the entrants on the courses. Where queries are the cost, run each rival at the settings that match them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from matchbench.algorithms.core.errors import InputError
from matchbench.harness.comparing.entrants import Entrant
from matchbench.harness.comparing.suites import Course
from matchbench.harness.engine.session import Bundling, Session, is_cached
from matchbench.harness.grid.cells import Cell
from matchbench.harness.statistics.equal_queries import Curve
from matchbench.harness.statistics.summary import Summary

_MOST_TURNED, _MOST_TURNED_IN_BLOCKS = 1 << 14, 256
"""The highest value of a dial. A random plan of more rounds would leave too few blocks for an interval."""
_NEGLIGIBLE = 1e-4
"""Two settings whose ratios are this close need none between them."""


@dataclass
class Showing:
    """One entrant on one course. `cells` and `rows` are by the value of its dial, or under None if it has none.

    `absence` says why it has no place there.
    """

    course: Course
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

    def dial_of(self, row: Summary) -> int | None:
        return next(value for value, other in self.rows.items() if other is row)

    def next_setting(self, queries: float) -> int | None:
        """A value of the dial that has not been run, and that may come closer to so many queries."""
        if not (self.entrant.dial and self.has_ratio):
            return None
        values = sorted(value for value in self.rows if value is not None)
        curve = self.curve
        if queries > curve.queries[-1]:
            last, before = self.rows[values[-1]], self.rows[values[-2]]
            is_spent = last.ratio == 1 or last.queries_mean <= before.queries_mean
            most = _MOST_TURNED if self.cells[values[-1]][0].record.block == 1 else _MOST_TURNED_IN_BLOCKS
            return None if is_spent or 2 * values[-1] > most else 2 * values[-1]
        lower, upper, _ = curve.at(queries)
        if lower is None or upper.ratio - lower.ratio < _NEGLIGIBLE:
            return None
        low, high = self.dial_of(lower) or 0, self.dial_of(upper) or 0
        untried = [value for value in range(low + 1, high) if value not in self.rows]
        return untried[len(untried) // 2] if untried else None


class Sampling(NamedTuple):
    seed: int
    replications: int


class Contest:
    """Making one checks everything, and runs nothing."""

    def __init__(self, courses: Sequence[Course], entrants: Sequence[Entrant], sampling: Sampling) -> None:
        self.courses, self._sampling = courses, sampling
        showings = [self._entered(course, entrant) for entrant in entrants for course in courses]
        self.entrants = []
        for entrant in entrants:
            own = [showing for showing in showings if showing.entrant is entrant]
            if any(showing.cells for showing in own):
                self.entrants.append(entrant)
            elif entrant.is_given:
                raise InputError(str(own[0].absence))
        if not self.entrants:
            raise InputError(f"no built-in algorithm fits; for example, {showings[0].absence}")
        names = {entrant.name for entrant in self.entrants}
        self.showings = [showing for showing in showings if showing.entrant.name in names]

    def on(self, course: Course) -> list[Showing]:
        return [showing for showing in self.showings if showing.course is course]

    def _cells(self, showing: Showing, value: int | None) -> list[Cell]:
        entry = showing.entrant.entry if value is None else showing.entrant.turned_to(value)
        # A built-in that was given may equal a rival in all but its label, and must not take that one's name.
        is_twin = showing.entrant.is_given and entry.code.is_ours
        return Cell(showing.course.source, entry, *self._sampling, twin=is_twin, sweeping=value is not None).expanded()

    @staticmethod
    def _first_settings(showing: Showing) -> Iterator[int | None]:
        """A dial's default is among them, so that a copy of the algorithm meets its very equal."""
        entrant = showing.entrant
        if not entrant.dial:
            yield None
            return
        default = entrant.entry.settled(showing.course.source).parameters[entrant.dial]
        yield from sorted({*entrant.rungs, min(default, _MOST_TURNED_IN_BLOCKS)})

    def _entered(self, course: Course, entrant: Entrant) -> Showing:
        showing = Showing(course, entrant)
        try:
            showing.cells = {value: self._cells(showing, value) for value in self._first_settings(showing)}
        except InputError as error:
            showing.absence = str(error)
            return showing
        record = showing.lead.record
        if not entrant.is_given and (record.role == "oracle" or record.is_optimum):
            showing.cells, showing.absence = {}, f"{entrant.name} sees the realisation on {course.name}"
        return showing

    def _run(self, session: Session, wanted: Sequence[tuple[Showing, int | None]], bundled: Bundling | None) -> None:
        cells = [cell for showing, value in wanted for cell in showing.cells[value]]
        rows = dict(zip(cells, session.replicate(cells, bundled), strict=True))
        for showing, value in wanted:
            showing.rows[value] = rows[showing.cells[value][0]]

    def run_given(self, session: Session) -> None:
        if wanted := [(showing, None) for showing in self.showings if showing.entrant.is_given and showing.cells]:
            self._run(session, wanted, None)

    def are_rivals_cached(self) -> bool:
        rivals = (showing for showing in self.showings if not showing.entrant.is_given)
        return is_cached([cell for showing in rivals for cells in showing.cells.values() for cell in cells])

    def run_rivals(self, session: Session, cached: bool) -> None:
        wanted = [(x, value) for x in self.showings if not x.entrant.is_given for value in x.cells]
        self._run(session, wanted, "instance" if cached else None)

    def levels(self, course: Course, queries_per_vertex: float) -> list[float]:
        """The mean queries at which to compare on a course, fewest first: those of the algorithms that were given."""
        given = [showing for showing in self.on(course) if showing.entrant.is_given and showing.has_ratio]
        own = sorted(showing.rows[None].queries_mean for showing in given)
        return own or [queries_per_vertex * course.source.instance.n / 2]

    def match_queries(self, session: Session, queries_per_vertex: float, cached: bool) -> None:
        """Turn the dials until each level lies between two neighbouring values, or beyond all that a rival can use."""
        while True:
            wanted: list[tuple[Showing, int | None]] = []
            for course in self.courses:
                levels = self.levels(course, queries_per_vertex)
                for showing in self.on(course):
                    values = {showing.next_setting(level) for level in levels}
                    wanted += [(showing, value) for value in sorted(value for value in values if value is not None)]
            if not wanted:
                return
            for showing, value in wanted:
                showing.cells[value] = self._cells(showing, value)
            self._run(session, wanted, "row" if cached else None)
