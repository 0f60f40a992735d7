"""Compose a command's settings from Hydra overrides."""

import dataclasses
import inspect
import itertools
import math
import re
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
from matchbench.harness.config.composing import composed, our_hydra
from matchbench.harness.config.entries import ALL, AMONG
from matchbench.harness.config.yaml_files import CONF, GROUPS, Catalogue, quoted, unknown

MAX_JOBS = 1000
_LONGEST_AXIS = 100_000
_SUITE = "_suite_"
"""Hydra would take the key `suite` for a choice from conf/suite, so it travels under this name."""
_RESOLVED_IN_OUT = re.compile(r"\\(\$\{(now|oc\.env):)")
_TEXT_KEYS = (
    "out",
    "instance.path",
    "instance.vertices",
    "instance.sheet",
    "instance.delimiter",
    "instance.label",
    "algorithm.label",
    "claims",
    "algorithm._target_",
    "instance._target_",
)


def _restore_hydras_asserts() -> None:
    """Hydra's parser takes steps inside assert statements, so under `python -O` it fails on every function and dict."""
    source = inspect.getsource(overrides_visitor)
    namespace = {"__name__": overrides_visitor.__name__, "__package__": overrides_visitor.__package__}
    exec(compile(source, overrides_visitor.__file__, "exec", optimize=0), namespace)
    vars(overrides_parser)["HydraOverrideVisitor"] = namespace["HydraOverrideVisitor"]


if not __debug__:
    _restore_hydras_asserts()


def _check_key(key: str, schema: type[Settings]) -> None:
    known = [field.name for field in dataclasses.fields(schema)]
    known += ["experiment"] * ("grids" in known) + [f"engine.{f.name}" for f in dataclasses.fields(EngineSettings)]
    known += [f"expect.{f.name}" for f in dataclasses.fields(Expectation) if "expect" in known]
    group = key.partition(".")[0]
    if key not in known and not (group in ("instance", "algorithm") and group in known):
        raise unknown("key", key, known)


def _parsed(key: str, text: str) -> Override:
    """Text that Hydra's grammar has no place for, such as accents or brackets in a name, is quoted for it."""
    parser, is_list = OverridesParser.create(), text.startswith("[") and text.endswith("]")
    try:
        return parser.parse_override(f"{key}={text}")
    except HydraException:
        items = [item.strip() for item in text[1:-1].split(",")] if is_list else [text]
        if ("." not in key and key != "claims") or any(
            item.startswith(("[", "{", "'", '"')) or re.match(r"[a-z_]+\(", item) for item in items
        ):
            raise
    joined = ",".join(map(quoted, items))
    return parser.parse_override(f"{key}=[{joined}]" if is_list else f"{key}={joined}")


def _swept(argument: str, override: Override, most: int) -> list[str]:
    require(override.is_discrete_sweep(), f"{argument}: only finite sweeps are supported")
    values = list(itertools.islice(override.sweep_string_iterator(), most + 1))
    require(values, f"{argument} has no values")
    return values


def _written_out(argument: str, key: str, text: str) -> str:
    """A sweep in brackets, such as [range(0,4)], as the list of its values. Any other text stays as it is."""
    if not re.fullmatch(r"\[\s*[a-z_]+\(.*\)\s*\]", text):
        return text
    try:
        override = OverridesParser.create().parse_override(f"{key}={text[1:-1]}")
    except HydraException:
        return text
    if not override.is_sweep_override():
        return text
    values = _swept(argument, override, _LONGEST_AXIS)
    require(len(values) <= _LONGEST_AXIS, f"{argument} has more than {_LONGEST_AXIS:,} values")
    return f"[{','.join(values)}]"


def _whole_numbers(values: dict[str, Any], schema: type) -> dict[str, Any]:
    """YAML and Hydra read 1e3 as a float."""
    for field in dataclasses.fields(schema):
        value = values.get(field.name)
        if field.type in (int, int | None) and isinstance(value, float) and value.is_integer():
            values[field.name] = int(value)
        elif field.type is EngineSettings and isinstance(value, dict):
            _whole_numbers(value, EngineSettings)
    return values


def _can_be_swept(key: str) -> bool:
    return not key.startswith(("out", "engine", "expect"))


def _sweep_advice(key: str, text: str, schema: type[Settings]) -> str:
    """Only a grid can be run in several jobs, and only some keys take a list."""
    is_grid = issubclass(schema, GridSettings) or (schema is CompareSettings and key.startswith(GROUPS))
    advice = []
    if key == "budget" or (is_grid and (key in (*GROUPS, "seed") or key.startswith(("instance.", "algorithm.")))):
        advice.append(f"write {key}=[{text}]")
    if is_grid:
        advice.append("add --multirun")
    return ", or ".join(advice) or "give one value"


def _globbed(argument: str, key: str, glob: Glob, catalogue: Catalogue) -> list[str]:
    require(key in GROUPS, f"{argument}: glob() chooses among the names of instances, algorithms or experiments")
    names = glob.filter(catalogue.usable(key))
    require(names, f"{argument} matches no {key} (matchbench list shows the names)")
    return names


def _choices(argument: str, schema: type[Settings], catalogue: Catalogue, multirun: bool) -> list[str]:
    """The overrides that one argument stands for: several if it is a sweep."""
    key, equals, text = argument.lstrip("+").partition("=")
    require(equals, f"expected key=value, not {argument!r}")
    _check_key(key, schema)
    if key in _TEXT_KEYS and text != "null" and not text.startswith(("[", "'", '"')):
        values = [quoted(part) for part in (text.split(",") if multirun and key not in ("out", "claims") else [text])]
        values = [_RESOLVED_IN_OUT.sub(r"\1", values[0])] if key == "out" else values
    else:
        # A list of names, or of seeds, is a grid axis like any other.
        listed = key in (*GROUPS, "seed", "algorithm._target_") and text.startswith("[") and text.endswith("]")
        override = _parsed(key, text[1:-1] if listed else _written_out(argument, key, text))
        if isinstance(glob := override.value(), Glob):
            values = _globbed(argument, key, glob, catalogue)
            if key == "algorithm":
                # Like `all`, it is one job, which leaves out those that do not fit.
                return [f"++algorithm.{AMONG}=[{','.join(map(quoted, values))}]"]
        elif override.is_sweep_override():
            values = _swept(argument, override, MAX_JOBS)
            require(
                multirun or listed or not _can_be_swept(key),
                f"{argument} is a sweep: {_sweep_advice(key, text, schema)}",
            )
        else:
            values = [override.get_value_element_as_str()]
    require(len(values) == 1 or _can_be_swept(key), f"{key} cannot be swept")
    return [_override(key, value, catalogue) for value in values]


def _override(key: str, value: str, catalogue: Catalogue) -> str:
    """A key and its value as Hydra needs them."""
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


def _yield_to(typed: set[str], values: dict[str, Any]) -> None:
    """What is typed on the command line goes over what a grid, or one of its algorithms, asks for itself."""
    grids = [grid for grid in values.get("grids") or () if isinstance(grid, dict)]
    listed = (grid.get("algorithms") for grid in (values, *grids))
    for part in (*grids, *(entry for entries in listed if isinstance(entries, list) for entry in entries)):
        if isinstance(part, dict) and isinstance(part.get("expect"), dict):
            part["expect"] = {
                key: x for key, x in part["expect"].items() if typed.isdisjoint(("expect", f"expect.{key}"))
            }
    for grid in grids if typed & {"replications", "precision"} else ():
        grid.pop("replications", None)


def _settings(config: DictConfig, schema: type[Settings], typed: set[str]) -> Any:
    chosen, names = config.hydra.runtime.choices, [field.name for field in dataclasses.fields(schema)]
    for key in config.keys() - {"hydra", _SUITE, *names}:
        raise unknown("key", key, names)
    values: Any = OmegaConf.to_container(OmegaConf.masked_copy(config, names))
    if _SUITE in config:
        values["suite"] = config[_SUITE]
    _yield_to(typed, values)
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
    error = error.__cause__ if getattr(error.__cause__, "full_key", None) and error.__cause__ else error
    lines = str(error).strip().splitlines() or [type(error).__name__]
    message = " ".join(lines[: 1 + lines[0].endswith(":")])
    return f"{key}: {message}" if (key := getattr(error, "full_key", None)) else message


def load(command: str, arguments: list[str], catalogue: Catalogue, multirun: bool = False) -> list[Any]:
    """The checked settings of each job: one, unless the arguments hold a sweep."""
    schema = SCHEMAS[command]
    defaults = OmegaConf.to_container(OmegaConf.structured(schema))
    axes, argument, typed = [], "", {word.lstrip("+").partition("=")[0] for word in arguments}
    try:
        for argument in arguments:
            axes.append(_choices(argument, schema, catalogue, multirun))
        argument = ""
        require(
            math.prod(map(len, axes)) <= MAX_JOBS,
            f"a sweep may have at most {MAX_JOBS} jobs; a list such as key=[1,2] makes a larger grid",
        )
        with our_hydra():
            configs = (composed(CONF, defaults, [*catalogue.search_path, *job]) for job in itertools.product(*axes))
            return [_settings(config, schema, typed) for config in configs]
    except (HydraException, OmegaConfBaseException) as error:
        hint = "If it is text, put it in quotes that the shell keeps: key=\"'a, [b]'\""
        raise InputError(
            f"cannot read {argument!r}: {_explain(error)}. {hint}" if argument else _explain(error)
        ) from None
