"""The job that plays replications, and what a worker keeps from one such job to the next."""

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

OWN_PART = 16_384
"""A job with this many rows is encoded where it ran, so the driver's cost does not grow with rows."""
LONGEST_STEP = 0.25
"""Seconds. Compiled code sees no signal, so this is how promptly an inline run stops."""
_KEPT_INSTANCES = 2
_LONGEST_STEP_ROWS = 1 << 20
_MOST_UNTALLIED = 1 << 16
"""Rows that a batch holds before it tallies them, if they are not to be stored."""
_IF_AN_ALGORITHM_IS_SLOW = "a smaller instance would shorten it, and engine.time_limit sets a limit"


class Remade(NamedTuple):
    """A `Shared` graph that the worker makes for itself. If it comes out otherwise there, the driver must send it."""

    graph: Generated

    def get(self) -> Any:
        try:
            return self.graph.get()
        except InputError as error:
            raise Unavailable(str(error)) from None


def finding_optimum(label: str) -> AbstractContextManager[None]:
    """The step around a world's optimum. A step within it may know better what would shorten it."""
    return described(f"finding the optimum of {label}", "a smaller instance would shorten it", is_optimum=True)


class _Prepared(NamedTuple):
    """What a worker keeps between batches: a world, and by each cell's name, the function that plays it."""

    world: World
    replicators: dict[str, Target]


_prepared: OrderedDict[str, _Prepared] = OrderedDict()


def forget_prepared() -> None:
    _prepared.clear()
    forget_graphs()
    forget_instances()


class BatchResult(NamedTuple):
    """The first `done` replications were played, at `cost` seconds each, by every cell but the failed.

    `doubts` arose from what the cells' code did as it ran. `seconds` are all that the batch took, without compiling.
    """

    done: int
    cost: float
    segments: list[Segment]
    rows: list[Rows]
    failures: dict[str, Failure]
    doubts: dict[str, str]
    seconds: float = 0.0


class BatchCell(NamedTuple):
    name: str
    block: int
    parcel: Parcel
    label: str
    keeps_spots: bool = False
    is_settled: bool = True


@dataclass
class _Progress:
    """One cell within a batch. `outcomes` are those that its `tally` does not have yet."""

    label: str
    replicate: Target
    tally: Tally
    seconds: float
    keeps_spots: bool
    outcomes: list[Outcome] = field(default_factory=list)


@dataclass
class Batch:
    """Up to `count` replications from `first` on, of cells that share a world and a seed.

    It goes in growing steps and stops after about `seconds`, so nobody need know its cost in advance.
    """

    world: str
    instance: Shared
    seed: int
    cells: list[BatchCell]
    first: int
    count: int
    step: int
    seconds: float
    time_limit: float | None
    isolated: bool
    keeps_rows: bool
    label: str

    def _any_opened(self) -> Target:
        """One cell's algorithm, whose model can make the world. One that cannot be opened must not fail the others."""
        *others, last = self.cells
        for cell in others:
            with suppress(*FAILURES):
                return cell.parcel.open()
        return last.parcel.open()

    def _workspace(self) -> _Prepared:
        if self.world not in _prepared:
            while len(_prepared) >= _KEPT_INSTANCES:
                _prepared.popitem(last=False)
            opened = self._any_opened()
            instance = self.instance.get()
            with opened.active(), finding_optimum(self.label):
                world_class = opened.value.model.world_class(instance)
                _prepared[self.world] = _Prepared(world_class(instance), {})
        _prepared.move_to_end(self.world)
        return _prepared[self.world]

    def _step(self, doing: str) -> AbstractContextManager[None]:
        return described(f"{doing} on {self.label}", _IF_AN_ALGORITHM_IS_SLOW)

    def _start(self, workspace: _Prepared, streams: Streams, failures: dict[str, Failure]) -> dict[str, _Progress]:
        """Do the set-up of each cell that this worker has not met yet. Returns the cells that can play."""
        playing = {}
        for name, block, parcel, label, keeps_spots, is_settled in self.cells:
            try:
                watch = Watchdog(self.time_limit, self.isolated)
                if name not in workspace.replicators:
                    opened = parcel.open()
                    model, algorithm = opened.value
                    if not is_settled:
                        algorithm = opened.value.settled(workspace.world.instance, label, self.label)
                    with opened.active(), self._step(f"preparing {label}"), watch:
                        replicate = model.referee(algorithm, workspace.world, streams)
                    workspace.replicators[name] = opened._replace(value=replicate)
                playing[name] = _Progress(label, workspace.replicators[name], Tally(block), watch.seconds, keeps_spots)
            except FAILURES as error:
                # Any replication needs the set-up.
                failures[name] = Failure(failure_of(error).message, users_traceback(error), replication=0)
        return playing

    def _play(self, playing: dict[str, _Progress], first: int, opt: Array, failures: dict[str, Failure]) -> float:
        """Have each cell play one step, and return the seconds spent. A cell that fails plays no more."""
        spent = 0.0
        for name, progress in list(playing.items()):
            try:
                step = self._step(f"playing {progress.label}")
                with progress.replicate.active(), step, Watchdog(self.time_limit, self.isolated) as watch:
                    progress.outcomes.append(progress.replicate.value(first, opt))
                progress.seconds += watch.seconds
                spent += watch.seconds
            except FAILURES as error:
                failures[name] = failure_in_play(error, first, len(opt))
                del playing[name]
        return spent

    def _affordable_step(self, done: int, spent: float) -> int:
        """As many replications as the time allows, but at most 16 times what is known to work."""
        each = spent / done + 1e-12
        step = min(max(int(min(self.seconds, LONGEST_STEP) / each), 1), 16 * done)
        # A batch that is nearly whole may run a quarter over, which spares a small one after it.
        can_finish = spent + (self.count - done) * each < 1.25 * self.seconds
        if can_finish:
            return step
        if spent > 0.9 * self.seconds:
            return 0
        return min(step, int((self.seconds - spent) / each))

    def _next_step(self, done: int, spent: float, block: int) -> int:
        """The number of replications to play next, or 0 to stop. A long step ends on a block's edge."""
        left = self.count - done
        step = self._affordable_step(done, spent) if done else self.step
        if block < step < left:
            step -= (self.first + done + step) % block
        return min(step, left, _LONGEST_STEP_ROWS // len(self.cells) + 1)

    def _tally(self, playing: dict[str, _Progress], optima: list[Array]) -> list[Rows]:
        """Add what has been played since the last time to the cells' tallies, and hand it over as rows."""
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
            if progress.keeps_spots:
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
            with finding_optimum(self.label), Watchdog(None, False) as watch:
                optima.append(workspace.world.optimum(streams.world, self.first + done, step))
            spent_on_optimum += watch.seconds
            spent += watch.seconds + self._play(playing, self.first + done, optima[-1], failures)
            done += step
            if not self.keeps_rows and sum(map(len, optima)) * len(playing) > _MOST_UNTALLIED:
                self._tally(playing, optima)
        rows = self._tally(playing, optima)
        segments = [
            Segment(name, self.first, progress.seconds + spent_on_optimum / len(playing), host, progress.tally)
            for name, progress in playing.items()
        ]
        doubts = {name: doubt for name, progress in playing.items() if (doubt := progress.replicate.doubt)}
        return BatchResult(done, spent / max(done, 1), segments, rows if self.keeps_rows else [], failures, doubts)

    def __call__(self, host: str) -> BatchResult | Lost:
        try:
            with Watchdog(None, False) as watch:
                result = self._run(host)
            return result._replace(seconds=watch.seconds)
        except Unavailable as error:
            return Lost(str(error), 0.0, died=False)
        except (Exception, TimeLimit) as error:
            return BatchResult(0, 0.0, [], [], {cell.name: failure_of(error) for cell in self.cells}, {})


class Played(NamedTuple):
    """The results of the batches that a job came to, and the rows of them all, unless those are not kept."""

    results: list[BatchResult | Lost]
    content: Part | list[Rows] | None

    @property
    def whole(self) -> list[BatchResult]:
        return [result for result in self.results if isinstance(result, BatchResult)]


@dataclass
class Batches:
    """A job of one batch, or of as many of several short ones as its `seconds` allow."""

    batches: list[Batch]
    seconds: float

    @property
    def instance(self) -> Shared:
        """Only a batch that is alone can have an instance in the object store."""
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
        is_large = sum(segment.tally.count for segment in segments) >= OWN_PART
        return Played(results, encode(segments, rows) if is_large else rows)
