"""Find the named instances, algorithms and experiments among the config folders."""

import difflib
import re
import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from matchbench.algorithms.errors import InputError, require
from matchbench.algorithms.sources import PACKAGE

CONF = PACKAGE / "conf"


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones."""
    names = sorted(known)
    close = difflib.get_close_matches(str(name), names, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"known: {', '.join(names) or 'none'}"
    return InputError(f"unknown {what} {name!r}; {hint}")


def quoted(text: str) -> str:
    """Text as a Hydra string: file names may hold characters that its grammar reserves."""
    escaped = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    return "'" + re.sub(r"(\\*)('|$)", lambda m: m[1] * 2 + (m[2] and "\\'"), escaped) + "'"


class Catalogue:
    """The package's config folder, then the user's: Hydra's order of search."""

    def __init__(self, config_dir: str | Path | None = None) -> None:
        self.user_folders = [Path(config_dir).resolve()] if config_dir else []
        require(all(folder.is_dir() for folder in self.user_folders), f"config folder {config_dir} does not exist")
        self._entries: dict[Path, dict[str, Any]] = {}

    @cached_property
    def _files(self) -> dict[str, dict[str, Path]]:
        files: dict[str, dict[str, Path]] = {}
        for folder in (CONF, *self.user_folders):
            for path in sorted(folder.glob("*/*.yaml")):
                first = files.setdefault(path.parent.name, {}).setdefault(path.stem, path)
                require(first == path, f"{path} has the name of a built-in {path.parent.name}; rename it")
        return files

    def names(self, group: str) -> list[str]:
        return sorted(self._files.get(group, {}))

    def entry(self, group: str, name: str) -> dict[str, Any]:
        """The content of one YAML file."""
        if name not in self.names(group):
            raise unknown(group, name, self.names(group))
        path = self._files[group][name]
        if path not in self._entries:
            try:
                content: Any = OmegaConf.to_container(OmegaConf.load(path))
            except (yaml.YAMLError, OmegaConfBaseException, UnicodeError, OSError) as error:
                raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
            require(isinstance(content, dict), f"{path} must hold keys and values")
            self._entries[path] = content
        return dict(self._entries[path])

    def _composed(self, group: str, name: str) -> dict[str, Any]:
        from hydra import compose, initialize_config_dir
        from hydra.errors import HydraException

        search = [f"hydra.searchpath=[{quoted(f'file://{folder}')}]" for folder in self.user_folders]
        try:
            with warnings.catch_warnings(action="ignore"), initialize_config_dir(str(CONF), version_base="1.3"):
                found: Any = OmegaConf.to_container(compose("config", ["~schema", f"{group}={name}", *search])[group])
        except HydraException as error:
            raise InputError(f"the {group} {name}: {str(error).strip().splitlines()[0]}") from None
        return found

    def resolved(
        self, group: str, name: str, overrides: Mapping[str, Any], context: Mapping[str, Any]
    ) -> dict[str, Any]:
        """An instance or algorithm as Hydra would give it on the command line, where `context` is the other keys."""
        entry = self.entry(group, name)
        entry = self._composed(group, name) if "defaults" in entry else entry
        open_keys = [key for key, value in entry.items() if key not in overrides and "${" in repr(value)]
        if open_keys:
            plain = {k: v for k, v in overrides.items() if isinstance(v, int | float | str | list | None)}
            try:
                node = OmegaConf.create({**context, group: entry | plain})[group]
                entry |= {
                    key: OmegaConf.to_container(x, resolve=True) if OmegaConf.is_config(x := node[key]) else x
                    for key in open_keys
                }
            except OmegaConfBaseException as error:
                raise InputError(f"the {group} {name}: {str(error).splitlines()[0]}") from None
        return entry | dict(overrides)
