"""One command's hold on a run folder and an engine. The engine starts only when there is work."""

import dataclasses
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, cast

import numpy as np

from matchbench.algorithms.core import progress
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.cache import compilations
from matchbench.algorithms.jit.sources import package_digest
from matchbench.algorithms.models.registry import MODELS
from matchbench.harness.config.command_keys import Settings, as_yaml
from matchbench.harness.engine.auto import AutoEngine
from matchbench.harness.engine.base import Engine, EngineError
from matchbench.harness.engine.calls import CallQueue
from matchbench.harness.engine.inline import InlineEngine
from matchbench.harness.engine.jobs import BatchResult, Call, Doubted, Failure, Task, forget_prepared
from matchbench.harness.engine.rehearsal import Rehearsal
from matchbench.harness.engine.repeatability import Repeatability
from matchbench.harness.engine.scheduler import Scheduler
from matchbench.harness.engine.watchdog import Watchdog
from matchbench.harness.grid.cells import Cell, Contender, NamedAlgorithm, content_hash
from matchbench.harness.grid.placement import doubt_remark, placed, remarks, salted
from matchbench.harness.statistics.rows import summary_and_draws
from matchbench.harness.statistics.summary import COLUMN_TYPES, Summary
from matchbench.harness.store.cache import Bundle, Cache, is_kept
from matchbench.harness.store.errors import StorageError
from matchbench.harness.store.files import write_bytes
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.opening import held, writing
from matchbench.harness.store.remote import location_of
from matchbench.harness.store.tables import write_parquet
from matchbench.harness.terminal import console, interrupts

_MOST_REMARKS = 20
_BOUNDING = Task("finding the bound on every policy", "a smaller instance would shorten it", "optimum")
Bundling = Literal["instance", "row"]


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


def _doubt_key(cell: Cell) -> str:
    """Where a run folder keeps a doubt that arose while a cell's algorithm ran."""
    return content_hash("doubt", cell.entry.identity)


def _bundles(cells: Sequence[Cell], bundled: Bundling) -> list[Bundle]:
    bundles: dict[str, dict[str, int]] = {}
    for cell in cells:
        key = cell.row if bundled == "row" else cell.record.instance_hash
        bundles.setdefault(key, {})[cell.id] = cell.replications
    return list(bundles.values())


def is_cached(cells: Sequence[Cell]) -> bool:
    """Whether `Session.replicate` will find them all, bundled by instance."""
    return all(map(is_kept, _bundles(cells, "instance")))


def succeeded(results: list[Any]) -> list[Any]:
    """The results of calls that the command cannot go on without."""
    for result in results:
        if isinstance(result, Failure):
            raise EngineError(f"a computation failed: {result.message}")
    return results


def _bound(model: str, instance: Instance, contender: Contender | None = None) -> float:
    """A model's bound. A model that is not ours reaches a worker only with one of its algorithms."""
    return (contender.model if contender else MODELS[model]).bound(instance)


class Session:
    """Runs a command's work: `replicate` for cells, and `compute` for any other call. Both keep their results."""

    def __init__(self, folder: RunFolder, settings: Settings, stack: ExitStack, verbose: bool, on_ray: bool) -> None:
        self.folder = folder
        self._verbose = verbose
        self._stack = stack
        self._settings = settings.engine
        self._keeps_rows = settings.store == "replications"
        self._on_ray = settings.engine.asks_for_ray or (on_ray and settings.engine.name == "auto")
        self._known_until = time.time()
        self._said_compiling = False
        self._rehearsal = Rehearsal([])
        self._calls = CallQueue(settings.engine)
        self._said: set[str] = set()
        self._labels: Counter[str] = Counter()
        self.on_failure: Callable[[Cell, Failure], None] | None = None
        for cell in folder.cells.values():
            cell.current = False

    @property
    def local_path(self) -> Path:
        """The folder of a command that refuses a URL as its out."""
        return cast(Path, self.folder.path)

    def announce(self, message: str) -> None:
        if self._verbose:
            console.tell(message)

    def _note(self, remark: str) -> None:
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

        engine = RayEngine(self._settings, console.tell)
        self._stack.callback(engine.close)
        return engine

    @cached_property
    def engine(self) -> Engine:
        if self._on_ray:
            return self._start_ray()
        return InlineEngine() if self._settings.name == "inline" else AutoEngine(self._start_ray, console.tell)

    def start_engine(self) -> None:
        """Ray starts in a process of its own, so this one can meanwhile do work that needs no worker."""
        _ = self.engine

    def _collect(self, seconds_left: float) -> list[tuple[Any, Any]]:
        if isinstance(self.engine, AutoEngine):
            self.engine.expect(seconds_left)
        ended = self.engine.collect()
        if self.engine.isolated and (latest := compilations.latest()) > self._known_until:
            # A worker has begun to compile a kernel since we last looked.
            self._known_until = latest
            self.on_compiling()
        return ended

    def _had_doubt(self, cell: Cell) -> bool:
        doubt = None if cell.entry.code.is_ours else self.folder.recall(_doubt_key(cell))
        if doubt:
            self._note(doubt_remark(cell.entry.label, doubt))
        return bool(doubt)

    def _keep_doubts(self, result: BatchResult, cells: dict[str, Cell]) -> None:
        """Store a batch's doubts before its replications, so that no later run can find those without them."""
        for name, doubt in result.doubts.items():
            cell = cells[name]
            if not (cell.entry.code.states_version or cell.entry.parcel.doubt or self._had_doubt(cell)):
                self.folder.remember(_doubt_key(cell), doubt)
                self._note(doubt_remark(cell.entry.label, doubt))

    def _pass_on_failures(self, result: BatchResult, cells: dict[str, Cell]) -> None:
        if self.on_failure:
            for name, failure in result.failures.items():
                self.on_failure(cells[name], failure)

    @contextmanager
    def _rehearsing(self, cells: dict[str, Cell]) -> Iterator[None]:
        """Meanwhile, the first kernel that has to be compiled starts a rehearsal of these cells."""
        self._rehearsal = Rehearsal(cells.values())
        with closing(self._rehearsal):
            if not compilations.latest():
                # Nothing was ever compiled here, so there is no need to wait for the first kernel.
                self._rehearsal.begin()
            yield

    def _progress(self, label: str) -> AbstractContextManager[console.Show]:
        """Progress that starts from nothing again does so under a label that has not been used."""
        self._labels[label] += 1
        part = self._labels[label]
        return console.progress(label if part == 1 else f"{label}, part {part}", self._verbose)

    def _drive(self, cells: dict[str, Cell], are_timed: bool) -> None:
        settings = self._settings if are_timed else dataclasses.replace(self._settings, time_limit=None)
        scheduler = Scheduler(list(cells.values()), self.folder, settings, self._keeps_rows)
        if scheduler.finished:
            return
        with self._progress("replications") as show:
            while not scheduler.finished:
                self._calls.fill(self.engine)
                scheduler.fill(self.engine)
                ended = self._collect(scheduler.seconds_left)
                with interrupts.deferred():
                    for ticket, result in ended:
                        if isinstance(ticket, Call):
                            self._absorb_call(ticket, result, {})
                            continue
                        if isinstance(result, BatchResult):
                            self._keep_doubts(result, cells)
                            self._pass_on_failures(result, cells)
                        scheduler.absorb(ticket, result)
                    self._calls.fill(self.engine)
                    scheduler.fill(self.engine)
                    self.folder.flush_if_due()
                show(*scheduler.progress)

    def _describe(self, cells: dict[str, Cell]) -> None:
        """Store what the cells are, with their bounds, before any replication of theirs is stored."""
        folder = self.folder
        bounded = [cell for cell in cells.values() if cell.needs_bound]
        bounds = self.bounds([(cell.record.model, cell.instance, cell.entry) for cell in bounded])
        for name, cell in cells.items():
            bound = bounds.get((cell.record.model, cell.instance.digest)) if cell.needs_bound else None
            folder.cells[name] = dataclasses.replace(cell.record, policy_bound=bound)
        rowless = folder.without_rows & cells.keys()
        if rowless and self._keeps_rows:
            some = f"{len(rowless):,} of the cells"
            console.tell(f"note: {some} were stored with store=summary, and are computed again for their rows")
            folder.need_rows(rowless)
        folder.save_records()

    @contextmanager
    def _saved_if_cut_short(self) -> Iterator[None]:
        interrupts.last_words.append(self._save)
        try:
            yield
        except BaseException:
            with suppress(StorageError):
                self._save()
            raise
        finally:
            interrupts.last_words.remove(self._save)

    def replicate(
        self, wanted: Sequence[Cell], bundled: Bundling | None = None, are_timed: bool = True
    ) -> list[Summary]:
        """Compute what the cells still lack, and return the row of each. A family's cells share theirs.

        With `bundled`, they are also looked for in the cache and kept there, in a file for each instance or row.
        Unless they `are_timed`, `engine.time_limit` does not hold for them.
        """
        repeatability = Repeatability(self.folder, self.compute, self._note)
        cells = repeatability.without_stale(placed(salted(wanted, self._had_doubt), self.folder.cells))
        for remark in remarks(cells, self.folder.cells)[:_MOST_REMARKS]:
            self._note(remark)
        # Of cells that have one name, that with the most replications stands for all.
        distinct: dict[str, Cell] = {}
        for cell in cells:
            if cell.id not in distinct or cell.replications >= distinct[cell.id].replications:
                distinct[cell.id] = cell
        cache = Cache(self._note)
        with self._rehearsing(distinct):
            self._describe(distinct)
            uncached = cache.restore(self.folder, _bundles(list(distinct.values()), bundled)) if bundled else []
            with self._saved_if_cut_short():
                self._drive(distinct, are_timed)
                repeatability.check(list(distinct.values()))
        rows = {row.cell: row for row in self._save()}
        cache.keep(self.folder, uncached)
        for row in (rows[cell.row] for cell in cells):
            if row.bound_note:
                self._note(f"{row.instance}: {row.bound_note}")
        return [rows[cell.row] for cell in cells]

    def bounds(self, wanted: Sequence[tuple[str, Instance, NamedAlgorithm | None]]) -> dict[tuple[str, str], float]:
        """What no policy can exceed, by model and instance's hash, for the models that have such a bound."""
        calls = {}
        for model, instance, entry in wanted:
            if MODELS[model].has_bound:
                name = model, instance.digest, entry and entry.code.version
                calls[model, instance.digest] = call(name, _bound, model, instance, entry=entry, task=_BOUNDING)
        values = succeeded(self.compute(list(calls.values()), "bounds"))
        return dict(zip(calls, values, strict=True))

    def _save(self) -> list[Summary]:
        with interrupts.deferred():
            self.folder.flush()
            self.folder.save_records()
            rows, draws = summary_and_draws(self.folder)
            write_parquet(self.folder.path / "summary.parquet", [row.columns() for row in rows], COLUMN_TYPES)
            if draws:
                write_parquet(self.folder.path / "draws.parquet", draws, COLUMN_TYPES)
        return rows

    def _kept(self, job: Call, result: Any) -> Any:
        """A call's result, which is stored if a later run may use it."""
        if isinstance(result, Doubted) and job.parcel:
            result, doubt = result
            if job.task.is_stored and not job.parcel.code.states_version:
                self._note(doubt_remark(job.parcel.code.kind.__name__, doubt))
                return result
        if job.task.is_stored and not isinstance(result, Failure):
            self.folder.remember(job.key, result)
        return result

    def _not_stored(self, calls: Sequence[Call], results: dict[str, Any]) -> list[Call]:
        """Put in `results` what the folder has, and return the other calls."""
        for job in calls:
            if (found := self.folder.recall(job.key)) is not None:
                results[job.key] = found
        return [job for job in calls if job.key not in results]

    def begin(self, calls: Sequence[Call]) -> None:
        """Have these calls run ahead of any other work. `compute` then finds their results, or waits for them."""
        missing = self._not_stored(calls, {})
        if missing:
            self.start_engine()
            self._calls.add(missing)

    def _absorb_call(self, job: Call, result: Any, results: dict[str, Any]) -> None:
        outcome = self._calls.absorb(job, result)
        if outcome is not None:
            results[job.key] = self._kept(job, outcome)

    def expect_long(self, calls: Sequence[Call]) -> None:
        """These calls take ten seconds or more each. If several are still to be done, they are to run side by side."""
        if len({job.key for job in self._not_stored(calls, {})}) > 1 and isinstance(self.engine, AutoEngine):
            self.engine.wait_for_ray()

    def compute(self, calls: Sequence[Call], label: str, repeats: int = 1) -> list[Any]:
        """Each call's result or `Failure`, from the folder if it is there. As much work is to come `repeats` times."""
        keys = {job.key for job in calls}
        results: dict[str, Any] = {}
        self._calls.add(self._not_stored(calls, results))
        for job in calls:
            if job.parcel and job.parcel.doubt and job.task.is_stored:
                self._note(doubt_remark(job.parcel.code.kind.__name__, job.parcel.doubt))
        if len(results) == len(keys):
            return [results[job.key] for job in calls]
        seconds_each = 0.0
        with (
            self._progress(label) as show,
            progress.heard_by(lambda share: show((len(results) + share) / len(keys))),
        ):
            while len(results) < len(keys):
                self._calls.fill(self.engine)
                calls_to_come = len(self._calls.waiting) + (repeats - 1) * len(keys)
                with Watchdog(None, False) as watch:
                    ended = self._collect(seconds_each * calls_to_come)
                seconds_each = (seconds_each + watch.seconds) / 2
                for job, result in ended:
                    self._absorb_call(job, result, results if job.key in keys else {})
                show(len(results) / len(keys))
        return [results[job.key] for job in calls]


def _new_folder(command: str) -> Path:
    stem = f"outputs/{command}-{time.strftime('%Y%m%d-%H%M%S')}"
    path = Path(stem)
    number = 0
    while path.exists():
        number += 1
        path = Path(f"{stem}-{number}")
    return path


@contextmanager
def open_session(command: str, jobs: Sequence[Settings], verbose: bool, on_ray: bool = False) -> Iterator[Session]:
    """Lock the jobs' folder, and record their config in it. `on_ray` is for work that `auto` is not to do here."""
    settings = jobs[0]
    path = location_of(settings.out, settings.engine.wait) if settings.out else _new_folder(command)
    with held(path, console.tell) as path, writing(path, command, console.tell) as folder, ExitStack() as stack:
        write_bytes(path / "config.yaml", as_yaml(jobs).encode(errors="replace"))
        stack.callback(forget_prepared)
        session = Session(folder, settings, stack, verbose, on_ray)
        compilations.listeners.append(session.on_compiling)
        stack.callback(compilations.listeners.remove, session.on_compiling)
        session.announce(f"Results: {path}")
        yield session
