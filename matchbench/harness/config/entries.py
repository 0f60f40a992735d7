"""A spec names an instance or an algorithm, with its parameters: `{"name": "sampling", "rounds": [1, 2]}`."""

from collections.abc import Mapping
from typing import Any

from matchbench.algorithms.errors import require
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.plugins.targets import Target, load_target

Spec = dict[str, Any]
"""`name` picks a config file; `_target_` names code, or in Python is the class or object itself."""


def as_spec(group: str, entry: Any) -> Spec:
    if isinstance(entry, Mapping):
        require("name" in entry or "_target_" in entry, f"this {group} needs a name or a _target_: {entry}")
        return dict(entry)
    return {"name": entry} if isinstance(entry, str) else {"_target_": entry}


class Resolver:
    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self.context: dict[str, Any] = {}
        """The command's own keys, to which a YAML file may refer."""
        self._targets: dict[str, Target] = {}

    def resolve(self, group: str, spec: Spec) -> tuple[str, Target, dict[str, Any]]:
        """The spec's label, target and parameters."""
        given = spec if "_target_" in spec else self.catalogue.resolved(group, spec["name"], spec, self.context)
        given = {key: value for key, value in given.items() if key != "_about_"}
        require("_target_" in given, f"the {group} {spec.get('name')} has no _target_")
        target, name, label = given.pop("_target_"), given.pop("name", None), given.pop("label", None)
        if isinstance(target, str) and target not in self._targets:
            self._targets[target] = load_target(target, self.catalogue.user_folders)
        found = self._targets[target] if isinstance(target, str) else Target(target)
        value = found.value
        own_name = getattr(value, "__name__", None) or getattr(value, "name", None) or type(value).__name__
        return str(label or name or own_name), found, given
