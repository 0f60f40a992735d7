"""The engine that gives its jobs to a pool of Ray actors."""

import itertools
import pickle
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import cloudpickle

from matchbench.harness.config.command_keys import EngineSettings
from matchbench.harness.engine import admission
from matchbench.harness.engine.base import POLL_SECONDS, EngineError, Job, Terms
from matchbench.harness.engine.cores import usable_cores
from matchbench.harness.engine.jobs import Fetched
from matchbench.harness.engine.messages import (
    Close,
    Closed,
    Died,
    Done,
    Drop,
    Fatal,
    Grow,
    Hosts,
    Notice,
    Open,
    Put,
    Ready,
    Release,
    Resized,
    Run,
    ToPool,
)
from matchbench.harness.engine.ray_links import connect

IDLE_SECONDS = 60.0
"""A cluster's workers that have been idle for this long are released, to free their cores."""
_CLOSING_SECONDS = 2.0
"""How long to wait for the pool to confirm the end of a session."""


class RayEngine:
    """The driver's end of the connection to a pool.

    Jobs are serialised with cloudpickle, which copies the class of an instance's part if a worker could not import it.
    """

    isolated = True

    def __init__(self, settings: EngineSettings, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._numbers = itertools.count()
        self._tickets: dict[int, Any] = {}
        self._unused_keys: list[int] = []
        self._optimum_limit = settings.optimum_time_limit
        self._idle = 0
        self._hosts: dict[str, int] = {}
        self._fewest_idle = 0
        self._counted_since = time.monotonic()
        self._has_released = False
        self._is_link_intact = True
        self._link = connect(settings.address, settings.workers or usable_cores())
        workers = settings.workers
        context = None
        if self._link.is_private:
            workers = workers or usable_cores()
            context = admission.process_context(self._link.ever_set)
        self._size = workers or 1
        self._link.send(Open(Terms(workers, settings.wait, admission.versions(), context)))

    def size(self) -> int:
        return self._size

    def workers(self) -> dict[str, int]:
        return self._hosts

    def has_room(self) -> bool:
        return self._idle > 0

    @contextmanager
    def _using_link(self) -> Iterator[None]:
        """Mark the link as broken unless the block ends normally, since an exception may cut a message short."""
        was_intact = self._is_link_intact
        self._is_link_intact = False
        yield
        self._is_link_intact = was_intact

    def _send(self, message: ToPool) -> None:
        with self._using_link():
            self._link.send(message)

    def share(self, value: Any) -> Fetched:
        shared = Fetched(next(self._numbers))
        self._send(Put(shared.key, cloudpickle.dumps(value)))
        weakref.finalize(shared, self._unused_keys.append, shared.key)
        return shared

    def submit(self, ticket: Any, job: Job) -> None:
        number = next(self._numbers)
        shared = getattr(job, "instance", None)
        key = shared.key if isinstance(shared, Fetched) else None
        self._send(Run(number, cloudpickle.dumps((job, self._optimum_limit)), key))
        self._tickets[number] = ticket
        self._idle -= 1
        self._fewest_idle = min(self._fewest_idle, self._idle)
        while self._unused_keys:
            self._send(Drop(self._unused_keys.pop()))

    def _resize(self) -> None:
        """Release all but one of the workers that were idle for a whole period. Once that one is busy, ask for more."""
        if self._has_released and not self._idle:
            self._has_released = False
            self._send(Grow())
        if time.monotonic() - self._counted_since < IDLE_SECONDS:
            return
        if self._fewest_idle > 1 and not self._link.is_private:
            self._has_released = True
            self._idle -= self._fewest_idle - 1
            self._send(Release(self._fewest_idle - 1))
        self._fewest_idle = self._idle
        self._counted_since = time.monotonic()

    def collect(self, seconds: float = POLL_SECONDS) -> list[tuple[Any, Any]]:
        self._resize()
        ended = []
        with self._using_link():
            while (message := self._link.receive(seconds)) is not None:
                match message:
                    case Fatal(text):
                        raise EngineError(text)
                    case Notice(text):
                        self._tell(text)
                    case Resized(size):
                        self._size = size
                    case Hosts(workers):
                        self._hosts = workers
                    case Ready():
                        self._idle += 1
                    case Done(number, result):
                        self._idle += 1
                        ended.append((self._tickets.pop(number), pickle.loads(result)))
                    case Died(number, lost):
                        checkpoint = lost.checkpoint and pickle.loads(lost.checkpoint)
                        ended.append((self._tickets.pop(number), lost._replace(checkpoint=checkpoint)))
                # Only the first message is waited for.
                seconds = 0
        return ended

    def _pool_confirms_closing(self) -> bool:
        deadline = time.monotonic() + _CLOSING_SECONDS
        while (left := deadline - time.monotonic()) > 0:
            if isinstance(self._link.receive(left), Closed):
                return True
        return False

    def close(self) -> None:
        """End the session. A private Ray is kept for the next one if it has had a worker and still responds."""
        if self._is_link_intact or not self._link.is_private:
            self._link.send(Close())
        has_started = bool(self._idle or self._tickets)
        self._link.release(reusable=self._is_link_intact and has_started and self._pool_confirms_closing())
