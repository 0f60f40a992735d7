"""The job that plays replications, and what a worker caches between such jobs."""

import time
from collections import OrderedDict
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.core.memory import forget_instances
from matchbench.algorithms.core.progress import TimeLimit, described
from matchbench.algorithms.core.protocol import Outcome, Streams, World, joined
from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.engine.base import Lost, Shared, Unavailable
from matchbench.harness.engine.jobs import FAILURES, Failure, failure_in_play, failure_of
from matchbench.harness.engine.watchdog import Watchdog
from matchbench.harness.instances.building.recipes import Generated, forget_graphs
from matchbench.harness.plugins.faults import users_traceback
from matchbench.harness.plugins.parcels import Parcel
from matchbench.harness.plugins.targets import Target
from matchbench.harness.store.parts import Part, Rows, Segment, encode
from matchbench.harness.store.tally import Tally, joined_spots, spots_among

MIN_ROWS_TO_ENCODE = 16_384
"""A job with at least this many rows encodes them on the worker, so the driver's cost does not grow with rows."""
MAX_STEP_SECONDS = 0.25
"""The target length of one step. Compiled code sees no signal, so this is how promptly an inline run stops."""
_MAX_CACHED_WORLDS = 2
"""How many worlds, with their prepared algorithms, a worker keeps in memory between batches."""
_MAX_STEP_ROWS = 1 << 20
"""About the most rows (replications times cells) that one step may produce."""
_MAX_UNTALLIED_ROWS = 1 << 16
"""If rows are not stored, a batch tallies and drops them once it holds more than this."""
_MAX_STEP_GROWTH = 16
"""A step plays at most this many times the replications that its batch has played so far."""
_MAX_OVERRUN = 1.25
"""A batch may take this multiple of its time budget to finish, which avoids a small batch after it."""
_STOP_FRACTION = 0.9
"""A batch that cannot finish stops once it has used this fraction of its time budget."""
_SLOW_ALGORITHM_ADVICE = "a smaller instance would shorten it, and engine.time_limit sets a limit"


class Remade(NamedTuple):
    """A `Shared` graph that the worker generates itself. If it comes out differently, the driver must send it."""

    graph: Generated

    def get(self) -> Any:
        try:
            return self.graph.get()
        except InputError as error:
            raise Unavailable(str(error)) from None


def finding_optimum(label: str) -> AbstractContextManager[None]:
    """Describe the computation of a world's optimum, for progress messages and for its time limit.

    A step nested within it may give more specific advice on how to shorten it.
    """
    return described(f"finding the optimum of {label}", "a smaller instance would shorten it", is_optimum=True)


class _Prepared(NamedTuple):
    """What a worker caches between batches: a world, and the function that plays each cell, by the cell's name."""

    world: World
    replicators: dict[str, Target]


_prepared: OrderedDict[str, _Prepared] = OrderedDict()


def forget_prepared() -> None:
    _prepared.clear()
    forget_graphs()
    forget_instances()


class BatchResult(NamedTuple):
    """What a worker returns for one batch."""

    done: int
    """How many of the batch's replications were played, from its first on, by every cell that did not fail."""
    cost: float
    """The seconds per replication, for the optimum and all the cells together."""
    segments: list[Segment]
    """The tally of each cell that did not fail."""
    rows: list[Rows]
    """The rows of each segment. Empty if rows are not stored."""
    failures: dict[str, Failure]
    """The failure of each cell that failed, by the cell's name."""
    untracked: dict[str, str]
    """By cell name, any dependency that the cell's code used as it ran and that its version does not cover."""
    seconds: float = 0.0
    """The time that the whole batch took, not counting compilation."""


class BatchCell(NamedTuple):
    """What a worker needs to know of one cell of a batch."""

    name: str
    """The name under which the cell's replications are stored."""
    block: int
    """The number of consecutive replications that share a random plan."""
    parcel: Parcel
    """The algorithm and its model, with their code."""
    label: str
    """The algorithm's label, for messages."""
    keeps_spots: bool = False
    """Whether to keep a few results for spot checks, as is done for users' algorithms."""
    is_settled: bool = True
    """False if the worker must first fit the algorithm's parameters to the instance."""


@dataclass
class _Progress:
    """The state of one cell within a running batch."""

    cell: BatchCell
    """The cell."""
    replicate: Target
    """The function that plays the cell's replications."""
    tally: Tally
    """The sums over the replications that have been tallied so far."""
    seconds: float
    """The time spent on the cell's set-up and replications, without the optimum."""
    outcomes: list[Outcome] = field(default_factory=list)
    """The outcomes that have not been added to `tally` yet."""


@dataclass
class Batch:
    """A range of replications of cells that share a world and a seed.

    The batch plays them in steps of growing size and stops when its time is up, so their cost need not be known in
    advance.
    """

    world: str
    """The world's name, which is its key in the worker's cache."""
    instance: Shared
    """The instance, which is fetched only if the world is not cached."""
    seed: int
    """The seed of the realisations."""
    cells: list[BatchCell]
    """The cells that play."""
    first: int
    """The number of the first replication."""
    count: int
    """The largest number of replications to play."""
    step: int
    """The number of replications in the first step."""
    seconds: float
    """The time budget. The batch stops after about this long."""
    time_limit: float | None
    """The timeout for one cell's set-up, and for each of its steps."""
    isolated: bool
    """Whether the batch runs outside the driver, so that a timeout may end its process."""
    keeps_rows: bool
    """Whether to return a row for each replication, besides the tallies."""
    label: str
    """The instance's label, for messages."""

    def _any_opened(self) -> Target:
        """Open the algorithm of any one cell, so that its model can build the world.

        An algorithm that cannot be opened is skipped, since it must not make the other cells fail.
        """
        *others, last = self.cells
        for cell in others:
            with suppress(*FAILURES):
                return cell.parcel.open()
        return last.parcel.open()

    def _workspace(self) -> _Prepared:
        if self.world not in _prepared:
            while len(_prepared) >= _MAX_CACHED_WORLDS:
                _prepared.popitem(last=False)
            opened = self._any_opened()
            instance = self.instance.get()
            with opened.active(), finding_optimum(self.label):
                world_class = opened.value.model.world_class(instance)
                _prepared[self.world] = _Prepared(world_class(instance), {})
        _prepared.move_to_end(self.world)
        return _prepared[self.world]

    def _step(self, doing: str) -> AbstractContextManager[None]:
        return described(f"{doing} on {self.label}", _SLOW_ALGORITHM_ADVICE)

    def _start(self, workspace: _Prepared, streams: Streams, failures: dict[str, Failure]) -> dict[str, _Progress]:
        """Set up each cell that this worker has not prepared yet, and return the cells that can play."""
        playing = {}
        for cell in self.cells:
            try:
                watch = Watchdog(self.time_limit, self.isolated)
                if cell.name not in workspace.replicators:
                    opened = cell.parcel.open()
                    model, algorithm = opened.value
                    if not cell.is_settled:
                        algorithm = opened.value.settled(workspace.world.instance, cell.label, self.label)
                    with opened.active(), self._step(f"preparing {cell.label}"), watch:
                        replicate = model.referee(algorithm, workspace.world, streams)
                    workspace.replicators[cell.name] = opened._replace(value=replicate)
                playing[cell.name] = _Progress(cell, workspace.replicators[cell.name], Tally(cell.block), watch.seconds)
            except FAILURES as error:
                # Every replication needs the set-up, so replication 0 reproduces the failure.
                failures[cell.name] = Failure(failure_of(error).message, users_traceback(error), replication=0)
        return playing

    def _play(self, playing: dict[str, _Progress], first: int, opt: Array, failures: dict[str, Failure]) -> float:
        """Have each cell play one step, and return the seconds spent. A cell that fails plays no more."""
        spent = 0.0
        for name, progress in list(playing.items()):
            try:
                step = self._step(f"playing {progress.cell.label}")
                with progress.replicate.active(), step, Watchdog(self.time_limit, self.isolated) as watch:
                    progress.outcomes.append(progress.replicate.value(first, opt))
                progress.seconds += watch.seconds
                spent += watch.seconds
            except FAILURES as error:
                failures[name] = failure_in_play(error, first, len(opt))
                del playing[name]
        return spent

    def _affordable_step(self, done: int, spent: float) -> int:
        """The size of the next step, from the time that is left and the pace so far. 0 means stop."""
        each = spent / done + 1e-12
        step = min(max(int(min(self.seconds, MAX_STEP_SECONDS) / each), 1), _MAX_STEP_GROWTH * done)
        can_finish = spent + (self.count - done) * each < _MAX_OVERRUN * self.seconds
        if can_finish:
            return step
        if spent > _STOP_FRACTION * self.seconds:
            return 0
        return min(step, int((self.seconds - spent) / each))

    def _next_step(self, done: int, spent: float, block: int) -> int:
        """The number of replications to play next, or 0 to stop. A long step ends on a block boundary."""
        left = self.count - done
        step = self._affordable_step(done, spent) if done else self.step
        if block < step < left:
            step -= (self.first + done + step) % block
        return min(step, left, _MAX_STEP_ROWS // len(self.cells) + 1)

    def _tally(self, playing: dict[str, _Progress], optima: list[Array]) -> list[Rows]:
        """Add the outcomes since the previous call to the cells' tallies, and return them as rows."""
        if not optima:
            return []
        opt = np.concatenate([np.zeros(0), *optima])
        optima.clear()
        rows = []
        for progress in playing.values():
            outcome = joined(progress.outcomes)
            progress.outcomes = []
            tally = progress.tally
            first = self.first + tally.count
            tally.merge(Tally.of(tally.block, first, opt, outcome))
            if progress.cell.keeps_spots:
                tally.spots = joined_spots(tally.spots, spots_among(first, opt, outcome))
            rows.append(Rows(outcome.alg, opt, outcome.queries))
        return rows

    def _run(self, host: str) -> BatchResult:
        workspace = self._workspace()
        streams = Streams.of(self.seed, workspace.world.instance)
        failures: dict[str, Failure] = {}
        playing = self._start(workspace, streams, failures)
        block = max(cell.block for cell in self.cells)
        optima: list[Array] = []
        done = 0
        spent = 0.0
        spent_on_optimum = 0.0
        while playing and (step := self._next_step(done, spent, block)) > 0:
            with finding_optimum(self.label), Watchdog() as watch:
                optima.append(workspace.world.optimum(streams.world, self.first + done, step))
            spent_on_optimum += watch.seconds
            spent += watch.seconds + self._play(playing, self.first + done, optima[-1], failures)
            done += step
            if not self.keeps_rows and sum(map(len, optima)) * len(playing) > _MAX_UNTALLIED_ROWS:
                self._tally(playing, optima)
        rows = self._tally(playing, optima)
        segments = [
            Segment(name, self.first, progress.seconds + spent_on_optimum / len(playing), host, progress.tally)
            for name, progress in playing.items()
        ]
        untracked = {name: reason for name, progress in playing.items() if (reason := progress.replicate.untracked)}
        return BatchResult(done, spent / max(done, 1), segments, rows if self.keeps_rows else [], failures, untracked)

    def __call__(self, host: str) -> BatchResult | Lost:
        try:
            with Watchdog() as watch:
                result = self._run(host)
            return result._replace(seconds=watch.seconds)
        except Unavailable as error:
            return Lost(str(error), 0.0, died=False)
        except (Exception, TimeLimit) as error:
            return BatchResult(0, 0.0, [], [], {cell.name: failure_of(error) for cell in self.cells}, {})


class Played(NamedTuple):
    """The results of the batches that a job got to, and all their rows, or None if rows are not stored."""

    results: list[BatchResult | Lost]
    content: Part | list[Rows] | None

    @property
    def whole(self) -> list[BatchResult]:
        return [result for result in self.results if isinstance(result, BatchResult)]


@dataclass
class Batches:
    """A job that runs one batch, or as many of several short ones as fit in `seconds`."""

    batches: list[Batch]
    seconds: float

    @property
    def instance(self) -> Shared:
        """The first batch's instance. A batch whose instance is in the object store always has a job to itself."""
        return self.batches[0].instance

    def __call__(self, host: str) -> Played:
        deadline = time.monotonic() + self.seconds
        results: list[BatchResult | Lost] = []
        segments: list[Segment] = []
        rows: list[Rows] = []
        for batch in self.batches:
            result = batch(host)
            if isinstance(result, BatchResult):
                segments += result.segments
                rows += result.rows
                result = result._replace(rows=[])
            results.append(result)
            if time.monotonic() > deadline:
                break
        if not self.batches[0].keeps_rows:
            return Played(results, None)
        is_large = sum(segment.tally.count for segment in segments) >= MIN_ROWS_TO_ENCODE
        return Played(results, encode(segments, rows) if is_large else rows)
