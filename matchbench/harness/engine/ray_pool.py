"""The engine that keeps one Ray actor on each core of the cluster, as nodes come and go."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import ray

from matchbench.algorithms.sources import package_digest
from matchbench.harness.engine.base import EngineError, Held, Job, Lost, Shared, Unavailable
from matchbench.harness.settings import EngineSettings

_POLL, _SURVEY = 0.2, 1.0


def _worker_class() -> Any:
    """Defined in a function so that it travels by value, and starts even where matchbench is missing."""

    class Worker:
        def greet(self, home: str | None) -> tuple[str, str, str]:
            import os
            import socket

            if home:
                os.environ["HOME"] = home
            node = ray.get_runtime_context().get_node_id()[:8]
            self.host = f"{socket.gethostname()} ({ray.util.get_node_ip_address()}, node {node})"
            try:
                import numpy

                from matchbench.algorithms import sources

                return self.host, sources.package_digest(), numpy.__version__
            except Exception as error:
                return self.host, f"none that loads: {error}", ""

        def run(self, job: Any) -> Any:
            return job(self.host)

    return ray.remote(num_cpus=1)(Worker)


class _InStore(NamedTuple):
    reference: Any

    def get(self) -> Any:
        try:
            return ray.get(self.reference)
        except (ray.exceptions.RayError, OSError) as error:
            raise Unavailable(type(error).__name__) from None


@dataclass
class _Call:
    """A call that an actor has not answered yet. Its greeting has no ticket."""

    actor: Any
    ticket: Any
    started: float


class RayEngine:
    isolated = True

    def __init__(self, settings: EngineSettings, home: str | None, tell: Callable[[str], None]) -> None:
        self._settings, self._home, self._tell = settings, home, tell
        self._worker = _worker_class()
        self._idle: list[Any] = []
        self._calls: dict[Any, _Call] = {}
        # A refused actor is kept, so that its core is not offered to us again.
        self._refused: list[Any] = []
        self._refusals: dict[str, str] = {}
        self._cores, self._failed_starts, self._said_waiting = 0, 0, False
        self._surveyed = self._last_working = time.monotonic()
        self._survey()

    def size(self) -> int:
        usable = self._cores - len(self._refused)
        return max(min(self._settings.workers or usable, usable), 1)

    def has_room(self) -> bool:
        return bool(self._idle)

    def share(self, value: Any) -> Shared:
        try:
            return _InStore(ray.put(value))
        except ray.exceptions.RayError:
            return Held(value)

    def submit(self, ticket: Any, job: Job) -> None:
        reference = self._idle[-1].run.remote(job)
        self._calls[reference] = _Call(self._idle.pop(), ticket, time.monotonic())

    def _survey(self) -> None:
        """Ask for an actor on every core. Those that Ray cannot place yet are demand for an autoscaler."""
        self._surveyed = now = time.monotonic()
        try:
            self._cores = int(ray.cluster_resources().get("CPU", 0))
        except ray.exceptions.RayError as error:
            raise EngineError(
                f"the cluster's head does not answer ({type(error).__name__}); run again to resume"
            ) from None
        wanted = self._settings.workers or max(self._cores - len(self._refused), 1)
        for _ in range(wanted - len(self._idle) - len(self._calls)):
            actor = self._worker.remote()
            self._calls[actor.greet.remote(self._home)] = _Call(actor, None, now)
        if self._idle or any(call.ticket is not None for call in self._calls.values()):
            self._last_working, self._said_waiting = now, False
        elif self._refused and len(self._refused) >= self._cores:
            raise EngineError(f"no worker is left: {next(iter(self._refusals.values()))}")
        elif now - self._last_working > max(self._settings.wait, 20):
            raise EngineError(
                f"the cluster has offered no free core for {now - self._last_working:.0f} s (engine.wait)"
            )
        elif now - self._last_working > 20 and not self._said_waiting:
            self._said_waiting = True
            self._tell("waiting for a free core in the cluster")

    def _admit(self, actor: Any, greeting: Any) -> None:
        if isinstance(greeting, Lost):
            self._failed_starts += 1
            if self._failed_starts > 5 * self.size():
                raise EngineError(f"workers keep dying as they start: {greeting.reason}")
            return
        host, code, numpy = greeting
        if (code, numpy) == (package_digest(), np.__version__):
            self._idle.append(actor)
            self._failed_starts = 0
            return
        self._refused.append(actor)
        if host not in self._refusals:
            ours = code == package_digest()
            what, mine = (
                (f"another NumPy ({numpy})", np.__version__)
                if ours
                else (f"other matchbench code ({code})", package_digest())
            )
            self._refusals[host] = (
                f"{host} is refused because it has {what} than the driver ({mine}); "
                "install the same version on every node"
            )
            self._tell(self._refusals[host])

    def collect(self) -> list[tuple[Any, Any]]:
        if time.monotonic() - self._surveyed > _SURVEY:
            self._survey()
        references, ended = list(self._calls), []
        ready = ray.wait(references, num_returns=len(references), timeout=0)[0] if references else []
        for reference in ready or ray.wait(references, timeout=_POLL)[0]:
            call = self._calls.pop(reference)
            try:
                result = ray.get(reference)
            except ray.exceptions.RayError as error:
                result = Lost(type(error).__name__, time.monotonic() - call.started)
                ray.kill(call.actor)
            if call.ticket is None:
                self._admit(call.actor, result)
                continue
            ended.append((call.ticket, result))
            if not (isinstance(result, Lost) and result.died):
                self._idle.append(call.actor)
        return ended

    def close(self) -> None:
        for actor in (*self._idle, *self._refused, *(call.actor for call in self._calls.values())):
            ray.kill(actor)
