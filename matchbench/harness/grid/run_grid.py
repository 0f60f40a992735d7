"""A run's grid. Its generated graphs are made by the workers, while the run is already under way."""

import hashlib
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from matchbench.algorithms.core.errors import InputError, require
from matchbench.harness.config.command_keys import RunSettings, shard_of
from matchbench.harness.config.entries import narrowed
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.grid.cells import Cell, Member, NamedAlgorithm, Share, content_hash
from matchbench.harness.grid.descriptions import Description
from matchbench.harness.grid.fits import Fit
from matchbench.harness.grid.outline import Outline
from matchbench.harness.grid.requests import Distinct, Group, Request
from matchbench.harness.grid.shards import Shard
from matchbench.harness.instances.building.build import NamedInstance
from matchbench.harness.instances.building.holders import Holder
from matchbench.harness.instances.building.points import Point
from matchbench.harness.instances.building.recipes import Generated, Recipe, family_hash


class Algorithms:
    """A group's distinct algorithms. A graph's description does not depend on the seed or the job."""

    def __init__(self, group: Group) -> None:
        by_name = {(entry.label, entry.identity): entry for entry in group.entries}
        self.entries = list(by_name.values())
        places = {name: place for place, name in enumerate(by_name)}
        self.places = {entry: places[entry.label, entry.identity] for entry in group.entries}
        self.hash = content_hash(list(by_name))


class Graph(NamedTuple):
    """A generated graph, and the requests for it, each with the shard's share."""

    group: Group
    algorithms: Algorithms
    point: Point
    recipe: Recipe
    requests: list[tuple[Request, Share | None]]

    @property
    def key(self) -> str:
        """The name under which a run folder keeps its description."""
        label, generator, values, draw, run_seed = self.recipe
        text = repr((label, generator.__module__, generator.__name__, values, draw, run_seed, self.algorithms.hash))
        return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()[:24]


def _require_one_name(entry: NamedAlgorithm) -> None:
    require(
        not entry.parcel.untracked,
        f"the shards of {entry.label} could not be merged, since whether they run the same code cannot be told "
        f"({entry.parcel.untracked}); give the class a code_version",
    )


class RunGrid:
    """The cells of a run.

    `built` are the cells whose instances this process must make or read. The others come from `graphs`.
    """

    def __init__(self, builder: GridBuilder, jobs: Sequence[RunSettings]) -> None:
        self._builder = builder
        self.groups = builder.groups(jobs)
        self.shard = Shard(*shard_of(jobs[0].shard)) if jobs[0].shard else None
        self._generated = [group for group in self.groups if group.can_be_named_apart]
        others = [group for group in self.groups if group not in self._generated]
        self.outline = Outline()
        built, expectations = builder.cells_of(others, self.shard, self.outline)
        # Inspect the algorithms' code after building, since a user's generator may have changed what that code uses.
        if self.shard and self.shard.count > 1:
            for entry in self.entries:
                _require_one_name(entry)
        for group in self.groups:
            self.outline.add_requests(group)
        for group in self._generated:
            self.outline.add_generated(group)
        self._distinct = Distinct(expectations + sum(group.expectations for group in self._generated))
        self.built = self._distinct.among(built)
        self.graph_count = sum(group.instances.graphs for group in self._generated)
        self.generated_cells = sum(group.cell_count for group in self._generated)

    @cached_property
    def entries(self) -> list[NamedAlgorithm]:
        return [entry for group in self.groups for entry in group.entries]

    def first_graph(self, group: Group) -> Recipe | Holder:
        """The group's first graph in the whole run, whichever shard it belongs to."""
        point = next(group.instances.points())
        if group in self._generated:
            return self._recipe(group, point, 0)
        return self._builder.instances.one(group.instances, point, group.run_seed).graphs[0].holder

    @staticmethod
    def _recipe(group: Group, point: Point, draw: int) -> Recipe:
        recipe = Recipe(group.instances.label, group.instances.target.value, point.values)
        return recipe._replace(draw=draw, run_seed=group.run_seed) if point.draws else recipe

    def graphs(self) -> Iterator[Graph]:
        """Every generated graph. Those of other shards have no requests."""
        for group in self._generated:
            algorithms = Algorithms(group)
            whole: list[tuple[Request, Share | None]] = [(request, None) for request in group.requests]
            for point in group.instances.points():
                for draw in range(point.graphs):
                    requests = self._own_requests(self.shard, group, point, draw) if self.shard else whole
                    yield Graph(group, algorithms, point, self._recipe(group, point, draw), requests)

    @staticmethod
    def _own_requests(shard: Shard, group: Group, point: Point, draw: int) -> list[tuple[Request, Share | None]]:
        shares = [(request, group.share(shard, request, point, draw)) for request in group.requests]
        return [(request, share) for request, share in shares if share]

    def _cells_of(self, graph: Graph, description: Description, holder: Holder | None) -> Iterator[Cell]:
        recipe = graph.recipe
        point = graph.point
        holder = holder or Generated(recipe, description.digest, description.size, tuple(description.notes))
        spec = narrowed(graph.group.instances.spec, point.values)
        source = NamedInstance(recipe.label, holder, description.parameters, spec=spec)
        family = family_hash(recipe.generator, source.parameters, recipe.run_seed) if point.draws else ""
        draw = recipe.draw or 0

        def fit_of(entry: NamedAlgorithm) -> Fit:
            fit = description.fits[graph.algorithms.places[entry]]
            if isinstance(fit, str):
                raise InputError(fit)
            return fit

        for request, share in graph.requests:
            for number, fit in self._builder.fitting(source, request.entries, fit_of).items():
                entry = request.entries[number]
                position = request.position_of(point, number, draw)
                cell = request.cell(source, entry, fit=fit, share=share, position=position)
                if point.draws:
                    cell = cell.as_member(Member(family, point.draws, draw, description.seed, entry.identity_hash))
                yield cell

    def cells_of(self, described: Sequence[tuple[Graph, Description, Holder | None]]) -> list[Cell]:
        """The cells of some graphs, which must come in the grid's order. A graph that is in memory has a holder."""
        return self._distinct.among(cell for one in described for cell in self._cells_of(*one))
