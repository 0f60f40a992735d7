"""Compose a command's settings from Hydra overrides."""

import copy
import dataclasses
import inspect
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

from hydra.core.override_parser import overrides_parser, overrides_visitor
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from matchbench.algorithms.core.errors import InputError, require
from matchbench.harness.config.command_keys import (
    SCHEMAS,
    CompareSettings,
    EngineSettings,
    Expectation,
    GridSettings,
    Settings,
)
from matchbench.harness.config.composing import our_hydra
from matchbench.harness.config.entries import ALL, AMONG
from matchbench.harness.config.hydra_block import HydraBlock, hydra_block
from matchbench.harness.config.long_lists import LongLists
from matchbench.harness.config.urls import without_credentials
from matchbench.harness.config.yaml_files import GROUPS, Catalogue, quoted, unknown
from matchbench.harness.terminal.console import counted

MAX_JOBS = 1000
"""The most jobs that a sweep may have. A list of values makes a larger grid within one job."""
_MAX_AXIS_LENGTH = 100_000
"""The most values to which a sweep in brackets, such as [range(0,4)], may expand."""
_SUITE = "_suite_"
"""The name under which the key `suite` is passed to Hydra, which would otherwise read it as a config group."""
_ESCAPED_REFERENCE = re.compile(r"\\(\$\{)")
_REFERS_TO_A_KEY = re.compile(r"\$\{(?!now:|oc\.env:)")
_MAY_REFER_TO_THE_SEED = re.compile(r"\$\{[^}]*(seed|hydra|\$)")
_SEED = re.compile(r"seed=(-?\d+)")
_TEXT_KEYS = (
    "out",
    "shard",
    "instance.path",
    "instance.vertices",
    "instance.sheet",
    "instance.vertices_sheet",
    "instance.date_format",
    "instance.delimiter",
    "instance.label",
    "algorithm.label",
    "claims",
    "algorithm._target_",
    "instance._target_",
)


def _restore_hydras_asserts() -> None:
    """Recompile Hydra's override visitor with its assert statements enabled.

    They have side effects, so under `python -O` the parser would fail on every function and dict.
    """
    source = inspect.getsource(overrides_visitor)
    namespace = {"__name__": overrides_visitor.__name__, "__package__": overrides_visitor.__package__}
    exec(compile(source, overrides_visitor.__file__, "exec", optimize=0), namespace)
    vars(overrides_parser)["HydraOverrideVisitor"] = namespace["HydraOverrideVisitor"]


if not __debug__:
    _restore_hydras_asserts()


def _check_key(key: str, schema: type[Settings]) -> None:
    """Reject a key that the command lacks. The keys of an instance or an algorithm are checked when it is built."""
    known = [field.name for field in dataclasses.fields(schema)]
    group, _, _ = key.partition(".")
    if group in ("instance", "algorithm") and group in known:
        return
    known += [f"engine.{field.name}" for field in dataclasses.fields(EngineSettings)]
    if "grids" in known:
        known.append("experiment")
    if "expect" in known:
        known += [f"expect.{field.name}" for field in dataclasses.fields(Expectation)]
    if key not in known:
        raise unknown("key", key, known)


def _is_list(text: str) -> bool:
    return text.startswith("[") and text.endswith("]")


def _is_hydras_syntax(text: str) -> bool:
    """Whether the text starts like a list, a dict, a quoted string or a function call."""
    return text.startswith(("[", "{", "'", '"')) or bool(re.match(r"[a-z_]+\(", text))


def _parsed(key: str, text: str) -> Override:
    """Parse an override with Hydra. Text that its grammar rejects, such as accented letters, is quoted and retried."""
    parser = OverridesParser.create()
    try:
        return parser.parse_override(f"{key}={text}")
    except HydraException:
        items = [item.strip() for item in text[1:-1].split(",")] if _is_list(text) else [text]
        takes_text = "." in key or key == "claims"
        if not takes_text or any(map(_is_hydras_syntax, items)):
            raise
    joined = ",".join(map(quoted, items))
    return parser.parse_override(f"{key}=[{joined}]" if _is_list(text) else f"{key}={joined}")


def _swept(argument: str, override: Override, max_values: int) -> list[str]:
    """A sweep's values, cut off at `max_values` + 1 so that the caller can tell if there are too many."""
    require(override.is_discrete_sweep(), f"{argument}: only finite sweeps are supported")
    values = list(itertools.islice(override.sweep_string_iterator(), max_values + 1))
    require(values, f"{argument} has no values")
    return values


def _expanded_sweep(argument: str, key: str, text: str) -> str:
    """Expand a sweep in brackets, such as [range(0,4)], into a list. Any other text is returned unchanged."""
    if not re.fullmatch(r"\[\s*[a-z_]+\(.*\)\s*\]", text):
        return text
    try:
        override = OverridesParser.create().parse_override(f"{key}={text[1:-1]}")
    except HydraException:
        return text
    if not override.is_sweep_override():
        return text
    values = _swept(argument, override, _MAX_AXIS_LENGTH)
    require(len(values) <= _MAX_AXIS_LENGTH, f"{argument} has more than {_MAX_AXIS_LENGTH:,} values")
    return f"[{','.join(values)}]"


def _whole_numbers(values: dict[str, Any], schema: type) -> dict[str, Any]:
    """Convert whole floats to integers in the schema's integer fields. YAML and Hydra read 1e3 as a float."""
    for field in dataclasses.fields(schema):
        value = values.get(field.name)
        if field.type in (int, int | None) and isinstance(value, float) and value.is_integer():
            values[field.name] = int(value)
        elif field.type is EngineSettings and isinstance(value, dict):
            _whole_numbers(value, EngineSettings)
    return values


def _can_be_swept(key: str) -> bool:
    return not key.startswith(("out", "engine", "expect", "shard"))


def _sweep_advice(key: str, text: str, schema: type[Settings]) -> str:
    """What to type in place of a sweep. Only a grid can be run in several jobs, and only some keys take a list."""
    is_grid = issubclass(schema, GridSettings) or (schema is CompareSettings and key.startswith(GROUPS))
    advice = []
    is_axis = key in (*GROUPS, "seed") or key.startswith(("instance.", "algorithm."))
    if key in ("budget", "objective") or (is_grid and is_axis):
        advice.append(f"write {key}=[{text}]")
    if is_grid:
        advice.append("add --multirun")
    return ", or ".join(advice) or "give one value"


def _globbed(argument: str, key: str, glob: Glob, catalogue: Catalogue) -> list[str]:
    require(key in GROUPS, f"{argument}: glob() chooses among the names of instances, algorithms or experiments")
    names = glob.filter(catalogue.usable(key))
    require(names, f"{argument} matches no {key} (matchbench list shows the names)")
    return names


def _text_values(key: str, text: str, multirun: bool) -> list[str]:
    """The values of a key that takes any text, such as a path, quoted for Hydra."""
    if key in ("out", "shard"):
        return [_ESCAPED_REFERENCE.sub(r"\1", quoted(text))]
    if multirun and key != "claims":
        return [quoted(part) for part in text.split(",")]
    return [quoted(text)]


def _choices(
    argument: str, schema: type[Settings], catalogue: Catalogue, multirun: bool, long_lists: LongLists | None
) -> list[str]:
    """The overrides that one argument stands for: several if it is a sweep."""
    key, equals, text = argument.lstrip("+").partition("=")
    require(equals, f"expected key=value, not {argument!r}")
    _check_key(key, schema)
    if key in _TEXT_KEYS and text != "null" and not text.startswith(("[", "'", '"')):
        return [_override(key, value, catalogue) for value in _text_values(key, text, multirun)]
    # A list of names, or of seeds, is a grid axis like any other.
    is_axis = key in (*GROUPS, "seed", "algorithm._target_") and _is_list(text)
    value = text[1:-1] if is_axis else _expanded_sweep(argument, key, text)
    if long_lists is not None and key.startswith(("instance.", "algorithm.")):
        value = long_lists.placeholder_for(value) or value
    override = _parsed(key, value)
    if isinstance(glob := override.value(), Glob):
        values = _globbed(argument, key, glob, catalogue)
        if key == "algorithm":
            # Like `all`, a glob makes one job, which skips the algorithms that cannot run on an instance.
            return [f"++algorithm.{AMONG}=[{','.join(map(quoted, values))}]"]
    elif override.is_sweep_override():
        values = _swept(argument, override, MAX_JOBS)
        if _can_be_swept(key):
            require(multirun or is_axis, f"{argument} is a sweep: {_sweep_advice(key, text, schema)}")
    else:
        values = [override.get_value_element_as_str()]
    require(len(values) == 1 or _can_be_swept(key), f"{key} cannot be swept")
    return [_override(key, value, catalogue) for value in values]


def _override(key: str, value: str, catalogue: Catalogue) -> str:
    """Write a key and its value as a Hydra override."""
    if key == "algorithm" and value == ALL and ALL not in catalogue.names(key):
        return f"++algorithm.name={ALL}"
    if key in GROUPS:
        catalogue.entry(key, value)
    if key == "suite":
        return f"++{_SUITE}={value}"
    if key == "experiment":
        return f"experiment@_global_={value}"
    # Instances and algorithms are checked later, against the signature of their own target.
    prefix = "++" if key.startswith(("instance.", "algorithm.")) else ""
    return f"{prefix}{key}={value}"


def _drop_overridden(typed: set[str], values: dict[str, Any]) -> None:
    """Remove the `expect` and `replications` keys of grids and their algorithms that the command line overrides."""
    grids = [grid for grid in values.get("grids") or () if isinstance(grid, dict)]
    sections = list(grids)
    for grid in (values, *grids):
        if isinstance(grid.get("algorithms"), list):
            sections += [entry for entry in grid["algorithms"] if isinstance(entry, dict)]
    for section in sections:
        if isinstance(section.get("expect"), dict):
            for key in list(section["expect"]):
                if "expect" in typed or f"expect.{key}" in typed:
                    del section["expect"][key]
    if "replications" in typed or "precision" in typed:
        for grid in grids:
            grid.pop("replications", None)


def _settings(config: DictConfig, schema: type[Settings], typed: set[str]) -> Any:
    """One job's settings, from what Hydra has composed. `typed` are the keys of the command line."""
    chosen = config.hydra.runtime.choices
    names = [field.name for field in dataclasses.fields(schema)]
    if unknown_keys := config.keys() - {"hydra", _SUITE, *names}:
        raise unknown("key", min(unknown_keys, key=str), names)
    values: Any = OmegaConf.to_container(OmegaConf.masked_copy(config, names))
    if _SUITE in config:
        values["suite"] = config[_SUITE]
    _drop_overridden(typed, values)
    if "engine" in typed:
        values["engine"]["name"] = chosen["engine"]
    settings: Any = OmegaConf.to_object(OmegaConf.merge(schema, _whole_numbers(values, schema)))
    for group in ("instance", "algorithm"):
        if chosen.get(group):
            getattr(settings, group).setdefault("name", chosen[group])
    if AMONG in getattr(settings, "algorithm", {}):
        settings.algorithm["name"] = ALL
    return settings


def _explain(error: BaseException) -> str:
    """An error of Hydra's or OmegaConf's in one line, after its key if it has one."""
    if error.__cause__ and getattr(error.__cause__, "full_key", None):
        error = error.__cause__
    first, *others = str(error).strip().splitlines() or [type(error).__name__]
    message = f"{first} {others[0]}" if first.endswith(":") and others else first
    key = getattr(error, "full_key", None)
    return f"{key}: {message}" if key else message


def _key_of(argument: str) -> str:
    return argument.lstrip("+").partition("=")[0]


def _check_count(jobs: int) -> None:
    require(jobs <= MAX_JOBS, f"a sweep may have at most {MAX_JOBS} jobs; a list such as key=[1,2] makes a larger grid")


class _Loader:
    """Composes the jobs of one command line. Use it inside `our_hydra`."""

    def __init__(self, command: str, catalogue: Catalogue, multirun: bool, long_lists: LongLists | None) -> None:
        self._long_lists = long_lists
        self._for_any_seed: dict[tuple[str, ...], Any] = {}
        """A cache of the jobs in which no key refers to the seed, keyed by their other overrides."""
        self._schema = SCHEMAS[command]
        self._catalogue = catalogue
        self._multirun = multirun
        self._compose = partial(catalogue.compose, OmegaConf.to_container(OmegaConf.structured(self._schema)))
        self.out_refers_to_a_key = False

    @cached_property
    def _plain(self) -> DictConfig:
        return self._compose([])

    def _sweep(self, arguments: Sequence[str], multirun: bool) -> list[tuple[str, ...]]:
        """The overrides of each job."""
        axes = []
        for argument in arguments:
            try:
                axes.append(_choices(argument, self._schema, self._catalogue, multirun, self._long_lists))
            except (HydraException, OmegaConfBaseException) as error:
                hint = "If it is text, put it in quotes that the shell keeps: key=\"'a, [b]'\""
                raise InputError(f"cannot read {argument!r}: {_explain(error)}. {hint}") from None
        _check_count(math.prod(map(len, axes)))
        return list(itertools.product(*axes))

    def _job(self, config: DictConfig, block: HydraBlock, typed: set[str]) -> Any:
        settings = _settings(config, self._schema, typed)
        if self._long_lists:
            vars(settings).update(self._long_lists.restored(vars(settings)))
        if settings.out is None:
            folder = block.folder(config, self._multirun or block.is_multirun)
            settings = dataclasses.replace(settings, out=folder) if folder else settings
        unresolved: Any = OmegaConf.to_container(config)
        folders = [unresolved["out"], unresolved["hydra"]["run"]["dir"], unresolved["hydra"]["sweep"]["dir"]]
        self.out_refers_to_a_key |= bool(_REFERS_TO_A_KEY.search(str(folders)))
        return settings

    def _may_refer_to_the_seed(self, config: DictConfig) -> bool:
        unresolved: Any = OmegaConf.to_container(config)
        del unresolved["hydra"]
        return self.out_refers_to_a_key or bool(_MAY_REFER_TO_THE_SEED.search(str(unresolved)))

    def jobs(self, arguments: Sequence[str]) -> Iterator[Any]:
        """Yield the settings of each job of the command line. A sweep in a config file turns one job into several."""
        typed = set(map(_key_of, arguments))
        for overrides in counted(self._sweep(arguments, self._multirun), "composing the config"):
            seeds = [int(found[1]) for found in map(_SEED.fullmatch, overrides) if found]
            others = tuple(itertools.filterfalse(_SEED.fullmatch, overrides))
            if seeds and others in self._for_any_seed:
                yield dataclasses.replace(copy.deepcopy(self._for_any_seed[others]), seed=seeds[-1])
                continue
            config = self._compose(overrides)
            # None of the built-in files has a hydra block.
            block = hydra_block(config, self._plain) if self._catalogue.user_folders else HydraBlock()
            params = [param for param in block.params if _key_of(param) not in typed]
            if not params:
                job = self._job(config, block, typed)
                if seeds == [job.seed] and not self._may_refer_to_the_seed(config):
                    self._for_any_seed[others] = job
                yield job
                continue
            try:
                sweep = self._sweep(params, self._multirun or block.is_multirun)
            except InputError as error:
                raise InputError(f"hydra.sweeper.params: {error}") from None
            for further in sweep:
                config = self._compose([*further, *overrides])
                yield self._job(config, hydra_block(config, self._plain), typed | set(map(_key_of, params)))


def _all_jobs(loader: _Loader, arguments: list[str]) -> list[Any]:
    try:
        with our_hydra():
            jobs = list(itertools.islice(loader.jobs(arguments), MAX_JOBS + 1))
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(without_credentials(_explain(error))) from None
    except InputError as error:
        raise InputError(without_credentials(str(error))) from None
    _check_count(len(jobs))
    folders = list(dict.fromkeys(job.out and without_credentials(job.out) for job in jobs))
    if len(folders) > 1 and loader.out_refers_to_a_key:
        raise InputError(
            f"the jobs of a sweep share one folder, but out is {folders[0]} for one and {folders[1]} for another; "
            "leave the swept keys out of it, or give a command for each"
        )
    return jobs


def load(command: str, arguments: list[str], catalogue: Catalogue, multirun: bool = False) -> list[Any]:
    """The checked settings of each job: one, unless the arguments or their files hold a sweep."""
    long_lists = LongLists()
    try:
        return _all_jobs(_Loader(command, catalogue, multirun, long_lists), arguments)
    except InputError:
        if not long_lists:
            raise
    # A file may refer to an item of a list, and then Hydra must have the list itself.
    return _all_jobs(_Loader(command, catalogue, multirun, None), arguments)
