"""Carries what a long job says of its progress from a worker to the driver, if both are on one machine."""

import os
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matchbench.algorithms.core import progress
from matchbench.harness.engine.base import Job


@dataclass
class _Posting:
    """A job that leaves its latest line in a folder, under its process's number."""

    job: Job
    folder: Path

    def _post(self, line: str) -> None:
        # Another machine has no such folder.
        with suppress(OSError):
            draft = self.folder / f"{os.getpid()}.draft"
            draft.write_text(line, encoding="utf-8")
            draft.replace(draft.with_suffix(".line"))

    def __call__(self, host: str) -> Any:
        with progress.read_by(self._post):
            return self.job(host)


class Board:
    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="matchbench-board-", ignore_cleanup_errors=True)

    def posting(self, job: Job) -> Job:
        return _Posting(job, Path(self._folder.name))

    def take_lines(self) -> list[str]:
        lines = []
        for path in Path(self._folder.name).glob("*.line"):
            with suppress(OSError):
                lines.append(path.read_text(encoding="utf-8"))
                path.unlink()
        return lines

    def close(self) -> None:
        self._folder.cleanup()
