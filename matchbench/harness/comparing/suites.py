"""A suite: the standard instances of one kind of problem, under a version that can be cited."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from matchbench.algorithms.core.errors import InputError, require
from matchbench.harness.config import signatures
from matchbench.harness.config.command_keys import check_sampling
from matchbench.harness.config.entries import as_spec
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.grid.cells import content_hash, parameter_columns
from matchbench.harness.instances.building.build import InstanceBuilder, NamedInstance
from matchbench.harness.statistics.naming import names, side

DEFAULT_REPLICATIONS = 4096
DEFAULT_QUERIES_PER_VERTEX = 3.0


@dataclass(frozen=True)
class Suite:
    """The keys of a suite's YAML file."""

    name: str
    """The suite's name, without its version."""
    model: str
    """The model whose algorithms it compares."""
    instances: Any
    """A list of instance specs."""
    version: int = 1
    """The version to cite. The instances of a released version never change."""
    fingerprint: str | None = None
    """A hash of the instances as they were released."""
    draws_fingerprint: str | None = None
    """A hash of all the graphs that the families draw with seed 0."""
    replications: int = DEFAULT_REPLICATIONS
    """The default number of replications for each instance."""
    queries_per_vertex: float = DEFAULT_QUERIES_PER_VERTEX
    """If queries are the cost and no algorithm is given, the mean queries per vertex at which rivals are compared."""
    leaks: str | None = None
    """For a superseded version: what its instances give away, so that an algorithm can win by accident."""

    def __post_init__(self) -> None:
        require(isinstance(self.instances, list) and self.instances, "instances must be a list, and not empty")
        require(self.queries_per_vertex > 0, f"queries_per_vertex must be above 0, not {self.queries_per_vertex}")
        check_sampling(self.replications, None)


def read_suite(name: str, catalogue: Catalogue) -> Suite:
    """Read a suite by its name, which may end in a version, as in `NAME_v2`.

    A superseded version has a file of that full name. The latest version is in the file NAME.
    """
    cited = re.fullmatch(r"(.+)_v(\d+)", name)
    file = cited[1] if cited and name not in catalogue.names("suite") else name
    keys = {key: value for key, value in catalogue.entry("suite", file).items() if key != "_about_"}
    try:
        suite = Suite(**signatures.checked(Suite, keys | {"name": cited[1] if cited else name}, ""))
    except InputError as error:
        raise InputError(f"{catalogue.path('suite', file)}: {error}") from None
    if cited and file != name:
        require(suite.version == int(cited[2]), f"there is no suite {name}; {file} is at version {suite.version}")
    return suite


class Case(NamedTuple):
    """One instance or family to compare on. `catches` says which kind of algorithm it was chosen to be hard for."""

    name: str
    source: NamedInstance
    catches: str | None


def distinct(labels: Sequence[str]) -> list[str]:
    """Make the labels unique, by adding " #2", " #3" and so on to the repeats."""
    seen: Counter[str] = Counter()
    result = []
    for label in labels:
        seen[label] += 1
        result.append(label if seen[label] == 1 else f"{label} #{seen[label]}")
    return result


def cases_of(entries: Sequence[Any], builder: InstanceBuilder, seed: int) -> list[Case]:
    cases = []
    for entry in entries:
        spec = as_spec("instance", entry)
        catches = spec.pop("catches", None)
        for source in builder.build(spec, seed):
            cases.append(Case(source.label, source, catches and str(catches)))
    labels = names([side("instance", case.name, parameter_columns(case.source, None)) for case in cases])
    return [case._replace(name=name) for case, name in zip(cases, distinct(labels), strict=True)]


def with_draws(suite: Suite, draws: Any) -> list[Any]:
    """The suite's instance specs, with the number of graphs in each family set to `draws`."""
    require(type(draws) is int, f"a suite takes one whole number as instance.draws, not {draws!r}")
    families = [entry for entry in suite.instances if isinstance(entry, dict) and entry.get("draws")]
    require(families, f"instance.draws is set, but the suite {suite.name} has no families of graphs")
    return [entry | {"draws": draws} if entry in families else entry for entry in suite.instances]


def fingerprint(cases: Sequence[Case]) -> str:
    """A hash of a suite's instances. For a family it depends on its size and its own `seed`, not on the run's seed."""
    return content_hash([(x.source.instance.digest, x.source.parameters.get("draws")) for x in cases])


def draws_fingerprint(cases: Sequence[Case]) -> str:
    """A hash of every graph that is run."""
    return content_hash([[graph.instance.digest for graph in case.source.graphs] for case in cases])


def is_intact(suite: Suite, cases: Sequence[Case], builder: InstanceBuilder, seed: int) -> bool:
    """Whether the cases match the suite's fingerprints. Families are checked with seed 0, whatever the run's seed."""
    if suite.fingerprint not in (None, fingerprint(cases)):
        return False
    if suite.draws_fingerprint is None:
        return True
    recorded = cases if seed == 0 else cases_of(suite.instances, builder, 0)
    return suite.draws_fingerprint == draws_fingerprint(recorded)
