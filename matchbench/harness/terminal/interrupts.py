"""Stop on Ctrl-C or SIGTERM, but never in the middle of recording a result."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

SIGNALS = (signal.SIGINT, signal.SIGTERM)
_GRACE = 2.5
_last_signal: int = signal.SIGINT
_recording = threading.RLock()
asked_to_stop = threading.Event()
"""Set by a signal, also while that is deferred, so that nothing goes on waiting for a store that is down."""
_awaited: dict[object, tuple[str, float]] = {}
"""For each call to another machine that has not been answered: whom it asks, and since when."""
last_words: list[Callable[[], Any]] = []
"""What to do before a process is ended that does not stop by itself."""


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
        if handler:
            for number in before:
                signal.signal(number, handler)
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, signal.SIG_DFL if previous is None else previous)


def stop(number: int, frame: Any) -> None:
    global _last_signal
    _last_signal = number
    asked_to_stop.set()
    raise KeyboardInterrupt


@contextmanager
def deferred() -> Iterator[None]:
    """Hold back an interruption until the block has ended."""
    received: list[int] = []

    def receive(number: int, frame: Any) -> None:
        received.append(number)
        asked_to_stop.set()

    with _recording, handled_by(receive):
        yield
    if received:
        stop(received[0], None)


def _wait_for_signal(signals: socket.socket) -> int | None:
    """The number of the next signal that is to stop us, or None if the socket is closed first."""
    while data := signals.recv(1):
        if data[0] in SIGNALS:
            return data[0]
    return None


def _is_closed_in_time(signals: socket.socket) -> bool:
    """Whether the main thread closes the socket within the grace, and so has stopped by itself."""
    signals.settimeout(_GRACE)
    deadline = time.monotonic() + _GRACE
    with suppress(TimeoutError):
        while time.monotonic() < deadline:
            if not signals.recv(1):
                return True
    return False


@contextmanager
def waiting_for(name: str) -> Iterator[None]:
    """A call to another machine. If it does not answer, a process that is to stop does not wait for it."""
    call = object()
    _awaited[call] = name, time.monotonic()
    try:
        yield
    finally:
        del _awaited[call]


def _speak_last_words(has_spoken: threading.Event) -> None:
    # The lock is never given back, so the main thread begins no other write before the process ends.
    _recording.acquire()
    for action in last_words[::-1]:
        with suppress(Exception):
            action()
    has_spoken.set()


def _enforce(signals: socket.socket, say: Callable[[], None]) -> None:
    number = _wait_for_signal(signals)
    if number is None:
        return
    asked_to_stop.set()
    if _is_closed_in_time(signals):
        return
    has_spoken = threading.Event()
    threading.Thread(target=_speak_last_words, args=[has_spoken], daemon=True).start()
    while not has_spoken.wait(0.1):
        if silent := [name for name, since in list(_awaited.values()) if time.monotonic() > since + _GRACE]:
            print(f"note: {silent[0]} does not answer, so the latest results will be computed again", file=sys.stderr)
            break
    say()
    os._exit(128 + number)


@contextmanager
def enforced(say: Callable[[], None]) -> Iterator[None]:
    """End the process soon after a signal, even if it is in a solver or a kernel, where no handler can run."""
    if not in_main_thread():
        yield
        return
    ours, theirs = socket.socketpair()
    ours.setblocking(False)
    thread = threading.Thread(target=_enforce, args=(theirs, say), daemon=True)
    before = signal.set_wakeup_fd(ours.fileno())
    thread.start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
        ours.close()
        thread.join()
        theirs.close()
