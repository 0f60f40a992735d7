"""Keep an algorithm that prints from filling the disk. Ray writes a worker's output to files, without a limit."""

import os
import stat
import threading
import time
from contextlib import suppress
from functools import cache

MAX_BYTES = 4 << 20
"""A log file that grows past this size is emptied."""
_POLL_SECONDS = 0.2
"""How often the sizes are checked."""


def _empty_when_full() -> None:
    while True:
        for descriptor in (1, 2):
            with suppress(OSError):
                status = os.fstat(descriptor)
                if stat.S_ISREG(status.st_mode) and status.st_size > MAX_BYTES:
                    os.ftruncate(descriptor, 0)
                    os.lseek(descriptor, 0, os.SEEK_SET)
        time.sleep(_POLL_SECONDS)


@cache
def keep_short() -> None:
    """Start a thread that empties this process's log files whenever they exceed `MAX_BYTES`."""
    threading.Thread(target=_empty_when_full, daemon=True).start()
