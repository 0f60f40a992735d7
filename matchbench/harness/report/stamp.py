"""Tell whether a folder's report is up to date, without loading any plotting library."""

import hashlib
from pathlib import Path

from matchbench.algorithms.jit.sources import package_digest
from matchbench.harness.store.files import read_each, read_json, write_json
from matchbench.harness.store.remote import Location

PAGE = "report.html"
_STAMP = ".stamp.json"
_MADE_FROM_THE_PARTS = ("summary.parquet", "draws.parquet")
"""These are not hashed: the last digit of their `seconds` depends on the order in which the parts were read."""


def _digest(folder: Location) -> str:
    """A hash of the code, the report's inputs and the report. A part's name contains its hash, so it is not read."""
    name = folder.resolve().name if isinstance(folder, Path) else folder.name
    parts = [path.name for place in ("replications", "tallies") for path in (folder / place).glob("part-*")]
    tables = [path for path in folder.glob("*.parquet") if path.name not in _MADE_FROM_THE_PARTS]
    files = [*folder.glob("*.json"), *tables, folder / PAGE, *(folder / "report").glob("*")]
    files = sorted((path for path in files if not path.name.startswith(".")), key=str)
    digest = hashlib.sha256(repr((package_digest(), name, sorted(parts), [path.name for path in files])).encode())
    for data in read_each(files):
        digest.update(data or b"")
    return digest.hexdigest()


def is_current(folder: Location) -> bool:
    stamp = read_json(folder / "report" / _STAMP)
    return stamp is not None and stamp == _digest(folder)


def mark_as_current(folder: Location) -> None:
    write_json(folder / "report" / _STAMP, _digest(folder))
