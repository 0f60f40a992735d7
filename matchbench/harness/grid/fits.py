"""What a cell needs to know about its algorithm on its graph, so that the driver need not hold the graph."""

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
    """The names of an algorithm's parameters whose metadata has `mark`.

    By default these are the parameters whose single value is a list of steps: names and functions.
    """
    if not dataclasses.is_dataclass(target):
        return []
    return [field.name for field in dataclasses.fields(target) if field.metadata.get(mark)]


def steps_in(value: Any) -> list[Any]:
    """The steps of a parameter as a list. A single step counts as a list of one."""
    return list(value) if isinstance(value, list | tuple) else [value]


def parameters_of(algorithm: Algorithm) -> dict[str, Any]:
    if dataclasses.is_dataclass(algorithm):
        return {field.name: getattr(algorithm, field.name) for field in dataclasses.fields(algorithm)}
    return dict(vars(algorithm))


def _plain(value: Any, is_steps: bool) -> int | float | str | None:
    """A parameter's value for a column. A function in a list of steps is given by name: its `repr` has an address."""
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
    """An algorithm with its model, as it is sent to a worker."""

    model: Model
    algorithm: Algorithm

    def settled(self, instance: Instance, label: str, instance_label: str) -> Algorithm:
        """The algorithm with its parameters fitted to an instance. Raises `InputError` if it cannot run there."""
        try:
            self.model.check(instance, self.algorithm)
            return self.algorithm.settle(self.model.shown(instance))
        except Exception as error:
            reason = error if isinstance(error, InputError) else explain(error)
            raise InputError(f"{label} cannot run on {instance_label}: {reason}") from None


class Fit(NamedTuple):
    """The properties of an algorithm on one instance."""

    traits: Traits
    """What statistics and reports need to know. Its `size` is always set."""
    world: str
    """A name for the class that draws the replications."""
    state: str | None = None
    """The `repr` of the settled algorithm, if each worker must settle the algorithm itself. Otherwise None."""
    columns: dict[str, Any] | None = None
    """The parameters of the settled algorithm, if `state` is set."""

    @classmethod
    def of(cls, model: Model, settled: Algorithm, instance: Instance) -> "Fit":
        traits = model.traits(settled, instance)
        kind: Any = model.world_class(instance)
        world = kind.__qualname__
        if not is_ours(model.definition.__module__):
            # Two versions of a user's class have one name.
            world += f" {id(model.definition)}"
        return cls(traits._replace(size=traits.size or (instance.n, instance.m)), world)

    @classmethod
    def from_json(cls, data: list[Any]) -> "Fit":
        """Rebuild a fit from the nested lists that JSON holds."""
        traits = Traits(*data[0])
        stakes = tuple(Stake(*stake) for stake in traits.stakes)
        measures = tuple(Measure(*measure) for measure in traits.measures)
        return cls(traits._replace(stakes=stakes, measures=measures), *data[1:])
