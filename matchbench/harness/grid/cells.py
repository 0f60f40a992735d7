"""A cell is one algorithm on one instance with one seed. Its name is a hash of all that decides its result."""

import dataclasses
import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Algorithm, Model, with_short_blocks
from matchbench.harness.config.command_keys import Expectation
from matchbench.harness.config.entries import Spec
from matchbench.harness.grid.fits import Contender, Fit, algorithm_columns, instance_columns, parameters_of, step_keys
from matchbench.harness.instances.building.build import NamedInstance
from matchbench.harness.instances.building.recipes import plain_parameters
from matchbench.harness.plugins.libraries import is_ours
from matchbench.harness.plugins.parcels import Parcel
from matchbench.harness.plugins.versions import Code
from matchbench.harness.statistics.families import precision_of_each
from matchbench.harness.store.cell_record import CellRecord, twin_name
from matchbench.harness.terminal.console import counted

_as_json = json.JSONEncoder(sort_keys=True, default=repr).encode


def content_hash(*parts: Any) -> str:
    return hashlib.sha256(_as_json(parts).encode()).hexdigest()[:16]


def replications_of_each(replications: int, graphs: int) -> int:
    """A family's graphs share its replications equally, rounded up."""
    return -(-replications // graphs)


@dataclass(frozen=True, eq=False)
class NamedAlgorithm:
    """An algorithm with its label, code and model."""

    label: str
    """The name that tables and messages show."""
    algorithm: Algorithm
    """The algorithm object, with its parameters."""
    code: Code
    """The code of its class, with that code's version."""
    model: Model
    """The model that it belongs to."""
    spec: Spec
    """The config that selects this one algorithm."""
    optional: bool = False
    """Whether it is left out, rather than an error, on an instance that it cannot run on."""
    longest_block: int | None = None
    """The cap on its block length, if that makes its blocks shorter than it would choose."""

    @property
    def parameters(self) -> dict[str, Any]:
        return parameters_of(self.algorithm)

    @cached_property
    def _state(self) -> str:
        """A string that distinguishes this algorithm from others of its class."""
        return repr(self.algorithm) if self.code.is_ours else self.parcel.reach.version

    def identity_in(self, state: str) -> tuple[Any, ...]:
        identity = self.model.name, type(self.algorithm).__qualname__, state, self.code.version
        return (*identity, self.longest_block) if self.longest_block else identity

    @property
    def identity(self) -> tuple[Any, ...]:
        """Everything that decides what the algorithm does. Arrays and other objects count in full."""
        return self.identity_in(self._state)

    @cached_property
    def identity_hash(self) -> str:
        return content_hash(self.identity)

    @cached_property
    def columns(self) -> dict[str, Any]:
        return algorithm_columns(self.algorithm)

    @cached_property
    def parcel(self) -> Parcel:
        return Parcel(Contender(self.model, self.algorithm), self.code)

    @property
    def settles_anywhere(self) -> bool:
        """Whether `settle` is sure to be fast, and to give the same result in every process.

        That is not so for a user's own `settle`, which could do anything, or for a programme with a list of criteria,
        whose `settle` makes the match run.
        """
        kind = type(self.algorithm)
        if not is_ours(self.model.definition.__module__):
            return False
        if self.code.is_ours:
            return all(isinstance(getattr(self.algorithm, key), str | None) for key in step_keys(kind))
        return kind.settle is Algorithm.settle

    def settled(self, instance: NamedInstance) -> "NamedAlgorithm":
        """The algorithm with its parameters fitted to an instance. Raises `InputError` if it cannot run there."""
        with self.code.active():
            algorithm = Contender(self.model, self.algorithm).settled(instance.instance, self.label, instance.label)
        return self if algorithm is self.algorithm else dataclasses.replace(self, algorithm=algorithm)

    def fit_to(self, instance: Instance) -> Fit:
        """The algorithm's `Fit` on an instance. It must already be settled on that instance."""
        with self.code.active():
            return Fit.of(self.model, self.algorithm, instance)

    def with_short_blocks(self, instance: Instance, longest: int) -> "NamedAlgorithm":
        """This settled algorithm, changed to redo any random set-up after at most `longest` replications."""
        algorithm = with_short_blocks(self.algorithm, instance, longest)
        if algorithm is self.algorithm:
            return self
        return dataclasses.replace(self, algorithm=algorithm, longest_block=longest)


class Member(NamedTuple):
    """A cell's place in its family."""

    graphs: str
    """A hash of the family's graphs, or of their recipe."""
    draws: int
    """The number of graphs in the family."""
    number: int
    """The index of this cell's graph, from 0."""
    seed: int
    """The seed of both the cell's graph and its realisations."""
    algorithms: str
    """A hash of the algorithm as settled on each graph, or as it was given if `graphs` is a recipe's hash."""


class Share(NamedTuple):
    """The replications of a cell that one shard computes."""

    shard: str
    first: int
    end: int


@dataclass(frozen=True, eq=False)
class Cell:
    """One algorithm on one instance with one seed."""

    source: NamedInstance
    """The instance, with its label and parameters."""
    entry: NamedAlgorithm
    """The algorithm, with its label, code and model."""
    seed: int
    """The run's seed."""
    replications: int
    """The number of replications that is requested. With `precision`, it is an upper limit."""
    precision: float | None = None
    """If set, the cell stops once its confidence interval is this precise."""
    expect: Expectation = dataclasses.field(default_factory=Expectation)
    """The ratio that the user expects."""
    expected_of: int = 1
    """The number of rows in the grid that have an expectation, which sets the level of each one's test."""
    bound: bool = False
    """Whether the user asked for the model's upper bound on every policy."""
    twin: bool = False
    """Whether the cell has the same content as another but other labels, and so needs a name of its own."""
    salt: str = ""
    """If not empty, it is hashed into the name, so that results stored under the plain name are not reused."""
    member: Member | None = None
    """The cell's place in its family, if it runs on one of a family's graphs."""
    sweeping: bool = False
    """Whether the cell is one setting in a sweep, and so needs no caveat that its setting is a poor one."""
    fewest_blocks: int | None = None
    """If set, a random set-up is redone often enough for the replications to span this many blocks."""
    fit: Fit | None = None
    """The algorithm's traits on the instance. If None they are computed, and `entry` must already be settled."""
    share: Share | None = None
    """The replications that this shard computes, or None if the run is not sharded."""
    position: int = 0
    """The cell's index in the whole grid."""
    generation: int = 0
    """How many times the cell has been renamed because its stored results could not be reproduced."""

    def _on(self, graph: NamedInstance) -> "Cell":
        entry = self.entry.settled(graph)
        if self.fewest_blocks is not None:
            entry = entry.with_short_blocks(graph.instance, max(self.replications // self.fewest_blocks, 1))
        return dataclasses.replace(self, source=graph, entry=entry, fit=entry.fit_to(graph.instance))

    def as_member(self, member: Member) -> "Cell":
        """This cell as a member of a family. Its replications and precision must be those of the whole family."""
        replications = replications_of_each(self.replications, member.draws)
        precision = self.precision and precision_of_each(self.precision, member.draws)
        return dataclasses.replace(self, replications=replications, precision=precision, member=member)

    def expanded(self) -> list["Cell"]:
        """This cell with its algorithm settled on the instance. A family gives one such cell for each graph."""
        family = self.source.family
        cells = [self._on(graph) for graph in counted(self.source.graphs, f"fitting {self.entry.label} to the graphs")]
        if family is None:
            return cells
        if family.recipe_hash and self.entry.settles_anywhere and self.fewest_blocks is None:
            # These are the names that the cells get when each graph is made by some worker.
            graphs = family.recipe_hash
            algorithms = self.entry.identity_hash
        else:
            graphs = family.digest
            algorithms = content_hash([cell.entry.identity for cell in cells])
        return [
            cell.as_member(Member(graphs, len(cells), number, draw.seed, algorithms))
            for number, (cell, draw) in enumerate(zip(cells, family.draws, strict=True))
        ]

    def of_algorithm(self, entry: NamedAlgorithm) -> list["Cell"]:
        """The expanded cells for another algorithm, with this cell's instance and settings."""
        return dataclasses.replace(self, entry=entry).expanded()

    @property
    def leads_row(self) -> bool:
        """Whether it is the first, or the only, cell of its row of the summary."""
        return self.member is None or self.member.number == 0

    @property
    def realisation_seed(self) -> int:
        """The seed of the realisations. Each graph of a family has its own, so equal graphs stay independent."""
        return self.member.seed if self.member else self.seed

    @property
    def instance(self) -> Instance:
        """The instance itself, which may have to be generated or loaded."""
        return self.source.instance

    @cached_property
    def _fit(self) -> Fit:
        return self.fit or self.entry.fit_to(self.instance)

    @property
    def is_settled(self) -> bool:
        """False if the worker that plays the algorithm must first settle it on the instance."""
        return self._fit.state is None

    @property
    def identity(self) -> tuple[Any, ...]:
        """The identity of the cell's algorithm after it is settled on the instance."""
        state = self._fit.state
        return self.entry.identity if state is None else self.entry.identity_in(state)

    @property
    def world(self) -> str:
        """A name for how the cell's replications and their optimum are made. Cells of one world and seed share them."""
        return f"{self.source.holder.digest} {self._fit.world}"

    @property
    def needs_bound(self) -> bool:
        return self.bound or bool(self.record.unfair_optimum)

    @property
    def labels(self) -> tuple[str, str]:
        return self.source.label, self.entry.label

    @property
    def _numpy(self) -> str | None:
        """NumPy's version, if the results depend on it."""
        return np.__version__ if self._fit.traits.uses_numpy or not self.entry.code.is_ours else None

    @cached_property
    def request(self) -> str:
        return self.record.request

    @cached_property
    def content_name(self) -> str:
        """A hash of all that decides the cell's results. It is the cell's `id`, unless the cell is a twin."""
        digest = self.source.holder.digest
        if self.member:
            return content_hash(self._family_name, self.member.number, digest, self.identity)
        return content_hash(digest, self.identity, self._numpy, self.seed, False, self.salt)

    @cached_property
    def id(self) -> str:
        """The name under which the cell's replications are stored."""
        return twin_name(self.content_name, self.request) if self.twin and not self.member else self.content_name

    @property
    def row(self) -> str:
        """The name of its row of the summary."""
        return self._family_name or self.id

    @cached_property
    def _family_name(self) -> str | None:
        """The name of the cell's family, if any. It covers the labels, so that no two families share a cell."""
        if self.member is None:
            return None
        asked = self.labels, plain_parameters(self.source.parameters)
        return content_hash(self.member.graphs, self.member.algorithms, self._numpy, self.seed, self.salt, asked)

    @cached_property
    def record(self) -> CellRecord:
        record = self._record_alone()
        if self.member:
            record.family = self._family_name
            record.instance_hash = self.member.graphs
            record.draw_seed = self.member.seed
            record.draw_number = self.member.number
            record.draws = self.member.draws
            record.draw_hash = self.source.holder.digest
        elif self.twin:
            record.twin_of = self.content_name
        if self.generation:
            first = dataclasses.replace(self, salt="", generation=0)
            record.generation = self.generation
            record.first_names = [first.content_name, first.row]
        if self.share:
            record.shard, record.first, record.end = self.share
        return record

    def _record_alone(self) -> CellRecord:
        entry = self.entry
        traits = self._fit.traits
        vertices, edges = traits.size or (0, 0)
        return CellRecord(
            model=entry.model.name,
            instance=self.source.label,
            algorithm=self.entry.label,
            vertices=vertices,
            edges=edges,
            seed=self.seed,
            instance_hash=self.source.holder.digest,
            code_version=self.entry.code.version,
            parameters=instance_columns(self.source.parameters) | (self._fit.columns or entry.columns),
            block=traits.block,
            stakes=traits.stakes,
            is_optimum=traits.is_optimum,
            certain=traits.certain,
            deterministic=traits.deterministic,
            erratic=not (traits.deterministic or entry.code.is_ours),
            extras=traits.extras,
            origin=self.source.origin,
            numpy=self._numpy,
            replications=self.replications,
            precision=self.precision,
            expect={key: value for key, value in vars(self.expect).items() if value is not None},
            expected_of=self.expected_of,
            guarantee=traits.guarantee,
            unfair_optimum=traits.unfair_optimum,
            caveat=None if self.sweeping else traits.caveat,
            role=traits.role,
            adaptive=traits.adaptive,
            figures=list(traits.figures),
            edge_worth=traits.edge_worth,
            measures=traits.measures,
            position=self.position,
            current=True,
        )


def parameter_columns(source: NamedInstance | None, entry: NamedAlgorithm | None) -> dict[str, Any]:
    """The public parameters of an instance and an algorithm, as plain values under their keys' full names."""
    return instance_columns(source.parameters if source else {}) | (entry.columns if entry else {})
