"""Progress reports from long computations to their caller in this process, and the time limit on an optimum.

A computation that knows what share of its work is done calls `advance`. Any other is wrapped in `described`. A
background thread reports that description, so reports continue while compiled code runs.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, NamedTuple

from numba.core import event

FIRST_REPORT_SECONDS = 5.0
"""How long a step runs before it is first reported, so that short steps print nothing."""
REPORT_INTERVAL_SECONDS = 30.0
"""The time between later reports."""
_POLL_SECONDS = 0.25
"""How often the background thread checks whether a report is due."""
Words = str | Callable[[], str]


class TimeLimit(BaseException):
    """The time limit has passed. It is not an `Exception`, so that an algorithm's `except Exception` misses it."""


class _Step(NamedTuple):
    """A running step: its description, `advice` on how to shorten it, and its start time."""

    doing: Words
    advice: str | None
    is_optimum: bool
    began: float


class _Clock(event.Listener):
    """A clock in seconds that pauses while Numba compiles."""

    def __init__(self) -> None:
        self._depth = 0
        self._compile_seconds = 0.0
        self._stopped_at: float | None = None

    def now(self) -> float:
        stopped_at = self._stopped_at
        return time.monotonic() - self._compile_seconds if stopped_at is None else stopped_at

    def on_start(self, _: Any) -> None:
        self._stopped_at = self.now()
        self._depth += 1

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._compile_seconds = time.monotonic() - self.now()
            self._stopped_at = None


class _Watch:
    """Tracks the running steps, outermost first, in order to report them and to enforce the time limit."""

    def __init__(self, reader: Callable[[str], None], optimum_limit: float | None) -> None:
        self.reader = reader
        self.optimum_limit = optimum_limit
        self.clock = _Clock()
        self.steps: tuple[_Step, ...] = ()
        self._due = 0.0

    def report_if_due(self) -> None:
        steps = self.steps
        now = self.clock.now()
        if steps and now >= max(steps[0].began + FIRST_REPORT_SECONDS, self._due):
            self._due = now + REPORT_INTERVAL_SECONDS
            self.reader(_status_line(steps, f", after {now - steps[0].began:.0f} s"))

    def check_time(self) -> None:
        optimum = next((step for step in self.steps if step.is_optimum), None)
        if optimum and self.optimum_limit and self.clock.now() - optimum.began > self.optimum_limit:
            limit = f"it passed the time limit of {self.optimum_limit:g} s (engine.optimum_time_limit)"
            raise TimeLimit(f"{limit} while {_status_line(self.steps[self.steps.index(optimum) :])}")


_watches: set[_Watch] = set()


def _report_forever() -> None:
    while True:
        time.sleep(_POLL_SECONDS)
        for watch in list(_watches):
            # A terminal that has been closed must not stop the reports of later watches.
            with suppress(OSError, ValueError):
                watch.report_if_due()


@cache
def _start_reporting_thread(process: int) -> None:
    """Start one thread for each process, since one for each job would slow short jobs. A fork needs its own."""
    threading.Thread(target=_report_forever, daemon=True).start()


def _status_line(steps: tuple[_Step, ...], elapsed: str = "") -> str:
    """The descriptions of the running steps, with the advice of the innermost step that has any."""
    doing = ": ".join(step.doing() if callable(step.doing) else step.doing for step in steps)
    advice = next((step.advice for step in reversed(steps) if step.advice), None)
    return f"{doing}{elapsed}; {advice}" if advice else f"{doing}{elapsed}"


_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)
_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def set_temporarily(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    """Set a context variable for the duration of the block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def report_progress_to(listener: Callable[[float], None]) -> AbstractContextManager[None]:
    """Within the block, pass each call of `advance` on to the listener."""
    return set_temporarily(_listener, listener)


def advance(share: float) -> None:
    """Tell the listener, if there is one, that this share of the work is done."""
    if listener := _listener.get():
        listener(share)


@contextmanager
def report_status_to(reader: Callable[[str], None], optimum_limit: float | None = None) -> Iterator[None]:
    """Within the block, another thread calls `reader` with a status line for each long step.

    `optimum_limit` is the time limit on an optimum, in seconds. A nested block has no effect, so that a call from a
    user's algorithm keeps the run's limit.
    """
    if _watch.get():
        yield
        return
    _start_reporting_thread(os.getpid())
    watch = _Watch(reader, optimum_limit)
    _watches.add(watch)
    try:
        with set_temporarily(_watch, watch), event.install_listener("numba:compiler_lock", watch.clock):
            yield
    finally:
        _watches.remove(watch)


@contextmanager
def described(doing: Words, advice: str | None = None, is_optimum: bool = False) -> Iterator[None]:
    """Mark the block as a step that may take long. If it `is_optimum`, it raises `TimeLimit` once past the limit."""
    watch = _watch.get()
    if watch is None:
        yield
        return
    outer = watch.steps
    watch.steps = (*outer, _Step(doing, advice, is_optimum, watch.clock.now()))
    try:
        yield
        watch.check_time()
    finally:
        watch.steps = outer


def still_working() -> None:
    """Check the time limit. A search whose running time has no bound must call this often."""
    if watch := _watch.get():
        watch.check_time()
