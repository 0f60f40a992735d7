"""Carries what a job has to say before it ends from any node to the pool, through the store of Ray's head."""

import secrets
import time
from contextlib import suppress

from ray.experimental import internal_kv

_NAMESPACE = b"matchbench"
_PAUSE = 20.0
"""The least seconds between two lines, however many workers have something to say."""


# What is lost here costs little, and the pool hears by other means of a head that does not answer.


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
    """One job's end."""

    def __init__(self, pool: str, number: int) -> None:
        self._pool = pool
        self._key = f"{pool}-{number}"
        self._has_checkpoint = False

    def remark(self, line: str) -> None:
        _put(self._pool, line.encode(errors="replace"))

    def checkpoint(self, data: bytes) -> None:
        """Leave what the pool is to find if this process dies."""
        self._has_checkpoint = True
        _put(self._key, data)

    def close(self) -> None:
        if self._has_checkpoint:
            _take(self._key)


class Remarks:
    """The pool's end. A later line takes the place of one that was not read."""

    def __init__(self) -> None:
        self.key = secrets.token_hex(8)
        self._due = 0.0

    def next_line(self) -> str | None:
        line = _take(self.key)
        if not line or time.monotonic() < self._due:
            return None
        self._due = time.monotonic() + _PAUSE
        return line.decode()

    def checkpoint_of(self, number: int) -> bytes | None:
        return _take(f"{self.key}-{number}")

    def clear(self) -> None:
        _take(self.key)
        self._due = 0.0
