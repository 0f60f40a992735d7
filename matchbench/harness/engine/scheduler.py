"""Cut the lanes' replications into batches, whose sizes follow the times that earlier batches took."""

import math
import time
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from matchbench.harness.config.command_keys import EngineSettings
from matchbench.harness.engine.base import Engine, Lost
from matchbench.harness.engine.batches import MAX_STEP_SECONDS, Batch, Batches, BatchResult, Played
from matchbench.harness.engine.lanes import Lane, Piece, Work
from matchbench.harness.engine.losses import lost_message
from matchbench.harness.grid.cells import Cell
from matchbench.harness.instances.building.recipes import Generated
from matchbench.harness.store.folder import RunFolder

MAX_BATCH_ROWS = 1 << 20
"""About the most rows (replications times cells) in one batch, if rows are stored."""
MAX_LANE_CELLS = 512
"""The most cells in one lane. A larger set of cells with the same realisations is split."""
_MIN_SPLIT_SECONDS = 0.05
"""Work is not divided among idle workers into parts shorter than this."""
_DRIVER_SECONDS_PER_JOB = 0.001
"""Roughly what a job costs the driver. A part must last long enough for the driver to serve every worker."""
_MAX_BATCHES_PER_JOB = 256
"""The most short batches that share one job."""
_LARGE_POOL_WORKERS = 100
"""Beyond this many workers, a batch's time budget grows in proportion to the pool."""
_LONG_RUN_SECONDS = 60
"""Beyond this age of the run, a batch's time budget grows in proportion to the age."""
_MAX_AGE_GROWTH = 30
"""The largest factor by which the run's age lengthens a batch."""
_BATCHES_PER_TIME_LIMIT = 4
"""A batch's time budget is at most the shortest time limit divided by this."""
_FIRST_STEP_DIVISOR = 8
"""A batch's first step plays at most its replications divided by this, and at least one."""
_COST_SMOOTHING = 0.25
"""The weight of the latest batch in the moving average of the batches' durations."""


class _Claim(NamedTuple):
    """The cells and replications of one batch that has been handed out. A job's ticket is a list of claims."""

    lane: Lane
    works: list[Work]
    piece: Piece


class Scheduler:
    """Cuts the cells' missing replications into batches. `fill` hands them out, and `absorb` takes them back."""

    def __init__(self, folder: RunFolder, settings: EngineSettings, keeps_rows: bool) -> None:
        self._keeps_rows = keeps_rows
        self._folder = folder
        self._settings = settings
        self._began = time.monotonic()
        self._ready: deque[Lane] = deque()
        self._unfinished: dict[Lane, None] = {}
        self._spent = 0.0
        self._running = self._wanted = self._done = 0
        self._found = 0
        """The number of requested replications that were already stored."""
        self._waiting = 0
        """The replications, of all cells, that are still to be handed out."""
        self._has_precision = False
        self._cells = self._cells_ended = 0
        self._batch_cost = math.inf
        """The moving average of the batches' durations. Infinite at first, and after a batch that did not finish."""

    def add(self, cells: Sequence[Cell]) -> None:
        groups: dict[tuple[str, int], list[Work]] = {}
        for cell in cells:
            work = Work(cell, self._folder.of(cell.id, cell.record.block))
            self._has_precision |= bool(cell.precision)
            self._found += work.stored.count_in(cell.record.share)
            self._set_goal(work)
            if work.pieces:
                self._cells += 1
                groups.setdefault((cell.world, cell.realisation_seed), []).append(work)
        for works in groups.values():
            for start in range(0, len(works), MAX_LANE_CELLS):
                lane = Lane(works[start : start + MAX_LANE_CELLS])
                self._unfinished[lane] = None
                self._enqueue(lane, front=False)

    @property
    def finished(self) -> bool:
        return not self._ready and not self._running

    @property
    def progress(self) -> tuple[float, str]:
        """The fraction that is done, and text to show beside it.

        A run to a precision does not know how many replications it needs, so it counts finished cells instead.
        """
        if not self._has_precision:
            return (self._found + self._done) / max(self._found + max(self._wanted, self._done), 1), ""
        return self._cells_ended / max(self._cells, 1), f"of the cells, after {self._done:,} replications"

    def seconds_left(self, more: float) -> float:
        """A rough estimate of the remaining work, in seconds of one core.

        `more` is the number of cells still to come, as a multiple of the cells so far. A run to a precision is assumed
        to be at most a third done.
        """
        planned = self._spent * (self._wanted * (1 + more) - self._done) / max(self._done, 1)
        is_open_ended = bool(self._ready) and any(work.cell.precision for work in self._ready[0].works)
        return max(planned, 2 * self._spent) if is_open_ended else planned

    def forecast(self, more: float) -> float | None:
        """Like `seconds_left`, but from each lane's own pace. A lane that has not begun gets the mean pace so far."""
        if not self._done:
            return None
        mean = self._spent / self._done
        seconds = 0.0
        for lane in self._unfinished:
            playing = sum(not work.failed for work in lane.works)
            each = lane.cost / playing if lane.cost and playing else mean
            seconds += each * sum(work.expected() for work in lane.works)
        return seconds + more * (self._spent + seconds)

    def _set_goal(self, work: Work) -> None:
        work.set_goal()
        self._wanted += work.left
        self._waiting += work.left

    def _enqueue(self, lane: Lane, front: bool) -> None:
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
        """A batch's time budget.

        It is longer in a large pool or a long run, which limits the driver's load and the number of stored files.
        """
        age = time.monotonic() - self._began
        growth = max(1.0, workers / _LARGE_POOL_WORKERS, min(age / _LONG_RUN_SECONDS, _MAX_AGE_GROWTH))
        shortest_limit = min(self._settings.time_limit or math.inf, self._settings.optimum_time_limit or math.inf)
        return min(self._settings.batch_seconds * growth, shortest_limit / _BATCHES_PER_TIME_LIMIT)

    def _workers_share(self, lane: Lane, cells: int, lanes: int, workers: int) -> int:
        """The batch size when there are fewer lanes than workers: the waiting work divided by the workers.

        This is guided self-scheduling (Polychronopoulos and Kuck, "Guided Self-Scheduling: A Practical Scheduling
        Scheme for Parallel Supercomputers", 1987).
        """
        waiting = self._waiting * lanes / len(self._ready)
        cost = lane.cost or cells * self._spent / max(self._done, 1)
        seconds = max(_MIN_SPLIT_SECONDS, workers * _DRIVER_SECONDS_PER_JOB)
        shortest = int(seconds / cost) if cost else 0
        return max(math.ceil(waiting / cells / workers), shortest)

    def _size(self, lane: Lane, works: list[Work], piece: Piece, lanes: int, workers: int) -> int:
        """How many of the piece's replications go in one batch, when `lanes` lanes have work or soon will."""
        count = piece.end - piece.start
        size = MAX_BATCH_ROWS // len(works) if self._keeps_rows else count
        if lane.cost:
            size = min(size, math.ceil(self._batch_seconds(workers) / lane.cost))
        if lanes < workers:
            size = min(size, self._workers_share(lane, len(works), lanes, workers))
        block = max(work.stored.tally.block for work in works)
        if size > block:
            to_boundary = -(piece.start + size) % block
            size += to_boundary
        return min(size, count)

    def _batch(self, engine: Engine, claim: _Claim, seconds: float) -> Batch:
        lane, works, piece = claim
        cell = works[0].cell
        count = piece.end - piece.start
        first_step = 1
        if lane.cost and not piece.attempts:
            first_step = max(min(count // _FIRST_STEP_DIVISOR, int(MAX_STEP_SECONDS / lane.cost)), 1)
        return Batch(
            world=cell.world,
            instance=lane.instance_for(engine),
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
        works, piece = lane.next_batch()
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

    def _shared_seconds(self, lane: Lane) -> float:
        """About how long a lane's next batch takes. Infinite if it must have a job of its own."""
        if not lane.fits_in_job or any(work.pieces and work.pieces[0].attempts for work in lane.works):
            return math.inf
        return max(self._batch_cost, (lane.cost or 0.0) * max(work.left for work in lane.works))

    def _claims(self, engine: Engine, lanes_to_come: int, seconds: float) -> list[_Claim]:
        """The batches of one job. Short ones share a job, or the driver would have more to do than the workers."""
        # A cluster may grow, so its only worker must not take all that there is.
        workers = max(engine.size(), 2) if self._settings.is_on_a_cluster else engine.size()
        lanes = len(self._ready) + lanes_to_come
        most = min(lanes // workers, _MAX_BATCHES_PER_JOB) if engine.isolated else 1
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

    def _fail(self, work: Work, message: str) -> None:
        if not work.failed:
            self._folder.cells[work.cell.id].error = message
        self._waiting -= sum(piece.end - piece.start for piece in work.pieces)
        self._wanted -= work.left
        work.failed = True
        work.pieces = []
        work.left = 0

    def _count_loss(self, claim: _Claim, lost: Lost, is_alone: bool) -> tuple[Piece, dict[str, str]]:
        """Return the piece to retry after a lost batch, and its cell's failure if there are no retries left."""
        lane, works, piece = claim
        # The instance may be what was lost, so it is shared anew.
        lane.shared = None
        if not lost.died and isinstance(works[0].cell.source.holder, Generated) and not lane.is_sent:
            lane.is_sent = True
            return piece, {}
        piece = piece._replace(attempts=piece.attempts + lost.began)
        # If the job had several cells, none is blamed yet: each will be retried alone.
        message = lost_message(lost, piece.attempts, self._settings) if is_alone and len(works) == 1 else None
        return piece, {works[0].cell.id: message} if message else {}

    def _count_result(self, claim: _Claim, result: BatchResult) -> tuple[Piece, dict[str, str]]:
        """Update the estimates of cost, and return the batch's unplayed replications and its cells' failures."""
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
            # An exponential moving average, which restarts after a batch that did not finish.
            earlier = result.seconds if math.isinf(self._batch_cost) else self._batch_cost
            self._batch_cost = (1 - _COST_SMOOTHING) * earlier + _COST_SMOOTHING * result.seconds
        failures = {name: failure.message for name, failure in result.failures.items()}
        return piece._replace(start=piece.start + result.done), failures

    def _end_claim(self, claim: _Claim, left: Piece, failures: dict[str, str]) -> None:
        lane, works, _ = claim
        for work in works:
            work.running -= 1
            if work.failed or work.cell.id in failures:
                self._fail(work, failures.get(work.cell.id, ""))
                continue
            work.put_back(left)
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
