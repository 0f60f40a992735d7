"""Write files in the background, so that the driver does not wait for a disk or a store."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor

from matchbench.harness.store.files import write_bytes
from matchbench.harness.store.remote import Location

_THREADS = 16
"""How many files may be written at once."""
MAX_PENDING_BYTES = 256 << 20
"""The run waits while more than this many bytes are still to be written."""


def _write_after(earlier: Future[None] | None, path: Location, data: bytes) -> None:
    if earlier:
        earlier.result()
    write_bytes(path, data)


class Writer:
    """Writes files in threads. Every later `wait` raises a failed write's error, so it is never taken as stored."""

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(_THREADS, "matchbench-writer")
        self._unwritten: deque[tuple[Future[None], int]] = deque()
        self._bytes = 0
        self._barrier: Future[None] | None = None

    def submit(self, path: Location, data: bytes, precedes: bool = False) -> None:
        """Queue a write. With `precedes`, the file is complete before any later one is begun."""
        future = self._threads.submit(_write_after, self._barrier, path, data)
        if precedes:
            self._barrier = future
        self._unwritten.append((future, len(data)))
        self._bytes += len(data)

    def wait(self, for_all: bool) -> None:
        """Wait until all is written, or else only until there is room for more."""
        while self._unwritten:
            future, size = self._unwritten[0]
            if not (for_all or future.done() or self._bytes > MAX_PENDING_BYTES):
                return
            future.result()
            self._unwritten.popleft()
            self._bytes -= size

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)
