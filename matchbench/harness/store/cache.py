"""Keep the built-in rivals' replications outside any run folder, so that each comparison need not compute them.

A file is a part, as in `replications/`, with all the replications of one bundle of cells. Its name holds a hash of
those cells' names, so it cannot go stale, and a hash of its bytes, so damage is noticed.
"""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from matchbench.algorithms.jit.sources import package_digest
from matchbench.harness.store.errors import StorageError
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.parts import Part, Rows, Segment, digest_of, encode, segments_of

Bundle = Mapping[str, int]
"""Cells by name, with the replications of each."""
_MAX_UNUSED_SECONDS = 60 * 24 * 3600
"""A file that has not been used for this long is deleted."""
_PATTERN = f"rivals-{'?' * 16}-{'?' * 16}.parquet"


def cache_path() -> Path:
    if chosen := os.environ.get("MATCHBENCH_CACHE"):
        return Path(chosen).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "matchbench"


def _stem(bundle: Bundle) -> str:
    text = repr((package_digest(), sorted(bundle.items())))
    return f"rivals-{digest_of(text.encode())}"


def is_kept(bundle: Bundle) -> bool:
    with suppress(OSError):
        return any(cache_path().glob(f"{_stem(bundle)}-*.parquet"))
    return False


def _stored(folder: RunFolder, cell: str) -> int:
    return folder.stored[cell].tally.count if cell in folder.stored else 0


class Cache:
    """The cache of the rivals' results. It only saves time, so no error in it stops a run."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._path = cache_path()
        self._tell = tell

    def _read(self, bundle: Bundle) -> Part | None:
        with suppress(OSError):
            for path in self._path.glob(f"{_stem(bundle)}-*.parquet"):
                data = path.read_bytes()
                if path.stem.endswith(digest_of(data)):
                    with suppress(OSError):
                        path.touch()
                    return Part(digest_of(data), data)
        return None

    def restore(self, folder: RunFolder, bundles: Sequence[Bundle]) -> list[Bundle]:
        """Copy into the folder the cached bundles of which it has nothing yet.

        Returns the bundles for which the cache lacks at least one cell.
        """
        lacking = []
        for bundle in bundles:
            part = self._read(bundle)
            segments = segments_of(part.data) if part else []
            if bundle.keys() - {segment.cell for segment in segments}:
                lacking.append(bundle)
            if part and not any(_stored(folder, cell) for cell in bundle):
                folder.add(segments, part)
        return lacking

    def _write(self, bundle: Bundle, part: Part) -> None:
        # Several comparisons may write the same bundle at once, so each has a temporary file of its own.
        temporary = self._path / f".{_stem(bundle)}-{os.urandom(8).hex()}"
        try:
            temporary.write_bytes(part.data)
            for earlier in self._path.glob(f"{_stem(bundle)}-*.parquet"):
                earlier.unlink(missing_ok=True)
            temporary.replace(self._path / f"{_stem(bundle)}-{part.digest}.parquet")
        finally:
            temporary.unlink(missing_ok=True)

    def _drop_unused(self) -> None:
        for path in self._path.glob(_PATTERN):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > _MAX_UNUSED_SECONDS:
                    path.unlink()

    def keep(self, folder: RunFolder, bundles: Sequence[Bundle]) -> None:
        """Copy the bundles from the folder, without any cell that has failed or has more replications than asked."""
        whole = {cell: count for bundle in bundles for cell, count in bundle.items() if _stored(folder, cell) == count}
        if not whole:
            return
        found: dict[str, list[tuple[Segment, Rows]]] = {}
        try:
            for segment, rows in folder.rows_of(whole):
                found.setdefault(segment.cell, []).append((segment, rows))
            self._path.mkdir(parents=True, exist_ok=True)
            for bundle in bundles:
                if pairs := [pair for cell in bundle for pair in found.get(cell, [])]:
                    self._write(bundle, encode([segment for segment, _ in pairs], [rows for _, rows in pairs]))
            self._drop_unused()
        except (OSError, StorageError) as error:
            reason = getattr(error, "strerror", None) or error
            self._tell(
                f"the rivals' results cannot be kept in {self._path} ({reason}); MATCHBENCH_CACHE names a folder"
            )
