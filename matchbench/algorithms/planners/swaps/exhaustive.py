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


def best_plan(instance: Instance, budget: int, total: int, passed: Array = NO_EDGES) -> Best:
    """It takes O((n + m) 2^m) time. The edges that have `passed` are free, and are not listed."""
    bits, plans = 1 << np.arange(instance.m), np.arange(1 << instance.m)
    stars = {v: int(bits[(instance.u == v) | (instance.v == v)].sum()) for v in {*instance.u, *instance.v}}
    value = np.zeros(len(plans))
    for edge, bit in enumerate(bits):
        apart = plans[:bit] & ~(stars[instance.u[edge]] | stars[instance.v[edge]])
        value[bit : 2 * bit] = np.maximum(value[:bit], instance.weight[edge] + value[apart])
    # `value` holds each edge set's maximum matching; now average out one coin after another.
    coins = [
        *zip(bits, instance.p_edge, strict=True),
        *((stars[v], instance.p_vertex[v]) for v in sorted(stars)),
    ]
    for lost, chance in coins:
        value = chance * value + (1 - chance) * value[plans & ~lost]
    free = int(bits[passed].sum())
    legal = (np.bitwise_count(plans & ~free) <= total) & (plans & free == free)
    for star in stars.values():
        legal &= np.bitwise_count(plans & star & ~free) <= budget
    best = int(np.argmax(np.where(legal, value, -1)))
    return Best(np.flatnonzero(best & bits & ~free), float(value[best]), float(value[-1]))
