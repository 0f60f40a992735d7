"""The best plan on a tiny instance, from the exact value of every plan at once.

A set of edges is named by its mask, which has bit e set for edge e.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.few_queries.budgets import budget_ends

MAX_EDGES = 18
"""The most edges for which all plans are enumerated. Time and memory grow as 2^m."""


class Best(NamedTuple):
    """The edges of a best plan, its expected weight, and the expected weight if every edge is tested."""

    edges: Array
    value: float
    optimum: float


def stars_of(u: Array, v: Array) -> dict[int, int]:
    """For each end of these edges, in increasing order, the mask of its edges."""
    bits = 1 << np.arange(len(u))
    return {end: int(bits[(u == end) | (v == end)].sum()) for end in sorted({*u, *v})}


def _expected(instance: Instance, value: Array) -> Array:
    """The expected value of every set of edges, given its value if all its edges exist.

    The expectation is taken over one edge or vertex at a time. An edge or vertex that fails removes edges from the set.
    """
    plans = np.arange(len(value))
    events = [(1 << edge, probability) for edge, probability in enumerate(instance.p_edge)]
    events += [(star, instance.p_vertex[v]) for v, star in stars_of(instance.u, instance.v).items()]
    for lost, probability in events:
        value = probability * value + (1 - probability) * value[plans & ~lost]
    return value


def best_of_all(instance: Instance, if_all_exist: Array, budget: int, total: int, passed: Array) -> Best:
    """The best plan within the budgets, given each edge set's value if all its edges exist.

    It takes O((n + m) 2^m) time. The edges that have `passed` are free, and are not listed.
    """
    value = _expected(instance, if_all_exist)
    bits = 1 << np.arange(instance.m)
    plans = np.arange(len(value))
    free = int(bits[passed].sum())
    new = plans & ~free
    is_legal = (np.bitwise_count(new) <= total) & (plans & free == free)
    first_budget, second_budget, _ = budget_ends(instance)
    for star in stars_of(first_budget, second_budget).values():
        is_legal &= np.bitwise_count(new & star) <= budget
    best = int(np.argmax(np.where(is_legal, value, -1)))
    return Best(np.flatnonzero(new[best] & bits), float(value[best]), float(value[-1]))
