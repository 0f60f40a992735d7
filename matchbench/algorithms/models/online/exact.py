"""Exact values in the online model: the best policy by backward recursion, and E[OPT] over the multisets of types."""

import itertools
import math
from fractions import Fraction
from typing import Any

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.hidden.part import is_hidden
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.memory import remembered
from matchbench.algorithms.core.protocol import Algorithm, Effort, Exact
from matchbench.algorithms.core.rationals import numbers, over_common_denominator
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.online.hidden.shown import NEEDS_THE_GRAPH
from matchbench.algorithms.models.online.optimum import OnlineWorld
from matchbench.algorithms.models.online.type_graph import IID, RANDOM_ORDER, type_graph_of

MAX_STATES = 2**22
"""The most entries in the optimal policy's table, which has one for each stage and set of matched offline vertices."""
_MAX_FRACTION_STATES = 2**14
"""The most entries for which that table is computed in exact fractions, which are much slower than floats."""
_MAX_IID_TYPES = 11
"""The most types under iid arrivals. E[OPT] solves a matching for every multiset of types."""


def offline_bits(instance: Instance) -> Array:
    """A distinct bit for each offline vertex that has an edge, and 0 for every other vertex."""
    bits = np.zeros(instance.n, np.int64)
    offline = np.unique(type_graph_of(instance).offline)
    bits[offline] = 1 << np.arange(len(offline))
    return bits


def _shape(instance: Instance) -> tuple[int, int]:
    """The size of the best policy's table: its numbers of stages, and of sets of taken vertices."""
    type_graph = type_graph_of(instance)
    types = len(type_graph.types)
    stages = 2**types if type_graph.order == RANDOM_ORDER else types + 1
    return stages, 2 ** len(np.unique(type_graph.offline))


def table_size(instance: Instance) -> int:
    return math.prod(_shape(instance))


def check_policy(instance: Instance) -> None:
    require(
        table_size(instance) <= MAX_STATES,
        "it is too large for the exact online solver, which takes about 18 offline vertices, or with "
        "instance.arrivals=random_order 22 vertices in all",
    )


def check(instance: Instance, algorithm: Algorithm | None = None) -> None:
    require(not is_hidden(instance), f"the exact online solver cannot take it: {NEEDS_THE_GRAPH}")
    check_policy(instance)
    type_graph = type_graph_of(instance)
    require(
        type_graph.order != IID or len(type_graph.types) <= _MAX_IID_TYPES,
        f"the exact E[OPT] takes up to {_MAX_IID_TYPES} types",
    )


def chances_of_types(instance: Instance, exact: bool) -> Array:
    types = type_graph_of(instance).types
    rate = numbers(np.ones(len(types)) if instance.rate is None else instance.rate[types], exact)
    return rate / rate.sum()


def best_values(instance: Instance, exact: bool = False) -> Array:
    """The optimal policy's value-to-go, indexed by the stage and the mask of matched offline vertices.

    The stage is the number of arrivals so far, or under a random order the mask of the types that have arrived.
    """
    type_graph = type_graph_of(instance)
    count = len(type_graph.types)
    bits = offline_bits(instance)
    weight = numbers(type_graph.weight, exact)
    chance = chances_of_types(instance, exact)
    stages, sets = _shape(instance)
    taken = np.arange(sets)
    table = np.full((stages, sets), Fraction(0) if exact else 0.0)

    def on_arrival(i: int, later: Array) -> Array:
        """The values just after the i-th type arrives, given the values `later` of the next stage."""
        best = later.copy()
        kind = type_graph.types[i]
        for slot in range(type_graph.start[kind], type_graph.start[kind + 1]):
            bit = bits[type_graph.offline[slot]]
            free = taken[(taken & bit) == 0]
            best[..., free] = np.maximum(best[..., free], weight[slot] + later[..., free | bit])
        return best

    for n_arrived in reversed(range(count)):
        if type_graph.order == RANDOM_ORDER:
            layer = np.flatnonzero(np.bitwise_count(np.arange(stages)) == n_arrived)
            for i in range(count):
                without_it = layer[(layer & (1 << i)) == 0]
                table[without_it] += on_arrival(i, table[without_it | (1 << i)]) / (count - n_arrived)
        elif type_graph.order == IID:
            table[n_arrived] = sum(chance[i] * on_arrival(i, table[n_arrived + 1]) for i in range(count))
        else:
            table[n_arrived] = on_arrival(n_arrived, table[n_arrived + 1])
    return table


@remembered(2)
def _multisets(count: int) -> tuple[Array, Array]:
    """Enumerate the multisets of `count` draws from `count` types as sorted rows, and count each one's orderings."""
    drawn = np.array(list(itertools.combinations_with_replacement(range(count), count)), np.int64)
    orders = np.full(len(drawn), math.factorial(count))
    # Dividing by the length of each run as it grows divides by its factorial.
    run = np.ones(len(drawn), np.int64)
    for i in range(1, count):
        run = np.where(drawn[:, i] == drawn[:, i - 1], run + 1, 1)
        orders //= run
    return drawn, orders


def _expected_optimum(instance: Instance, exact: bool) -> Any:
    """E[OPT]. The weights are scaled to integers if possible, so that the kernel's floating-point sums are exact."""
    types = type_graph_of(instance).types
    weight, unit = over_common_denominator(numbers(instance.weight, exact=True))
    if sum(weight) * len(types) <= 2**50:
        world = OnlineWorld(instance.replace(weight=np.array(weight, float)))
    else:
        world = OnlineWorld(instance)
        unit = 1
        exact = False
    if instance.arrivals != "iid":
        value = world.optimum_of_all_types
        return Fraction(value) / unit if exact else value / unit
    drawn, orders = _multisets(len(types))
    values = world.values(types[drawn])
    chance = chances_of_types(instance, exact)
    if not exact:
        return float((values * orders * chance[drawn].prod(axis=1)).sum() / unit)
    whole_chance, scale = over_common_denominator(chance)
    mass = np.array(whole_chance, object)[drawn].prod(axis=1) * orders.astype(object)
    total = int(mass @ values.astype(np.int64).astype(object))
    return Fraction(total, scale ** len(types) * unit)


def solve(instance: Instance, algorithm: Algorithm | None, effort: Effort) -> Exact:
    if not instance.m:
        return Exact(Fraction(0), Fraction(0))
    in_fractions = effort.fractions and table_size(instance) <= _MAX_FRACTION_STATES
    best = best_values(instance, in_fractions)[0, 0] if effort.best_policy else math.nan
    return Exact(_expected_optimum(instance, effort.fractions), best)
