"""Pass a running job's progress lines and checkpoints to the pool, through the key-value store of Ray's head."""

import secrets
import time
from contextlib import suppress

from ray.experimental import internal_kv

_NAMESPACE = b"matchbench"
_MIN_SECONDS_BETWEEN_LINES = 20.0
"""The user sees at most one line in this time, however many workers send one."""


# Errors are ignored here: a lost message costs little, and the pool detects an unresponsive head by other means.


def _put(key: str, data: bytes) -> None:
    with suppress(Exception):
        internal_kv._internal_kv_put(key.encode(), data, overwrite=True, namespace=_NAMESPACE)


def _take(key: str) -> bytes | None:
    with suppress(Exception):
        data = internal_kv._internal_kv_get(key.encode(), namespace=_NAMESPACE)
        if data:
            internal_kv._internal_kv_del(key.encode(), namespace=_NAMESPACE)
        return data
    return None


class Sender:
    """The sending side, which one job uses."""

    def __init__(self, pool: str, number: int) -> None:
        self._pool = pool
        self._key = f"{pool}-{number}"
        self._has_checkpoint = False

    def remark(self, line: str) -> None:
        _put(self._pool, line.encode(errors="replace"))

    def checkpoint(self, data: bytes) -> None:
        """Save data for the pool to read if this process dies."""
        self._has_checkpoint = True
        _put(self._key, data)

    def close(self) -> None:
        if self._has_checkpoint:
            _take(self._key)


class Remarks:
    """The receiving side, which the pool uses. A new line overwrites one that has not been read."""

    def __init__(self) -> None:
        self.key = secrets.token_hex(8)
        self._due = 0.0

    def next_line(self) -> str | None:
        line = _take(self.key)
        if not line or time.monotonic() < self._due:
            return None
        self._due = time.monotonic() + _MIN_SECONDS_BETWEEN_LINES
        return line.decode()

    def checkpoint_of(self, number: int) -> bytes | None:
        return _take(f"{self.key}-{number}")

    def clear(self) -> None:
        _take(self.key)
        self._due = 0.0
