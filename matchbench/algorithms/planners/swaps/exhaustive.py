"""The best plan on a tiny graph, from the exact value of every plan at once."""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import NO_EDGES, Instance
from matchbench.algorithms.jit.arrays import Array

MAX_EDGES = 18


class Best(NamedTuple):
    """The edges of a best plan, its expected weight, and that of testing everything."""

    edges: Array
    value: float
    optimum: float


def _stars(instance: Instance, bits: Array) -> dict[int, int]:
    """For each vertex that has an edge, in increasing order, the mask of its edges."""
    vertices = sorted({*instance.u, *instance.v})
    return {v: int(bits[(instance.u == v) | (instance.v == v)].sum()) for v in vertices}


def _values_of_all(instance: Instance, bits: Array, stars: dict[int, int]) -> Array:
    """The expected maximum matching of every set of edges, indexed by its mask."""
    plans = np.arange(1 << instance.m)
    # First each set's maximum matching if all of it exists. Its highest edge is either left out or taken.
    value = np.zeros(len(plans))
    for edge, bit in enumerate(bits):
        apart = plans[:bit] & ~(stars[instance.u[edge]] | stars[instance.v[edge]])
        value[bit : 2 * bit] = np.maximum(value[:bit], instance.weight[edge] + value[apart])
    # Then average out one coin after another. A coin that fails takes some edges out of the set.
    coins = list(zip(bits, instance.p_edge, strict=True))
    coins += [(star, instance.p_vertex[v]) for v, star in stars.items()]
    for lost, chance in coins:
        value = chance * value + (1 - chance) * value[plans & ~lost]
    return value


def best_plan(instance: Instance, budget: int, total: int, passed: Array = NO_EDGES) -> Best:
    """The best plan, in O((n + m) 2^m) time. The edges that have `passed` are free, and are not listed."""
    bits = 1 << np.arange(instance.m)
    stars = _stars(instance, bits)
    value = _values_of_all(instance, bits, stars)
    plans = np.arange(len(value))
    free = int(bits[passed].sum())
    new = plans & ~free
    is_legal = (np.bitwise_count(new) <= total) & (plans & free == free)
    for star in stars.values():
        is_legal &= np.bitwise_count(new & star) <= budget
    best = int(np.argmax(np.where(is_legal, value, -1)))
    return Best(np.flatnonzero(new[best] & bits), float(value[best]), float(value[-1]))
