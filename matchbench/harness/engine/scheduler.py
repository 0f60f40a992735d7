"""Decide which replications to compute next, and take in their results."""

import math
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from matchbench.harness.config.command_keys import EngineSettings
from matchbench.harness.engine.base import Engine, Held, Lost, Shared
from matchbench.harness.engine.jobs import LONGEST_STEP, Batch, BatchCell, BatchResult
from matchbench.harness.engine.watchdog import GRACE
from matchbench.harness.grid.cells import Cell
from matchbench.harness.statistics.intervals import is_precise
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.parts import Stored

MAX_BATCH_ROWS = 1 << 20
MAX_LANE_CELLS = 512
FIRST_CHECKPOINT = 1024
_TINY = 500
"""Below this many vertices and edges, a trip to the object store costs more than sending the instance."""
_SHORTEST_SPLIT = 0.05
"""A piece of work is not divided among idle workers into parts of fewer seconds than this."""


def checkpoint_from(count: int) -> int:
    """The first checkpoint at or after `count`. They lie about a quarter apart, at multiples of 256."""
    checkpoint = FIRST_CHECKPOINT
    while checkpoint < count:
        checkpoint += checkpoint // 1024 * 256
    return checkpoint


def lost_message(lost: Lost, attempts: int, settings: EngineSettings) -> str | None:
    """Why work that has been lost so many times is now given up, or None if it should run again."""
    if not lost.began:
        return None
    limit = settings.time_limit
    # A death after the time limit is most likely the watchdog's doing, so one more try is enough.
    if limit and lost.died and lost.seconds > limit + GRACE and attempts > min(settings.retries, 1):
        return f"its process died after {lost.seconds:.0f} s: it passed the time limit of {limit:g} s, or crashed"
    if attempts <= settings.retries:
        return None
    what = "its process died" if lost.died else "its instance could not be fetched"
    return f"{what} {attempts} times ({lost.reason})"


class _Piece(NamedTuple):
    """Replications that a cell still needs. One that was lost before runs alone, to find the culprit."""

    start: int
    end: int
    attempts: int = 0


@dataclass(eq=False)
class _Work:
    """A cell that is to reach `goal` replications. `running` counts its batches that have not come back."""

    cell: Cell
    stored: Stored
    goal: int = 0
    pieces: list[_Piece] = field(default_factory=list)
    running: int = 0
    failed: bool = False

    @property
    def in_batch(self) -> BatchCell:
        entry = self.cell.entry
        return BatchCell(self.cell.id, self.stored.tally.block, entry.parcel, entry.label, not entry.code.is_ours)


@dataclass(eq=False)
class _Lane:
    """Cells with the same realisations. They advance together, so that OPT is computed once for all."""

    works: list[_Work]
    cost: float | None = None
    shared: Shared | None = None
    queued: bool = False


class _Ticket(NamedTuple):
    lane: _Lane
    works: list[_Work]
    piece: _Piece


class Scheduler:
    """Cuts the cells' missing replications into batches. `fill` hands them out, and `absorb` takes them back."""

    def __init__(self, cells: Sequence[Cell], folder: RunFolder, settings: EngineSettings, keeps_rows: bool) -> None:
        self._keeps_rows = keeps_rows
        self._spent = 0.0
        self._folder = folder
        self._settings = settings
        self._began = time.monotonic()
        self._ready: deque[_Lane] = deque()
        self._running = self._wanted = self._done = 0
        self._has_precision = any(cell.precision for cell in cells)
        self._cells = self._cells_ended = 0
        groups: dict[tuple[str, int], list[_Work]] = {}
        for cell in cells:
            work = _Work(cell, folder.of(cell.id, cell.record.block))
            self._set_goal(work)
            self._cells += bool(work.pieces)
            groups.setdefault((cell.world, cell.realisation_seed), []).append(work)
        for works in groups.values():
            for start in range(0, len(works), MAX_LANE_CELLS):
                self._enqueue(_Lane(works[start : start + MAX_LANE_CELLS]), front=False)

    @property
    def finished(self) -> bool:
        return not self._ready and not self._running

    @property
    def progress(self) -> tuple[float, str]:
        """The share that is done, and words on it. The end of a run to a precision is not known, so its cells count."""
        if not self._has_precision:
            return self._done / max(self._wanted, 1), ""
        return self._cells_ended / self._cells, f"of the cells, after {self._done:,} replications"

    @property
    def seconds_left(self) -> float:
        """The work left for one core, at the pace so far. A run to a precision is taken to be a third done."""
        planned = self._spent * (self._wanted - self._done) / max(self._done, 1)
        is_open_ended = bool(self._ready) and any(work.cell.precision for work in self._ready[0].works)
        return max(planned, 2 * self._spent) if is_open_ended else planned

    def _set_goal(self, work: _Work) -> None:
        """Ask for all replications, or for those up to the next checkpoint of a cell that is not yet precise.

        Nothing is computed past a checkpoint before it has been judged, so an interrupted run
        goes on to the same end as an uninterrupted one.
        """
        cell, stored = work.cell, work.stored
        work.goal = cell.replications
        if cell.precision:
            work.goal = min(checkpoint_from(stored.end), cell.replications)
            if not stored.missing(work.goal) and not is_precise(stored.tally, cell.record, cell.precision):
                work.goal = min(checkpoint_from(stored.end + 1), cell.replications)
        work.pieces = [_Piece(*pair) for pair in stored.missing(work.goal)]
        self._wanted += sum(piece.end - piece.start for piece in work.pieces)

    def _enqueue(self, lane: _Lane, front: bool) -> None:
        """Put a lane in the queue if it has replications to hand out, and otherwise take it out."""
        has_pieces = any(work.pieces for work in lane.works)
        if has_pieces and not lane.queued:
            self._ready.insert(0 if front else len(self._ready), lane)
        elif lane.queued and not has_pieces:
            self._ready.remove(lane)
        lane.queued = has_pieces
        if not has_pieces and not any(work.running for work in lane.works):
            lane.shared = None

    def _batch_seconds(self, workers: int) -> float:
        """A batch's time. It is longer in a large pool or an old run, which bounds the driver's load and the parts."""
        growth = max(1.0, workers / 100, min((time.monotonic() - self._began) / 60, 30))
        shortest_limit = min(self._settings.time_limit or math.inf, self._settings.optimum_time_limit or math.inf)
        return min(self._settings.batch_seconds * growth, shortest_limit / 4)

    def _choose(self, lane: _Lane) -> tuple[list[_Work], _Piece]:
        """The cells that lag furthest behind, and how far they can go together."""
        waiting = [work for work in lane.works if work.pieces]
        if suspect := next((work for work in waiting if work.pieces[0].attempts), None):
            return [suspect], suspect.pieces[0]
        start = min(work.pieces[0].start for work in waiting)
        lagging = [work for work in waiting if work.pieces[0].start == start]
        # They stop where one of them is done, or where they can be joined by another.
        ends = [work.pieces[0].end for work in lagging]
        ends += [work.pieces[0].start for work in waiting if work.pieces[0].start > start]
        return lagging, _Piece(start, min(ends))

    def _size(self, lane: _Lane, works: list[_Work], piece: _Piece, workers: int, seconds: float) -> int:
        """How many of the piece's replications go in one batch."""
        count = piece.end - piece.start
        size = MAX_BATCH_ROWS // len(works) if self._keeps_rows else count
        if lane.cost:
            size = min(size, math.ceil(seconds / lane.cost))
        if len(self._ready) < workers:
            # There are too few lanes to go round, so this one is shared out.
            shortest = int(_SHORTEST_SPLIT / lane.cost) if lane.cost else 0
            size = min(size, max(math.ceil(count / workers), shortest))
        block = max(work.stored.tally.block for work in works)
        if size > block:
            to_the_edge = -(piece.start + size) % block
            size += to_the_edge
        return min(size, count)

    def _batch(self, engine: Engine, ticket: _Ticket, seconds: float) -> Batch:
        lane, works, piece = ticket
        cell = works[0].cell
        count = piece.end - piece.start
        if lane.shared is None or isinstance(lane.shared, Held):
            is_tiny = cell.instance.n + cell.instance.m < _TINY
            lane.shared = Held(cell.instance) if is_tiny else engine.share(cell.instance)
        first_step = 1
        if lane.cost and not piece.attempts:
            first_step = max(min(count // 8, int(LONGEST_STEP / lane.cost)), 1)
        return Batch(
            world=cell.world,
            instance=lane.shared,
            seed=cell.realisation_seed,
            cells=[work.in_batch for work in works],
            first=piece.start,
            count=count,
            step=first_step,
            seconds=seconds,
            time_limit=self._settings.time_limit,
            isolated=engine.isolated,
            keeps_rows=self._keeps_rows,
            label=cell.source.label,
        )

    def fill(self, engine: Engine) -> None:
        """Give every idle worker one batch."""
        while self._ready and engine.has_room():
            lane = self._ready[0]
            seconds = self._batch_seconds(engine.size())
            works, piece = self._choose(lane)
            end = piece.start + self._size(lane, works, piece, engine.size(), seconds)
            for work in works:
                if work.pieces[0].end > end:
                    work.pieces[0] = work.pieces[0]._replace(start=end)
                else:
                    del work.pieces[0]
                work.running += 1
            ticket = _Ticket(lane, works, piece._replace(end=end))
            engine.submit(ticket, self._batch(engine, ticket, seconds))
            self._running += 1
            self._enqueue(lane, front=True)

    def _fail(self, work: _Work, message: str) -> None:
        if not work.failed:
            self._folder.cells[work.cell.id].error = message
        work.failed = True
        work.pieces = []

    @staticmethod
    def _put_back(work: _Work, piece: _Piece) -> None:
        """Return to a cell what a batch has left undone, joined with the pieces next to it."""
        merged: list[_Piece] = []
        for following in sorted([*work.pieces, piece]):
            if merged and merged[-1].end == following.start and merged[-1].attempts == following.attempts:
                merged[-1] = merged[-1]._replace(end=following.end)
            elif following.start < following.end:
                merged.append(following)
        work.pieces = merged

    def absorb(self, ticket: _Ticket, result: BatchResult | Lost) -> None:
        """Store a batch's results, and queue again whatever it did not finish."""
        lane, works, piece = ticket
        self._running -= 1
        if isinstance(result, Lost):
            # The instance may be what was lost, so it is shared anew.
            piece = piece._replace(attempts=piece.attempts + result.began)
            lane.shared = None
            # Of several cells none is blamed yet: each will run again alone.
            message = lost_message(result, piece.attempts, self._settings) if len(works) == 1 else None
            failures = {works[0].cell.id: message} if message else {}
        else:
            self._folder.add(result.segments, result.content)
            self._spent += sum(segment.seconds for segment in result.segments)
            self._done += result.done * len(result.segments)
            piece = piece._replace(start=piece.start + result.done)
            failures = {name: failure.message for name, failure in result.failures.items()}
            if result.segments and not piece.attempts:
                lane.cost = result.cost
        for work in works:
            work.running -= 1
            if work.failed or work.cell.id in failures:
                self._fail(work, failures.get(work.cell.id, ""))
                continue
            self._put_back(work, piece)
            if work.cell.precision and not work.pieces and not work.running:
                self._set_goal(work)
        self._cells_ended += sum(not (work.pieces or work.running) for work in works)
        self._enqueue(lane, front=True)
