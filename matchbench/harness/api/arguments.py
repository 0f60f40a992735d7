"""From a call's arguments to its command's settings, and from rows to a DataFrame."""

import dataclasses
import os
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from matchbench.algorithms.core.errors import require
from matchbench.harness.api.keywords import UNSET
from matchbench.harness.config import signatures
from matchbench.harness.config.command_keys import SCHEMAS, EngineSettings, Expectation, GridSettings
from matchbench.harness.config.entries import Spec, as_spec
from matchbench.harness.config.yaml_files import Catalogue, unknown
from matchbench.harness.instances.build import InstanceBuilder
from matchbench.harness.statistics.summary import COLUMN_TYPES
from matchbench.harness.store.tables import Row, to_arrow

_ENGINE_KEYS = [field.name for field in dataclasses.fields(EngineSettings)][1:]
_EXPECT_KEYS = [prefix + field.name for field in dataclasses.fields(Expectation) for prefix in ("", "expect.")]


def as_list(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def instance_specs(instance: Any, options: dict[str, Any], catalogue: Catalogue) -> list[Spec]:
    """Takes the instances' common keys out of `options`. There `seed` is the run's."""
    common = {key: options.pop(key) for key in InstanceBuilder.common_keys - {"seed"} if key in options}

    def spec(entry: Any) -> Spec:
        is_text = isinstance(entry, str) and entry not in catalogue.names("instance")
        is_path = isinstance(entry, PathLike) or (is_text and (not entry.isidentifier() or Path(entry).is_file()))
        return {"name": "file", "path": os.fspath(entry)} if is_path else as_spec("instance", entry)

    specs = [spec(entry) | common for entry in as_list(instance)]
    files = [entry for entry in specs if entry.get("name") == "file"]
    for key in options.keys() & catalogue.entry("instance", "file").keys() if files else ():
        value = options.pop(key)
        for entry in files:
            entry[key] = str(value) if isinstance(value, Path) else value
    return specs


@contextmanager
def settings_of(command: str, options: dict[str, Any], **fixed: Any) -> Iterator[Any]:
    engine = {key: options.pop(key) for key in _ENGINE_KEYS if key in options} | {"name": options.pop("engine", "auto")}
    if issubclass(SCHEMAS[command], GridSettings):
        named = {key.removeprefix("expect."): options.pop(key) for key in list(options) if key in _EXPECT_KEYS}
        given = options.pop("expect", None) or {}
        require(isinstance(given, Mapping), "expect must be a dict with at_least, at_most or near")
        fixed["expect"] = Expectation(**signatures.checked(Expectation, {**given, **named}, "expect."))
    schema, out = SCHEMAS[command], options.pop("out", None)
    known = {field.name for field in dataclasses.fields(schema)} - {
        "instances",
        "algorithms",
        "grids",
        *fixed,
    }
    for key in options.keys() - known:
        raise unknown("argument", key, [*known, *_ENGINE_KEYS, *InstanceBuilder.common_keys])
    values = signatures.checked(schema, options, "")
    fixed["engine"] = EngineSettings(**signatures.checked(EngineSettings, engine, ""))
    if out is None and "report" in known:
        fixed["report"] = False
    with tempfile.TemporaryDirectory(prefix="matchbench-") as scratch:
        yield schema(**{key: values[key] for key in options} | fixed, out=str(out or scratch))


def warn_of_failures(rows: Sequence[Row], stack_level: int) -> None:
    for row in rows:
        if row.get("error"):
            problem = f"failed: {row['error']}"
        elif row.get("verdict") == "violated" and "expected" in row:
            problem = f"is not {row['expected']}"
        else:
            continue
        warnings.warn(f"{row['algorithm']} on {row['instance']} {problem}", RuntimeWarning, stack_level)


def as_frame(rows: Sequence[Row], types: Mapping[str, str] = COLUMN_TYPES) -> pd.DataFrame:
    warn_of_failures(rows, stack_level=4)
    return to_arrow(rows, types).to_pandas()


def keywords(arguments: dict[str, Any], *positional: str) -> dict[str, Any]:
    """A call's keywords, from its `locals()`."""
    named = {key: value for key, value in arguments.items() if key not in (*positional, "options")}
    return {key: value for key, value in named.items() if value is not UNSET} | arguments["options"]
