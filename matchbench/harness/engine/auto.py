"""The engine that starts in this process, and switches to Ray once the remaining work outweighs Ray's start-up."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from matchbench.harness.engine.base import POLL_SECONDS, Engine, EngineError, Job, Shared
from matchbench.harness.engine.cores import usable_cores
from matchbench.harness.engine.inline import InlineEngine

_RAY_START_SECONDS = 5.0
"""Roughly what starting Ray costs, in seconds of one core. Ray is started only if it saves more."""
_WARM_START_SECONDS = 1.0
"""Roughly what it costs to get workers from a Ray that is already running."""
_LONG_WORK_SECONDS = 4 * _RAY_START_SECONDS
"""An amount of work that justifies starting Ray on any machine with more than one core."""


class AutoEngine:
    """Ray starts in a process of its own, so work goes on here until the first actor is ready."""

    def __init__(self, start_ray: Callable[[], Any], tell: Callable[[str], None]) -> None:
        self._start_ray = start_ray
        self._tell = tell
        self._cores = usable_cores()
        self._engine: Engine = InlineEngine()
        self._starting: Any = None
        self._has_tried_ray = False

    @property
    def isolated(self) -> bool:
        return self._engine.isolated

    def expect(self, seconds: float) -> None:
        """Start Ray if that would save time, given that `seconds` of work for one core remain."""
        saved = seconds * (1 - 1 / self._cores)
        if saved <= _WARM_START_SECONDS or self._has_tried_ray:
            return
        from matchbench.harness.engine.ray_links import is_at_hand

        if saved > _RAY_START_SECONDS or is_at_hand():
            self._has_tried_ray = True
            with self._giving_up_on_error():
                self._starting = self._start_ray()

    def wait_for_ray(self) -> None:
        """Start Ray and wait for its first worker, ahead of a few long jobs.

        If one of those jobs began in this process, no other could start until it ended.
        """
        self.expect(_LONG_WORK_SECONDS)
        while self._starting:
            self._take_over_if_ready(POLL_SECONDS)

    def _take_over_if_ready(self, seconds: float) -> None:
        """Poll the starting Ray for up to `seconds`, and send it all further work once it has a worker."""
        with self._giving_up_on_error():
            self._starting.collect(seconds)
        if self._starting and self._starting.has_room():
            self._engine = self._starting
            self._starting = None

    @contextmanager
    def _giving_up_on_error(self) -> Iterator[None]:
        try:
            yield
        except EngineError as error:
            self._starting = None
            self._tell(f"note: going on in this process alone: {error}")

    def size(self) -> int:
        return self._engine.size()

    def workers(self) -> dict[str, int]:
        return self._engine.workers()

    def has_room(self) -> bool:
        return self._engine.has_room()

    def share(self, value: Any) -> Shared:
        return self._engine.share(value)

    def submit(self, ticket: Any, job: Job) -> None:
        self._engine.submit(ticket, job)

    def collect(self, seconds: float = POLL_SECONDS) -> list[tuple[Any, Any]]:
        ended = self._engine.collect(seconds)
        if self._starting:
            self._take_over_if_ready(0)
        return ended
