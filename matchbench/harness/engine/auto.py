"""`engine=auto`: work begins in this process, and moves to Ray once what remains outweighs Ray's start-up."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from matchbench.harness.engine.base import POLL_SECONDS, Engine, EngineError
from matchbench.harness.engine.cores import usable_cores

_RAY_START_SECONDS = 5.0
"""Roughly what starting Ray costs, in seconds of one core. Ray is started only if it saves more."""
_WARM_START_SECONDS = 1.0
"""Roughly what it costs to get workers from a Ray that is already running."""
_LONG_WORK_SECONDS = 4 * _RAY_START_SECONDS
"""An amount of work that justifies starting Ray on any machine with more than one core."""


class RayStarter:
    """Decides when to start Ray. It starts in a process of its own, so work goes on here until it has a worker."""

    def __init__(self, start_ray: Callable[[], Engine], tell: Callable[[str], None]) -> None:
        self._start_ray = start_ray
        self._tell = tell
        self._cores = usable_cores()
        self._starting: Engine | None = None
        self._has_tried_ray = False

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

    def poll(self, seconds: float) -> Engine | None:
        """Wait up to `seconds` for a Ray that is starting. Its engine is returned once, when it first has a worker."""
        if ray := self._starting:
            with self._giving_up_on_error():
                ray.collect(seconds)
                if ray.has_room():
                    self._starting = None
                    return ray
        return None

    def wait_for_ray(self) -> Engine | None:
        """Start Ray and wait for its first worker, ahead of a few long jobs. Returns what `poll` does.

        If one of those jobs began in this process, no other could start until it ended.
        """
        self.expect(_LONG_WORK_SECONDS)
        while self._starting:
            if ray := self.poll(POLL_SECONDS):
                return ray
        return None

    @contextmanager
    def _giving_up_on_error(self) -> Iterator[None]:
        try:
            yield
        except EngineError as error:
            self._starting = None
            self._tell(f"note: going on in this process alone: {error}")
