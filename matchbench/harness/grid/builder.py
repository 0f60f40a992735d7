"""Cross a command's instances with its algorithms."""

import dataclasses
import inspect
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from matchbench.algorithms.errors import InputError, require
from matchbench.algorithms.models import MODELS
from matchbench.algorithms.protocol import Algorithm
from matchbench.harness.config import signatures
from matchbench.harness.config.command_keys import Expectation, GridSettings, RunSettings, check_sampling
from matchbench.harness.config.entries import Resolver, Spec, as_spec
from matchbench.harness.config.yaml_files import Catalogue, unknown
from matchbench.harness.grid.cells import Cell, NamedAlgorithm
from matchbench.harness.instances.build import InstanceBuilder, NamedInstance
from matchbench.harness.plugins.faults import explain
from matchbench.harness.plugins.targets import Target
from matchbench.harness.plugins.versions import Code

MAX_CELLS = 1_000_000
_GRID_KEYS = frozenset({"instances", "algorithms", "expect", "replications"})


class Block(NamedTuple):
    """Instances crossed with algorithms, and what one of `grids`, or one of its algorithms, asks for itself."""

    sources: list[NamedInstance]
    entries: list[NamedAlgorithm]
    expect: Expectation
    replications: int | None


def _expectation(*levels: Any) -> Expectation:
    """The later levels' keys go over the earlier ones'."""
    require(all(isinstance(level, Mapping) for level in levels), "expect must hold at_least, at_most or near")
    keys = {key: value for level in levels for key, value in level.items() if value is not None}
    return Expectation(**signatures.checked(Expectation, keys, "expect."))


def _replications(replications: int | None = None) -> int | None:
    check_sampling(1 if replications is None else replications, None)
    return replications


class GridBuilder:
    """Builds each instance and loads each piece of code once, however many cells share it."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.resolver = Resolver(catalogue)
        self.instances = InstanceBuilder(self.resolver)
        self._codes: dict[type, Code] = {}

    def _named(self, label: str, algorithm: Any, origin: Target) -> NamedAlgorithm:
        require(
            isinstance(algorithm, Algorithm) and getattr(algorithm, "model", None) in MODELS,
            f"{label} must subclass the base of a model's algorithms, such as PlanAlgorithm or CommitAlgorithm",
        )
        if type(algorithm) not in self._codes:
            self._codes[type(algorithm)] = Code(type(algorithm), origin.watch, type(MODELS[algorithm.model]))
        return NamedAlgorithm(label, algorithm, self._codes[type(algorithm)], MODELS[algorithm.model])

    def algorithms(self, spec: Spec) -> list[NamedAlgorithm]:
        label, loaded, given = self.resolver.resolve("algorithm", spec)
        target = loaded.value
        if not inspect.isclass(target):
            require(not given, f"{label} is already built, so it takes no parameters")
            return [self._named(label, target, loaded)]
        result = []
        for point in signatures.points(given):
            try:
                with loaded.active():
                    algorithm = target(**signatures.checked(target, point, "algorithm."))
            except Exception as error:
                raise InputError(f"{label}: {error if isinstance(error, InputError) else explain(error)}") from None
            result.append(self._named(label, algorithm, loaded))
        return result

    def _specs(self, group: str, listed: Any, overrides: Mapping[str, Any], used: set[str], alone: bool) -> list[Spec]:
        """An experiment's entries with the command line's keys on top; a chosen name replaces them."""
        if "name" in overrides or "_target_" in overrides:
            used.update(f"{group}.{key}" for key in overrides)
            return [dict(overrides)]
        require(isinstance(listed, list), f"{group}s must be a list")
        specs = [as_spec(group, entry) for entry in listed]
        for spec in specs if overrides else []:
            target = self.resolver.resolve(group, spec)[1].value
            accepted = {*signatures.signature(target)} if callable(target) else set()
            accepted |= self.instances.common_keys if group == "instance" else set()
            spec |= {key: value for key, value in overrides.items() if key in accepted or (alone and len(specs) == 1)}
            used.update(f"{group}.{key}" for key in overrides if key in spec)
        return specs

    def blocks(self, settings: GridSettings) -> list[Block]:
        """The instances and algorithms of each grid of the settings."""
        if settings.model is not None and settings.model not in MODELS:
            raise unknown("model", settings.model, MODELS)
        self.resolver.context = {k: v for k, v in vars(settings).items() if isinstance(v, int | float | str | None)}
        own = {"instances": settings.instances, "algorithms": settings.algorithms}
        planned, size, used = [], 0, set[str]()
        for grid in settings.grids or [{}]:
            require(isinstance(grid, dict), "each of grids must hold instances and algorithms")
            for key in grid.keys() - _GRID_KEYS:
                raise unknown("key in grids", key, _GRID_KEYS)
            sources, entries = (
                self._specs(group, (own | grid)[f"{group}s"], getattr(settings, group), used, len(settings.grids) <= 1)
                for group in ("instance", "algorithm")
            )
            require(sources, "no instance is given: add instance=<name> (matchbench list shows the names)")
            size += sum(map(self.instances.count, sources)) * max(sum(map(signatures.grid_size, entries)), 1)
            require(size <= MAX_CELLS, f"the grid has at least {size:,} cells; the limit is {MAX_CELLS:,}")
            planned.append((sources, entries, grid))
        for group in ("instance", "algorithm"):
            for key in {f"{group}.{key}" for key in getattr(settings, group)} - used:
                raise InputError(f"{key} is set, but no {group} here has that key")
        blocks = [block for plan in planned for block in self._built(settings, *plan)]
        models: set[str | None] = {entry.algorithm.model for block in blocks for entry in block.entries} or {
            settings.model
        }
        bounded = [name for name, model in MODELS.items() if model.has_bound]
        require(
            not settings.bound or models & {*bounded, None},
            f"bound=true is for these models only: {', '.join(bounded)}",
        )
        return blocks

    def _built(self, settings: GridSettings, sources: list[Spec], entries: list[Spec], grid: Spec) -> Iterator[Block]:
        """One block for each run of algorithms that expect the same."""
        count = _replications(**signatures.checked(_replications, {"replications": grid.get("replications")}, ""))
        expects = [spec.pop("expect") if isinstance(spec.get("expect"), Mapping) else {} for spec in entries]
        named = [
            (expect, entry) for expect, spec in zip(expects, entries, strict=True) for entry in self.algorithms(spec)
        ]
        for _, entry in named:
            model = entry.algorithm.model
            require(settings.model in (None, model), f"{entry.label} is a {model} algorithm, not {settings.model}")
        instances = [source for spec in sources for source in self.instances.build(spec)]
        runs = [(expect, [entry for _, entry in run]) for expect, run in itertools.groupby(named, lambda pair: pair[0])]
        for expect, algorithms in runs or [({}, [])]:
            yield Block(
                instances, algorithms, _expectation(vars(settings.expect), grid.get("expect", {}), expect), count
            )

    def _cells(self, settings: RunSettings) -> Iterator[Cell]:
        for sources, entries, expect, count in self.blocks(settings):
            require(entries, "no algorithm is given: add algorithm=<name> (matchbench list shows the names)")
            for source, entry in itertools.product(sources, entries):
                wishes = count or settings.cap, settings.precision, expect
                yield Cell(source, entry.settled(source), settings.seed, *wishes, bound=settings.bound)

    def cells(self, jobs: Sequence[RunSettings]) -> list[Cell]:
        """The cells of all the jobs. One that is asked for twice comes once, with the more replications."""
        wanted, found = [cell for settings in jobs for cell in self._cells(settings)], dict[tuple[str, str], Cell]()
        expected_of = sum(bool(cell.expect) for cell in wanted)
        for cell in (dataclasses.replace(cell, expected_of=expected_of) if cell.expect else cell for cell in wanted):
            key = cell.id, cell.record.request
            if twice := found.get(key):
                both = _expectation(twice.record.expect, cell.record.expect)
                clash = f"{cell.entry.label} on {cell.source.label} is listed twice, with different expectations"
                require(twice.record.expect.items() <= vars(both).items(), clash)
                most = max(twice.replications, cell.replications)
                cell = dataclasses.replace(cell, replications=most, expect=both, expected_of=max(expected_of, 1))
            found[key] = cell
        return list(found.values())
