"""A cell is one algorithm on one instance with one seed, named by all that decides its result."""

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
    """An algorithm with its label, code and model, and the `spec` that names it alone.

    One that is `optional` is left out where it cannot run. `longest_block` is set if its blocks are shorter than its
    own choice.
    """

    label: str
    algorithm: Algorithm
    code: Code
    model: Model
    spec: Spec
    optional: bool = False
    longest_block: int | None = None

    @property
    def parameters(self) -> dict[str, Any]:
        return parameters_of(self.algorithm)

    @cached_property
    def _state(self) -> str:
        """What tells this algorithm from others of its class."""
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
        """Whether it is sure to settle on an instance in the same way in every process, and quickly.

        A user's own `settle` could do anything, and a programme with a list of criteria makes its match run there.
        """
        kind = type(self.algorithm)
        if not is_ours(type(self.model).__module__):
            return False
        if self.code.is_ours:
            return all(isinstance(getattr(self.algorithm, key), str | None) for key in step_keys(kind))
        return kind.settle is Algorithm.settle

    def settled(self, instance: NamedInstance) -> "NamedAlgorithm":
        """The algorithm with its parameters fitted to an instance. Refuses one that it or its model cannot take."""
        with self.code.active():
            algorithm = Contender(self.model, self.algorithm).settled(instance.instance, self.label, instance.label)
        return self if algorithm is self.algorithm else dataclasses.replace(self, algorithm=algorithm)

    def fit_to(self, instance: Instance) -> Fit:
        """It must be settled on that instance."""
        with self.code.active():
            return Fit.of(self.model, self.algorithm, instance)

    def with_short_blocks(self, instance: Instance, longest: int) -> "NamedAlgorithm":
        """A settled algorithm that repeats any random set-up after at most so many replications."""
        algorithm = with_short_blocks(self.algorithm, instance, longest)
        if algorithm is self.algorithm:
            return self
        return dataclasses.replace(self, algorithm=algorithm, longest_block=longest)


class Member(NamedTuple):
    """A cell's place in its family."""

    graphs: str
    """A hash of the family's graphs, or of their recipe."""
    draws: int
    number: int
    seed: int
    """It draws both the cell's graph and its realisations."""
    algorithms: str
    """A hash of the algorithm as it is settled on each of the graphs; or beside a recipe, as it was given."""


class Share(NamedTuple):
    """The replications of a cell that one shard computes."""

    shard: str
    first: int
    end: int


@dataclass(frozen=True, eq=False)
class Cell:
    """One algorithm on one instance with one seed. A `twin` has the content of another cell, but not its labels.

    A `salt` keeps a cell from the stored results of its own name. A `member` runs on one graph of a family.
    A `sweeping` cell is one of many settings, so it needs no caveat that its own is a poor one. With
    `fewest_blocks`, a random set-up is repeated often enough for the replications to hold so many.
    """

    source: NamedInstance
    entry: NamedAlgorithm
    seed: int
    replications: int
    precision: float | None = None
    expect: Expectation = dataclasses.field(default_factory=Expectation)
    expected_of: int = 1
    bound: bool = False
    twin: bool = False
    salt: str = ""
    member: Member | None = None
    sweeping: bool = False
    fewest_blocks: int | None = None
    fit: Fit | None = None
    """Without one, it is worked out from the instance, on which `entry` must be settled."""
    share: Share | None = None
    position: int = 0
    generation: int = 0

    def _on(self, graph: NamedInstance) -> "Cell":
        entry = self.entry.settled(graph)
        if self.fewest_blocks is not None:
            entry = entry.with_short_blocks(graph.instance, max(self.replications // self.fewest_blocks, 1))
        return dataclasses.replace(self, source=graph, entry=entry, fit=entry.fit_to(graph.instance))

    def as_member(self, member: Member) -> "Cell":
        """From a cell that has its whole family's replications and precision."""
        replications = replications_of_each(self.replications, member.draws)
        precision = self.precision and precision_of_each(self.precision, member.draws)
        return dataclasses.replace(self, replications=replications, precision=precision, member=member)

    def expanded(self) -> list["Cell"]:
        """This cell with its algorithm settled, or for a family, one such for each graph."""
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
        """The cells that put another algorithm in this one's place."""
        return dataclasses.replace(self, entry=entry).expanded()

    @property
    def leads_row(self) -> bool:
        """Whether it is the first, or the only, cell of its row of the summary."""
        return self.member is None or self.member.number == 0

    @property
    def realisation_seed(self) -> int:
        """Two equal graphs of a family must still meet independent realisations."""
        return self.member.seed if self.member else self.seed

    @property
    def instance(self) -> Instance:
        """This may have to make it, or to load it."""
        return self.source.instance

    @cached_property
    def _fit(self) -> Fit:
        return self.fit or self.entry.fit_to(self.instance)

    @property
    def is_settled(self) -> bool:
        """If not, whoever plays its algorithm must first settle that on the instance."""
        return self._fit.state is None

    @property
    def identity(self) -> tuple[Any, ...]:
        """That of its algorithm, once that is settled."""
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
        """Its name, unless it is a twin."""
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
        """The labels count, so that no two families ever share a cell."""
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
