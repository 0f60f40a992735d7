"""The loop that keeps an engine's workers busy, and the calls that it runs. The engine starts only for work."""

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
from matchbench.harness.engine.auto import AutoEngine
from matchbench.harness.engine.base import Engine, EngineError
from matchbench.harness.engine.calls import CallQueue
from matchbench.harness.engine.inline import InlineEngine
from matchbench.harness.engine.jobs import Call, Doubted, Failure, Task
from matchbench.harness.engine.rehearsal import Rehearsal
from matchbench.harness.engine.watchdog import Watchdog
from matchbench.harness.grid.cells import Cell, NamedAlgorithm, content_hash
from matchbench.harness.grid.fits import Contender
from matchbench.harness.grid.placement import doubt_remark
from matchbench.harness.instances.building.holders import Holder
from matchbench.harness.statistics.standing import standing_of
from matchbench.harness.store.errors import StorageError
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.heartbeat import Heartbeat
from matchbench.harness.terminal import console, interrupts

_BOUNDING = Task("finding the bound on every policy", "a smaller instance would shorten it", "optimum")
_STATUS_SHARE = 0.02
"""The most of its time that the driver spends on working out its status."""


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
    """The results of calls that the command cannot go on without."""
    for result in results:
        if isinstance(result, Failure):
            raise EngineError(f"a computation failed: {result.message}")
    return results


def _bound(model: str, holder: Holder, contender: Contender | None = None) -> float:
    """A model's bound. A model that is not ours reaches a worker only with one of its algorithms."""
    return (contender.model if contender else MODELS[model]).bound(holder.get())


class Work(Protocol):
    """Jobs that are handed out whenever no call is waiting."""

    def fill(self, engine: Engine) -> None: ...

    def absorb(self, ticket: Any, result: Any) -> None: ...

    def on_flush(self) -> None: ...

    @property
    def cells_to_come(self) -> int:
        """About how many cells have no name yet."""

    def seconds_left(self) -> float | None:
        """For one core, if that can be told."""


class Driver:
    """Runs jobs, and keeps the results of calls in the folder."""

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
        self._known_until = time.time()
        self._said_compiling = False
        self._rehearsal = Rehearsal([])
        self._calls = CallQueue(settings.engine)
        self._awaited: dict[str, dict[str, Any]] = {}
        """For each call that somebody waits for, where its result is to be put."""
        self._work: Work | None = None
        self._said: set[str] = set()
        self._labels: Counter[str] = Counter()
        self._shows_progress = False
        self._status_due = 0.0

    def announce(self, message: str) -> None:
        if self._verbose:
            console.tell(message)

    def note(self, remark: str) -> None:
        """Say a thing once."""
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
        if self._on_ray:
            return self._start_ray()
        return InlineEngine() if self.settings.name == "inline" else AutoEngine(self._start_ray, console.tell)

    def start_engine(self) -> None:
        """Ray starts in a process of its own, so this one can meanwhile do work that needs no worker."""
        _ = self.engine

    def _collect(self, seconds_left: float, waits: bool) -> list[tuple[Any, Any]]:
        if isinstance(self.engine, AutoEngine):
            self.engine.expect(seconds_left)
        ended = self.engine.collect() if waits else self.engine.collect(0.0)
        if self.engine.isolated and (latest := compilations.latest()) > self._known_until:
            # A worker has begun to compile a kernel since we last looked.
            self._known_until = latest
            self.on_compiling()
        return ended

    @contextmanager
    def working_on(self, work: Work, cells: Sequence[Cell]) -> Iterator[None]:
        """Meanwhile, the first kernel that has to be compiled starts a rehearsal of these cells."""
        self._work = work
        self._rehearsal = Rehearsal([] if self.settings.is_on_a_cluster else cells)
        try:
            with closing(self._rehearsal):
                if not compilations.latest():
                    # Nothing was ever compiled here, so there is no need to wait for the first kernel.
                    self._rehearsal.begin()
                yield
        finally:
            self._work = None

    @contextmanager
    def progress(self, label: str) -> Iterator[console.Show]:
        """Progress that starts from nothing again does so under a label that has not been used.

        Within other progress nothing is shown.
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
        """Tell the heartbeat how far the run is."""
        began = time.monotonic()
        work = self._work
        status = standing_of(self.folder, work.cells_to_come if work else None)
        workers = self.engine.workers() if "engine" in vars(self) else {}
        seconds = work.seconds_left() if work and workers else None
        status["workers"] = sum(workers.values())
        status["hosts"] = workers
        status["seconds_left"] = None if seconds is None else seconds / status["workers"]
        self._heartbeat.update(status)
        self._status_due = began + (time.monotonic() - began) / _STATUS_SHARE

    def publish_last_status(self) -> None:
        """What has not reached the folder must not be counted. Without figures, `status` reads the folder."""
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
        """Give the idle workers jobs, and take in those that have ended. `seconds_left` is the work for one core."""
        self._fill()
        ended = self._collect(seconds_left, waits)
        with interrupts.deferred():
            for ticket, result in ended:
                if isinstance(ticket, Call):
                    self._absorb_call(ticket, result)
                elif self._work:
                    self._work.absorb(ticket, result)
            if self.engine.isolated:
                # The workers are not to wait while the driver writes.
                self._fill()
            has_flushed = self.folder.flush_if_due()
        if has_flushed and self._work:
            self._work.on_flush()
        if has_flushed and time.monotonic() > self._status_due:
            self.publish_status()

    def bounds(self, wanted: Sequence[tuple[str, Holder, NamedAlgorithm | None]]) -> dict[tuple[str, str], float]:
        """What no policy can exceed, by model and instance's hash, for the models that have such a bound."""
        calls = {}
        for model, holder, entry in wanted:
            if MODELS[model].has_bound:
                name = model, holder.digest, entry and entry.code.version
                calls[model, holder.digest] = call(name, _bound, model, holder, entry=entry, task=_BOUNDING)
        values = succeeded(self.compute(list(calls.values()), "bounds"))
        return dict(zip(calls, values, strict=True))

    def _kept(self, job: Call, result: Any) -> Any:
        """A call's result, which is stored if a later run may use it."""
        if isinstance(result, Doubted) and job.parcel:
            result, doubt = result
            if job.task.is_stored and not job.parcel.code.states_version:
                self.note(doubt_remark(job.parcel.code.kind.__name__, doubt))
                return result
        if job.task.is_stored and not isinstance(result, Failure):
            self.folder.remember(job.key, result)
        return result

    def _not_stored(self, calls: Sequence[Call], results: dict[str, Any]) -> list[Call]:
        """Put in `results` what the folder has, and return the other calls."""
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
        """These calls take ten seconds or more each. If several are still to be done, they are to run side by side."""
        if len({job.key for job in self._not_stored(calls, {})}) > 1 and isinstance(self.engine, AutoEngine):
            self.engine.wait_for_ray()

    def submit(self, calls: Sequence[Call], results: dict[str, Any]) -> None:
        """Have each call's result or `Failure` put in `results` under its key: from the folder, or in some `turn`."""
        missing = self._not_stored(calls, results)
        self._calls.add(missing)
        self._awaited |= dict.fromkeys((job.key for job in missing), results)
        for job in calls:
            if job.parcel and job.parcel.doubt and job.task.is_stored:
                self.note(doubt_remark(job.parcel.code.kind.__name__, job.parcel.doubt))

    def wait_for(self, results: dict[str, Any], count: int, label: str) -> Generator[None, None, None]:
        """Take turns until `results` holds so many, and yield after each. The caller may submit more meanwhile."""
        if len(results) >= count:
            return
        seconds_each = 0.0
        with (
            self.progress(label) as show,
            progress.heard_by(lambda share: show((len(results) + share) / count)),
        ):
            while len(results) < count:
                with Watchdog(None, False) as watch:
                    self.turn(seconds_each * (count - len(results) - 1))
                seconds_each = (seconds_each + watch.seconds) / 2
                show(len(results) / count)
                yield

    def compute(self, calls: Sequence[Call], label: str) -> list[Any]:
        """Each call's result or `Failure`, from the folder if it is there."""
        results: dict[str, Any] = {}
        self.submit(calls, results)
        for _ in self.wait_for(results, len({job.key for job in calls}), label):
            pass
        return [results[job.key] for job in calls]
