"""The engine that begins in this process, and brings in Ray actors once the work that is left pays for them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from matchbench.harness.engine.base import POLL_SECONDS, Engine, EngineError, Job, Shared
from matchbench.harness.engine.cores import usable_cores
from matchbench.harness.engine.inline import InlineEngine

_START = 5.0
"""About the seconds of one core that starting Ray takes."""
_WARM_START = 1.0
"""The same, for finding workers on a Ray that runs."""
_LONG_WORK = 4 * _START
"""Enough to pay for Ray on any machine with more than one core."""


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
        """Start Ray if the work that is left, so many seconds of one core, would pay for it."""
        saved = seconds * (1 - 1 / self._cores)
        if saved <= _WARM_START or self._has_tried_ray:
            return
        from matchbench.harness.engine.ray_links import is_at_hand

        if saved > _START or is_at_hand():
            self._has_tried_ray = True
            with self._giving_up_on_error():
                self._starting = self._start_ray()

    def wait_for_ray(self) -> None:
        """For a few jobs that are each long. Once one had begun here, no other could start until it ended."""
        self.expect(_LONG_WORK)
        while self._starting:
            self._take_over_if_ready(POLL_SECONDS)

    def _take_over_if_ready(self, seconds: float) -> None:
        """Listen so long to the Ray that is starting, and hand it all further work once it has an actor."""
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
