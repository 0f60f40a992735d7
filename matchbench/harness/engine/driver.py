"""The loop that keeps an engine's workers busy, and the calls that it runs. The engine is started lazily."""

import time
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from matchbench.algorithms.core import progress
from matchbench.algorithms.jit.cache import compilations
from matchbench.algorithms.jit.sources import package_digest
from matchbench.algorithms.models.registry import MODELS
from matchbench.harness.config.command_keys import Settings
from matchbench.harness.engine.auto import RayStarter
from matchbench.harness.engine.base import Engine, EngineError
from matchbench.harness.engine.calls import CallQueue
from matchbench.harness.engine.inline import InlineEngine
from matchbench.harness.engine.jobs import Call, Failure, Task, UntrackedResult
from matchbench.harness.engine.rehearsal import Rehearsal
from matchbench.harness.engine.watchdog import Watchdog
from matchbench.harness.grid.cells import Cell, NamedAlgorithm, content_hash
from matchbench.harness.grid.fits import Contender
from matchbench.harness.grid.placement import untracked_remark
from matchbench.harness.instances.building.holders import Holder
from matchbench.harness.plugins.libraries import is_ours
from matchbench.harness.statistics.standing import standing_of
from matchbench.harness.store.errors import StorageError
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.heartbeat import Heartbeat
from matchbench.harness.terminal import console, interrupts

_BOUNDING = Task("finding the bound on every policy", "a smaller instance would shorten it", "optimum")
_MAX_STATUS_FRACTION = 0.02
"""The largest fraction of its time that the driver spends on computing its status."""


def call(
    name: Any,
    function: Callable[..., Any],
    *arguments: Any,
    entry: NamedAlgorithm | None = None,
    task: Task | None = None,
) -> Call:
    """A job for `Session.compute`. `name` must tell apart all arguments that give different results.

    With an `entry`, the function gets its `Contender` as a last argument.
    """
    key = content_hash(function.__name__, name, package_digest(), np.__version__)
    return Call(key, function, arguments, entry.parcel if entry else None, task=task or Task())


def succeeded(results: list[Any]) -> list[Any]:
    """Return the results of calls that the command needs, or raise `EngineError` if any of them failed."""
    for result in results:
        if isinstance(result, Failure):
            raise EngineError(f"a computation failed: {result.message}")
    return results


def _bound(model: str, holder: Holder, contender: Contender | None = None) -> float:
    """A model's upper bound. A user's model reaches a worker only together with one of its algorithms."""
    return (contender.model if contender else MODELS[model]).bound(holder.get())


class Work(Protocol):
    """A source of jobs, which get the workers that no call is waiting for."""

    def fill(self, engine: Engine) -> None: ...

    def absorb(self, ticket: Any, result: Any) -> None: ...

    def on_flush(self) -> None: ...

    @property
    def cells_to_come(self) -> int:
        """About how many cells have no name yet."""

    def seconds_left(self) -> float | None:
        """The remaining work in seconds of one core, or None if it cannot be estimated yet."""


class Driver:
    """Runs jobs, and stores the results of calls in the run folder."""

    def __init__(
        self, folder: RunFolder, settings: Settings, stack: ExitStack, heartbeat: Heartbeat, verbose: bool, on_ray: bool
    ) -> None:
        self.folder = folder
        self.settings = settings.engine
        self.keeps_rows = settings.store == "replications"
        self.on_failure: Callable[[Cell, Failure], None] | None = None
        self._heartbeat = heartbeat
        self._verbose = verbose
        self._stack = stack
        self._on_ray = settings.engine.asks_for_ray or (on_ray and settings.engine.name == "auto")
        is_automatic = settings.engine.name == "auto" and not self._on_ray
        self._ray_starter = RayStarter(self._start_ray, console.tell) if is_automatic else None
        self._known_until = time.time()
        self._said_compiling = False
        self._rehearsal = Rehearsal([])
        self._calls = CallQueue(settings.engine)
        self._awaited: dict[str, dict[str, Any]] = {}
        """For each awaited call, by its key, the dictionary that is to receive its result."""
        self._work: Work | None = None
        self._said: set[str] = set()
        self._labels: Counter[str] = Counter()
        self._shows_progress = False
        self._status_due = 0.0

    def announce(self, message: str) -> None:
        if self._verbose:
            console.tell(message)

    def note(self, remark: str) -> None:
        """Show a note to the user, unless it has been shown already."""
        if remark not in self._said:
            self._said.add(remark)
            console.tell(f"note: {remark}")

    def on_compiling(self) -> None:
        self._rehearsal.begin()
        if not self._said_compiling:
            self._said_compiling = True
            console.tell("Compiling kernels. This is done once for each; later runs find them in a cache.")

    def _start_ray(self) -> Engine:
        from matchbench.harness.engine.ray_engine import RayEngine

        engine = RayEngine(self.settings, console.tell)
        self._stack.callback(engine.close)
        return engine

    @cached_property
    def engine(self) -> Engine:
        """The engine in use. With `engine=auto`, Ray replaces the inline engine once it has a worker."""
        return self._start_ray() if self._on_ray else InlineEngine()

    def start_engine(self) -> None:
        """Start the engine early. Ray starts in another process, so this one can do other work meanwhile."""
        _ = self.engine

    def _collect(self, seconds_left: float, waits: bool) -> list[tuple[Any, Any]]:
        if self._ray_starter:
            self._ray_starter.expect(seconds_left)
        ended = self.engine.collect() if waits else self.engine.collect(0.0)
        if self._ray_starter:
            self.engine = self._ray_starter.poll(0) or self.engine
        if self.engine.isolated and (latest := compilations.latest()) > self._known_until:
            # A worker has begun to compile a kernel since we last looked.
            self._known_until = latest
            self.on_compiling()
        return ended

    @contextmanager
    def working_on(self, work: Work, cells: Sequence[Cell]) -> Iterator[None]:
        """Run `work` within the block. If a kernel needs compiling, these cells' kernels are compiled in parallel."""
        self._work = work
        self._rehearsal = Rehearsal([] if self.settings.is_on_a_cluster else cells)
        try:
            with closing(self._rehearsal):
                if not compilations.latest():
                    # The kernel cache is empty, so compilation is certain and can start at once.
                    self._rehearsal.begin()
                yield
        finally:
            self._work = None

    @contextmanager
    def progress(self, label: str) -> Iterator[console.Show]:
        """Show progress under a label, which gets a part number if it has been used before.

        Nothing is shown while other progress is being shown.
        """
        if self._shows_progress:
            yield lambda share, detail="": None
            return
        self._labels[label] += 1
        part = self._labels[label]
        self._shows_progress = True
        try:
            with console.progress(label if part == 1 else f"{label}, part {part}", self._verbose) as show:
                yield show
        finally:
            self._shows_progress = False

    def publish_status(self) -> None:
        """Pass the run's progress to the heartbeat."""
        began = time.monotonic()
        work = self._work
        status = standing_of(self.folder, work.cells_to_come if work else None)
        workers = self.engine.workers() if "engine" in vars(self) else {}
        seconds = work.seconds_left() if work and workers else None
        status["workers"] = sum(workers.values())
        status["hosts"] = workers
        status["seconds_left"] = None if seconds is None else seconds / status["workers"]
        self._heartbeat.update(status)
        self._status_due = began + (time.monotonic() - began) / _MAX_STATUS_FRACTION

    def publish_last_status(self) -> None:
        """Flush the folder and publish the final status.

        If the flush fails, the counts are dropped, since they include results that were not stored. `status` then reads
        the folder itself.
        """
        try:
            self.folder.flush()
        except StorageError:
            self._heartbeat.forget_standing()
        else:
            self.publish_status()

    def _fill(self) -> None:
        self._calls.fill(self.engine)
        if self._work:
            self._work.fill(self.engine)

    def turn(self, seconds_left: float, waits: bool = True) -> None:
        """Give the idle workers jobs, and process the results of those that have ended.

        `seconds_left` is the remaining work, in seconds of one core.
        """
        self._fill()
        ended = self._collect(seconds_left, waits)
        with interrupts.deferred():
            for ticket, result in ended:
                if isinstance(ticket, Call):
                    self._absorb_call(ticket, result)
                elif self._work:
                    self._work.absorb(ticket, result)
            if self.engine.isolated:
                # Refill first, so that the workers are not idle while the driver writes.
                self._fill()
            has_flushed = self.folder.flush_if_due()
        if has_flushed and self._work:
            self._work.on_flush()
        if has_flushed and time.monotonic() > self._status_due:
            self.publish_status()

    def bounds(self, wanted: Sequence[tuple[str, Holder, NamedAlgorithm | None]]) -> dict[tuple[str, str], float]:
        """The upper bound on every policy, by model and instance hash, for the models that have such a bound."""
        calls = {}
        for model, holder, entry in wanted:
            if MODELS[model].has_bound:
                name = model, holder.digest, entry and entry.code.version
                # A user's bound may read a file, and unlike a replication it is never checked again.
                task = _BOUNDING._replace(is_stored=is_ours(MODELS[model].definition.__module__))
                calls[model, holder.digest] = call(name, _bound, model, holder, entry=entry, task=task)
        values = succeeded(self.compute(list(calls.values()), "bounds"))
        return dict(zip(calls, values, strict=True))

    def _kept(self, job: Call, result: Any) -> Any:
        """Return a call's result, and store it if a later run may reuse it."""
        if isinstance(result, UntrackedResult) and job.parcel:
            result, reason = result
            if job.task.is_stored and not job.parcel.code.states_version:
                self.note(untracked_remark(job.parcel.code.kind.__name__, reason))
                return result
        if job.task.is_stored and not isinstance(result, Failure):
            self.folder.remember(job.key, result)
        return result

    def _not_stored(self, calls: Sequence[Call], results: dict[str, Any]) -> list[Call]:
        """Put the stored results of the calls in `results`, and return the calls that have none."""
        for job in console.counted(calls, "looking for stored results"):
            if job.task.is_stored and (found := self.folder.recall(job.key)) is not None:
                results[job.key] = found
        return [job for job in calls if job.key not in results]

    def begin(self, calls: Sequence[Call]) -> None:
        """Have these calls run ahead of any other work. `compute` then finds their results, or waits for them."""
        missing = self._not_stored(calls, {})
        if missing:
            self.start_engine()
            self._calls.add(missing)

    def _absorb_call(self, job: Call, result: Any) -> None:
        outcome = self._calls.absorb(job, result)
        if outcome is not None:
            self._awaited.pop(job.key, {})[job.key] = self._kept(job, outcome)

    def expect_long(self, calls: Sequence[Call]) -> None:
        """Prepare for calls that take ten seconds or more each.

        If several have no stored result, the automatic engine waits for Ray, so that they run in parallel.
        """
        if len({job.key for job in self._not_stored(calls, {})}) > 1 and self._ray_starter:
            self.engine = self._ray_starter.wait_for_ray() or self.engine

    def submit(self, calls: Sequence[Call], results: dict[str, Any]) -> None:
        """Arrange for each call's result or `Failure` to be put in `results`, under the call's key.

        Stored results are put there at once, and the others during a later `turn`.
        """
        missing = self._not_stored(calls, results)
        self._calls.add(missing)
        self._awaited |= dict.fromkeys((job.key for job in missing), results)
        for job in calls:
            if job.parcel and job.parcel.untracked and job.task.is_stored:
                self.note(untracked_remark(job.parcel.code.kind.__name__, job.parcel.untracked))

    def wait_for(self, results: dict[str, Any], count: int, label: str) -> Generator[None, None, None]:
        """Call `turn` until `results` has `count` entries, and yield after each, so that more can be submitted."""
        if len(results) >= count:
            return
        seconds_each = 0.0
        with (
            self.progress(label) as show,
            progress.report_progress_to(lambda share: show((len(results) + share) / count)),
        ):
            while len(results) < count:
                with Watchdog() as watch:
                    self.turn(seconds_each * (count - len(results) - 1))
                seconds_each = (seconds_each + watch.seconds) / 2
                show(len(results) / count)
                yield

    def compute(self, calls: Sequence[Call], label: str) -> list[Any]:
        """Return each call's result or `Failure`. Stored results are reused."""
        results: dict[str, Any] = {}
        self.submit(calls, results)
        for _ in self.wait_for(results, len({job.key for job in calls}), label):
            pass
        return [results[job.key] for job in calls]
