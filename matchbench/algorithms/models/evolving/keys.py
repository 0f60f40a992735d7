"""The evolving model's own `instance.*` keys, which give the vertices of any graph arrivals and lifetimes."""

import decimal
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from matchbench.algorithms.core.instance import Instance, with_note
from matchbench.algorithms.core.limits import check_life_days
from matchbench.algorithms.core.part import InstanceKeys, Request, check_chances, check_minima
from matchbench.algorithms.core.parts.lifetimes import Lifetimes, never_together, uniform_lifetimes
from matchbench.algorithms.jit.arrays import Array


def _powers(base: float, count: int) -> Array:
    """1, base, base^2, ..., each correctly rounded. NumPy's own powers differ in the last bit between processors."""
    context = decimal.Context(prec=60)
    factors = itertools.chain([decimal.Decimal(1)], itertools.repeat(decimal.Decimal(base)))
    return np.fromiter(itertools.accumulate(factors, context.multiply), float, count)


@dataclass(frozen=True)
class EvolvingKeys(InstanceKeys):
    """The `instance.*` keys that draw a random arrival day and a lifetime for each vertex."""

    lifetimes: Literal["none", "uniform", "geometric"] | None = None
    """The distribution of a vertex's last day.

    It is "uniform" over the vertex's `stay` days, or "geometric" and cut off there. The value "none" drops the
    lifetimes that a file or a generator gives.
    """
    days: int = 4
    """Arrival days are uniform on 1..`days`."""
    stay: int = 3
    """The most days for which a vertex is alive."""
    survival: float = 0.5
    """The probability of surviving each night, for geometric lifetimes."""

    def __post_init__(self) -> None:
        check_chances(self, "survival")
        check_minima(self, days=1, stay=1)

    @property
    def uses_seed(self) -> bool:
        return self.lifetimes in ("uniform", "geometric")

    @property
    def defaults_in_use(self) -> Sequence[str]:
        return ("days", "stay") if self.uses_seed else ()

    @property
    def replaced_values(self) -> Sequence[str]:
        return () if self.lifetimes is None else ("lifetimes",)

    def _drawn(self, n: int, seed: int) -> Lifetimes:
        check_life_days("instance.stay", n * self.stay)
        arrival = np.random.default_rng([seed, 1]).integers(1, self.days + 1, n)
        if self.lifetimes == "uniform":
            return uniform_lifetimes(arrival, arrival + self.stay - 1)
        chances = _powers(self.survival, self.stay)
        # A vertex that reaches its last possible day leaves with probability 1.
        chances[:-1] *= 1 - self.survival
        return Lifetimes.of(arrival, [chances] * n)

    def apply(self, instance: Instance, request: Request) -> Instance:
        if self.lifetimes is None:
            return instance
        instance = instance.replace(lifetimes=None)
        if self.lifetimes == "none":
            return instance
        lives = self._drawn(instance.n, request.keys["seed"])
        is_apart = never_together(lives, instance.u, instance.v)
        instance = instance.subgraph(~is_apart).replace(lifetimes=lives)
        if is_apart.any():
            return with_note(instance, f"{is_apart.sum()} edges were left out: their ends are never alive together")
        return instance
