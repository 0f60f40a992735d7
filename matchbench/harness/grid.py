"""Turn settings into cells: every pair of an instance and an algorithm, checked and named."""

import dataclasses
import hashlib
import inspect
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from matchbench.algorithms.errors import InputError, require
from matchbench.algorithms.instance import Instance
from matchbench.algorithms.models import MODELS
from matchbench.algorithms.protocol import Algorithm
from matchbench.harness import parameters
from matchbench.harness.catalogue import Catalogue, unknown
from matchbench.harness.instances.build import InstanceBuilder, NamedInstance
from matchbench.harness.plugins import Code, Parcel, code_of, explain
from matchbench.harness.settings import GridSettings, RunSettings
from matchbench.harness.specs import Resolver, Spec, as_spec

MAX_CELLS = 1_000_000


def content_hash(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:16]


class NamedAlgorithm(NamedTuple):
    label: str
    algorithm: Algorithm
    code: Code

    @property
    def parameters(self) -> dict[str, Any]:
        if dataclasses.is_dataclass(self.algorithm):
            return {field.name: getattr(self.algorithm, field.name) for field in dataclasses.fields(self.algorithm)}
        return dict(vars(self.algorithm))

    @property
    def identity(self) -> tuple[Any, ...]:
        """Everything that decides what the algorithm does. Arrays and other objects count in full."""
        plain = {
            key: value if isinstance(value, int | float | str | None) else content_hash(Parcel.of(value, self.code)[1])
            for key, value in self.parameters.items()
        }
        return self.algorithm.model, type(self.algorithm).__qualname__, plain, self.code.version

    def settled(self, instance: NamedInstance) -> "NamedAlgorithm":
        """Check that the algorithm and its model can take the instance."""
        try:
            MODELS[self.algorithm.model].check(instance.instance)
            return self._replace(algorithm=self.algorithm.settle(instance.instance))
        except InputError as error:
            raise InputError(f"{self.label} cannot run on {instance.label}: {error}") from None


@dataclass(frozen=True, eq=False)
class Cell:
    """One algorithm on one instance with one seed. `salt` tells apart equal instances of different names."""

    source: NamedInstance
    entry: NamedAlgorithm
    seed: int
    replications: int
    precision: float | None = None
    salt: str = ""

    @property
    def instance(self) -> Instance:
        return self.source.instance

    @cached_property
    def id(self) -> str:
        return content_hash(self.instance.digest, self.entry.identity, self.seed, self.salt)

    @cached_property
    def parcel(self) -> Parcel:
        return Parcel.of(self.entry.algorithm, self.entry.code)

    @cached_property
    def description(self) -> dict[str, Any]:
        """All that summaries and reports need to know of the cell, as plain data."""
        algorithm, instance = self.entry.algorithm, self.instance
        return {
            "model": algorithm.model,
            "instance": self.source.label,
            "algorithm": self.entry.label,
            "vertices": instance.n,
            "edges": instance.m,
            "seed": self.seed,
            "instance_hash": instance.digest,
            "code_version": self.entry.code.version,
            "parameters": parameter_columns(self.source, self.entry),
            "block": algorithm._block,
            "step": float(instance.weight.max(initial=0)),
            "is_optimum": algorithm._is_optimum,
            "certain": instance.certain,
            "deterministic": algorithm.deterministic,
            "extras": dict(algorithm._extras),
        }


def parameter_columns(source: NamedInstance, entry: NamedAlgorithm | None) -> dict[str, Any]:
    groups = {"instance": source.parameters, "algorithm": entry.parameters if entry else {}}
    return {
        f"{group}.{key}": value if isinstance(value, int | float | str | None) else repr(value)
        for group, values in groups.items()
        for key, value in values.items()
        if not key.startswith("_")
    }


class GridBuilder:
    """Builds each instance and loads each piece of code once, however many cells share it."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.resolver = Resolver(catalogue)
        self.instances = InstanceBuilder(self.resolver)
        self._codes: dict[type, Code] = {}

    def _named(self, label: str, algorithm: Any) -> NamedAlgorithm:
        require(
            isinstance(algorithm, Algorithm) and getattr(algorithm, "model", None) in MODELS,
            f"{label} must subclass PlanAlgorithm, QueryAlgorithm, CommitAlgorithm or EvolvingAlgorithm",
        )
        if type(algorithm) not in self._codes:
            self._codes[type(algorithm)] = code_of(type(algorithm))
        return NamedAlgorithm(label, algorithm, self._codes[type(algorithm)])

    def algorithms(self, spec: Spec) -> list[NamedAlgorithm]:
        label, target, given = self.resolver.resolve("algorithm", spec)
        if not inspect.isclass(target):
            require(not given, f"{label} is already built, so it takes no parameters")
            return [self._named(label, target)]
        result = []
        for point in parameters.points(given):
            try:
                algorithm = target(**parameters.checked(target, point, "algorithm."))
            except Exception as error:
                raise InputError(f"{label}: {error if isinstance(error, InputError) else explain(error)}") from None
            result.append(self._named(label, algorithm))
        return result

    def _specs(self, group: str, listed: Any, overrides: Mapping[str, Any], used: set[str]) -> list[Spec]:
        """An experiment's entries with the command line's keys on top; a chosen name replaces them."""
        if "name" in overrides or "_target_" in overrides:
            used.update(f"{group}.{key}" for key in overrides)
            return [dict(overrides)]
        require(isinstance(listed, list), f"{group}s must be a list")
        specs = [as_spec(group, entry) for entry in listed]
        for spec in specs if overrides else []:
            target = self.resolver.resolve(group, spec)[1]
            accepted = {*parameters.signature(target)} if callable(target) else set()
            accepted |= self.instances.common_keys if group == "instance" else set()
            spec |= {key: value for key, value in overrides.items() if key in accepted or len(specs) == 1}
            used.update(f"{group}.{key}" for key in overrides if key in spec)
        return specs

    def blocks(self, settings: GridSettings) -> list[tuple[list[NamedInstance], list[NamedAlgorithm]]]:
        """The instances and algorithms of each grid of the settings."""
        if settings.model is not None and settings.model not in MODELS:
            raise unknown("model", settings.model, MODELS)
        own = {"instances": settings.instances, "algorithms": settings.algorithms}
        planned, size, used = [], 0, set[str]()
        for grid in settings.grids or [{}]:
            require(isinstance(grid, dict), "each of grids must hold instances and algorithms")
            for key in grid.keys() - own.keys():
                raise unknown("key in grids", key, own)
            sources, entries = (
                self._specs(group, (own | grid)[f"{group}s"], getattr(settings, group), used)
                for group in ("instance", "algorithm")
            )
            require(sources, "no instance is given: add instance=<name> (matchbench list shows the names)")
            size += sum(map(self.instances.count, sources)) * max(sum(map(parameters.grid_size, entries)), 1)
            require(size <= MAX_CELLS, f"the grid has at least {size:,} cells; the limit is {MAX_CELLS:,}")
            planned.append((sources, entries))
        for group in ("instance", "algorithm"):
            for key in {f"{group}.{key}" for key in getattr(settings, group)} - used:
                raise InputError(f"{key} is set, but no {group} here has that key")
        result = []
        for sources, entries in planned:
            algorithms = [entry for spec in entries for entry in self.algorithms(spec)]
            for entry in algorithms:
                model = entry.algorithm.model
                require(
                    settings.model in (None, model),
                    f"{entry.label} is a {model} algorithm, not {settings.model}",
                )
            result.append(([source for spec in sources for source in self.instances.build(spec)], algorithms))
        return result

    def _cells(self, settings: RunSettings) -> Iterator[Cell]:
        for sources, entries in self.blocks(settings):
            require(entries, "no algorithm is given: add algorithm=<name> (matchbench list shows the names)")
            for source in sources:
                for entry in entries:
                    yield Cell(source, entry.settled(source), settings.seed, settings.cap, settings.precision)

    def cells(self, jobs: Sequence[RunSettings]) -> list[Cell]:
        """The distinct cells of all the jobs."""
        found: dict[str, Cell] = {}
        for cell in (cell for settings in jobs for cell in self._cells(settings)):
            if cell.id in found and found[cell.id].source.label != cell.source.label:
                cell = dataclasses.replace(cell, salt=cell.source.label)
            if cell.id not in found or found[cell.id].replications < cell.replications:
                found[cell.id] = cell
        return list(found.values())
