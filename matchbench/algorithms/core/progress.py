"""Lets a long computation say how far it is, to whoever runs it in this process."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)


@contextmanager
def heard_by(listener: Callable[[float], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def advance(share: float) -> None:
    """Tell the listener, if there is one, that this share of the work is done."""
    if listener := _listener.get():
        listener(share)
