"""One Ray actor on each core, as nodes come and go. It knows jobs only as bytes, and speaks only in messages.

The driver sends ("open", Terms), ("put", key, bytes), ("drop", key), ("run", number, bytes, key) and ("close",).
The pool answers ("size", workers), ("idle",) for each worker that becomes free, ("done", number, bytes),
("lost", number, reason, seconds), ("tell", text), ("error", text) and ("closed",).
"""

import queue
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import ray

from matchbench.harness.engine.base import Terms

_SURVEY, _PATIENCE = 1.0, 20


def _worker_class(cores: int) -> Any:
    """Defined in a function so that it travels by value, and starts even where matchbench is missing."""

    class Worker:
        def greet(self, surroundings: Any) -> tuple[str, dict[str, str] | str]:
            """The host's name, with its versions or else with why matchbench does not load."""
            import socket

            node = ray.get_runtime_context().get_node_id()[:8]
            self.host = f"{socket.gethostname()} ({ray.util.get_node_ip_address()}, node {node})"
            try:
                from matchbench.harness.engine import admission, jobs
                from matchbench.harness.plugins.libraries import replaced_since_import
            except Exception as error:
                return self.host, str(error)
            if surroundings:
                admission.adopt(surroundings)
            if replaced := replaced_since_import():
                # Python cannot unload a library. The pool starts a new worker in this one's place.
                raise ImportError(f"{replaced[0]} has changed since it was imported")
            jobs.forget_prepared()
            return self.host, admission.versions()

        def run(self, job: bytes, shared: list[Any]) -> bytes:
            from matchbench.harness.engine import jobs

            return jobs.run_packed(
                job, self.host, lambda: shared[0] if isinstance(shared[0], bytes) else ray.get(shared[0])
            )

    return ray.remote(num_cpus=cores)(Worker)


def _difference(workers: dict[str, str] | str, drivers: dict[str, str]) -> str:
    if isinstance(workers, str):
        return f"it has no matchbench that loads, or other matchbench code ({workers})"
    what = next(what for what in drivers if workers.get(what) != drivers[what])
    return f"it has {what} ({workers.get(what)}) than the driver ({drivers[what]})"


class _Call(NamedTuple):
    """A call that an actor has not answered yet. Its greeting has no number."""

    actor: Any
    number: int | None
    started: float


class Pool:
    """On a `private` Ray the actors claim no cores, so that there can be any number, and they outlast a session."""

    def __init__(self, inbox: "queue.Queue[Any]", send: Callable[[Any], None], private: bool) -> None:
        self._inbox, self._send, self._private = inbox, send, private
        self._worker = _worker_class(0 if private else 1)
        self._terms: Terms | None = None
        self._idle: list[Any] = []
        self._calls: dict[Any, _Call] = {}
        self._shared: dict[int, Any] = {}
        # A refused actor is kept, so that its core is not offered to us again.
        self._refused: list[Any] = []
        self._refusals: dict[str, str] = {}
        self._size = self._failed_starts = 0
        self._surveyed, self._last_working, self._said_waiting = 0.0, 0.0, False

    def serve(self) -> None:
        """Until the message None."""
        while True:
            with suppress(queue.Empty):
                message = self._inbox.get(timeout=_SURVEY)
                if message is None:
                    return
                getattr(self, f"_{message[0]}")(*message[1:])
            if self._terms and time.monotonic() - self._surveyed > _SURVEY:
                self._survey(self._terms)

    def _watch(self, reference: Any, actor: Any, number: int | None) -> None:
        self._calls[reference] = _Call(actor, number, time.monotonic())
        reference.future().add_done_callback(lambda future: self._inbox.put(("answer", reference, future)))

    def _open(self, terms: Terms) -> None:
        self._terms, self._size, self._failed_starts, self._last_working = terms, 0, 0, time.monotonic()
        kept, self._idle = self._idle, []
        for actor in kept[terms.workers or 0 :]:
            ray.kill(actor)
        for actor in kept[: terms.workers or 0]:
            self._watch(actor.greet.remote(terms.surroundings), actor, None)
        self._survey(terms)

    def _close(self) -> None:
        for actor in (
            *self._refused,
            *(call.actor for call in self._calls.values()),
            *self._idle * (not self._private),
        ):
            ray.kill(actor)
        self._idle *= self._private
        self._terms, self._calls, self._shared, self._refused, self._refusals = None, {}, {}, [], {}
        self._send(("closed",))

    def _put(self, key: int, data: bytes) -> None:
        try:
            self._shared[key] = ray.put(data)
        except ray.exceptions.RayError:
            self._shared[key] = data

    def _drop(self, key: int) -> None:
        self._shared.pop(key, None)

    def _run(self, number: int, job: bytes, key: int | None) -> None:
        actor = self._idle.pop()
        self._watch(actor.run.remote(job, [] if key is None else [self._shared[key]]), actor, number)

    def _answer(self, reference: Any, future: Any) -> None:
        if not ((call := self._calls.pop(reference, None)) and self._terms):
            return
        if error := future.exception():
            ray.kill(call.actor)
            self._failed_starts += call.number is None
            if call.number is not None:
                self._send(("lost", call.number, type(error).__name__, time.monotonic() - call.started))
            elif self._failed_starts > 5 * self._size:
                self._send(("error", f"workers keep dying as they start: {type(error).__name__}"))
        elif call.number is not None or self._admits(call.actor, self._terms, *future.result()):
            self._idle.append(call.actor)
            self._send(("idle",) if call.number is None else ("done", call.number, future.result()))

    def _admits(self, actor: Any, terms: Terms, host: str, versions: dict[str, str] | str) -> bool:
        if versions == terms.versions:
            self._failed_starts = 0
            return True
        self._refused.append(actor)
        if host not in self._refusals:
            reason = _difference(versions, terms.versions)
            self._refusals[host] = f"{host} is refused because {reason}; install the same version on every node"
            self._send(("tell", self._refusals[host]))
        return False

    def _survey(self, terms: Terms) -> None:
        """Ask for an actor on every core. Those that Ray cannot place yet are demand for an autoscaler."""
        self._surveyed = now = time.monotonic()
        try:
            offered = int(ray.cluster_resources().get("CPU", 0))
        except Exception as error:
            self._send(("error", f"the cluster's head does not answer ({type(error).__name__}); run again to resume"))
            return
        usable = (terms.workers or 1 if self._private else offered) - len(self._refused)
        if (size := max(min(terms.workers or usable, usable), 1)) != self._size:
            self._size = size
            self._send(("size", size))
        if self._refused and usable <= 0:
            self._send(("error", f"no worker is left: {next(iter(self._refusals.values()))}"))
            return
        for _ in range((terms.workers or max(usable, 1)) - len(self._idle) - len(self._calls)):
            actor = self._worker.remote()
            self._watch(actor.greet.remote(terms.surroundings), actor, None)
        waited = now - self._last_working
        if self._idle or any(call.number is not None for call in self._calls.values()):
            self._last_working, self._said_waiting = now, False
        elif waited > max(terms.wait, _PATIENCE):
            self._send(("error", f"the cluster has offered no free core for {waited:.0f} s (engine.wait)"))
        elif waited > _PATIENCE and not self._said_waiting:
            self._said_waiting = True
            self._send(("tell", "waiting for a free core in the cluster"))
