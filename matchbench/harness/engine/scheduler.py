"""Decide which replications to compute next, and take in their results."""

import bisect
import math
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from matchbench.harness.config.command_keys import EngineSettings
from matchbench.harness.engine.base import Engine, Held, Lost, Shared
from matchbench.harness.engine.batches import LONGEST_STEP, Batch, BatchCell, Batches, BatchResult, Played, Remade
from matchbench.harness.engine.losses import lost_message
from matchbench.harness.grid.cells import Cell
from matchbench.harness.instances.building.recipes import Generated
from matchbench.harness.statistics.intervals import is_precise, replications_for
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.parts import Stored

MAX_BATCH_ROWS = 1 << 20
MAX_LANE_CELLS = 512
FIRST_CHECKPOINT = 1024
_TINY = 500
"""Below this many vertices and edges, a trip to the object store costs more than sending the instance."""
_SHORTEST_SPLIT = 0.05
"""A piece of work is not divided among idle workers into parts of fewer seconds than this."""
_DRIVERS_SECONDS = 0.001
"""About what a job costs the driver. In a large pool a part must last long enough for it to serve all the workers."""
_MOST_BATCHES_IN_A_JOB = 256


def checkpoint_from(count: int) -> int:
    """The first checkpoint at or after `count`. They lie about a quarter apart, at multiples of 256."""
    checkpoint = FIRST_CHECKPOINT
    while checkpoint < count:
        checkpoint += checkpoint // 1024 * 256
    return checkpoint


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
    left: int = 0
    """The replications up to its goal that are not stored."""

    @property
    def in_batch(self) -> BatchCell:
        entry = self.cell.entry
        block = self.stored.tally.block
        return BatchCell(self.cell.id, block, entry.parcel, entry.label, not entry.code.is_ours, self.cell.is_settled)


@dataclass(eq=False)
class _Lane:
    """Cells with the same realisations. They advance together, so that OPT is computed once for all."""

    works: list[_Work]
    cost: float | None = None
    shared: Shared | None = None
    queued: bool = False
    is_sent: bool = False
    """Whether a worker has failed to make its graph, so that the driver sends it."""

    @property
    def travels_light(self) -> bool:
        """Whether a job can hold its instance, or the recipe for that."""
        holder = self.works[0].cell.source.holder
        return holder.size < _TINY or (isinstance(holder, Generated) and not self.is_sent)


class _Claim(NamedTuple):
    """One batch that is handed out. A job's ticket is a list of them."""

    lane: _Lane
    works: list[_Work]
    piece: _Piece


class Scheduler:
    """Cuts the cells' missing replications into batches. `fill` hands them out, and `absorb` takes them back."""

    def __init__(self, folder: RunFolder, settings: EngineSettings, keeps_rows: bool) -> None:
        self._keeps_rows = keeps_rows
        self._folder = folder
        self._settings = settings
        self._began = time.monotonic()
        self._ready: deque[_Lane] = deque()
        self._unfinished: dict[_Lane, None] = {}
        self._spent = 0.0
        self._running = self._wanted = self._done = 0
        self._found = 0
        """The replications that were stored before."""
        self._waiting = 0
        """The replications, of all cells, that are still to be handed out."""
        self._has_precision = False
        self._cells = self._cells_ended = 0
        self._batch_cost = math.inf
        """The seconds of the latest batches, if they were short ones that did all that they were given."""

    def add(self, cells: Sequence[Cell]) -> None:
        groups: dict[tuple[str, int], list[_Work]] = {}
        for cell in cells:
            work = _Work(cell, self._folder.of(cell.id, cell.record.block))
            self._has_precision |= bool(cell.precision)
            self._found += work.stored.count_in(cell.record.share)
            self._set_goal(work)
            if work.pieces:
                self._cells += 1
                groups.setdefault((cell.world, cell.realisation_seed), []).append(work)
        for works in groups.values():
            for start in range(0, len(works), MAX_LANE_CELLS):
                lane = _Lane(works[start : start + MAX_LANE_CELLS])
                self._unfinished[lane] = None
                self._enqueue(lane, front=False)

    @property
    def finished(self) -> bool:
        return not self._ready and not self._running

    @property
    def progress(self) -> tuple[float, str]:
        """The share that is done, and words on it. The end of a run to a precision is not known, so its cells count."""
        if not self._has_precision:
            return (self._found + self._done) / max(self._found + max(self._wanted, self._done), 1), ""
        return self._cells_ended / max(self._cells, 1), f"of the cells, after {self._done:,} replications"

    def seconds_left(self, more: float) -> float:
        """The work left for one core, roughly. `more` times the cells so far are still to come.

        A run to a precision is taken to be a third done.
        """
        planned = self._spent * (self._wanted * (1 + more) - self._done) / max(self._done, 1)
        is_open_ended = bool(self._ready) and any(work.cell.precision for work in self._ready[0].works)
        return max(planned, 2 * self._spent) if is_open_ended else planned

    @staticmethod
    def _expected(work: _Work) -> int:
        """How many more replications a cell is likely to need."""
        cell = work.cell
        tally = work.stored.tally
        if work.failed or not (cell.precision and work.left and tally.count):
            return work.left
        needed = min(replications_for(tally, cell.record, cell.precision), cell.replications)
        return max(work.left, int(needed) - tally.count)

    def forecast(self, more: float) -> float | None:
        """The same, from each lane's own pace. One that has not begun is taken to go at the mean pace so far."""
        if not self._done:
            return None
        mean = self._spent / self._done
        seconds = 0.0
        for lane in self._unfinished:
            playing = sum(not work.failed for work in lane.works)
            each = lane.cost / playing if lane.cost and playing else mean
            seconds += each * sum(map(self._expected, lane.works))
        return seconds + more * (self._spent + seconds)

    def _set_goal(self, work: _Work) -> None:
        """Ask for all replications, or for those up to the next checkpoint of a cell that is not yet precise.

        Nothing is computed past a checkpoint before it has been judged, so an interrupted run
        goes on to the same end as an uninterrupted one.
        """
        cell, stored = work.cell, work.stored
        share = cell.record.share
        work.goal = share.stop
        if cell.precision:
            work.goal = min(checkpoint_from(stored.end), cell.replications)
            if not stored.missing(work.goal) and not is_precise(stored.tally, cell.record, cell.precision):
                work.goal = min(checkpoint_from(stored.end + 1), cell.replications)
        work.pieces = [_Piece(*pair) for pair in stored.missing(work.goal, share.start)]
        work.left = sum(piece.end - piece.start for piece in work.pieces)
        self._wanted += work.left
        self._waiting += work.left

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
            self._unfinished.pop(lane, None)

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

    def _workers_share(self, lane: _Lane, cells: int, lanes: int, workers: int) -> int:
        """With too few lanes to go round, a batch is one worker's share of all that waits (guided self-scheduling)."""
        waiting = self._waiting * lanes / len(self._ready)
        cost = lane.cost or cells * self._spent / max(self._done, 1)
        seconds = max(_SHORTEST_SPLIT, workers * _DRIVERS_SECONDS)
        shortest = int(seconds / cost) if cost else 0
        return max(math.ceil(waiting / cells / workers), shortest)

    def _size(self, lane: _Lane, works: list[_Work], piece: _Piece, lanes: int, workers: int) -> int:
        """How many of the piece's replications go in one batch, when so many lanes have work or soon will."""
        count = piece.end - piece.start
        size = MAX_BATCH_ROWS // len(works) if self._keeps_rows else count
        if lane.cost:
            size = min(size, math.ceil(self._batch_seconds(workers) / lane.cost))
        if lanes < workers:
            size = min(size, self._workers_share(lane, len(works), lanes, workers))
        block = max(work.stored.tally.block for work in works)
        if size > block:
            to_the_edge = -(piece.start + size) % block
            size += to_the_edge
        return min(size, count)

    @staticmethod
    def _shared(engine: Engine, lane: _Lane) -> Shared:
        holder = lane.works[0].cell.source.holder
        if isinstance(holder, Generated) and not lane.is_sent:
            return Remade(holder)
        if lane.shared is None or isinstance(lane.shared, Held):
            instance = lane.shared.get() if lane.shared else holder.get()
            lane.shared = Held(instance) if lane.travels_light else engine.share(instance)
        return lane.shared

    def _batch(self, engine: Engine, claim: _Claim, seconds: float) -> Batch:
        lane, works, piece = claim
        cell = works[0].cell
        count = piece.end - piece.start
        first_step = 1
        if lane.cost and not piece.attempts:
            first_step = max(min(count // 8, int(LONGEST_STEP / lane.cost)), 1)
        return Batch(
            world=cell.world,
            instance=self._shared(engine, lane),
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

    def _claim(self, lanes: int, workers: int) -> _Claim:
        """Take the next batch's replications from the first lane."""
        lane = self._ready[0]
        works, piece = self._choose(lane)
        end = piece.start + self._size(lane, works, piece, lanes, workers)
        for work in works:
            if work.pieces[0].end > end:
                work.pieces[0] = work.pieces[0]._replace(start=end)
            else:
                del work.pieces[0]
            work.running += 1
            self._waiting -= end - piece.start
        self._enqueue(lane, front=True)
        return _Claim(lane, works, piece._replace(end=end))

    def _shared_seconds(self, lane: _Lane) -> float:
        """About how long a lane's next batch takes. Infinite if it must have a job of its own."""
        if not lane.travels_light or any(work.pieces and work.pieces[0].attempts for work in lane.works):
            return math.inf
        return max(self._batch_cost, (lane.cost or 0.0) * max(work.left for work in lane.works))

    def _claims(self, engine: Engine, lanes_to_come: int, seconds: float) -> list[_Claim]:
        """The batches of one job. Short ones share a job, or the driver would have more to do than the workers."""
        # A cluster may grow, so its only worker must not take all that there is.
        workers = max(engine.size(), 2) if self._settings.is_on_a_cluster else engine.size()
        lanes = len(self._ready) + lanes_to_come
        most = min(lanes // workers, _MOST_BATCHES_IN_A_JOB) if engine.isolated else 1
        expected = self._shared_seconds(self._ready[0])
        claims = [self._claim(lanes, workers)]
        while len(claims) < most and self._ready and self._ready[0] is not claims[-1].lane:
            expected += self._shared_seconds(self._ready[0])
            if expected > seconds:
                break
            claims.append(self._claim(lanes, workers))
        return claims

    def fill(self, engine: Engine, lanes_to_come: int = 0) -> None:
        """Give every idle worker one job."""
        while self._ready and engine.has_room():
            seconds = self._batch_seconds(engine.size())
            claims = self._claims(engine, lanes_to_come, seconds)
            engine.submit(claims, Batches([self._batch(engine, claim, seconds) for claim in claims], seconds))
            self._running += 1

    def _fail(self, work: _Work, message: str) -> None:
        if not work.failed:
            self._folder.cells[work.cell.id].error = message
        self._waiting -= sum(piece.end - piece.start for piece in work.pieces)
        self._wanted -= work.left
        work.failed = True
        work.pieces = []
        work.left = 0

    @staticmethod
    def _put_back(work: _Work, piece: _Piece) -> None:
        """Return to a cell what a batch has left undone, joined with the pieces next to it."""
        if piece.start == piece.end:
            return
        pieces = work.pieces
        place = bisect.bisect(pieces, piece)
        if place < len(pieces) and (pieces[place].start, pieces[place].attempts) == (piece.end, piece.attempts):
            piece = piece._replace(end=pieces.pop(place).end)
        if place and (pieces[place - 1].end, pieces[place - 1].attempts) == (piece.start, piece.attempts):
            pieces[place - 1] = pieces[place - 1]._replace(end=piece.end)
        else:
            pieces.insert(place, piece)

    def _count_loss(self, claim: _Claim, lost: Lost, is_alone: bool) -> tuple[_Piece, dict[str, str]]:
        """What is left of a lost batch, and the failure of its cell if that is given up."""
        lane, works, piece = claim
        # The instance may be what was lost, so it is shared anew.
        lane.shared = None
        if not lost.died and isinstance(works[0].cell.source.holder, Generated) and not lane.is_sent:
            lane.is_sent = True
            return piece, {}
        piece = piece._replace(attempts=piece.attempts + lost.began)
        # Of several cells none is blamed yet: each will run again alone.
        message = lost_message(lost, piece.attempts, self._settings) if is_alone and len(works) == 1 else None
        return piece, {works[0].cell.id: message} if message else {}

    def _count_result(self, claim: _Claim, result: BatchResult) -> tuple[_Piece, dict[str, str]]:
        """What is left of a batch that has come back, and the failures of its cells."""
        lane, works, piece = claim
        self._spent += result.seconds
        self._done += result.done * len(result.segments)
        for work in works:
            work.left = max(work.left - result.done, 0)
        if result.segments and not piece.attempts:
            lane.cost = result.cost
        if piece.start + result.done < piece.end:
            self._batch_cost = math.inf
        else:
            # A mean that forgets quickly. After a long batch it begins again.
            earlier = result.seconds if math.isinf(self._batch_cost) else self._batch_cost
            self._batch_cost = 0.75 * earlier + 0.25 * result.seconds
        failures = {name: failure.message for name, failure in result.failures.items()}
        return piece._replace(start=piece.start + result.done), failures

    def _end_claim(self, claim: _Claim, left: _Piece, failures: dict[str, str]) -> None:
        lane, works, _ = claim
        for work in works:
            work.running -= 1
            if work.failed or work.cell.id in failures:
                self._fail(work, failures.get(work.cell.id, ""))
                continue
            self._put_back(work, left)
            self._waiting += left.end - left.start
            if work.cell.precision and not work.pieces and not work.running:
                self._set_goal(work)
        self._cells_ended += sum(not (work.pieces or work.running) for work in works)
        self._enqueue(lane, front=True)

    def absorb(self, claims: list[_Claim], played: Played | Lost) -> None:
        """Store a job's results, and queue again whatever it did not finish."""
        self._running -= 1
        results: list[BatchResult | Lost]
        if isinstance(played, Lost):
            results = [played] * len(claims)
        else:
            results = played.results
            self._folder.add([segment for result in played.whole for segment in result.segments], played.content)
        # Lanes go back to the front of the queue, so the last goes first.
        for claim in reversed(claims[len(results) :]):
            self._end_claim(claim, claim.piece, {})
        for claim, outcome in zip(claims, results, strict=False):
            if isinstance(outcome, Lost):
                self._end_claim(claim, *self._count_loss(claim, outcome, is_alone=len(claims) == 1))
            else:
                self._end_claim(claim, *self._count_result(claim, outcome))
