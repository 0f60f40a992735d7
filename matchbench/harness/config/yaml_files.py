"""Find the named instances, algorithms and experiments among the config folders."""

import copy
import difflib
import itertools
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

import yaml
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.jit.sources import PACKAGE

CONF = PACKAGE / "conf" if (PACKAGE / "conf" / "config.yaml").is_file() else PACKAGE.parent / "conf"
"""The built-in config folder. It is inside the package when installed, and beside it in a checkout."""
GROUPS = ("instance", "algorithm", "engine", "experiment")
"""The config groups that Hydra composes. A suite's file is read directly instead."""
_OVERRIDABLE = {
    "instance": {
        "clique_and_stars",
        "double_bomb",
        "found",
        "geometric",
        "heavy_diamond",
        "hidden_threshold",
        "hidden_triangular",
        "hubs",
        "market",
        "mixed_degrees",
        "tilted_triangular",
        "uk",
        "zipf_bipartite",
    },
    "algorithm": {
        "commit_lookahead",
        "learned_prices",
        "least_degree",
        "market_greedy",
        "market_lookahead",
        "market_patient",
        "match_runs",
        "online_lookahead",
        "online_perturbed_greedy",
        "online_prices",
        "perturbed_greedy",
        "priced_queries",
        "programme",
        "quadratic_ranking",
    },
    "experiment": {
        "lp_rounding_time_guarantee",
        "lp_rounding_time_no_patience",
        "market_greedy_loss",
        "market_patient_loss",
        "online_greedy_random",
        "perturbed_greedy_guarantee",
        "quadratic_ranking_guarantee",
        "ranking_general_guarantee",
        "ranking_hardness",
        "sampling_limit_guarantee",
    },
}
"""The built-in names for which a user's file of the same name takes precedence, for backward compatibility."""


def _same(first: Path, second: Path) -> bool:
    with suppress(OSError):
        return first == second or first.read_bytes() == second.read_bytes()
    return False


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones."""
    names = sorted(known)
    close = difflib.get_close_matches(str(name), names, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"known: {', '.join(names) or 'none'}"
    return InputError(f"unknown {what} {name!r}; {hint}")


def quoted(text: str) -> str:
    """Text as a Hydra string: file names may hold characters that its grammar reserves."""
    # Backslashes are doubled only before a character that is escaped, or at the end of the text.
    without_interpolations = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    escaped = re.sub(r"(\\*)('|$)", lambda found: found[1] * 2 + ("\\'" if found[2] else ""), without_interpolations)
    return f"'{escaped}'"


def as_override(value: Any) -> str:
    """A value as it is typed on the command line."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(as_override, value))}]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int | float):
        return repr(value)
    text = str(value)
    is_plain = re.fullmatch(r"[A-Za-z_./][\w./:-]*", text, re.ASCII)
    return text if is_plain and text.lower() not in ("null", "true", "false", "inf", "nan") else quoted(text)


def _search_path(folders: Sequence[Path]) -> list[str]:
    """The override, if one is needed, that adds these folders to Hydra's search path after its primary folder."""
    places = ",".join(quoted(f"file://{folder}") for folder in folders)
    return [f"hydra.searchpath=[{places}]"] if folders else []


def _interpolated(config: dict[str, Any], group: str, keys: list[str]) -> dict[str, Any]:
    """The values of some of a group's keys, with each `${...}` in them resolved."""
    from matchbench.harness.config.composing import our_hydra

    values = {}
    with our_hydra():
        node = OmegaConf.create(config)[group]
        for key in keys:
            value = node[key]
            values[key] = OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
    return values


def _files_in(folder: Path, group: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob(f"{group}/*.yaml"))}


@cache
def _built_in_files(group: str) -> dict[str, Path]:
    return _files_in(CONF, group)


@lru_cache(maxsize=256)
def _parsed(path: Path, content: bytes) -> Any:
    """Parse a YAML file, cached by its `content`, since OmegaConf's parsing can take longer than a whole small call."""
    return OmegaConf.to_container(OmegaConf.load(path))


def about_of(entry: Mapping[str, Any]) -> dict[str, Any]:
    """The `_about_` block of a config file, or an empty dict if it has none."""
    found = entry.get("_about_")
    return found if isinstance(found, dict) else {}


class Catalogue:
    """The config files of the package and of the user.

    As in Hydra's search order, the package's files take precedence, except for the names in `_OVERRIDABLE`.

    Without `config_dir`, the user's folder is `conf` in the current directory. That folder may belong to another
    program, so nothing in it is an error unless it is requested by name.
    """

    def __init__(self, config_dir: str | os.PathLike[str] | None = None, nearby: bool = True) -> None:
        self.named_folder = Path(config_dir).expanduser().resolve() if config_dir else None
        """The folder that was passed as `--config-dir`, if any."""
        self._entries: dict[Path, dict[str, Any]] = {}
        self.user_folders: list[Path] = []
        if self.named_folder:
            self.user_folders.append(self.named_folder)
            require(self.named_folder.is_dir(), f"config folder {config_dir} does not exist")
        elif nearby and os.path.isdir("conf") and not os.path.samefile("conf", CONF):
            self.user_folders.append(Path("conf").resolve())

    @cached_property
    def _files(self) -> dict[str, dict[str, Path]]:
        files = {group: dict(_built_in_files(group)) for group in (*GROUPS, "suite")}
        for folder, group in itertools.product(self.user_folders, files):
            for name, path in _files_in(folder, group).items():
                if name in _OVERRIDABLE.get(group, ()):
                    files[group][name] = path
                first = files[group].setdefault(name, path)
                if self.named_folder:
                    require(_same(first, path), f"{path} has the name of a built-in {group}; rename it")
        return files

    def usable(self, group: str) -> list[str]:
        """The group's names, without any files in `./conf` that are not meant for matchbench."""

        def is_ours(name: str) -> bool:
            with suppress(InputError):
                return not self.entry(group, name).keys().isdisjoint(("_target_", "defaults", "instances", "grids"))
            return False

        built_in = self.built_in(group)
        return [name for name in self.names(group) if self.named_folder or name in built_in or is_ours(name)]

    def names(self, group: str) -> list[str]:
        return sorted(self._files.get(group, {}))

    def built_in(self, group: str) -> list[str]:
        return [name for name in self.names(group) if self.path(group, name).is_relative_to(CONF)]

    def path(self, group: str, name: str) -> Path:
        if name not in self.names(group):
            raise unknown(group, name, self.names(group))
        return self._files[group][name]

    def about(self, group: str, name: str) -> dict[str, Any]:
        return about_of(self.entry(group, name))

    def _note_shadowed_files(self, group: str, path: Path) -> None:
        for shadowed in (folder / group / path.name for folder in self.user_folders):
            if os.path.exists(shadowed) and not _same(path, shadowed):
                print(f"note: {shadowed} is not used, since a built-in {group} has its name", file=sys.stderr)

    def entry(self, group: str, name: str) -> dict[str, Any]:
        """The content of one YAML file."""
        path = self.path(group, name)
        if path not in self._entries:
            self._note_shadowed_files(group, path)
            try:
                content = copy.deepcopy(_parsed(path, path.read_bytes()))
            except (yaml.YAMLError, OmegaConfBaseException, UnicodeError, OSError) as error:
                raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
            require(isinstance(content, dict), f"{path} must hold keys and values")
            self._entries[path] = content
        return dict(self._entries[path])

    def skimmed(self, group: str, name: str) -> dict[str, Any]:
        """Read an entry for display only. libyaml is many times faster than OmegaConf, but reads 1e3 as a string."""
        path = self.path(group, name)
        if path.is_relative_to(CONF) and yaml.__with_libyaml__:
            with suppress(yaml.YAMLError, ValueError, OSError):
                content = yaml.load(path.read_bytes(), yaml.CSafeLoader)
                if isinstance(content, dict):
                    self._note_shadowed_files(group, path)
                    return content
        return self.entry(group, name)

    def _overriding_files(self) -> list[Path]:
        """The user's files that take precedence over a built-in file of the same name."""
        paths = (self.path(group, name) for group, names in _OVERRIDABLE.items() for name in names)
        return [path for path in paths if not path.is_relative_to(CONF)]

    def compose(self, defaults: Any, overrides: Sequence[str]) -> DictConfig:
        """Compose the config with the overrides, from the files that `path` returns. Call it inside `our_hydra`."""
        from matchbench.harness.config.composing import composed

        first = self._overriding_files()
        if not first:
            return composed(CONF, defaults, [*_search_path(self.user_folders), *overrides])
        # Hydra takes a name from the first folder that has it, so these files get a folder of their own.
        with tempfile.TemporaryDirectory(prefix="matchbench-") as folder:
            shutil.copy(CONF / "config.yaml", folder)
            for path in first:
                Path(folder, path.parent.name).mkdir(exist_ok=True)
                shutil.copy(path, Path(folder, path.parent.name))
            return composed(Path(folder), defaults, [*_search_path([CONF, *self.user_folders]), *overrides])

    def _composed(self, group: str, name: str) -> dict[str, Any]:
        from hydra.errors import HydraException

        from matchbench.harness.config.composing import our_hydra

        try:
            with our_hydra():
                config = self.compose({}, [f"{group}={quoted(name)}"])
                found: Any = OmegaConf.to_container(config[group])
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
            raise InputError(f"the {group} {name}: {str(error).strip().splitlines()[0]}") from None
        return found

    def resolved(
        self, group: str, name: str, overrides: Mapping[str, Any], context: Mapping[str, Any]
    ) -> dict[str, Any]:
        """An instance or algorithm with its defaults and interpolations resolved, as on the command line.

        `context` holds the command's other keys, to which an interpolation may refer.
        """
        entry = self.entry(group, name)
        if "defaults" in entry:
            entry = self._composed(group, name)
        unresolved_keys = [key for key, value in entry.items() if key not in overrides and "${" in repr(value)]
        if unresolved_keys:
            plain = {
                key: value for key, value in overrides.items() if isinstance(value, int | float | str | list | None)
            }
            try:
                entry |= _interpolated({**context, group: entry | plain}, group, unresolved_keys)
            except OmegaConfBaseException as error:
                raise InputError(f"the {group} {name}: {str(error).splitlines()[0]}") from None
        return entry | dict(overrides)
