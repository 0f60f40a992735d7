"""Decide which replications to compute next, and take in their results."""

import itertools
import math
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from matchbench.harness.config.command_keys import EngineSettings
from matchbench.harness.engine.base import Engine, Held, Lost, Shared
from matchbench.harness.engine.jobs import LONGEST_STEP, Batch, BatchResult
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
    """Why work that was lost for the given time is now given up, or None if it should run again."""
    limit = settings.time_limit
    if limit and lost.died and lost.seconds > limit + GRACE and attempts > min(settings.retries, 1):
        return f"its process died after {lost.seconds:.0f} s: it passed the time limit of {limit:g} s, or crashed"
    what = "its process died" if lost.died else "its instance could not be fetched"
    return f"{what} {attempts} times ({lost.reason})" if attempts > settings.retries else None


class _Piece(NamedTuple):
    """Replications that a cell still needs. One that was lost before runs alone, to find the culprit."""

    start: int
    end: int
    attempts: int = 0


@dataclass(eq=False)
class _Work:
    cell: Cell
    stored: Stored
    goal: int = 0
    pieces: list[_Piece] = field(default_factory=list)
    running: int = 0
    failed: bool = False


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
    def __init__(self, cells: Sequence[Cell], folder: RunFolder, settings: EngineSettings, keeps_rows: bool) -> None:
        self._keeps_rows, self._spent = keeps_rows, 0.0
        self._folder, self._settings, self._began = folder, settings, time.monotonic()
        self._ready: deque[_Lane] = deque()
        self._running = self._wanted = self._done = 0
        groups: dict[tuple[str, int], list[_Work]] = {}
        for cell in cells:
            work = _Work(cell, folder.of(cell.id, cell.record.block))
            self._set_goal(work)
            groups.setdefault((cell.world, cell.realisation_seed), []).append(work)
        for works in groups.values():
            for start in range(0, len(works), MAX_LANE_CELLS):
                self._enqueue(_Lane(works[start : start + MAX_LANE_CELLS]), front=False)

    @property
    def finished(self) -> bool:
        return not self._ready and not self._running

    @property
    def share_done(self) -> float:
        return self._done / max(self._wanted, 1)

    @property
    def seconds_left(self) -> float:
        """For one core, at the pace so far. A run to a precision is taken to go on at least as long as it has."""
        open_ended = any(work.cell.precision for lane in itertools.islice(self._ready, 1) for work in lane.works)
        return max(self._spent * (self._wanted - self._done) / max(self._done, 1), 2 * self._spent * open_ended)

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
        if not any(work.pieces for work in lane.works):
            if lane.queued:
                self._ready.remove(lane)
            lane.queued = False
            if not any(work.running for work in lane.works):
                lane.shared = None
        elif not lane.queued:
            lane.queued = True
            self._ready.appendleft(lane) if front else self._ready.append(lane)

    def _batch_seconds(self, workers: int) -> float:
        """Longer in a large pool or an old run, which bounds the driver's load and the number of parts."""
        growth = max(1.0, workers / 100, min((time.monotonic() - self._began) / 60, 30))
        return min(self._settings.batch_seconds * growth, (self._settings.time_limit or math.inf) / 4)

    def _choose(self, lane: _Lane) -> tuple[list[_Work], _Piece]:
        """The cells that lag furthest behind, and how far they can go together."""
        waiting = [work for work in lane.works if work.pieces]
        if suspect := next((work for work in waiting if work.pieces[0].attempts), None):
            return [suspect], suspect.pieces[0]
        start = min(work.pieces[0].start for work in waiting)
        end = min(work.pieces[0].end if work.pieces[0].start == start else work.pieces[0].start for work in waiting)
        return [work for work in waiting if work.pieces[0].start == start], _Piece(start, end)

    def _size(self, lane: _Lane, works: list[_Work], piece: _Piece, workers: int, seconds: float) -> int:
        count, block = piece.end - piece.start, max(work.stored.tally.block for work in works)
        size = MAX_BATCH_ROWS // len(works) if self._keeps_rows else count
        if lane.cost:
            size = min(size, math.ceil(seconds / lane.cost))
        if len(self._ready) < workers:
            size = min(size, max(math.ceil(count / workers), int(_SHORTEST_SPLIT / (lane.cost or math.inf))))
        size += -(piece.start + size) % block if size > block else 0
        return min(size, count)

    def fill(self, engine: Engine) -> None:
        """Give every idle worker one batch."""
        while self._ready and engine.has_room():
            lane, seconds = self._ready[0], self._batch_seconds(engine.size())
            works, piece = self._choose(lane)
            count, cell = self._size(lane, works, piece, engine.size(), seconds), works[0].cell
            for work in works:
                rest = work.pieces[0]._replace(start=piece.start + count)
                work.pieces[:1] = [rest] if rest.start < rest.end else []
                work.running += 1
            if lane.shared is None or isinstance(lane.shared, Held):
                tiny = cell.instance.n + cell.instance.m < _TINY
                lane.shared = (Held if tiny else engine.share)(cell.instance)
            batch = Batch(
                world=cell.world,
                instance=lane.shared,
                seed=cell.realisation_seed,
                cells=[(work.cell.id, work.stored.tally.block, work.cell.entry.parcel) for work in works],
                first=piece.start,
                count=count,
                step=max(min(count // 8, int(LONGEST_STEP / lane.cost)), 1) if lane.cost and not piece.attempts else 1,
                seconds=seconds,
                time_limit=self._settings.time_limit,
                isolated=engine.isolated,
                keeps_rows=self._keeps_rows,
            )
            engine.submit(_Ticket(lane, works, piece._replace(end=piece.start + count)), batch)
            self._running += 1
            self._enqueue(lane, front=True)

    def _fail(self, work: _Work, message: str) -> None:
        if not work.failed:
            self._folder.cells[work.cell.id].error = message
        work.failed, work.pieces = True, []

    @staticmethod
    def _put_back(work: _Work, piece: _Piece) -> None:
        merged: list[_Piece] = []
        for following in sorted([*work.pieces, piece]):
            if merged and merged[-1].end == following.start and merged[-1].attempts == following.attempts:
                merged[-1] = merged[-1]._replace(end=following.end)
            elif following.start < following.end:
                merged.append(following)
        work.pieces = merged

    def absorb(self, ticket: _Ticket, result: BatchResult | Lost) -> None:
        lane, works, piece = ticket
        self._running -= 1
        if isinstance(result, Lost):
            # The instance may be what was lost, so it is shared anew.
            piece, lane.shared = piece._replace(attempts=piece.attempts + 1), None
            message = lost_message(result, piece.attempts, self._settings) if len(works) == 1 else None
            failures = {works[0].cell.id: message} if message else {}
        else:
            self._folder.add(result.segments, result.content)
            self._spent += sum(segment.seconds for segment in result.segments)
            self._done += result.done * len(result.segments)
            piece = piece._replace(start=piece.start + result.done)
            failures = {name: failure.message for name, failure in result.failures.items()}
            lane.cost = result.cost if result.segments and not piece.attempts else lane.cost
        for work in works:
            work.running -= 1
            if work.failed or work.cell.id in failures:
                self._fail(work, failures.get(work.cell.id, ""))
                continue
            self._put_back(work, piece)
            if work.cell.precision and not work.pieces and not work.running:
                self._set_goal(work)
        self._enqueue(lane, front=True)
