"""What a cell needs to know of its algorithm on its graph. With that, the driver can do without the graph."""

import dataclasses
from typing import Any, NamedTuple

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.measures import Measure
from matchbench.algorithms.core.protocol import STEPS, Algorithm, Model, Traits
from matchbench.algorithms.core.risk import Stake
from matchbench.harness.plugins.faults import explain
from matchbench.harness.plugins.libraries import is_ours


def step_keys(target: type, mark: str = STEPS) -> list[str]:
    """Those of an algorithm's parameters whose one value is a list of names and functions, or that have this mark."""
    if not dataclasses.is_dataclass(target):
        return []
    return [field.name for field in dataclasses.fields(target) if field.metadata.get(mark)]


def steps_in(value: Any) -> list[Any]:
    """One step may stand for a list of one."""
    return list(value) if isinstance(value, list | tuple) else [value]


def parameters_of(algorithm: Algorithm) -> dict[str, Any]:
    if dataclasses.is_dataclass(algorithm):
        return {field.name: getattr(algorithm, field.name) for field in dataclasses.fields(algorithm)}
    return dict(vars(algorithm))


def _plain(value: Any, is_steps: bool) -> int | float | str | None:
    """A parameter as a column holds it. A step that is a function goes by its name, since its `repr` has an address."""
    if isinstance(value, int | float | str | None):
        return value
    if not is_steps:
        return repr(value)
    return ",".join(getattr(step, "__name__", str(step)) for step in steps_in(value))


def instance_columns(parameters: dict[str, Any]) -> dict[str, Any]:
    """The public parameters, as plain values under their keys' full names."""
    return {f"instance.{key}": _plain(value, False) for key, value in parameters.items() if not key.startswith("_")}


def algorithm_columns(algorithm: Algorithm) -> dict[str, Any]:
    steps = step_keys(type(algorithm))
    public = {key: value for key, value in parameters_of(algorithm).items() if not key.startswith("_")}
    return {f"algorithm.{key}": _plain(value, key in steps) for key, value in public.items()}


class Contender(NamedTuple):
    """An algorithm with its model, as a worker is sent it."""

    model: Model
    algorithm: Algorithm

    def settled(self, instance: Instance, label: str, instance_label: str) -> Algorithm:
        """The algorithm with its parameters fitted to an instance. Refuses one that it or its model cannot take."""
        try:
            self.model.check(instance, self.algorithm)
            return self.algorithm.settle(self.model.shown(instance))
        except Exception as error:
            reason = error if isinstance(error, InputError) else explain(error)
            raise InputError(f"{label} cannot run on {instance_label}: {reason}") from None


class Fit(NamedTuple):
    traits: Traits
    """Their `size` is always set."""
    world: str
    """A name for the class that draws the replications."""
    state: str | None = None
    """If the cell's algorithm is left for each worker to settle: the `repr` that it then has."""
    columns: dict[str, Any] | None = None
    """Likewise, its parameters."""

    @classmethod
    def of(cls, model: Model, settled: Algorithm, instance: Instance) -> "Fit":
        traits = model.traits(settled, instance)
        kind: Any = model.world_class(instance)
        # Two versions of a user's class have one name.
        world = kind.__qualname__ if is_ours(type(model).__module__) else str(id(kind))
        return cls(traits._replace(size=traits.size or (instance.n, instance.m)), world)

    @classmethod
    def from_json(cls, data: list[Any]) -> "Fit":
        """JSON holds a fit as nested lists."""
        traits = Traits(*data[0])
        stakes = tuple(Stake(*stake) for stake in traits.stakes)
        measures = tuple(Measure(*measure) for measure in traits.measures)
        return cls(traits._replace(stakes=stakes, measures=measures), *data[1:])
