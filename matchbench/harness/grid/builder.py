"""Cross a command's instances with its algorithms."""

import dataclasses
import inspect
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.protocol import Algorithm
from matchbench.algorithms.models.registry import MODELS
from matchbench.harness.config import signatures
from matchbench.harness.config.command_keys import Expectation, GridSettings, RunSettings, check_sampling
from matchbench.harness.config.entries import IF_IT_FITS, Resolver, Spec, as_spec, several
from matchbench.harness.config.yaml_files import Catalogue, unknown
from matchbench.harness.grid.cells import Cell, NamedAlgorithm
from matchbench.harness.instances.build import InstanceBuilder, NamedInstance
from matchbench.harness.plugins.faults import explain
from matchbench.harness.plugins.targets import Target
from matchbench.harness.plugins.versions import Code
from matchbench.harness.statistics.summary import COLUMN_NAMES, figure_columns

MAX_CELLS = 1_000_000
Made = TypeVar("Made")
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


def _check_figures(label: str, names: Any) -> None:
    is_listed = isinstance(names, list | tuple) and all(isinstance(name, str) and name.isidentifier() for name in names)
    require(is_listed, f'{label}: recorded_figures must be a tuple of names, such as ("misses",), not {names!r}')
    taken = set(COLUMN_NAMES)
    for name in names:
        for column in figure_columns(name):
            require(column not in taken, f"{label}: rename the figure {name}, since the column {column} is taken")
            taken.add(column)


class GridBuilder:
    """Builds each instance and loads each piece of code once, however many cells share it."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.resolver = Resolver(catalogue)
        self.instances = InstanceBuilder(self.resolver)
        self._codes: dict[type, Code] = {}
        self.left_out: dict[str, None] = {}
        """Why some of the algorithms of `all` or a glob were not run."""

    def _named(self, label: str, algorithm: Any, origin: Target) -> NamedAlgorithm:
        require(
            isinstance(algorithm, Algorithm) and getattr(algorithm, "model", None) in MODELS,
            f"{label} must subclass the base of a model's algorithms, such as PlanAlgorithm or CommitAlgorithm",
        )
        _check_figures(label, algorithm.recorded_figures)
        if type(algorithm) not in self._codes:
            self._codes[type(algorithm)] = Code(type(algorithm), origin.watch, type(MODELS[algorithm.model]))
        return NamedAlgorithm(label, algorithm, self._codes[type(algorithm)], MODELS[algorithm.model])

    def algorithms(self, spec: Spec) -> list[NamedAlgorithm]:
        if IF_IT_FITS in spec:
            named = self.algorithms({key: value for key, value in spec.items() if key != IF_IT_FITS})
            return [dataclasses.replace(entry, optional=True) for entry in named]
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

    def _each(self, group: str, spec: Spec) -> list[Spec]:
        return (several(spec, self.resolver.catalogue) if group == "algorithm" else None) or [spec]

    def _specs(self, group: str, listed: Any, overrides: Mapping[str, Any], used: set[str], alone: bool) -> list[Spec]:
        """An experiment's entries with the command line's keys on top; a chosen name replaces them."""
        if "name" in overrides or "_target_" in overrides:
            used.update(f"{group}.{key}" for key in overrides)
            return self._each(group, dict(overrides))
        require(isinstance(listed, list), f"{group}s must be a list")
        specs = [spec for entry in listed for spec in self._each(group, as_spec(group, entry))]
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
        named = [pair for pair in named if not pair[1].optional or settings.model in (None, pair[1].model.name)]
        require(named or not entries, f"none of these algorithms is of the {settings.model} model")
        for _, entry in named:
            model = entry.algorithm.model
            require(settings.model in (None, model), f"{entry.label} is a {model} algorithm, not {settings.model}")
        run_seed = settings.seed if isinstance(settings, RunSettings) else None
        instances = [source for spec in sources for source in self.instances.build(spec, run_seed)]
        runs = [(expect, [entry for _, entry in run]) for expect, run in itertools.groupby(named, lambda pair: pair[0])]
        for expect, algorithms in runs or [({}, [])]:
            yield Block(
                instances, algorithms, _expectation(vars(settings.expect), grid.get("expect", {}), expect), count
            )

    def fitting(
        self, source: NamedInstance, entries: Sequence[NamedAlgorithm], make: Callable[[NamedAlgorithm], Made]
    ) -> list[Made]:
        """What `make` makes of each algorithm, but for the optional ones that it refuses."""
        made, refusals, models = [], [], set()
        for entry in entries:
            try:
                made.append(make(entry))
                models.add(entry.model.name)
            except InputError as error:
                if not entry.optional:
                    raise
                refusals.append((entry.model.name, str(error)))
        if not made:
            raise InputError(f"none of these algorithms fits {source.label}; for example, {refusals[0][1]}")
        # That the algorithms of other models do not fit is no news.
        self.left_out |= dict.fromkeys(reason for model, reason in refusals if model in models)
        return made

    def _cells(self, settings: RunSettings) -> Iterator[Cell]:
        for sources, entries, expect, count in self.blocks(settings):
            require(entries, "no algorithm is given: add algorithm=<name> (matchbench list shows the names)")
            wishes = count or settings.cap, settings.precision, expect
            for source in sources:
                cell = Cell(source, entries[0], settings.seed, *wishes, bound=settings.bound)
                for cells in self.fitting(source, entries, cell.of_algorithm):
                    yield from cells

    def cells(self, jobs: Sequence[RunSettings]) -> list[Cell]:
        """The cells of all the jobs. One that is asked for twice comes once, with the more replications."""
        wanted, found = [cell for settings in jobs for cell in self._cells(settings)], dict[tuple[str, str], Cell]()
        expected_of = sum(bool(cell.expect) for cell in wanted if cell.leads_row)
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
