"""Small instances that `search against=best` found to be hard for our own policies. The suites use them."""

from pathlib import Path

from matchbench.algorithms.core.instance import Instance
from matchbench.harness.config.yaml_files import unknown
from matchbench.harness.instances.readers.files import load_file
from matchbench.harness.instances.readers.reading import Reading

_FOLDER = Path(__file__).parent / "found"


def found(against: str = "least_degree") -> Instance:
    names = sorted(path.stem for path in _FOLDER.glob("*.json"))
    if against not in names:
        raise unknown("instance.against", against, names)
    reading = Reading(weighted=against.endswith("_weighted"), arrivals="iid" if against.startswith("online") else None)
    instance, _ = load_file(str(_FOLDER / f"{against}.json"), reading)
    return instance.replace(labels=None)
