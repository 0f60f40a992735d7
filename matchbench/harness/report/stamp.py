"""Tell whether a folder's report is still the one that would be written now. This loads no plotting library."""

import hashlib

from matchbench.algorithms.jit.sources import package_digest
from matchbench.harness.store.files import read_each, read_json, write_json
from matchbench.harness.store.remote import Location

PAGE = "report.html"
_STAMP = ".stamp.json"


def _digest(folder: Location) -> str:
    """A hash of the code, of what a report is made from, and of the report. A part's name holds its own hash."""
    name = folder.name or str(folder)
    parts = [path.name for place in ("replications", "tallies") for path in (folder / place).glob("part-*")]
    files = [*folder.glob("*.json"), *folder.glob("*.parquet"), folder / PAGE, *(folder / "report").glob("*")]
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
