"""A cell is one algorithm on one instance with one seed, named by all that decides its result."""

import dataclasses
import hashlib
import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import STEPS, Algorithm, Model, with_short_blocks
from matchbench.harness.config.command_keys import Expectation
from matchbench.harness.config.entries import Spec
from matchbench.harness.instances.build import Family, NamedInstance
from matchbench.harness.plugins.faults import explain
from matchbench.harness.plugins.parcels import Parcel
from matchbench.harness.plugins.versions import Code
from matchbench.harness.statistics.families import precision_of_each
from matchbench.harness.store.cell_record import CellRecord


def content_hash(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:16]


def step_keys(target: type, mark: str = STEPS) -> list[str]:
    """Those of an algorithm's parameters whose one value is a list of names and functions, or that have this mark."""
    if not dataclasses.is_dataclass(target):
        return []
    return [field.name for field in dataclasses.fields(target) if field.metadata.get(mark)]


def steps_in(value: Any) -> list[Any]:
    """One step may stand for a list of one."""
    return list(value) if isinstance(value, list | tuple) else [value]


class Contender(NamedTuple):
    """An algorithm with its model, as a worker is sent it."""

    model: Model
    algorithm: Algorithm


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
        if dataclasses.is_dataclass(self.algorithm):
            return {field.name: getattr(self.algorithm, field.name) for field in dataclasses.fields(self.algorithm)}
        return dict(vars(self.algorithm))

    @cached_property
    def _state(self) -> str:
        """What tells this algorithm from others of its class."""
        return repr(self.algorithm) if self.code.is_ours else self.parcel.reach.version

    @property
    def identity(self) -> tuple[Any, ...]:
        """Everything that decides what the algorithm does. Arrays and other objects count in full."""
        identity = self.model.name, type(self.algorithm).__qualname__, self._state, self.code.version
        return (*identity, self.longest_block) if self.longest_block else identity

    @cached_property
    def parcel(self) -> Parcel:
        return Parcel(Contender(self.model, self.algorithm), self.code)

    def settled(self, instance: NamedInstance) -> "NamedAlgorithm":
        """The algorithm with its parameters fitted to an instance. Refuses one that it or its model cannot take."""
        try:
            with self.code.active():
                self.model.check(instance.instance, self.algorithm)
                algorithm = self.algorithm.settle(self.model.shown(instance.instance))
        except Exception as error:
            reason = error if isinstance(error, InputError) else explain(error)
            raise InputError(f"{self.label} cannot run on {instance.label}: {reason}") from None
        return self if algorithm is self.algorithm else dataclasses.replace(self, algorithm=algorithm)

    def with_short_blocks(self, instance: Instance, longest: int) -> "NamedAlgorithm":
        """A settled algorithm that repeats any random set-up after at most so many replications."""
        algorithm = with_short_blocks(self.algorithm, instance, longest)
        if algorithm is self.algorithm:
            return self
        return dataclasses.replace(self, algorithm=algorithm, longest_block=longest)


class Member(NamedTuple):
    """A cell's place in its family. `algorithms` is a hash of the algorithm as it is settled on each of the graphs."""

    family: Family
    number: int
    algorithms: str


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

    def _settled_on(self, graph: NamedInstance) -> NamedAlgorithm:
        entry = self.entry.settled(graph)
        if self.fewest_blocks is None:
            return entry
        return entry.with_short_blocks(graph.instance, max(self.replications // self.fewest_blocks, 1))

    def expanded(self) -> list["Cell"]:
        """This cell with its algorithm settled, or for a family, one such for each graph."""
        family = self.source.family
        if family is None:
            return [dataclasses.replace(self, entry=self._settled_on(self.source))]
        graphs = self.source.graphs
        count = len(family.draws)
        entries = [self._settled_on(graph) for graph in graphs]
        algorithms = content_hash([entry.identity for entry in entries])
        return [
            dataclasses.replace(
                self,
                source=graph,
                entry=entries[number],
                replications=math.ceil(self.replications / count),
                precision=self.precision and precision_of_each(self.precision, count),
                member=Member(family, number, algorithms),
            )
            for number, graph in enumerate(graphs)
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
        return self.member.family.draws[self.member.number].seed if self.member else self.seed

    @property
    def instance(self) -> Instance:
        return self.source.instance

    @property
    def world(self) -> str:
        """A name for how the cell's replications and their optimum are made. Cells of one world and seed share them."""
        return f"{self.instance.digest} {id(self.entry.model.world_class(self.instance))}"

    @property
    def needs_bound(self) -> bool:
        return self.bound or bool(self.record.unfair_optimum)

    @property
    def labels(self) -> tuple[str, str]:
        return self.source.label, self.entry.label

    @cached_property
    def id(self) -> str:
        """The name under which the cell's replications are stored."""
        record = self.record
        if self.member:
            return content_hash(record.family, self.member.number)
        own_labels = record.request if self.twin else False
        return content_hash(record.instance_hash, self.entry.identity, record.numpy, self.seed, own_labels, self.salt)

    @property
    def row(self) -> str:
        """The name of its row of the summary."""
        return self.record.family or self.id

    def _family_name(self, member: Member, numpy: str | None) -> str:
        """The labels count, so that no two families ever share a cell."""
        asked = self.labels, self.source.parameters
        return content_hash(member.family.digest, member.algorithms, numpy, self.seed, self.salt, asked)

    @cached_property
    def record(self) -> CellRecord:
        entry = self.entry
        instance = self.instance
        with entry.code.active():
            traits = entry.model.traits(entry.algorithm, instance)
        numpy = np.__version__ if traits.uses_numpy or not entry.code.is_ours else None
        vertices, edges = traits.size or (instance.n, instance.m)
        return CellRecord(
            model=entry.model.name,
            instance=self.source.label,
            algorithm=self.entry.label,
            vertices=vertices,
            edges=edges,
            seed=self.seed,
            instance_hash=self.member.family.digest if self.member else instance.digest,
            code_version=self.entry.code.version,
            parameters=parameter_columns(self.source, self.entry),
            block=traits.block,
            stakes=traits.stakes,
            is_optimum=traits.is_optimum,
            certain=traits.certain,
            deterministic=traits.deterministic,
            erratic=not (traits.deterministic or entry.code.is_ours),
            extras=traits.extras,
            origin=self.source.origin,
            numpy=numpy,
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
            family=self._family_name(self.member, numpy) if self.member else None,
            draw_seed=self.realisation_seed if self.member else None,
            current=True,
        )


def _plain(value: Any, is_steps: bool) -> int | float | str | None:
    """A parameter as a column holds it. A step that is a function goes by its name, since its `repr` has an address."""
    if isinstance(value, int | float | str | None):
        return value
    if not is_steps:
        return repr(value)
    return ",".join(getattr(step, "__name__", str(step)) for step in steps_in(value))


def parameter_columns(source: NamedInstance | None, entry: NamedAlgorithm | None) -> dict[str, Any]:
    """The public parameters of an instance and an algorithm, as plain values under their keys' full names."""
    groups = {"instance": source.parameters if source else {}, "algorithm": entry.parameters if entry else {}}
    steps = [f"algorithm.{key}" for key in step_keys(type(entry.algorithm))] if entry else []
    columns = {}
    for group, parameters in groups.items():
        for key, value in parameters.items():
            if not key.startswith("_"):
                columns[f"{group}.{key}"] = _plain(value, f"{group}.{key}" in steps)
    return columns
