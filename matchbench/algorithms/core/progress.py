"""Lets a long computation say how far it is, to whoever runs it in this process, and holds an optimum to a time limit.

One that knows what share of its work is done calls `advance`. One that cannot know is `described` in words, which a
thread passes on, so that they come from within compiled code too.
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

FIRST_REMARK = 5.0
"""Seconds until a computation first describes itself."""
NEXT_REMARK = 30.0
_LOOK_SECONDS = 0.25
Words = str | Callable[[], str]


class TimeLimit(BaseException):
    """Time is up. This is no Exception, so that an algorithm's own `except Exception` does not swallow it."""


class _Step(NamedTuple):
    """`advice` says what would shorten it."""

    doing: Words
    advice: str | None
    is_optimum: bool
    began: float


class _Clock(event.Listener):
    """Seconds, which stand still while Numba compiles."""

    def __init__(self) -> None:
        self._depth = 0
        self._left_out = 0.0
        self._stopped_at: float | None = None

    def now(self) -> float:
        stopped_at = self._stopped_at
        return time.monotonic() - self._left_out if stopped_at is None else stopped_at

    def on_start(self, _: Any) -> None:
        self._stopped_at = self.now()
        self._depth += 1

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._left_out = time.monotonic() - self.now()
            self._stopped_at = None


class _Watch:
    """The steps that are under way, each within the one before it."""

    def __init__(self, reader: Callable[[str], None], optimum_limit: float | None) -> None:
        self.reader = reader
        self.optimum_limit = optimum_limit
        self.clock = _Clock()
        self.steps: tuple[_Step, ...] = ()
        self._due = 0.0

    def remark_if_due(self) -> None:
        steps = self.steps
        now = self.clock.now()
        if steps and now >= max(steps[0].began + FIRST_REMARK, self._due):
            self._due = now + NEXT_REMARK
            self.reader(_in_words(steps, f", after {now - steps[0].began:.0f} s"))

    def check_time(self) -> None:
        optimum = next((step for step in self.steps if step.is_optimum), None)
        if optimum and self.optimum_limit and self.clock.now() - optimum.began > self.optimum_limit:
            limit = f"it passed the time limit of {self.optimum_limit:g} s (engine.optimum_time_limit)"
            raise TimeLimit(f"{limit} while {_in_words(self.steps[self.steps.index(optimum) :])}")


_watches: set[_Watch] = set()


def _remark_for_ever() -> None:
    while True:
        time.sleep(_LOOK_SECONDS)
        for watch in list(_watches):
            # A terminal that has been closed must not silence the later watches.
            with suppress(OSError, ValueError):
                watch.remark_if_due()


@cache
def _start_remarking(process: int) -> None:
    """One thread serves a process, since starting one for each job would slow the short ones. A fork needs its own."""
    threading.Thread(target=_remark_for_ever, daemon=True).start()


def _in_words(steps: tuple[_Step, ...], lasted: str = "") -> str:
    """What is being done, with the advice of the innermost step that has any."""
    doing = ": ".join(step.doing() if callable(step.doing) else step.doing for step in steps)
    advice = next((step.advice for step in reversed(steps) if step.advice), None)
    return f"{doing}{lasted}; {advice}" if advice else f"{doing}{lasted}"


_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)
_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def set_temporarily(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def heard_by(listener: Callable[[float], None]) -> AbstractContextManager[None]:
    return set_temporarily(_listener, listener)


def advance(share: float) -> None:
    """Tell the listener, if there is one, that this share of the work is done."""
    if listener := _listener.get():
        listener(share)


@contextmanager
def read_by(reader: Callable[[str], None], optimum_limit: float | None = None) -> Iterator[None]:
    """Meanwhile the reader gets a line on each long step, from another thread. An optimum may take so many seconds.

    Within another such block this changes nothing, so that a call from a user's algorithm keeps the run's limit.
    """
    if _watch.get():
        yield
        return
    _start_remarking(os.getpid())
    watch = _Watch(reader, optimum_limit)
    _watches.add(watch)
    try:
        with set_temporarily(_watch, watch), event.install_listener("numba:compiler_lock", watch.clock):
            yield
    finally:
        _watches.remove(watch)


@contextmanager
def described(doing: Words, advice: str | None = None, is_optimum: bool = False) -> Iterator[None]:
    """A step that may take long. One that `is_optimum` raises `TimeLimit` once it has passed the limit."""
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
    """A search whose length has no bound must call this often, so that it can be held to the limit."""
    if watch := _watch.get():
        watch.check_time()
