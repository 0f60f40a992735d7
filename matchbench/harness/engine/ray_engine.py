"""The engine that gives its jobs to a pool of Ray actors."""

import itertools
import pickle
import time
import weakref
from collections.abc import Callable
from typing import Any

from matchbench.harness.config.command_keys import EngineSettings
from matchbench.harness.engine import admission
from matchbench.harness.engine.base import EngineError, Job, Lost, Terms
from matchbench.harness.engine.cores import usable_cores
from matchbench.harness.engine.jobs import Fetched
from matchbench.harness.engine.ray_links import connect

_POLL, _CLOSING = 0.2, 2.0


class RayEngine:
    isolated = True

    def __init__(self, settings: EngineSettings, tell: Callable[[str], None]) -> None:
        self._tell, self._numbers, self._tickets = tell, itertools.count(), dict[int, Any]()
        self._link = connect(settings.address, settings.workers or usable_cores())
        workers, surroundings = settings.workers, None
        if self._link.is_private:
            workers, surroundings = workers or usable_cores(), admission.surroundings(self._link.ever_set)
        self._idle, self._size, self._dropped, self._is_sound = 0, workers or 1, list[int](), True
        self._link.send(("open", Terms(workers, settings.wait, admission.versions(), surroundings)))

    def size(self) -> int:
        return self._size

    def has_room(self) -> bool:
        return self._idle > 0

    def _send(self, message: Any) -> None:
        """A message that an interruption has cut short leaves the line useless."""
        was_sound, self._is_sound = self._is_sound, False
        self._link.send(message)
        self._is_sound = was_sound

    def share(self, value: Any) -> Fetched:
        shared = Fetched(next(self._numbers))
        self._send(("put", shared.key, pickle.dumps(value)))
        weakref.finalize(shared, self._dropped.append, shared.key)
        return shared

    def submit(self, ticket: Any, job: Job) -> None:
        number, shared = next(self._numbers), getattr(job, "instance", None)
        self._send(("run", number, pickle.dumps(job), shared.key if isinstance(shared, Fetched) else None))
        self._tickets[number], self._idle = ticket, self._idle - 1
        while self._dropped:
            self._send(("drop", self._dropped.pop()))

    def collect(self, seconds: float = _POLL) -> list[tuple[Any, Any]]:
        ended, was_sound, self._is_sound = [], self._is_sound, False
        while message := self._link.receive(seconds):
            match message:
                case "error", text:
                    raise EngineError(text)
                case "tell", text:
                    self._tell(text)
                case "size", size:
                    self._size = size
                case "lost", number, reason, lasted:
                    ended.append((self._tickets.pop(number), Lost(reason, lasted)))
                case "done", number, data:
                    ended.append((self._tickets.pop(number), pickle.loads(data)))
            self._idle, seconds = self._idle + (message[0] in ("idle", "done")), 0
        self._is_sound = was_sound
        return ended

    def close(self) -> None:
        """A private Ray is kept if it answers, and has had a worker."""
        closed, deadline = False, time.monotonic() + _CLOSING
        if self._is_sound or not self._link.is_private:
            self._link.send(("close",))
            has_started = self._idle or self._tickets
            while self._is_sound and has_started and not closed and (left := deadline - time.monotonic()) > 0:
                closed = self._link.receive(left) == ("closed",)
        self._link.release(closed)
