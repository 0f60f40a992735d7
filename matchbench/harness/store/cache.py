"""Keep the built-in rivals' replications outside any run folder, so that each comparison need not compute them.

A file is a part, as in `replications/`, with all the replications of one bundle of cells. Its name holds a hash of
those cells' names, so it cannot go stale, and a hash of its bytes, so damage is noticed. The cache only saves
time, so no error in it stops a run.
"""

import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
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


def _files_of(bundle: Bundle) -> Iterator[Path]:
    return cache_path().glob(f"{_stem(bundle)}-*.parquet")


def is_kept(bundle: Bundle) -> bool:
    with suppress(OSError):
        return any(_files_of(bundle))
    return False


def _stored(folder: RunFolder, cell: str) -> int:
    return folder.stored[cell].tally.count if cell in folder.stored else 0


def _read(bundle: Bundle) -> Part | None:
    with suppress(OSError):
        for path in _files_of(bundle):
            data = path.read_bytes()
            if path.stem.endswith(digest_of(data)):
                with suppress(OSError):
                    path.touch()
                return Part(digest_of(data), data)
    return None


def restore(folder: RunFolder, bundles: Sequence[Bundle]) -> list[Bundle]:
    """Copy into the folder the cached bundles of which it has nothing yet.

    Returns the bundles for which the cache lacks at least one cell.
    """
    lacking = []
    for bundle in bundles:
        part = _read(bundle)
        segments = segments_of(part.data) if part else []
        if bundle.keys() - {segment.cell for segment in segments}:
            lacking.append(bundle)
        if part and not any(_stored(folder, cell) for cell in bundle):
            folder.add(segments, part)
    return lacking


def _write(bundle: Bundle, part: Part) -> None:
    # Several comparisons may write the same bundle at once, so each has a temporary file of its own.
    temporary = cache_path() / f".{_stem(bundle)}-{os.urandom(8).hex()}"
    try:
        temporary.write_bytes(part.data)
        for earlier in _files_of(bundle):
            earlier.unlink(missing_ok=True)
        temporary.replace(cache_path() / f"{_stem(bundle)}-{part.digest}.parquet")
    finally:
        temporary.unlink(missing_ok=True)


def _drop_unused() -> None:
    for path in cache_path().glob(_PATTERN):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _MAX_UNUSED_SECONDS:
                path.unlink()


def keep(folder: RunFolder, bundles: Sequence[Bundle], tell: Callable[[str], None]) -> None:
    """Copy the bundles from the folder, without any cell that has failed or has more replications than asked."""
    whole = {cell: count for bundle in bundles for cell, count in bundle.items() if _stored(folder, cell) == count}
    if not whole:
        return
    found: dict[str, list[tuple[Segment, Rows]]] = {}
    try:
        for segment, rows in folder.rows_of(whole):
            found.setdefault(segment.cell, []).append((segment, rows))
        cache_path().mkdir(parents=True, exist_ok=True)
        for bundle in bundles:
            if pairs := [pair for cell in bundle for pair in found.get(cell, [])]:
                _write(bundle, encode([segment for segment, _ in pairs], [rows for _, rows in pairs]))
        _drop_unused()
    except (OSError, StorageError) as error:
        reason = getattr(error, "strerror", None) or error
        tell(f"the rivals' results cannot be kept in {cache_path()} ({reason}); MATCHBENCH_CACHE names a folder")
