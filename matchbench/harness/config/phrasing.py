"""Write specs out again, as the command or the Python call that a user would type."""

import inspect
import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple

from matchbench.harness.config.entries import Spec
from matchbench.harness.config.yaml_files import Catalogue, as_override


def as_python(value: Any) -> str:
    """A value as it is typed in Python, where a function is written by its name."""
    if inspect.isfunction(value):
        return value.__name__
    if isinstance(value, list):
        return f"[{', '.join(map(as_python, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {as_python(item)}" for key, item in value.items()) + "}"
    return repr(value)


class Phrasing(NamedTuple):
    """Writes suggested commands: as Python calls if `in_python` is set, and otherwise as shell commands."""

    catalogue: Catalogue
    in_python: bool

    def _brief(self, group: str, spec: Spec) -> Spec:
        """The spec without the keys that have their default values from its config file."""
        defaults = self.catalogue.entry(group, spec["name"]) if "name" in spec else {}
        own = {key: x for key, x in spec.items() if key not in ("_about_", "label")}
        return {key: x for key, x in own.items() if key not in defaults or defaults[key] != x}

    def _words(self, group: str, spec: Spec) -> list[str]:
        """A spec as the words of a command line."""
        keys = self._brief(group, spec)
        words = [f"{group}={keys.pop('name')}"] if "name" in keys else []
        return words + [f"{group}.{key}={as_override(value)}" for key, value in keys.items()]

    def _expression(self, group: str, spec: Spec) -> str:
        """A spec as a Python expression. A class is written by name, and an unnamed object as, say, `your_instance`."""
        keys = self._brief(group, spec)
        target = keys.get("_target_")
        if target is None or isinstance(target, str):
            return as_python(keys["name"] if keys.keys() == {"name"} else keys)
        name = getattr(target, "__name__", f"your_{group}")
        others = "".join(f", {key!r}: {as_python(value)}" for key, value in keys.items() if key != "_target_")
        return f"{{'_target_': {name}{others}}}" if others else name

    def command(self, name: str, specs: Mapping[str, Spec], keys: Mapping[str, Any]) -> str:
        """Write the command `name`. `specs` maps groups to specs, in the order of the Python call's arguments."""
        folder = self.catalogue.named_folder
        if self.in_python:
            arguments = [self._expression(group, spec) for group, spec in specs.items()]
            keywords = {**keys, "config_dir": str(folder)} if folder else keys
            arguments += [f"{key}={value!r}" for key, value in keywords.items()]
            return f"mb.{name}({', '.join(arguments)})"
        words = ["matchbench", name]
        if folder:
            words += ["--config-dir", str(folder)]
        for group, spec in specs.items():
            words += self._words(group, spec)
        words += [f"{key}={as_override(value)}" for key, value in keys.items()]
        return shlex.join(words)
