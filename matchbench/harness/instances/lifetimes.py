"""Give the vertices of any graph arrivals and lifetimes."""

import decimal
import itertools
from typing import Literal

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.limits import check_life_days
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.evolving.lifetimes import Lifetimes, never_together


def uniform_lifetimes(arrival: Array, deadline: Array) -> Lifetimes:
    """Each last day is uniform from arrival to deadline."""
    lengths = np.asarray(deadline - arrival + 1, np.int64)
    start = np.concatenate([[0], np.cumsum(lengths)])
    return Lifetimes(np.array(arrival, np.int64), start, np.repeat(1 / lengths, lengths))


def _powers(base: float, count: int) -> Array:
    """1, base, base^2, ..., each correctly rounded. NumPy's own powers differ in the last bit between processors."""
    context = decimal.Context(prec=60)
    factors = itertools.chain([decimal.Decimal(1)], itertools.repeat(decimal.Decimal(base)))
    return np.fromiter(itertools.accumulate(factors, context.multiply), float, count)


def with_random_lifetimes(
    instance: Instance, law: Literal["uniform", "geometric"], days: int, stay: int, survival: float, seed: int
) -> Instance:
    """Arrivals are uniform on 1..`days`, and no vertex stays longer than `stay` days.

    Its last day is uniform on those, or it survives each night with chance `survival`.
    """
    check_life_days("instance.stay", instance.n * stay)
    arrival = np.random.default_rng([seed, 1]).integers(1, days + 1, instance.n)
    lives = uniform_lifetimes(arrival, arrival + stay - 1)
    if law == "geometric":
        chances = _powers(survival, stay)
        chances[:-1] *= 1 - survival
        lives = Lifetimes.of(arrival, [chances] * instance.n)
    apart = never_together(lives, instance.u, instance.v)
    note = [f"{apart.sum()} edges were left out: their ends are never alive together"] * bool(apart.any())
    return instance.replace(lifetimes=None).subgraph(~apart).replace(lifetimes=lives, notes=(*instance.notes, *note))
