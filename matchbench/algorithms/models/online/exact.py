"""Exact values in the online model: the best policy by backward recursion, and E[OPT] over the multisets of types."""

import itertools
import math
from fractions import Fraction
from typing import Any

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Algorithm, Effort, Exact
from matchbench.algorithms.core.rationals import numbers
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.online.optimum import OnlineWorld
from matchbench.algorithms.models.online.type_graph import IID, RANDOM_ORDER, market_of

MAX_STATES, _MAX_IN_FRACTIONS, _MAX_IID_TYPES = 2**22, 2**14, 11


def offline_bits(instance: Instance) -> Array:
    """A bit for each offline vertex that has an edge."""
    bits, offline = np.zeros(instance.n, np.int64), np.unique(market_of(instance).offline)
    bits[offline] = 1 << np.arange(len(offline))
    return bits


def _shape(instance: Instance) -> tuple[int, int]:
    market = market_of(instance)
    stages = 1 << len(market.types) if market.order == RANDOM_ORDER else len(market.types) + 1
    return stages, 1 << len(np.unique(market.offline))


def check_policy(instance: Instance) -> None:
    require(
        math.prod(_shape(instance)) <= MAX_STATES,
        "it is too large for the exact online solver, which takes about 18 offline vertices, or with "
        "instance.arrivals=random_order 22 vertices in all",
    )


def check(instance: Instance, algorithm: Algorithm | None = None) -> None:
    require(algorithm is None, "in the online model only the best policy has an exact value; use run")
    check_policy(instance)
    market = market_of(instance)
    require(
        market.order != IID or len(market.types) <= _MAX_IID_TYPES,
        f"the exact E[OPT] takes up to {_MAX_IID_TYPES} types",
    )


def _chances(instance: Instance, exact: bool) -> Array:
    types = market_of(instance).types
    rate = numbers(np.ones(len(types)) if instance.rate is None else instance.rate[types], exact)
    return rate / rate.sum()


def best_values(instance: Instance, exact: bool = False) -> Array:
    """What the best policy has still to gain, by stage and by the set of taken vertices.

    A stage is the number of arrivals so far; in a random order, the set of types that have come.
    """
    market, bits, (stages, sets) = market_of(instance), offline_bits(instance), _shape(instance)
    weight, taken, count = numbers(market.weight, exact), np.arange(sets), len(market.types)
    table, chance = np.full((stages, sets), Fraction(0) if exact else 0.0), _chances(instance, exact)

    def on_arrival(i: int, later: Array) -> Array:
        best = later.copy()
        for slot in range(market.start[market.types[i]], market.start[market.types[i] + 1]):
            free = taken[taken & bits[market.offline[slot]] == 0]
            best[..., free] = np.maximum(best[..., free], weight[slot] + later[..., free | bits[market.offline[slot]]])
        return best

    for come in reversed(range(count)):
        if market.order == RANDOM_ORDER:
            layer = np.flatnonzero(np.bitwise_count(np.arange(stages)) == come)
            for i in range(count):
                rows = layer[layer >> i & 1 == 0]
                table[rows] += on_arrival(i, table[rows | 1 << i]) / (count - come)
        elif market.order == IID:
            table[come] = sum(chance[i] * on_arrival(i, table[come + 1]) for i in range(count))
        else:
            table[come] = on_arrival(come, table[come + 1])
    return table


def _expected_optimum(instance: Instance, exact: bool) -> Any:
    """Weights are made whole, so that the kernel's sums are exact."""
    weight, market = numbers(instance.weight, True), market_of(instance)
    unit, count = math.lcm(*(w.denominator for w in weight)), len(market.types)
    if sum(weight) * unit * count > 2**50:
        unit, exact, world = 1, False, OnlineWorld(instance)
    else:
        world = OnlineWorld(instance.replace(weight=(weight * unit).astype(float)))
    if market.order != IID:
        value = world.values(market.types[None].copy())[0]
        return Fraction(value) / unit if exact else value / unit
    drawn = np.array([*itertools.combinations_with_replacement(range(count), count)], np.int64)
    orders, run = np.full(len(drawn), math.factorial(count)), np.ones(len(drawn), np.int64)
    for i in range(1, count):
        run = np.where(drawn[:, i] == drawn[:, i - 1], run + 1, 1)
        orders //= run
    values, chance = world.values(market.types[drawn]), _chances(instance, exact)
    if not exact:
        return float((values * orders * chance[drawn].prod(axis=1)).sum() / unit)
    scale = math.lcm(*(p.denominator for p in chance))
    mass = np.array([int(p * scale) for p in chance], object)[drawn].prod(axis=1) * orders.astype(object)
    return Fraction(int(mass @ values.astype(np.int64).astype(object)), scale**count * unit)


def solve(instance: Instance, algorithm: Algorithm | None, effort: Effort) -> Exact:
    if not instance.m:
        return Exact(Fraction(0), Fraction(0))
    in_fractions = effort.fractions and math.prod(_shape(instance)) <= _MAX_IN_FRACTIONS
    return Exact(_expected_optimum(instance, effort.fractions), best_values(instance, in_fractions)[0, 0])
