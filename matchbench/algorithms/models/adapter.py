"""Present a user's model, which deals with one replication at a time, under the protocol of the built-in models."""

import dataclasses
import math
import numbers
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np

from matchbench.algorithms.core import own_model
from matchbench.algorithms.core.errors import IllegalMove, InputError, blamed_on
from matchbench.algorithms.core.figures import check_figure, figures_of_plan
from matchbench.algorithms.core.instance import Instance, parts_of, with_part
from matchbench.algorithms.core.part import InstanceKeys, Part, Request
from matchbench.algorithms.core.protocol import Algorithm, Model, Outcome, Replicator, Streams, Traits
from matchbench.algorithms.core.risk import Stake
from matchbench.algorithms.jit.arrays import Array, Key

FEATURES = {
    "p_edge": "random edges",
    "p_vertex": "vertex dropouts",
    "lifetimes": "lifetimes",
    "patience": "patience",
    "arrivals": "arrivals",
    "exchange": "cycles and chains",
}
"""For each attribute of an instance that a model may list in `uses`, its name in `Instance.features`."""
_MAX_VALUE = 1e100
"""Squares of sums of values must stay finite."""
_ROUNDING = 1e-6
"""The relative tolerance between two values that may be the same sum in another order, even in single precision."""
_UNSET = object()
"""The default of a model's keys. A key that is not given leaves the instance's value, or the model's default."""


@dataclasses.dataclass(frozen=True, eq=False)
class _Parameters(Part):
    """Those parameters of a user's model that the instance's keys have set."""

    model: str
    values: dict[str, Any]

    # A sweep over a parameter then has common random numbers.
    decides_realisations = False

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"parameters of {self.model}"

    @property
    def how_to_drop(self) -> str:  # type: ignore[override]
        return "leave out " + " and ".join(f"instance.{self.model}_{field}" for field in self.values)

    def for_vertices(self, vertices: Array) -> Self:
        return self


def _values_in(instance: Instance, model: str) -> dict[str, Any]:
    own = (part for part in parts_of(instance) if isinstance(part, _Parameters) and part.model == model)
    return next((part.values for part in own), {})


@dataclasses.dataclass(frozen=True)
class _Keys(InstanceKeys):
    """The base of the keys of a user's model. Each begins with the model's name, so that none clashes with ours."""

    model: ClassVar[str]

    def apply(self, instance: Instance, request: Request) -> Instance:
        given = {key.removeprefix(f"{self.model}_"): value for key, value in vars(self).items() if value is not _UNSET}
        if not given:
            return instance
        return with_part(instance, _Parameters(self.model, _values_in(instance, self.model) | given))


def parameters_of(kind: type) -> list[dataclasses.Field[Any]]:
    return [field for field in dataclasses.fields(kind) if field.init] if dataclasses.is_dataclass(kind) else []


def keys_of(kind: type[own_model.Model]) -> type[InstanceKeys]:
    """The `instance.*` keys that set the fields of a user's model."""
    declared = [(f"{kind.name}_{field.name}", field.type, _UNSET) for field in parameters_of(kind)]
    keys = dataclasses.make_dataclass("Keys", declared, bases=(_Keys,), namespace={"model": kind.name}, frozen=True)
    keys.__module__ = kind.__module__
    return keys


def _checked(value: Any, method: Callable[..., Any]) -> float:
    """The result of a method of the user's model, as a float."""
    if not (isinstance(value, numbers.Real | np.bool_) and 0 <= float(value) <= _MAX_VALUE):
        raise InputError(f"{method.__qualname__} must return a number from 0 to {_MAX_VALUE:g}, not {value!r}")
    return float(value)


@dataclasses.dataclass
class _World:
    """The replications of one instance, under a user's model with its parameters."""

    model: own_model.Model
    instance: Instance

    def realisation(self, key: Key, number: int) -> Any:
        return self.model.realise(self.instance, np.random.default_rng([int(key), number]))

    def optimum_of(self, key: Key, number: int) -> float:
        return _checked(self.model.optimum(self.instance, self.realisation(key, number)), self.model.optimum)

    def optimum(self, key: Key, first: int, count: int) -> Array:
        return np.array([self.optimum_of(key, number) for number in range(first, first + count)])

    def value_of(self, algorithm: Algorithm, streams: Streams, number: int, opt: float) -> float:
        """Play one replication, whose optimum is `opt`."""
        name = type(self.model).__name__
        is_power_of_two = number & (number - 1) == 0
        if is_power_of_two and not math.isclose(self.optimum_of(streams.world, number), opt, rel_tol=_ROUNDING):
            raise InputError(f"{name} gave two optima for one replication; realise must draw from its rng alone")
        realisation = self.realisation(streams.world, number)
        coins = np.random.default_rng([int(streams.coins), number])
        value = _checked(self.model.play(algorithm, self.instance, realisation, coins), self.model.play)
        if value > opt * (1 + _ROUNDING):
            raise IllegalMove(
                f"{name}.play gave {value:.12g}, which is more than the optimum, {opt:.12g}; either play allows an "
                "illegal move, or optimum is too low, or realise draws from something other than its rng"
            )
        return min(value, opt)


class Adapter(Model):
    has_own_randomness = True

    def __init__(self, kind: type[own_model.Model]) -> None:
        self._kind = kind
        self.name = kind.name
        self.takes = frozenset([f"parameters of {kind.name}", *(FEATURES[name] for name in kind.uses)])

    @property
    def definition(self) -> type:
        return self._kind

    @property
    def has_bound(self) -> bool:
        return self._kind.bound is not own_model.Model.bound

    def _on(self, instance: Instance) -> own_model.Model:
        """The user's model, with the parameters that the instance's keys have set."""
        return self._kind(**_values_in(instance, self.name))

    def check(self, instance: Instance, algorithm: Algorithm | None = None) -> None:
        for name, feature in FEATURES.items():
            if feature in instance.features - self.takes:
                advice = f'if the model reads instance.{name}, add "{name}" to {self._kind.__name__}.uses'
                raise InputError(f"{self.refusal(instance, feature)}; or, {advice}")
        super().check(instance, algorithm)
        self._on(instance).check(instance)

    def _world(self, instance: Instance) -> _World:
        return _World(self._on(instance), instance)

    def world_class(self, instance: Instance) -> Callable[[Instance], _World]:
        return self._world

    def bound(self, instance: Instance) -> float:
        return _checked(self._on(instance).bound(instance), self._kind.bound)

    def referee(self, algorithm: Algorithm, world: _World, streams: Streams) -> Replicator:
        # The shared world may hold another plug-in's copy of the user's classes, which this algorithm would not know.
        world = self._world(world.instance)
        if world.model.prepare(algorithm, world.instance) is not None:
            raise InputError("in a model of your own, prepare must keep its results on the algorithm, and return None")

        def replicate(first: int, opt: Array) -> Outcome:
            values = np.zeros(len(opt))
            figures = {name: np.zeros(len(opt)) for name in algorithm.recorded_figures}
            row = 0
            with blamed_on(lambda: first + row):
                for row in range(len(opt)):
                    with figures_of_plan(algorithm.recorded_figures) as recorded:
                        values[row] = world.value_of(algorithm, streams, first + row, opt[row])
                    for name, value in recorded.items():
                        check_figure(name, np.array(value))
                        figures[name][row] = value
            return Outcome(values, np.zeros(len(opt), np.int64), 0, figures=figures)

        return replicate

    def traits(self, algorithm: Algorithm, instance: Instance) -> Traits:
        value = _checked(self._on(instance).max_event_value(instance), self._kind.max_event_value)
        return super().traits(algorithm, instance)._replace(stakes=(Stake(value),), edge_worth=value)
