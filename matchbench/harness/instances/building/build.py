"""Build the instances that a spec describes."""

import glob
import inspect
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.limits import check_size
from matchbench.harness.config import signatures
from matchbench.harness.config.entries import Resolver, Spec, narrowed
from matchbench.harness.instances.building.holders import Holder, Shelf
from matchbench.harness.instances.building.points import InstanceGrid, Keys, Point
from matchbench.harness.instances.building.recipes import building, family_hash, has_recipes
from matchbench.harness.instances.readers.files import FileTarget, read_file
from matchbench.harness.instances.readers.graphs.networks import from_networkx
from matchbench.harness.instances.readers.reading import Account
from matchbench.harness.store.cell_record import hash_of_graphs
from matchbench.harness.terminal.console import counted


class Draw(NamedTuple):
    """One graph of a family. Its seed determines both the graph and its realisations."""

    seed: int
    holder: Holder


class Family(NamedTuple):
    """The random graphs that `instance.draws` asks for."""

    draws: list[Draw]
    digest: str
    """A hash of all the graphs."""
    recipe_hash: str | None
    """For a built-in generator, a hash of its keys and code, which is known before any graph is made."""


class NamedInstance(NamedTuple):
    """An instance, with the label and the parameters under which its results are reported."""

    label: str
    holder: Holder
    """Holds the instance. With a `family`, it is the graph of `instance.seed`: an example, which is not run."""
    parameters: dict[str, Any]
    """The keys that get a column in the results."""
    origin: str | None = None
    """A hash of the file or the graph object that it was made from, before the common keys were applied."""
    account: str | None = None
    """One line that says what was read from that file or object."""
    family: Family | None = None
    spec: Spec = {}  # noqa: RUF012
    """The spec of this one instance, if it was built from a spec."""

    @property
    def instance(self) -> Instance:
        return self.holder.get()

    @property
    def graphs(self) -> list["NamedInstance"]:
        """The graphs that are run: this one, or each of its family."""
        if self.family is None:
            return [self]
        return [self._replace(holder=draw.holder, family=None) for draw in self.family.draws]


def _matching_files(patterns: list[Any]) -> list[Any]:
    """The paths, with each glob expanded. A value that is not a path is kept, for the argument check to refuse."""
    paths = []
    for pattern in patterns:
        if not isinstance(pattern, str | Path):
            paths.append(pattern)
            continue
        text = os.path.expanduser(pattern)
        if os.path.exists(text) or not glob.has_magic(text):
            paths.append(text)
            continue
        found = sorted(filter(os.path.isfile, glob.glob(text, recursive=True)))
        require(found, f"no file matches {pattern}")
        paths += found
    return paths


class _Base(NamedTuple):
    """An instance before the common keys are applied. It has an `account` if it was read from a file or a graph."""

    holder: Holder
    account: Account | None
    is_generated: bool


def _made(label: str, target: Any, keys: Keys) -> tuple[Instance, Account | None]:
    arguments, common, _ = keys
    if isinstance(target, FileTarget):
        return target.load(arguments, common.reading())
    made = target(**arguments) if callable(target) else target
    if isinstance(made, Instance):
        return made, None
    account = Account(label, common.reading(), "NetworkX graph")
    instance = from_networkx(made, account)
    instance.notes = tuple(account.notes)
    return instance, account


class InstanceBuilder:
    """Reads each file, and calls each generator, once for all the values of the common keys."""

    def __init__(self, resolver: Resolver) -> None:
        self._resolver = resolver
        self._shelf = Shelf()
        # Each target is stored with its base, so that no other object can reuse its id.
        self._bases: dict[tuple[int, str], tuple[Any, _Base]] = {}

    def grid(self, spec: Spec) -> InstanceGrid:
        label, target, given = self._resolver.resolve("instance", spec)
        if target.value is read_file and "path" in given:
            given["path"] = _matching_files(signatures.axes(given)["path"])
        return InstanceGrid(label, target, signatures.with_series_whole(target.value, given), spec)

    def _base(self, grid: InstanceGrid, keys: Keys) -> _Base:
        """The cached base instance. The cache key includes the common keys that affect what is read and checked."""
        label, target, _, _ = grid
        reading = keys.common.reading()
        # The repr of a set depends on the order of its items, so they are sorted.
        how = replace(reading, overridden=frozenset()), sorted(reading.overridden)
        key = id(target.value), repr((keys.arguments, how))
        if key not in self._bases:
            with building(label), target.active():
                instance, account = _made(label, target.value, keys)
            is_generated = account is None if isinstance(target.value, FileTarget) else inspect.isfunction(target.value)
            self._bases[key] = target.value, _Base(self._shelf.put(instance), account, is_generated)
        return self._bases[key][1]

    def _finished(self, grid: InstanceGrid, keys: Keys) -> Instance:
        base = self._base(grid, keys)
        return keys.common.apply(base.holder.get(), base.is_generated)

    def _family(self, grid: InstanceGrid, keys: Keys, count: int, run_seed: int) -> Family:
        draws = []
        edges = 0
        for number in counted(range(count), f"drawing the graphs of {grid.label}"):
            own = keys.of_draw(run_seed, number)
            instance = self._finished(grid, own)
            edges += instance.m
            check_size(f"instance.draws={count} of {grid.label}", edges=edges)
            draws.append(Draw(own.common.graph.seed, self._shelf.put(instance)))
        recipe_hash = family_hash(grid.target.value, keys.parameters, run_seed) if has_recipes(grid) else None
        return Family(draws, hash_of_graphs(draw.holder.digest for draw in draws), recipe_hash)

    def one(self, grid: InstanceGrid, point: Point, run_seed: int | None) -> NamedInstance:
        """The instance at one point of the grid. `instance.draws` is an error unless the caller gives a `run_seed`."""
        label, target, _, spec = grid
        keys = Keys.of(target.value, point.values)
        base = self._base(grid, keys)
        instance = self._finished(grid, keys)
        source = NamedInstance(label, self._shelf.put(instance), keys.parameters, spec=narrowed(spec, point.values))
        if point.draws:
            if run_seed is None:
                raise InputError("instance.draws is for run and compare; here, instance.seed chooses one graph")
            keys.require_something_to_draw(label, base.holder.get(), base.is_generated)
            source = source._replace(family=self._family(grid, keys, point.draws, run_seed))
        if base.is_generated:
            return source
        if target.value is read_file and label == "file":
            label = Path(keys.arguments["path"]).name
        account = base.account
        origin = account.digest if account and account.digest else base.holder.digest
        description = keys.common.describe(account, instance) if account else None
        return source._replace(label=label, origin=origin, account=description)

    def all_of(self, grid: InstanceGrid, run_seed: int | None = None) -> list[NamedInstance]:
        return [self.one(grid, point, run_seed) for point in counted(list(grid.points()), f"building {grid.label}")]

    def build(self, spec: Spec, run_seed: int | None = None) -> list[NamedInstance]:
        """The instance of each point of the spec."""
        return self.all_of(self.grid(spec), run_seed)
