"""Lets a long computation say how far it is, to whoever runs it in this process."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)


def advance(share: float) -> None:
    if hear := listener.get():
        hear(share)
