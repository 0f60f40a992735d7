"""Stop on Ctrl-C or SIGTERM, but never in the middle of recording a result."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

SIGNALS = (signal.SIGINT, signal.SIGTERM)
_last_signal: int = signal.SIGINT


def exit_code() -> int:
    """The shell's code for the signal behind a KeyboardInterrupt. Ray drops any detail from the exception."""
    return 128 + _last_signal


def in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def handled_by(handler: Any, numbers: tuple[signal.Signals, ...] = SIGNALS) -> Iterator[None]:
    """Use a handler for a while; None keeps the present ones, and only undoes others' changes."""
    before = {number: signal.getsignal(number) for number in numbers if in_main_thread()}
    try:
        for number in before if handler else ():
            signal.signal(number, handler)
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, signal.SIG_DFL if previous is None else previous)


def stop(number: int, frame: Any) -> None:
    global _last_signal
    _last_signal = number
    raise KeyboardInterrupt


@contextmanager
def deferred() -> Iterator[None]:
    """Hold back an interruption until the block has ended."""
    received: list[int] = []
    with handled_by(lambda number, frame: received.append(number)):
        yield
    if received:
        stop(received[0], None)
