"""Cross a command's instances with its algorithms."""

import dataclasses
import inspect
import itertools
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.protocol import ON_WORKERS, Algorithm, Model
from matchbench.algorithms.models.registry import MODELS, model_of
from matchbench.harness.config import signatures
from matchbench.harness.config.command_keys import Expectation, GridSettings, RunSettings, check_sampling
from matchbench.harness.config.entries import IF_IT_FITS, Resolver, Spec, as_spec, narrowed, several
from matchbench.harness.config.yaml_files import Catalogue, unknown
from matchbench.harness.grid.cells import Cell, NamedAlgorithm
from matchbench.harness.grid.fits import step_keys, steps_in
from matchbench.harness.grid.outline import Outline
from matchbench.harness.grid.requests import Distinct, Group, Request
from matchbench.harness.grid.shards import Shard
from matchbench.harness.instances.building.build import InstanceBuilder, NamedInstance
from matchbench.harness.instances.building.common_keys import common_keys
from matchbench.harness.instances.building.points import InstanceGrid, Point
from matchbench.harness.instances.building.recipes import is_plain
from matchbench.harness.plugins.faults import explain
from matchbench.harness.plugins.targets import Target
from matchbench.harness.plugins.versions import Code
from matchbench.harness.statistics.summary import COLUMN_NAMES, figure_columns
from matchbench.harness.terminal.console import counted

MAX_CELLS = 1_000_000
"""The most cells in one job's grid. A larger grid is refused before any instance is built."""
Made = TypeVar("Made")
_GRID_KEYS = frozenset({"instances", "algorithms", "expect", "replications"})


class Block(NamedTuple):
    """Instances crossed with algorithms, with the `expect` and `replications` that their grid or algorithm sets."""

    instances: list[InstanceGrid]
    entries: list[NamedAlgorithm]
    expect: Expectation
    replications: int | None


class _Planned(NamedTuple):
    """One entry of the `grids` setting, with its instances and the specs of its algorithms."""

    instances: list[InstanceGrid]
    algorithms: list[Spec]
    grid: Spec


def _expectation(*levels: Any) -> Expectation:
    """Merge the expectations of several levels into one. Later levels override earlier ones, key by key."""
    require(all(isinstance(level, Mapping) for level in levels), "expect must hold at_least, at_most or near")
    keys = {key: value for level in levels for key, value in level.items() if value is not None}
    return Expectation(**signatures.checked(Expectation, keys, "expect."))


def _replications(replications: int | None = None) -> int | None:
    """A grid's own `replications`, checked. Its signature lets `signatures.checked` convert the value."""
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


def _calls_users(algorithm: Algorithm) -> bool:
    """Whether the algorithm has a user's function as a parameter, which the workers must call."""
    values = [getattr(algorithm, key) for key in step_keys(type(algorithm), ON_WORKERS)]
    return any(callable(step) for value in values for step in steps_in(value))


def _check_some_bound(blocks: Sequence[Block], chosen_model: str | None) -> None:
    """Refuse `bound=true` if it would give no bound at all."""
    models = {entry.model.name for block in blocks for entry in block.entries}
    if chosen_model:
        models.add(chosen_model)
    bounded = [name for name, model in MODELS.items() if model.has_bound]
    if models and models.isdisjoint(bounded):
        raise InputError(f"bound=true is for these models only: {', '.join(bounded)}, and yours if it defines bound")


def _graphs_key(grid: InstanceGrid, run_seed: int) -> Hashable:
    """A key that two specs share only if they stand for the same graphs."""
    if not all(map(is_plain, grid.given.values())):
        return object()
    axes = repr(signatures.axes(grid.given))
    return grid.label, id(grid.target.value), axes, run_seed if grid.has_draws else None


class GridBuilder:
    """Builds each instance and loads each piece of code once, however many cells share it."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.resolver = Resolver(catalogue)
        self.instances = InstanceBuilder(self.resolver)
        self._codes: dict[type, Code] = {}
        self._models: dict[str, type] = {}
        self.left_out: dict[str, None] = {}
        """The reasons why some of the algorithms that `all` or a glob selected were not run."""

    def _named(self, label: str, algorithm: Any, origin: Target, spec: Spec) -> NamedAlgorithm:
        model = model_of(algorithm, label)
        _check_figures(label, algorithm.recorded_figures)
        self._check_is_the_registered_model(label, model, origin)
        if _calls_users(algorithm):
            code = Code(type(algorithm), origin.watch, model.definition, calls_users=True)
            return NamedAlgorithm(label, algorithm, code, model, spec)
        if type(algorithm) not in self._codes:
            self._codes[type(algorithm)] = Code(type(algorithm), origin.watch, model.definition)
        return NamedAlgorithm(label, algorithm, self._codes[type(algorithm)], model, spec)

    def _check_is_the_registered_model(self, label: str, model: Model, origin: Target) -> None:
        """Rows are compared if their models have one name. Two plug-ins may each hold a copy of the same class."""
        registered = self._models.setdefault(model.name, MODELS[model.name].definition)
        if registered is not model.definition:
            require(
                Code(registered, origin.watch).reach.memory == Code(model.definition, origin.watch).reach.memory,
                f"{label} belongs to another model than the one that is registered as {model.name}. If the model was "
                "defined again, define its algorithms again too; a different model needs its own name and @mb.register",
            )

    def _with_functions(self, steps: Any, homes: list[Target] | None) -> Any:
        """Replace each string such as `file.py:name` in a list of steps with the function that it names.

        If the workers are to call the functions, `homes` is a list. The functions are then not wrapped, and their
        targets are appended to it.
        """
        if isinstance(steps, list | tuple):
            return [self._with_functions(step, homes) for step in steps]
        if not (isinstance(steps, str) and "." in steps):
            return steps
        target = self.resolver.target(steps)
        if homes is None:
            return target.as_function()
        homes.append(target)
        return target.value

    def algorithms(self, spec: Spec) -> list[NamedAlgorithm]:
        """The algorithm of each point of the spec."""
        if IF_IT_FITS in spec:
            named = self.algorithms({key: value for key, value in spec.items() if key != IF_IT_FITS})
            return [dataclasses.replace(entry, optional=True) for entry in named]
        label, loaded, given = self.resolver.resolve("algorithm", spec)
        target = loaded.value
        if not inspect.isclass(target):
            require(not given, f"{label} is already built, so it takes no parameters")
            return [self._named(label, target, loaded, narrowed(spec, {}))]
        result = []
        steps = step_keys(target)
        for point in signatures.points(signatures.with_lists_whole(given, steps)):
            homes: list[Target] | None = [] if step_keys(target, ON_WORKERS) else None
            try:
                functions = {key: self._with_functions(point[key], homes) for key in steps if key in point}
                with loaded.active():
                    algorithm = target(**signatures.checked(target, point | functions, "algorithm."))
            except Exception as error:
                reason = error if isinstance(error, InputError) else explain(error)
                raise InputError(f"{label}: {reason}") from None
            origin = homes[0] if homes and not loaded.watch else loaded
            result.append(self._named(label, algorithm, origin, narrowed(spec, point)))
        return result

    def _each(self, group: str, spec: Spec) -> list[Spec]:
        """The spec alone, or one for each algorithm that `all` or a glob stands for."""
        if group == "instance":
            return [spec]
        return several(spec, self.resolver.catalogue) or [spec]

    def _accepted_keys(self, group: str, spec: Spec) -> set[str]:
        _, target, _ = self.resolver.resolve(group, spec)
        keys = set(signatures.signature(target.value)) if callable(target.value) else set()
        if group == "instance":
            keys.update(common_keys())
        return keys

    def _specs(self, group: str, grid: Spec, settings: GridSettings, used: set[str]) -> list[Spec]:
        """One grid's instances or algorithms, with the command line's keys applied to them.

        A name or `_target_` on the command line replaces the grid's own list. Each key of the command line that is
        applied somewhere is added to `used`.
        """
        overrides = getattr(settings, group)
        if "name" in overrides or "_target_" in overrides:
            used.update(f"{group}.{key}" for key in overrides)
            return self._each(group, dict(overrides))
        listed = grid.get(f"{group}s", getattr(settings, f"{group}s"))
        require(isinstance(listed, list), f"{group}s must be a list")
        specs = [spec for entry in listed for spec in self._each(group, as_spec(group, entry))]
        if not overrides:
            return specs
        # The only entry gets every key, so that a wrong one is refused in its name.
        is_only_one = len(settings.grids) <= 1 and len(specs) == 1
        for spec in specs:
            accepted = self._accepted_keys(group, spec)
            spec |= {key: value for key, value in overrides.items() if key in accepted or is_only_one}
            used.update(f"{group}.{key}" for key in overrides if key in spec)
        return specs

    def _planned(self, grid: Any, settings: GridSettings, used: set[str]) -> _Planned:
        require(isinstance(grid, dict), "each of grids must hold instances and algorithms")
        if unknown_keys := grid.keys() - _GRID_KEYS:
            raise unknown("key in grids", min(unknown_keys, key=str), _GRID_KEYS)
        algorithms = self._specs("algorithm", grid, settings, used)
        # Loading an algorithm may register its model, and with it more keys that instances take.
        for spec in algorithms:
            self.resolver.resolve("algorithm", spec)
        if settings.model is not None and settings.model not in MODELS:
            raise unknown("model", settings.model, MODELS)
        instances = self._specs("instance", grid, settings, used)
        require(instances, "no instance is given: add instance=<name> (matchbench list shows the names)")
        return _Planned(list(map(self.instances.grid, instances)), algorithms, grid)

    def _cell_count(self, planned: _Planned) -> int:
        graphs = sum(grid.graphs for grid in planned.instances)
        algorithms = sum(signatures.grid_size(spec) for spec in planned.algorithms)
        return graphs * max(algorithms, 1)

    def blocks(self, settings: GridSettings) -> list[Block]:
        """The instances and algorithms of each grid of the settings. No instance is built yet."""
        plain_keys = {
            key: value for key, value in vars(settings).items() if isinstance(value, int | float | str | None)
        }
        self.resolver.context = plain_keys
        plans = []
        used: set[str] = set()
        size = 0
        for grid in settings.grids or [{}]:
            plans.append(self._planned(grid, settings, used))
            size += self._cell_count(plans[-1])
            require(size <= MAX_CELLS, f"the grid has at least {size:,} cells; the limit is {MAX_CELLS:,}")
        for group in ("instance", "algorithm"):
            for key in getattr(settings, group):
                require(f"{group}.{key}" in used, f"{group}.{key} is set, but no {group} here has that key")
        blocks = [block for planned in plans for block in self._blocks_of(planned, settings)]
        if settings.bound:
            _check_some_bound(blocks, settings.model)
        return blocks

    def _expecting(self, specs: list[Spec], model: str | None) -> list[tuple[Any, NamedAlgorithm]]:
        """The algorithms of the specs, as pairs of the spec's own `expect` and the algorithm."""
        found = []
        for spec in specs:
            expect = spec.pop("expect") if isinstance(spec.get("expect"), Mapping) else {}
            for entry in self.algorithms(spec):
                if model in (None, entry.model.name):
                    found.append((expect, entry))
                else:
                    require(entry.optional, f"{entry.label} is a {entry.model.name} algorithm, not {model}")
        require(found or not specs, f"none of these algorithms is of the {model} model")
        return found

    def _blocks_of(self, planned: _Planned, settings: GridSettings) -> Iterator[Block]:
        """One block for each run of consecutive algorithms that have the same expectation."""
        grid = planned.grid
        count = _replications(**signatures.checked(_replications, {"replications": grid.get("replications")}, ""))
        expecting = self._expecting(planned.algorithms, settings.model)
        instances = planned.instances
        shared = vars(settings.expect), grid.get("expect", {})
        if not expecting:
            yield Block(instances, [], _expectation(*shared), count)
        for expect, run in itertools.groupby(expecting, lambda pair: pair[0]):
            yield Block(instances, [entry for _, entry in run], _expectation(*shared, expect), count)

    def sources(self, block: Block) -> list[NamedInstance]:
        """A block's instances, for a command that takes no families."""
        return [source for grid in block.instances for source in self.instances.all_of(grid)]

    def fitting(
        self, source: NamedInstance, entries: Sequence[NamedAlgorithm], make: Callable[[NamedAlgorithm], Made]
    ) -> dict[int, Made]:
        """Apply `make` to each algorithm, and return the results by the algorithm's index.

        An optional algorithm for which `make` raises `InputError` is left out.
        """
        made = {}
        refusals = []
        models = set()
        for number, entry in enumerate(entries):
            try:
                made[number] = make(entry)
                models.add(entry.model.name)
            except InputError as error:
                if not entry.optional:
                    raise
                refusals.append((entry.model.name, str(error)))
        if not made:
            raise InputError(f"none of these algorithms fits {source.label}; for example, {refusals[0][1]}")
        # Report a refusal only if another algorithm of the same model fits: for other models it is expected.
        self.left_out |= dict.fromkeys(reason for model, reason in refusals if model in models)
        return made

    def groups(self, jobs: Sequence[RunSettings]) -> list[Group]:
        """The jobs' requests, grouped by the graphs that they ask for, so that each graph is made once."""
        groups: dict[Hashable, Group] = {}
        position = 0
        for settings in counted(jobs, "loading the algorithms"):
            for block in self.blocks(settings):
                require(block.entries, "no algorithm is given: add algorithm=<name> (matchbench list shows the names)")
                replications = block.replications or settings.cap
                terms = settings.seed, replications, settings.precision, block.expect, settings.bound
                for grid in block.instances:
                    group = groups.setdefault(_graphs_key(grid, settings.seed), Group(grid, settings.seed))
                    group.requests.append(Request(block.entries, *terms, position))
                    position += grid.graphs * len(block.entries)
        return list(groups.values())

    def _cells_on(
        self, group: Group, point: Point, shard: Shard | None, outline: Outline | None
    ) -> tuple[list[Cell], int]:
        source = self.instances.one(group.instances, point, group.run_seed)
        cells = []
        expectations = 0
        for request in group.requests:
            shares = [group.share(shard, request, point, draw) if shard else None for draw in range(point.graphs)]
            rows = self.fitting(source, request.entries, request.cell(source, request.entries[0]).of_algorithm)
            expectations += len(rows) if request.expect else 0
            for number, row in rows.items():
                for draw, (cell, share) in enumerate(zip(row, shares, strict=True)):
                    if outline:
                        outline.add_cell(cell)
                    if share or not shard:
                        position = request.position_of(point, number, draw)
                        cells.append(dataclasses.replace(cell, share=share, position=position))
        return cells, expectations

    def cells_of(
        self, groups: Sequence[Group], shard: Shard | None = None, outline: Outline | None = None
    ) -> tuple[list[Cell], int]:
        """Build the groups' instances, and add the cells of all shards to `outline` if one is given.

        Returns the shard's own cells, and the number of rows in all shards that have an expectation.
        """
        points = [(group, point) for group in groups for point in group.instances.points()]
        cells = []
        expectations = 0
        for group, point in counted(points, "building the instances"):
            own, count = self._cells_on(group, point, shard, outline)
            cells += own
            expectations += count
        return sorted(cells, key=lambda cell: cell.position), expectations

    def cells(self, jobs: Sequence[RunSettings]) -> list[Cell]:
        """The cells of all the jobs. A cell that is requested twice appears once, with the larger replication count."""
        cells, expectations = self.cells_of(self.groups(jobs))
        return Distinct(expectations).among(cells)
