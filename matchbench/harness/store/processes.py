"""Identify a process so that another one, on any machine, can ask whether it is still running."""

import os
import socket
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

_CLOCK_SLACK = 5.0
"""The tolerance, in seconds, on a process's start time, which appears to move when the clock is set."""


def _process_table() -> str:
    """A name for the set of processes that this one can see. Containers on one machine have different ones."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {os.readlink('/proc/self/ns/pid')}"
    return f"{socket.gethostname()} {psutil.boot_time():.0f}"


def this_process() -> dict[str, Any]:
    born = psutil.Process().create_time()
    return {"host": socket.gethostname(), "pid": os.getpid(), "born": born, "table": _process_table()}


def is_running(process: Any) -> bool | None:
    """Whether a process that `this_process` has named still runs, or None if that cannot be seen from here."""
    if not isinstance(process, dict) or process.get("table") != _process_table():
        return None
    try:
        found = psutil.Process(process["pid"])
        return found.status() != psutil.STATUS_ZOMBIE and abs(found.create_time() - process["born"]) < _CLOCK_SLACK
    except psutil.NoSuchProcess:
        # Some systems hide other users' processes, but still answer a signal 0 to them.
        return None if psutil.pid_exists(process["pid"]) else False
    except psutil.Error:
        return None
