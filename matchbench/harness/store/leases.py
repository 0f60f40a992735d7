"""Keep a second writer out of a folder in an object store, which has no locks.

A writer keeps a file of its own in `.writers/`, and renews it every few seconds. It holds the folder if it has found no
other such file after writing its own. That is safe in a store whose listings show every finished write, as S3's do. A
file that is not renewed expires, so that a run can be resumed after its machine is gone. Ages are read off the store's
own clock.
"""

import dataclasses
import json
import random
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from matchbench.algorithms.core.errors import InputError
from matchbench.harness.store.errors import StorageError
from matchbench.harness.store.processes import is_running, this_process
from matchbench.harness.store.remote import Remote

RENEWAL_SECONDS = 4.0
"""How often a writer renews its lease."""
LEASE_SECONDS = 30.0
"""A lease that has not been renewed for this long has expired."""
_POLL_SECONDS = 0.5
"""How often a waiting writer checks another's lease."""
_FOLDER = ".writers"


def _holder(content: bytes) -> dict[str, Any]:
    with suppress(ValueError):
        if isinstance(found := json.loads(content), dict):
            return found
    return {}


class _Lease:
    def __init__(self, folder: Remote, tell: Callable[[str], None]) -> None:
        self._folder = folder
        self._tell = tell
        self._writers = dataclasses.replace(folder, retry_seconds=0.0) / _FOLDER
        self._own = self._writers / f"{secrets.token_hex(8)}.json"
        self._renewals = 0
        self._renewed = 0.0
        self._is_lost = False
        self._lock = threading.Lock()

    def _others(self) -> list[Remote]:
        return [path for path in self._writers.glob("*.json") if path != self._own]

    def _write(self) -> None:
        self._renewals += 1
        self._own.write(json.dumps(this_process() | {"renewals": self._renewals}).encode())

    def _age(self, other: Remote) -> float:
        """The seconds since a file was written, or 0 if the store does not say."""
        clock = self._writers / f"{self._own.stem}.clock"
        clock.write(b"")
        written = {entry.base_name: entry.mtime_ns for entry in self._writers.entries()}
        clock.unlink()
        if not (written.get(clock.name) and written.get(other.name)):
            return 0.0
        return (written[clock.name] - written[other.name]) / 1e9

    def _wait_for_expiry(self, other: Remote) -> None:
        """Wait until another writer's lease is gone, or expires and is removed.

        Raises `InputError` if that writer is alive.
        """
        content = other.read()
        if content is None:
            return
        holder = _holder(content)
        host = holder.get("host", "another machine")
        in_use = InputError(f"{self._folder} is in use by another run, on {host}; wait for it, or choose another out")
        is_alive = is_running(holder)
        if is_alive:
            raise in_use
        left = 0.0 if is_alive is False else LEASE_SECONDS - self._age(other)
        if left > 0:
            self._tell(f"a run on {host} has just used {self._folder}; waiting up to {left:.0f} s to see if it is gone")
        deadline = time.monotonic() + left
        while time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
            latest = other.read()
            if latest is None:
                return
            if latest != content:
                raise in_use
        other.unlink()

    def take(self) -> None:
        while True:
            for other in self._others():
                self._wait_for_expiry(other)
            self._renewed = time.monotonic()
            self._write()
            if not self._others():
                return
            # Another writer came at the same moment. Both back off for a random time, and the first to retry wins.
            self._own.unlink()
            time.sleep(random.SystemRandom().uniform(0, 2 * _POLL_SECONDS))

    @property
    def _may_have_expired(self) -> bool:
        return time.monotonic() - self._renewed > LEASE_SECONDS / 2

    def _renew(self) -> None:
        began = time.monotonic()
        self._is_lost = self._is_lost or not self._own.exists()
        if self._is_lost:
            return
        self._write()
        # A newcomer may have removed the file between those two steps, but only if it had expired.
        self._is_lost = self._may_have_expired and bool(self._others())
        self._renewed = began

    def keep_renewing(self, ended: threading.Event) -> None:
        while not ended.wait(RENEWAL_SECONDS):
            with suppress(StorageError), self._lock:
                self._renew()

    def confirm(self) -> None:
        """Check, before each write, that the lease still holds. An `OSError` from here makes the write retry."""
        if self._may_have_expired:
            # While the store is down an attempt takes seconds, so the other threads should not queue behind it.
            if not self._lock.acquire(timeout=RENEWAL_SECONDS):
                raise OSError("the store does not answer")
            try:
                if self._may_have_expired:
                    self._renew()
            except StorageError as error:
                raise OSError(str(error)) from None
            finally:
                self._lock.release()
        if self._is_lost:
            raise StorageError(f"another run has taken over {self._folder} while this one could not reach it")

    def release(self) -> None:
        with suppress(StorageError), self._lock:
            self._is_lost = True
            self._own.unlink()


@contextmanager
def leased(folder: Remote, tell: Callable[[str], None]) -> Iterator[Remote]:
    """Yields the folder as a path that refuses to write once the lease is lost."""
    lease = _Lease(folder, tell)
    ended = threading.Event()
    try:
        try:
            lease.take()
        except StorageError as error:
            raise InputError(f"cannot use {folder} as out: {error}") from None
        threading.Thread(target=lease.keep_renewing, args=[ended], daemon=True).start()
        yield dataclasses.replace(folder, before_writing=lease.confirm)
    finally:
        ended.set()
        lease.release()
