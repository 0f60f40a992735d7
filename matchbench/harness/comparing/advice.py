"""The commands, or Python calls, that follow up a loss."""

import re
import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple

from matchbench.algorithms.core.instance import Instance
from matchbench.harness.comparing.contest import Sampling
from matchbench.harness.comparing.entrants import Entrant
from matchbench.harness.comparing.suites import Course
from matchbench.harness.config.entries import Spec
from matchbench.harness.config.yaml_files import Catalogue, quoted
from matchbench.harness.search.genomes import SPACES

_SHORT_SEARCH = {"vertices": 8, "rounds": 2, "steps": 50, "replications": 256}
"""About a minute's work for an algorithm in plain Python."""


def _as_override(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_as_override, value))}]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int | float):
        return repr(value)
    text = str(value)
    is_plain = re.fullmatch(r"[A-Za-z_./][\w./:-]*", text, re.ASCII)
    return text if is_plain and text.lower() not in ("null", "true", "false", "inf", "nan") else quoted(text)


def _search_keys(instance: Instance) -> dict[str, Any]:
    keys: dict[str, Any] = dict(_SHORT_SEARCH)
    if instance.patience is not None:
        keys["patience"] = max(int(min(instance.patience.max(), 3)), 1)
    if instance.arrivals:
        keys["arrivals"] = instance.arrivals
    if instance.lifetimes:
        keys["days"] = 3
    return keys


class Advice(NamedTuple):
    """`in_python` is for a comparison that was a Python call."""

    catalogue: Catalogue
    sampling: Sampling
    in_python: bool

    def _brief(self, group: str, spec: Spec) -> Spec:
        """The spec without what its file already says."""
        defaults = self.catalogue.entry(group, spec["name"]) if "name" in spec else {}
        own = {key: x for key, x in spec.items() if key not in ("_about_", "label")}
        return {key: x for key, x in own.items() if key not in defaults or defaults[key] != x}

    def _words(self, group: str, spec: Spec) -> list[str]:
        keys = self._brief(group, spec)
        named = [f"{group}={keys.pop('name')}"] if "name" in keys else []
        return named + [f"{group}.{key}={_as_override(value)}" for key, value in keys.items()]

    def _command(self, name: str, words: list[str], keys: Mapping[str, Any]) -> str:
        folder = ["--config-dir", str(self.catalogue.named_folder)] if self.catalogue.named_folder else []
        return shlex.join(["matchbench", name, *folder, *words, *(f"{k}={_as_override(x)}" for k, x in keys.items())])

    def _expression(self, group: str, spec: Spec) -> str:
        """A class is written by its name. A graph or an object has none that we know, and stands as its group's."""
        keys = self._brief(group, spec)
        target = keys.get("_target_")
        if target is None or isinstance(target, str):
            return repr(keys["name"] if keys.keys() == {"name"} else keys)
        name = getattr(target, "__name__", f"your_{group}")
        others = "".join(f", {key!r}: {value!r}" for key, value in keys.items() if key != "_target_")
        return f"{{'_target_': {name}{others}}}" if others else name

    @staticmethod
    def _call(name: str, arguments: list[str], keys: Mapping[str, Any]) -> str:
        return f"mb.{name}({', '.join([*arguments, *(f'{key}={value!r}' for key, value in keys.items())])})"

    def run(self, course: Course, entrant: Entrant) -> str:
        """What repeats the very replications of the comparison."""
        keys: dict[str, Any] = {"replications": self.sampling.replications}
        if self.sampling.seed:
            keys["seed"] = self.sampling.seed
        if self.in_python:
            arguments = [self._expression("instance", course.spec), self._expression("algorithm", entrant.spec)]
            return self._call("run", arguments, keys)
        return self._command("run", self._words("instance", course.spec) + self._words("algorithm", entrant.spec), keys)

    def search(self, course: Course, entrant: Entrant) -> str | None:
        if entrant.entry.model.name not in SPACES:
            return None
        keys = _search_keys(course.source.instance)
        if self.in_python:
            return self._call("search", [self._expression("algorithm", entrant.spec)], keys | {"out": "found"})
        return self._command("search", self._words("algorithm", entrant.spec), keys)
