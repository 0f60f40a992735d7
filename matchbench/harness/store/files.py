"""Atomic writes."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

TEMPORARY = ".writing-"
"""Readers of a Parquet dataset skip names that start with a dot."""


class StorageError(Exception):
    """The run folder cannot be written or read. The message says what to do."""


def write_bytes(path: Path, data: bytes) -> None:
    temporary = path.with_name(TEMPORARY + path.name)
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
