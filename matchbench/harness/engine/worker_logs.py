"""Keep an algorithm that prints from filling the disk. Ray writes a worker's output to files, without a limit."""

import os
import stat
import threading
import time
from contextlib import suppress
from functools import cache

MOST_BYTES = 4 << 20
_LOOK_SECONDS = 0.2


def _empty_when_full() -> None:
    while True:
        for descriptor in (1, 2):
            with suppress(OSError):
                status = os.fstat(descriptor)
                if stat.S_ISREG(status.st_mode) and status.st_size > MOST_BYTES:
                    os.ftruncate(descriptor, 0)
                    os.lseek(descriptor, 0, os.SEEK_SET)
        time.sleep(_LOOK_SECONDS)


@cache
def keep_short() -> None:
    """From now on, this process's output holds only the latest few megabytes."""
    threading.Thread(target=_empty_when_full, daemon=True).start()
