"""Carries what a long job says of itself from any node to the pool, through one key in the store of Ray's head."""

import secrets
import time
from contextlib import suppress

from ray.experimental import internal_kv

_NAMESPACE = b"matchbench"
_PAUSE = 20.0
"""The least seconds between two lines, however many workers have something to say."""


def post(key: bytes, line: str) -> None:
    # A line that is lost costs nothing, and the pool hears by other means of a head that does not answer.
    with suppress(Exception):
        internal_kv._internal_kv_put(key, line.encode(errors="replace"), overwrite=True, namespace=_NAMESPACE)


class Remarks:
    """The pool's end. A later line takes the place of one that was not read."""

    def __init__(self) -> None:
        self.key = secrets.token_hex(8).encode()
        self._due = 0.0

    def _take(self) -> bytes | None:
        with suppress(Exception):
            line = internal_kv._internal_kv_get(self.key, namespace=_NAMESPACE)
            if line:
                internal_kv._internal_kv_del(self.key, namespace=_NAMESPACE)
            return line
        return None

    def next_line(self) -> str | None:
        line = self._take()
        if not line or time.monotonic() < self._due:
            return None
        self._due = time.monotonic() + _PAUSE
        return line.decode()

    def clear(self) -> None:
        self._take()
        self._due = 0.0
