"""The hardest instances found so far, which are shipped with the package."""

import json
from pathlib import Path
from typing import Any

from matchbench.algorithms.core.hidden.part import Hidden
from matchbench.algorithms.core.instance import Instance, with_part
from matchbench.harness.config.yaml_files import unknown
from matchbench.harness.instances.readers.files import read_file

_FOLDER = Path(__file__).parent / "shipped"


def record_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.json"))


def record_facts(name: str) -> dict[str, Any]:
    """A record's metadata: its `model`, its `ratio`, and a sentence `about` it.

    Some records also say that they are `weighted` or `hidden`, and give the ratio as a `fraction`.
    """
    return json.loads((_FOLDER / f"{name}.json").read_bytes())["graph"]


def record(which: str) -> Instance:
    if which not in record_names():
        raise unknown("instance.which", which, record_names())
    facts = record_facts(which)
    instance = read_file(path=str(_FOLDER / f"{which}.json"), weighted=facts.get("weighted", False))
    return with_part(instance, Hidden()) if facts.get("hidden") else instance
