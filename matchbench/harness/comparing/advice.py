"""The commands, or Python calls, that follow up a loss."""

import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple

from matchbench.harness.comparing.contest import Sampling
from matchbench.harness.comparing.entrants import Entrant
from matchbench.harness.comparing.suites import Case
from matchbench.harness.config.entries import Spec
from matchbench.harness.config.yaml_files import Catalogue, as_override
from matchbench.harness.search.genomes import SPACES, short_search_like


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
        """A spec as the words of a command line."""
        keys = self._brief(group, spec)
        words = [f"{group}={keys.pop('name')}"] if "name" in keys else []
        return words + [f"{group}.{key}={as_override(value)}" for key, value in keys.items()]

    def _command(self, name: str, words: list[str], keys: Mapping[str, Any]) -> str:
        folder = ["--config-dir", str(self.catalogue.named_folder)] if self.catalogue.named_folder else []
        overrides = [f"{key}={as_override(value)}" for key, value in keys.items()]
        return shlex.join(["matchbench", name, *folder, *words, *overrides])

    def _expression(self, group: str, spec: Spec) -> str:
        """A spec as Python. A class is written by its name. A graph or an object has none, and is `your_instance`."""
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

    def run(self, case: Case, entrant: Entrant) -> str:
        """What repeats the very replications of the comparison."""
        keys: dict[str, Any] = {"replications": self.sampling.replications}
        if self.sampling.seed:
            keys["seed"] = self.sampling.seed
        if self.in_python:
            arguments = [self._expression("instance", case.spec), self._expression("algorithm", entrant.spec)]
            return self._call("run", arguments, keys)
        return self._command("run", self._words("instance", case.spec) + self._words("algorithm", entrant.spec), keys)

    def search(self, case: Case, entrant: Entrant) -> str | None:
        if entrant.entry.model.name not in SPACES:
            return None
        keys = short_search_like(case.source.instance)
        if self.in_python:
            return self._call("search", [self._expression("algorithm", entrant.spec)], keys | {"out": "found"})
        return self._command("search", self._words("algorithm", entrant.spec), keys)
