"""One command's hold on a run folder and an engine. The engine starts only when there is work."""

import dataclasses
import itertools
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from matchbench.algorithms.instance import Instance
from matchbench.algorithms.models import MODELS
from matchbench.algorithms.sources import package_digest
from matchbench.harness import console, interrupts
from matchbench.harness.engine.base import Engine, EngineError, Lost
from matchbench.harness.engine.inline import InlineEngine
from matchbench.harness.engine.jobs import Call, Failure, forget_prepared
from matchbench.harness.engine.scheduler import Scheduler, lost_message
from matchbench.harness.grid import Cell, content_hash
from matchbench.harness.placement import placed, remarks
from matchbench.harness.settings import EngineSettings, Settings, as_yaml
from matchbench.harness.store.files import StorageError, write_bytes
from matchbench.harness.store.folder import RunFolder, writing
from matchbench.harness.store.tables import Row, write_parquet
from matchbench.harness.summary import COLUMN_TYPES, summary_rows

_MOST_REMARKS = 20


def call(name: Any, function: Callable[..., Any], *arguments: Any) -> Call:
    """A job for `Session.compute`. `name` must tell apart all arguments that give different results."""
    return Call(content_hash(function.__name__, name, package_digest(), np.__version__), function, arguments)


def succeeded(results: list[Any]) -> list[Any]:
    """The results of calls that the command cannot go on without."""
    for result in results:
        if isinstance(result, Failure):
            raise EngineError(f"a computation failed: {result.message}")
    return results


class Session:
    def __init__(self, folder: RunFolder, settings: EngineSettings, stack: ExitStack, verbose: bool) -> None:
        self.folder, self._verbose = folder, verbose
        self._settings, self._stack = settings, stack
        for cell in folder.cells.values():
            cell.current = False

    def announce(self, message: str) -> None:
        if self._verbose:
            console.tell(message)

    @cached_property
    def engine(self) -> Engine:
        if self._settings.name == "inline":
            return InlineEngine()
        from matchbench.harness.engine.ray_session import ray_session

        home = self._stack.enter_context(ray_session(self._settings))
        from matchbench.harness.engine.ray_pool import RayEngine

        engine = RayEngine(self._settings, home, console.tell)
        self._stack.callback(engine.close)
        return engine

    def _drive(self, scheduler: Scheduler) -> None:
        with console.progress("replications", self._verbose) as show:
            while not scheduler.finished:
                scheduler.fill(self.engine)
                ended = self.engine.collect()
                with interrupts.deferred():
                    for ticket, result in ended:
                        scheduler.absorb(ticket, result)
                    scheduler.fill(self.engine)
                    self.folder.flush(only_if_due=True)
                show(scheduler.share_done)

    def replicate(self, wanted: Sequence[Cell]) -> list[Row]:
        """Compute what the cells still lack, and return their rows of the summary."""
        folder, cells = self.folder, placed(wanted, self.folder.cells)
        for remark in remarks(cells, folder.cells)[:_MOST_REMARKS]:
            console.tell(f"note: {remark}")
        distinct = {cell.id: cell for cell in sorted(cells, key=lambda cell: cell.replications)}
        distinct = {cell.id: distinct[cell.id] for cell in cells}
        bounds = self.bounds([(cell.record.model, cell.instance) for cell in distinct.values() if cell.bound])
        for name, cell in distinct.items():
            bound = bounds.get((cell.record.model, cell.instance.digest)) if cell.bound else None
            folder.cells[name] = dataclasses.replace(cell.record, policy_bound=bound)
        folder.save_records()
        try:
            self._drive(Scheduler(list(distinct.values()), folder, self._settings))
        except BaseException:
            with suppress(StorageError):
                self._save()
            raise
        rows = {row["cell"]: row for row in self._save()}
        return [rows[cell.id] for cell in cells]

    def bounds(self, wanted: Sequence[tuple[str, Instance]]) -> dict[tuple[str, str], float]:
        """What no policy can exceed, by model and instance's hash, for the models that have such a bound."""
        calls = {
            (model, x.digest): call((model, x.digest), bound, x)
            for model, x in wanted
            if (bound := MODELS[model].bound)
        }
        return dict(zip(calls, succeeded(self.compute(list(calls.values()), "bounds")), strict=True))

    def _save(self) -> list[Row]:
        with interrupts.deferred():
            self.folder.flush()
            self.folder.save_records()
            rows = summary_rows(self.folder)
            write_parquet(self.folder.path / "summary.parquet", rows, COLUMN_TYPES)
        return rows

    def compute(self, calls: Sequence[Call], label: str, alone: bool = False) -> list[Any]:
        """Each call's result or `Failure`, from the folder if it is there.

        `alone` says that no other work follows, so that a single call is not worth starting a local Ray.
        """
        results = {job.key: found for job in calls if (found := self.folder.recall(job.key)) is not None}
        waiting = deque({job.key: job for job in calls if job.key not in results}.values())
        if not waiting:
            return [results[job.key] for job in calls]
        here = alone and len(waiting) == 1 and self._settings == EngineSettings()
        engine, attempts, total = (
            InlineEngine() if here else self.engine,
            Counter[str](),
            len(results) + len(waiting),
        )
        with console.progress(label, self._verbose) as show:
            while len(results) < total:
                while waiting and engine.has_room():
                    job = waiting.popleft()
                    engine.submit(
                        job,
                        dataclasses.replace(job, time_limit=self._settings.time_limit, isolated=engine.isolated),
                    )
                for job, result in engine.collect():
                    if isinstance(result, Lost):
                        attempts[job.key] += 1
                        if not (message := lost_message(result, attempts[job.key], self._settings)):
                            waiting.appendleft(job)
                            continue
                        result = Failure(message)
                    results[job.key] = result
                    if not isinstance(result, Failure):
                        self.folder.remember(job.key, result)
                show(len(results) / total)
        return [results[job.key] for job in calls]


def _new_folder(command: str) -> Path:
    stem = f"outputs/{command}-{time.strftime('%Y%m%d-%H%M%S')}"
    return next(path for n in itertools.count() if not (path := Path(f"{stem}-{n}" if n else stem)).exists())


@contextmanager
def open_session(command: str, jobs: Sequence[Settings], verbose: bool) -> Iterator[Session]:
    """Lock the jobs' folder, and record their resolved config in it."""
    settings = jobs[0]
    path = Path(settings.out).expanduser() if settings.out else _new_folder(command)
    with writing(path, command, console.tell) as folder, ExitStack() as stack:
        write_bytes(path / "config.yaml", as_yaml(jobs).encode(errors="replace"))
        stack.callback(forget_prepared)
        session = Session(folder, settings.engine, stack, verbose)
        session.announce(f"Results: {path}")
        yield session
