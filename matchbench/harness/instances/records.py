"""The hardest instances that `matchbench search` has found, shipped with the package."""

from pathlib import Path

from matchbench.algorithms.instance import Instance
from matchbench.harness.catalogue import unknown
from matchbench.harness.instances.readers.files import read_file

_FOLDER = Path(__file__).parent / "shipped"


def record_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.json"))


def record(which: str) -> Instance:
    if which not in record_names():
        raise unknown("instance.which", which, record_names())
    return read_file(str(_FOLDER / f"{which}.json"))
