"""A cell is one algorithm on one instance with one seed, named by all that decides its result."""

import dataclasses
import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.errors import InputError
from matchbench.algorithms.instance import Instance
from matchbench.algorithms.protocol import Algorithm, Model
from matchbench.harness.config.command_keys import Expectation
from matchbench.harness.instances.build import NamedInstance
from matchbench.harness.plugins.faults import explain
from matchbench.harness.plugins.parcels import Parcel
from matchbench.harness.plugins.versions import Code
from matchbench.harness.store.cell_record import CellRecord


def content_hash(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:16]


class Contender(NamedTuple):
    """What a worker is sent."""

    model: Model
    algorithm: Algorithm


@dataclass(frozen=True, eq=False)
class NamedAlgorithm:
    """An algorithm with its label, its code and its model."""

    label: str
    algorithm: Algorithm
    code: Code
    model: Model

    @property
    def parameters(self) -> dict[str, Any]:
        if dataclasses.is_dataclass(self.algorithm):
            return {field.name: getattr(self.algorithm, field.name) for field in dataclasses.fields(self.algorithm)}
        return dict(vars(self.algorithm))

    @cached_property
    def _state(self) -> str:
        return repr(self.algorithm) if self.code.is_ours else self.parcel.reach.version

    @property
    def identity(self) -> tuple[Any, ...]:
        """Everything that decides what the algorithm does. Arrays and other objects count in full."""
        return self.model.name, type(self.algorithm).__qualname__, self._state, self.code.version

    @cached_property
    def parcel(self) -> Parcel:
        return Parcel(Contender(self.model, self.algorithm), self.code)

    def settled(self, instance: NamedInstance) -> "NamedAlgorithm":
        """Check that the algorithm and its model can take the instance."""
        try:
            with self.code.active():
                self.model.check(instance.instance, self.algorithm)
                algorithm = self.algorithm.settle(instance.instance)
        except Exception as error:
            reason = error if isinstance(error, InputError) else explain(error)
            raise InputError(f"{self.label} cannot run on {instance.label}: {reason}") from None
        return self if algorithm is self.algorithm else dataclasses.replace(self, algorithm=algorithm)


@dataclass(frozen=True, eq=False)
class Cell:
    """One algorithm on one instance with one seed. A `twin` has the content of another cell, but not its labels.

    A `salt` keeps a cell from the stored results of its own name.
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

    @property
    def instance(self) -> Instance:
        return self.source.instance

    @property
    def world(self) -> str:
        """Equal for cells whose replications and optimum are made in the same way, from the same instance."""
        return f"{self.instance.digest} {id(self.entry.model.world_class(self.instance))}"

    @property
    def needs_bound(self) -> bool:
        return self.bound or bool(self.record.unfair_optimum)

    @property
    def labels(self) -> tuple[str, str]:
        return self.source.label, self.entry.label

    @cached_property
    def id(self) -> str:
        record = self.record
        apart = self.twin and record.request, self.salt
        return content_hash(record.instance_hash, self.entry.identity, record.numpy, self.seed, *apart)

    @cached_property
    def record(self) -> CellRecord:
        entry, instance = self.entry, self.instance
        with entry.code.active():
            traits = entry.model.traits(entry.algorithm, instance)
        return CellRecord(
            model=entry.model.name,
            instance=self.source.label,
            algorithm=self.entry.label,
            vertices=instance.n,
            edges=instance.m,
            seed=self.seed,
            instance_hash=instance.digest,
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
            numpy=np.__version__ if traits.uses_numpy or not entry.code.is_ours else None,
            replications=self.replications,
            precision=self.precision,
            expect={key: value for key, value in vars(self.expect).items() if value is not None},
            expected_of=self.expected_of,
            guarantee=traits.guarantee,
            unfair_optimum=traits.unfair_optimum,
            caveat=traits.caveat,
            current=True,
        )


def parameter_columns(source: NamedInstance, entry: NamedAlgorithm | None) -> dict[str, Any]:
    groups = {"instance": source.parameters, "algorithm": entry.parameters if entry else {}}
    return {
        f"{group}.{key}": value if isinstance(value, int | float | str | None) else repr(value)
        for group, values in groups.items()
        for key, value in values.items()
        if not key.startswith("_")
    }
