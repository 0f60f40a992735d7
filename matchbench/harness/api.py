"""The commands as Python calls: NetworkX graphs in, DataFrames out.

An `instance` is a NetworkX graph, an `Instance`, a file's path or glob, a name such as "complete",
a dict such as `{"name": "complete", "n": [4, 6]}`, or a list of these. An `algorithm` is a name, such
a dict, a class, an object, or a list of these. Other keywords are the commands' keys: those of the
engine (`workers`, `address`, `time_limit`, ...) and those that all instances share (`p_edge`, ...).
Without `out`, nothing is kept on disk.
"""

import dataclasses
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from matchbench.algorithms.errors import require
from matchbench.algorithms.instance import Instance
from matchbench.harness import parameters
from matchbench.harness.catalogue import Catalogue, unknown
from matchbench.harness.commands import exact as exact_command
from matchbench.harness.commands import plan as plan_command
from matchbench.harness.commands import report as report_command
from matchbench.harness.commands import reproduce as reproduce_command
from matchbench.harness.commands import run as run_command
from matchbench.harness.commands import search as search_command
from matchbench.harness.grid import GridBuilder
from matchbench.harness.instances.build import InstanceBuilder
from matchbench.harness.settings import SCHEMAS, EngineSettings, Expectation, GridSettings
from matchbench.harness.specs import Spec, as_spec
from matchbench.harness.store.tables import Row, to_arrow
from matchbench.harness.summary import COLUMN_TYPES

_ENGINE_KEYS = [field.name for field in dataclasses.fields(EngineSettings)][1:]
_EXPECT_KEYS = [prefix + field.name for field in dataclasses.fields(Expectation) for prefix in ("", "expect.")]


def _listed(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _instance_specs(instance: Any, options: dict[str, Any], catalogue: Catalogue) -> list[Spec]:
    """Takes the instances' common keys out of `options`. There `seed` is the run's."""
    common = {key: options.pop(key) for key in InstanceBuilder.common_keys - {"seed"} if key in options}

    def spec(entry: Any) -> Spec:
        is_text = isinstance(entry, str) and entry not in catalogue.names("instance")
        is_path = isinstance(entry, Path) or (is_text and (not entry.isidentifier() or Path(entry).is_file()))
        return {"name": "file", "path": str(entry)} if is_path else as_spec("instance", entry)

    specs = [spec(entry) | common for entry in _listed(instance)]
    files = [entry for entry in specs if entry.get("name") == "file"]
    for key in options.keys() & catalogue.entry("instance", "file").keys() if files else ():
        value = options.pop(key)
        for entry in files:
            entry[key] = str(value) if isinstance(value, Path) else value
    return specs


@contextmanager
def _settings(command: str, options: dict[str, Any], **fixed: Any) -> Iterator[Any]:
    engine = {key: options.pop(key) for key in _ENGINE_KEYS if key in options} | {"name": options.pop("engine", "auto")}
    if issubclass(SCHEMAS[command], GridSettings):
        named = {key.removeprefix("expect."): options.pop(key) for key in list(options) if key in _EXPECT_KEYS}
        given = options.pop("expect", None) or {}
        require(isinstance(given, dict), "expect must be a dict with at_least, at_most or near")
        fixed["expect"] = Expectation(**parameters.checked(Expectation, given | named, "expect."))
    schema, out = SCHEMAS[command], options.pop("out", None)
    known = {field.name for field in dataclasses.fields(schema)} - {
        "instances",
        "algorithms",
        "grids",
        *fixed,
    }
    for key in options.keys() - known:
        raise unknown("argument", key, [*known, *_ENGINE_KEYS, *InstanceBuilder.common_keys])
    values = parameters.checked(schema, options, "")
    fixed["engine"] = EngineSettings(**parameters.checked(EngineSettings, engine, ""))
    if out is None and "report" in known:
        fixed["report"] = False
    with tempfile.TemporaryDirectory(prefix="matchbench-") as scratch:
        yield schema(**{key: values[key] for key in options} | fixed, out=str(out or scratch))


def _frame(rows: Sequence[Row]) -> pd.DataFrame:
    for row in rows:
        if row.get("error"):
            warnings.warn(f"{row['algorithm']} on {row['instance']} failed: {row['error']}", RuntimeWarning, 3)
        elif row.get("verdict") == "violated" and "expected" in row:
            warnings.warn(f"{row['algorithm']} on {row['instance']} is not {row['expected']}", RuntimeWarning, 3)
    return to_arrow(rows, COLUMN_TYPES).to_pandas()


def run(instance: Any, algorithm: Any, *, config_dir: str | Path | None = None, **options: Any) -> pd.DataFrame:
    """Estimate E[ALG] / E[OPT] for every pair of an instance and an algorithm. Returns the summary.

    >>> import networkx as nx
    >>> run(nx.path_graph(4), "omniscient", p_edge=1, replications=10, engine="inline")["opt_mean"].tolist()
    [2.0]
    """
    catalogue = Catalogue(config_dir)
    instances = _instance_specs(instance, options, catalogue)
    with _settings("run", options, instances=instances, algorithms=_listed(algorithm)) as settings:
        return _frame(run_command.execute([settings], catalogue, verbose=False))


def exact(instance: Any, algorithm: Any = None, **options: Any) -> pd.DataFrame:
    """E[OPT] and the best policy's value under `model`, and the algorithm's own where that can be solved."""
    catalogue = Catalogue()
    instances = _instance_specs(instance, options, catalogue)
    with _settings("exact", options, instances=instances, algorithms=_listed(algorithm)) as settings:
        return _frame(exact_command.execute([settings], catalogue, verbose=False))


def plan(instance: Any, budget: int | Sequence[int] = 3, **options: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tests to order (as in plan.csv), and how the plan and the papers' algorithms score (plan.parquet)."""
    catalogue = Catalogue()
    specs = _instance_specs(instance, options, catalogue)
    require(len(specs) == 1, "plan takes one instance")
    with _settings("plan", options, instance=specs[0], budget=budget) as settings:
        tests, scores = plan_command.execute(settings, catalogue, verbose=False)
    return pd.DataFrame(tests, columns=plan_command.TEST_COLUMNS), _frame(scores)


def search(algorithm: Any = None, *, out: str | Path, **options: Any) -> pd.DataFrame:
    """Look for instances on which the algorithm, or the best policy of `model`, does worst.

    The finds are files in `out`, named in the column `instance.path`.
    """
    spec = {} if algorithm is None else as_spec("algorithm", algorithm)
    with _settings("search", options | {"out": out}, algorithm=spec) as settings:
        return _frame(search_command.execute(settings, Catalogue(), verbose=False))


def reproduce(profile: str = "quick", **options: Any) -> pd.DataFrame:
    """Check the papers' claims. Returns one row for each."""
    with _settings("reproduce", options, profile=profile) as settings:
        return _frame([claim._asdict() for claim in reproduce_command.execute(settings, verbose=False)])


def report(folder: str | Path) -> Path:
    """Write the report of a run folder, finished or not, and return the page's path."""
    return report_command.execute(Path(folder))


def load_instance(instance: Any, **options: Any) -> Instance:
    """The one `Instance` that the arguments describe. Keywords are keys of the instance."""
    catalogue = Catalogue()
    specs = _instance_specs(instance, options, catalogue)
    built = [source for spec in specs for source in GridBuilder(catalogue).instances.build(spec | options)]
    require(len(built) == 1, f"these arguments describe {len(built)} instances, not one")
    return built[0].instance
