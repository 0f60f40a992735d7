"""Atomic writes, and reads that outlast a passing error."""

import json
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

TEMPORARY = ".writing-"
"""Arrow skips names that start with a dot. DuckDB's patterns do not, so a temporary file has another ending too."""
_PAUSES = (0, 0.05, 0.25, 1.0)


class StorageError(Exception):
    """The run folder cannot be written or read. The message says what to do."""


def read_bytes(path: Path) -> bytes | None:
    """The content, or None if there is no such file. A file that cannot be read is not thereby damaged."""
    for pause in _PAUSES:
        time.sleep(pause)
        try:
            return path.read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None
        except OSError as error:
            reason = error.strerror or error
    raise StorageError(f"cannot read {path}: {reason}. Nothing was changed; try again when it can be read")


def read_json(path: Path) -> Any:
    """The content, or None if the file is missing or damaged."""
    try:
        return json.loads(read_bytes(path) or b"")
    except (ValueError, RecursionError):
        return None


def write_bytes(path: Path, data: bytes) -> None:
    temporary = path.with_name(f"{TEMPORARY}{path.name}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(temporary, "wb") as file:
            file.write(data)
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


def write_json(path: Path, data: Any, indent: int | None = 1) -> None:
    write_bytes(path, (json.dumps(data, indent=indent, default=repr) + "\n").encode())
