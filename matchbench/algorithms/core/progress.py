"""Lets a long computation say how far it is, to whoever runs it in this process.

One that knows what share of its work is done calls `advance`. One that cannot know is `described` in words.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

FIRST_REMARK = 5.0
"""Seconds until a computation first describes itself."""
NEXT_REMARK = 30.0


@dataclass
class _Task:
    describe: Callable[[], str]
    began: float
    due: float


_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)
_reader: ContextVar[Callable[[str], None] | None] = ContextVar("reader", default=None)
_task: ContextVar[_Task | None] = ContextVar("task", default=None)


@contextmanager
def _set_meanwhile(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def heard_by(listener: Callable[[float], None]) -> AbstractContextManager[None]:
    return _set_meanwhile(_listener, listener)


def advance(share: float) -> None:
    """Tell the listener, if there is one, that this share of the work is done."""
    if listener := _listener.get():
        listener(share)


def read_by(reader: Callable[[str], None]) -> AbstractContextManager[None]:
    return _set_meanwhile(_reader, reader)


def described(describe: Callable[[], str]) -> AbstractContextManager[None]:
    """If the block takes long, the reader gets a line from `describe` now and then."""
    now = time.monotonic()
    return _set_meanwhile(_task, _Task(describe, began=now, due=now + FIRST_REMARK))


def still_working() -> None:
    """Give the reader a line, if one is due. A `described` block must call this often."""
    task = _task.get()
    reader = _reader.get()
    now = time.monotonic()
    if task and reader and now >= task.due:
        task.due = now + NEXT_REMARK
        reader(f"{task.describe()}, after {now - task.began:.0f} s")
