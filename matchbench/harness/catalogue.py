"""Find the named instances, algorithms and experiments among the config folders."""

import difflib
from collections.abc import Iterable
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
