"""Atomic writes, and reads that retry after a transient error, on a disk or in an object store."""

import json
import os
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from matchbench.harness.store.errors import StorageError
from matchbench.harness.store.remote import Location, Remote

TEMPORARY = ".writing-"
"""The prefix of a file that is being written.

Arrow skips names that start with a dot. DuckDB's patterns do not, so a temporary file has another ending too.
"""
_READ_PAUSES = (0, 0.05, 0.25, 1.0)
"""The seconds to wait before each attempt to read a local file."""
_READ_AHEAD = 8
"""How many files are requested from an object store at once."""


def read_bytes(path: Location) -> bytes | None:
    """The content, or None if there is no such file. A read error raises `StorageError`, and does not mean damage."""
    if isinstance(path, Remote):
        return path.read()
    for pause in _READ_PAUSES:
        time.sleep(pause)
        try:
            return path.read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None
        except OSError as error:
            reason = error.strerror or error
    raise StorageError(f"cannot read {path}: {reason}. Nothing was changed; try again when it can be read")


def read_each(paths: Sequence[Location]) -> Iterator[bytes | None]:
    """The files' contents, in order. A store answers slowly, so it is asked for several at once."""
    if not any(isinstance(path, Remote) for path in paths[:1]):
        yield from map(read_bytes, paths)
        return
    asked: deque[Future[bytes | None]] = deque()
    with ThreadPoolExecutor(_READ_AHEAD) as threads:
        for path in paths:
            asked.append(threads.submit(read_bytes, path))
            if len(asked) == _READ_AHEAD:
                yield asked.popleft().result()
        for future in asked:
            yield future.result()


def read_json(path: Location) -> Any:
    """The content, or None if the file is missing or damaged."""
    try:
        return json.loads(read_bytes(path) or b"")
    except (ValueError, RecursionError):
        return None


def write_bytes(path: Location, data: bytes, is_durable: bool = True) -> None:
    """Write a file atomically. Without `is_durable` that is faster, but a power cut may leave the file empty."""
    if isinstance(path, Remote):
        path.write(data)
        return
    temporary = path.with_name(f"{TEMPORARY}{path.name}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(temporary, "wb") as file:
            file.write(data)
            if is_durable:
                file.flush()
                os.fsync(file.fileno())
        os.replace(temporary, path)
    except OSError as error:
        with suppress(OSError):
            temporary.unlink()
        raise StorageError(
            f"cannot write {path}: {error.strerror}. What was stored before is intact: "
            "make room, and run the same command with the same out to go on"
        ) from None


def write_json(path: Location, data: Any, indent: int | None = 1) -> None:
    write_bytes(path, (json.dumps(data, indent=indent, default=repr) + "\n").encode())


def move(source: Location, target: Location) -> None:
    if isinstance(source, Path) and isinstance(target, Path):
        target.parent.mkdir(exist_ok=True)
        source.rename(target)
        return
    write_bytes(target, read_bytes(source) or b"")
    source.unlink()


def remove_leftovers(folder: Location) -> None:
    """Remove the temporary files of a writer that was killed. A store has none."""
    if isinstance(folder, Path):
        for leftover in folder.glob(f"{TEMPORARY}*"):
            leftover.unlink()
