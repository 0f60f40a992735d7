"""Convert a call's arguments to its command's settings, and the resulting rows to a DataFrame."""

import dataclasses
import os
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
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
from matchbench.harness.engine.watching import watched
from matchbench.harness.instances.building.common_keys import common_keys
from matchbench.harness.instances.readers.file_keys import FILE_KEYS
from matchbench.harness.instances.readers.files import FileTarget
from matchbench.harness.plugins.targets import load_target
from matchbench.harness.statistics.naming import named_among
from matchbench.harness.statistics.summary import COLUMN_TYPES
from matchbench.harness.store.tables import Row, to_arrow

_ENGINE_KEYS = [field.name for field in dataclasses.fields(EngineSettings)][1:]
_EXPECT_KEYS = [prefix + field.name for field in dataclasses.fields(Expectation) for prefix in ("", "expect.")]


def as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]


def _taken(options: dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """Remove these keys from `options`, where present, and return them with their values."""
    return {key: options.pop(key) for key in keys if key in options}


def _is_path(entry: Any, catalogue: Catalogue) -> bool:
    """Whether an instance is given as a path. An identifier that is not an existing file is taken as a name."""
    if not isinstance(entry, str):
        return isinstance(entry, PathLike)
    return entry not in catalogue.names("instance") and (not entry.isidentifier() or Path(entry).is_file())


def _own_keywords(name: Any, catalogue: Catalogue) -> list[str]:
    """The further keywords that a built-in instance accepts if it reads files: its own keys, and `FILE_KEYS`."""
    if name not in catalogue.built_in("instance"):
        return []
    entry = catalogue.entry("instance", name)
    is_ours = str(entry.get("_target_")).startswith("matchbench.")
    return [*entry, *FILE_KEYS] if is_ours and isinstance(load_target(entry["_target_"]).value, FileTarget) else []


def instance_specs(instance: Any, options: dict[str, Any], catalogue: Catalogue) -> list[Spec]:
    """A spec for each instance of a call. Their keys are removed from `options`, except the run's `seed`."""
    common = _taken(options, [key for key in common_keys() if key != "seed"])
    specs = []
    for entry in as_list(instance):
        if _is_path(entry, catalogue):
            specs.append({"name": "file", "path": os.fspath(entry)} | common)
        else:
            specs.append(as_spec("instance", entry) | common)
    given = dict(options)
    for spec in specs:
        for key in _own_keywords(spec.get("name"), catalogue):
            if key in given:
                spec[key] = str(given[key]) if isinstance(given[key], Path) else given[key]
                options.pop(key, None)
    return specs


def _expectation(options: dict[str, Any]) -> Expectation:
    """Remove the expectation from `options`. Keywords such as `at_least` override the entries of the dict `expect`."""
    named = {key.removeprefix("expect."): value for key, value in _taken(options, _EXPECT_KEYS).items()}
    given = options.pop("expect", None) or {}
    require(isinstance(given, Mapping), "expect must be a dict with at_least, at_most or near")
    return Expectation(**signatures.checked(Expectation, {**given, **named}, "expect."))


@contextmanager
def settings_of(command: str, options: dict[str, Any], **fixed: Any) -> Iterator[Any]:
    """A command's settings, from a call's keywords and the `fixed` values. Without `out`, the folder is temporary."""
    schema = SCHEMAS[command]
    engine = _taken(options, _ENGINE_KEYS) | {"name": options.pop("engine", "auto")}
    out = options.pop("out", None)
    if issubclass(schema, GridSettings):
        fixed["expect"] = _expectation(options)
    known = {field.name for field in dataclasses.fields(schema)} - {"instances", "algorithms", "grids", *fixed}
    if unknown_keys := options.keys() - known:
        raise unknown("argument", min(unknown_keys), {*known, *_ENGINE_KEYS, *common_keys()})
    values = signatures.checked(schema, options, "")
    fixed["engine"] = EngineSettings(**signatures.checked(EngineSettings, engine, ""))
    if out is None and "report" in known:
        fixed["report"] = False
    with tempfile.TemporaryDirectory(prefix="matchbench-") as scratch, watched(fixed["engine"]):
        yield schema(**{key: values[key] for key in options} | fixed, out=str(out or scratch))


def warn_of_failures(rows: Sequence[Row], stack_level: int) -> None:
    def has_a_problem(row: Row) -> bool:
        return bool(row.get("error")) or (row.get("verdict") == "violated" and "expected" in row)

    for name, row in named_among(rows, has_a_problem):
        problem = f"failed: {row['error']}" if row.get("error") else f"is not {row['expected']}"
        warnings.warn(f"{name} {problem}", RuntimeWarning, stack_level)


def as_frame(rows: Sequence[Row], types: Mapping[str, str] = COLUMN_TYPES) -> pd.DataFrame:
    warn_of_failures(rows, stack_level=4)
    return to_arrow(rows, types).to_pandas()


def keywords(arguments: dict[str, Any], *positional: str) -> dict[str, Any]:
    """A call's keywords, from its `locals()`."""
    named = {key: value for key, value in arguments.items() if key not in (*positional, "options")}
    return {key: value for key, value in named.items() if value is not UNSET} | arguments["options"]
