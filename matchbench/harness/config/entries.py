"""A spec names an instance or an algorithm, with its parameters: `{"name": "sampling", "rounds": [1, 2]}`."""

from collections.abc import Mapping
from typing import Any

from matchbench.algorithms.core.errors import InputError, require
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.plugins.targets import Target, load_target

Spec = dict[str, Any]
"""`name` picks a config file; `_target_` names code, or in Python is the class or object itself."""
ALL = "all"
AMONG = "_among_"
"""The key under which a spec named `all` lists the algorithms that a glob matched."""
IF_IT_FITS = "_if_it_fits_"
"""The key that marks an algorithm as optional: it was not requested by name, so it is skipped where it cannot run."""


def as_spec(group: str, entry: Any) -> Spec:
    if isinstance(entry, Mapping):
        require("name" in entry or "_target_" in entry, f"this {group} needs a name or a _target_: {entry}")
        return dict(entry)
    return {"name": entry} if isinstance(entry, str) else {"_target_": entry}


def narrowed(spec: Spec, point: Mapping[str, Any]) -> Spec:
    """The spec of one point of a spec's grid."""
    return {key: spec[key] for key in ("name", "_target_") if key in spec} | dict(point)


class Resolver:
    """Turns specs into code and parameters. Each `_target_` is loaded once."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self.context: dict[str, Any] = {}
        """The command's own keys, to which a YAML file may refer."""
        self._targets: dict[str, Target] = {}

    def target(self, name: str) -> Target:
        if name not in self._targets:
            self._targets[name] = load_target(name, self.catalogue.user_folders)
        return self._targets[name]

    def resolve(self, group: str, spec: Spec) -> tuple[str, Target, dict[str, Any]]:
        """The spec's label, target and parameters."""
        given = spec if "_target_" in spec else self.catalogue.resolved(group, spec["name"], spec, self.context)
        given = {key: value for key, value in given.items() if key != "_about_"}
        require("_target_" in given, f"the {group} {spec.get('name')} has no _target_")
        target = given.pop("_target_")
        name = given.pop("name", None)
        label = given.pop("label", None)
        found = self.target(target) if isinstance(target, str) else Target(target)
        value = found.value
        own_name = getattr(value, "__name__", None) or getattr(value, "name", None) or type(value).__name__
        return str(label or name or own_name), found, given


def several(spec: Spec, catalogue: Catalogue) -> list[Spec] | None:
    """Expand `all` or a glob into a spec for each algorithm, with those of the given parameters that it accepts.

    Return None if the spec is for a single algorithm, which may be a user's own algorithm called `all`.
    """
    if "_target_" in spec or spec["name"] != ALL:
        return None
    if ALL in catalogue.names("algorithm") and AMONG not in spec:
        return None
    given = {key: value for key, value in spec.items() if key not in ("name", AMONG)}
    specs = []
    used: set[str] = set()
    for name in spec.get(AMONG) or catalogue.built_in("algorithm"):
        accepted = {*catalogue.entry("algorithm", name), "expect"}
        own = {key: value for key, value in given.items() if key in accepted}
        specs.append({"name": name, IF_IT_FITS: True} | own)
        used |= own.keys()
    if unused := given.keys() - used:
        raise InputError(f"algorithm.{min(unused)} is set, but none of these algorithms has that key")
    return specs
