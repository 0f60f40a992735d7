"""Time a piece of an algorithm's work, and enforce a timeout. Time spent compiling counts for neither."""

import faulthandler
import signal
import sys
import time
from contextlib import ExitStack
from typing import Any, Self

from numba.core import event

from matchbench.algorithms.core.progress import TimeLimit
from matchbench.harness.terminal import interrupts

GRACE_SECONDS = 2.0
"""The seconds past the time limit after which a worker that is still in compiled code is ended."""


class Watchdog(event.Listener):
    """A context manager that measures its block in `seconds`, and raises `TimeLimit` in it at the limit.

    Compiled code cannot be interrupted that way. So with `may_exit`, the process is ended `GRACE_SECONDS` later.
    """

    def __init__(self, limit: float | None = None, may_exit: bool = False) -> None:
        self.seconds = 0.0
        self.limit = limit if interrupts.in_main_thread() else None
        self._may_exit = may_exit
        self._compiling = 0
        self._since = 0.0
        self._stack = ExitStack()

    def _expire(self, number: int, frame: Any) -> None:
        raise TimeLimit(f"it passed the time limit of {self.limit:g} s (engine.time_limit)")

    def _resume(self) -> None:
        self._since = time.perf_counter()
        if self.limit:
            left = max(self.limit - self.seconds, 1e-3)
            signal.setitimer(signal.ITIMER_REAL, left)
            if self._may_exit:
                faulthandler.dump_traceback_later(left + GRACE_SECONDS, exit=True, file=sys.__stderr__ or 2)

    def _pause(self) -> None:
        self.seconds += time.perf_counter() - self._since
        if self.limit:
            signal.setitimer(signal.ITIMER_REAL, 0)
            if self._may_exit:
                faulthandler.cancel_dump_traceback_later()

    def on_start(self, _: Any) -> None:
        self._compiling += 1
        if self._compiling == 1:
            self._pause()

    def on_end(self, _: Any) -> None:
        self._compiling -= 1
        if self._compiling == 0:
            self._resume()

    def __enter__(self) -> Self:
        self._stack.enter_context(event.install_listener("numba:compiler_lock", self))
        if self.limit:
            self._stack.enter_context(interrupts.handled_by(self._expire, (signal.SIGALRM,)))
        self._resume()
        return self

    def __exit__(self, *_: object) -> None:
        with self._stack:
            self._pause()
