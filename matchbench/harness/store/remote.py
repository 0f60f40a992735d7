"""Paths in an object store, or in any other of Arrow's file systems, with the few methods that a run folder needs."""

import dataclasses
import os
import re
import string
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar
from urllib.parse import quote

import pyarrow as pa

from matchbench.algorithms.core.errors import InputError
from matchbench.harness.config.urls import is_url, without_credentials
from matchbench.harness.store.errors import StorageError
from matchbench.harness.terminal import console, interrupts

Result = TypeVar("Result")
_FIRST_PAUSE = 0.25
"""The seconds before the first retry. The pause doubles after each failure."""
_MAX_PAUSE = 5.0
"""The longest pause between two retries, in seconds."""
_DEFAULT_RETRY_SECONDS = 60.0
"""How long a failing store is retried unless the caller says otherwise, as for a folder that is only read."""
_S3_ATTEMPTS = 3
"""How many times the S3 client itself attempts each request."""
_NO_METADATA = "AWS_EC2_METADATA_DISABLED"


class _Outage:
    """Tracks how long a store has been failing. All the threads that use the store share one."""

    def __init__(self) -> None:
        self._since: float | None = None
        self._lock = threading.Lock()

    def seconds(self, note: str) -> float:
        """Record a failure, and return how long the outage has lasted. The note is shown once for each outage."""
        with self._lock:
            if self._since is None:
                self._since = time.monotonic()
                console.tell(note)
            return time.monotonic() - self._since

    def end(self) -> None:
        self._since = None


@dataclass(frozen=True, order=True)
class Remote:
    """The path of a file or a folder on one of Arrow's file systems."""

    inner: PurePosixPath
    """The path as the file system takes it."""
    url: str
    """The URL for messages, without credentials."""
    system: Any = field(compare=False, repr=False)
    """Arrow's file system object."""
    retry_seconds: float = field(default=0.0, compare=False)
    """A failed operation is retried until the store has been failing for this long."""
    before_writing: Callable[[], None] | None = field(default=None, compare=False)
    """Raises an error if this process may no longer write here."""
    outage: _Outage = field(default_factory=_Outage, compare=False)
    """The state of the store's current outage, shared by all paths that derive from this one."""

    def __str__(self) -> str:
        return self.url

    def __truediv__(self, name: str) -> "Remote":
        return dataclasses.replace(self, inner=self.inner / name, url=f"{self.url}/{name}")

    @property
    def parent(self) -> "Remote":
        return dataclasses.replace(self, inner=self.inner.parent, url=self.url.rpartition("/")[0])

    @property
    def name(self) -> str:
        return self.inner.name

    @property
    def stem(self) -> str:
        return self.inner.stem

    def _with_retries(self, doing: str, action: Callable[[], Result]) -> Result:
        pause = _FIRST_PAUSE
        while True:
            try:
                with interrupts.waiting_for(f"the store of {self}"):
                    result = action()
            except (OSError, pa.ArrowException) as error:
                problem = f"cannot {doing} {self}: {without_credentials(str(error))}"
            else:
                self.outage.end()
                return result
            if not self.retry_seconds:
                raise StorageError(problem)
            note = f"note: {problem}. Trying again for up to {self.retry_seconds:g} s"
            if self.outage.seconds(note) > self.retry_seconds or interrupts.asked_to_stop.wait(pause):
                raise StorageError(f"{problem}. What was stored before is intact: run the same command to go on")
            pause = min(2 * pause, _MAX_PAUSE)

    def entries(self) -> list[Any]:
        """Arrow's `FileInfo` for each entry of this folder."""
        from pyarrow.fs import FileSelector

        selector = FileSelector(str(self.inner), allow_not_found=True)
        return self._with_retries("list", lambda: self.system.get_file_info(selector))

    def glob(self, pattern: str) -> list["Remote"]:
        return [self / entry.base_name for entry in self.entries() if fnmatchcase(entry.base_name, pattern)]

    def _type(self) -> str:
        return self._with_retries("look at", lambda: self.system.get_file_info(str(self.inner))).type.name

    def exists(self) -> bool:
        return self._type() != "NotFound"

    def is_dir(self) -> bool:
        return self._type() == "Directory"

    def is_file(self) -> bool:
        return self._type() == "File"

    def _read(self) -> bytes | None:
        try:
            with self.system.open_input_stream(str(self.inner), compression=None) as stream:
                return stream.read()
        except FileNotFoundError:
            return None

    def read(self) -> bytes | None:
        """The content, or None if there is no such file."""
        return self._with_retries("read", self._read)

    def _opened_to_write(self) -> Any:
        try:
            return self.system.open_output_stream(str(self.inner), compression=None)
        except FileNotFoundError:
            # An object store has no folders to make, but HDFS and others do.
            self.system.create_dir(str(self.inner.parent))
            return self.system.open_output_stream(str(self.inner), compression=None)

    def _write(self, data: bytes) -> None:
        if self.before_writing:
            self.before_writing()
        with self._opened_to_write() as stream:
            stream.write(data)

    def write(self, data: bytes) -> None:
        self._with_retries("write", lambda: self._write(data))

    def _unlink(self) -> None:
        if self.before_writing:
            self.before_writing()
        with suppress(FileNotFoundError):
            self.system.delete_file(str(self.inner))

    def unlink(self, missing_ok: bool = True) -> None:
        """A file that is gone is never an error, since an attempt that seemed to fail may have removed it."""
        self._with_retries("remove", self._unlink)


Location = Path | Remote


@contextmanager
def _without_metadata_service() -> Iterator[None]:
    """Keep an S3 client that is made in the block from asking a cloud's metadata service for credentials.

    If the user has set the environment variable for this, their choice stands.
    """
    is_decided = _NO_METADATA in os.environ
    os.environ.setdefault(_NO_METADATA, "true")
    try:
        yield
    finally:
        if not is_decided:
            del os.environ[_NO_METADATA]


def _advice(url: str) -> str:
    if not url.startswith("s3:"):
        return ""
    return (
        ". The bucket must exist. Its keys come from AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY or from ~/.aws, and "
        f"a server other than Amazon's from AWS_ENDPOINT_URL; {_NO_METADATA}=false allows a cloud machine's own role"
    )


def _with_few_attempts(system: Any) -> Any:
    """Limit an S3 client's attempts. One made from a URL tries 30 times, which takes 100 s if the store hangs."""
    if system.type_name != "s3":
        return system
    from pyarrow.fs import AwsStandardS3RetryStrategy, S3FileSystem

    # A URL cannot set the attempts, and `__reduce__` is the only way to get the options that Arrow parsed from it.
    _, (options,) = system.__reduce__()
    return S3FileSystem(**options | {"retry_strategy": AwsStandardS3RetryStrategy(max_attempts=_S3_ATTEMPTS)})


def _opened(url: str, retry_seconds: float) -> Location:
    """Connect to a URL. This is not retried: a store that fails at once has most likely been named wrongly."""
    from pyarrow.fs import FileSystem

    shown = without_credentials(url).partition("?")[0].rstrip("/")
    try:
        with _without_metadata_service(), console.working(f"connecting to {shown}"):
            system, inner = FileSystem.from_uri(quote(url, safe=string.punctuation))
            if system.type_name == "local":
                return Path(inner)
            folder = Remote(PurePosixPath(inner), shown, _with_few_attempts(system))
            folder.entries()
    except StorageError as error:
        raise InputError(f"{error}{_advice(url)}") from None
    except (OSError, ValueError, ImportError, pa.ArrowException) as error:
        reason = without_credentials(str(error))
        if reason.startswith("Cannot parse URI"):
            # Arrow's message points at a character, which may be part of a credential.
            reason = "it is no valid URL. In a key, write / as %2F; or give the keys in the environment"
        raise InputError(f"cannot use {shown}: {reason}") from None
    return dataclasses.replace(folder, retry_seconds=retry_seconds)


def location_of(folder: str | os.PathLike[str], retry_seconds: float = _DEFAULT_RETRY_SECONDS) -> Location:
    """The folder that a user has named by its path or its URL."""
    text = os.fspath(folder)
    if not is_url(text):
        return Path(text).expanduser()
    interrupts.asked_to_stop.clear()
    if not text.startswith("file:"):
        text = re.sub(r"^([^:]+):/(?!/)", r"\1://", text)
    return _opened(text, retry_seconds)


def without_retries(path: Location) -> Location:
    """The same path with retries turned off, for a write that will soon be repeated anyway."""
    return dataclasses.replace(path, retry_seconds=0.0) if isinstance(path, Remote) else path
