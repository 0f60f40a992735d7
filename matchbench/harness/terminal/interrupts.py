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
_GRACE_SECONDS = 2.5
"""How long a process that is told to stop waits for its main thread, or for an answer from another machine."""
_last_signal: int = signal.SIGINT
_recording = threading.RLock()
asked_to_stop = threading.Event()
"""Set by a signal, even a deferred one, so that nothing keeps waiting for a store that is down."""
_awaited: dict[object, tuple[str, float]] = {}
"""For each unanswered call to another machine: that machine's name, and when the call began."""
exit_actions: list[Callable[[], Any]] = []
"""Functions to call, last first, before forcing the exit of a process that does not stop by itself."""


def exit_code() -> int:
    """The shell's code for the signal behind a KeyboardInterrupt. Ray drops any detail from the exception."""
    return 128 + _last_signal


def in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def handled_by(handler: Any, numbers: tuple[signal.Signals, ...] = SIGNALS) -> Iterator[None]:
    """Install a signal handler within the block."""
    before = {number: signal.getsignal(number) for number in numbers if in_main_thread()}
    try:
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
    """Whether the main thread closes the socket within the grace period, which shows that it has stopped."""
    signals.settimeout(_GRACE_SECONDS)
    deadline = time.monotonic() + _GRACE_SECONDS
    with suppress(TimeoutError):
        while time.monotonic() < deadline:
            if not signals.recv(1):
                return True
    return False


@contextmanager
def waiting_for(name: str) -> Iterator[None]:
    """Mark the block as a call to another machine, so that a stopping process does not wait for it for long."""
    call = object()
    _awaited[call] = name, time.monotonic()
    try:
        yield
    finally:
        del _awaited[call]


def _run_exit_actions(actions_done: threading.Event) -> None:
    # The lock is never released, so the main thread begins no other write before the process ends.
    _recording.acquire()
    for action in exit_actions[::-1]:
        with suppress(Exception):
            action()
    actions_done.set()


def _enforce(signals: socket.socket, say: Callable[[], None]) -> None:
    number = _wait_for_signal(signals)
    if number is None:
        return
    asked_to_stop.set()
    if _is_closed_in_time(signals):
        return
    actions_done = threading.Event()
    threading.Thread(target=_run_exit_actions, args=[actions_done], daemon=True).start()
    while not actions_done.wait(0.1):
        if silent := [name for name, since in list(_awaited.values()) if time.monotonic() > since + _GRACE_SECONDS]:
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
