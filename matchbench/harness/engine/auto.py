"""The engine that begins in this process, and brings in Ray actors once the work that is left pays for them."""

from collections.abc import Callable
from typing import Any

from matchbench.harness.engine.base import Engine, EngineError, Job, Shared
from matchbench.harness.engine.cores import usable_cores
from matchbench.harness.engine.inline import InlineEngine

_START, _WARM_START = 5.0, 1.0
"""About the seconds of one core that starting Ray takes, or finding workers on one that runs."""


class AutoEngine:
    """Ray starts in a process of its own, so work goes on here until the first actor is ready."""

    def __init__(self, start_ray: Callable[[], Any], tell: Callable[[str], None]) -> None:
        self._start_ray, self._tell, self._cores = start_ray, tell, usable_cores()
        self._engine: Engine = InlineEngine()
        self._starting: Any = None
        self._called = False

    @property
    def isolated(self) -> bool:
        return self._engine.isolated

    def expect(self, seconds: float) -> None:
        """So much work is left, for one core."""
        saved = seconds * (1 - 1 / self._cores)
        if saved > _WARM_START and not self._called:
            from matchbench.harness.engine.ray_links import is_at_hand

            if saved > _START or is_at_hand():
                self._called = True
                self._try(lambda: setattr(self, "_starting", self._start_ray()))

    def _try(self, step: Callable[[], Any]) -> None:
        try:
            step()
        except EngineError as error:
            self._starting = None
            self._tell(f"note: going on in this process alone: {error}")

    def size(self) -> int:
        return self._engine.size()

    def has_room(self) -> bool:
        return self._engine.has_room()

    def share(self, value: Any) -> Shared:
        return self._engine.share(value)

    def submit(self, ticket: Any, job: Job) -> None:
        self._engine.submit(ticket, job)

    def collect(self) -> list[tuple[Any, Any]]:
        ended = self._engine.collect()
        if self._starting:
            self._try(lambda: self._starting.collect(0))
        if self._starting and self._starting.has_room():
            self._engine, self._starting = self._starting, None
        return ended
