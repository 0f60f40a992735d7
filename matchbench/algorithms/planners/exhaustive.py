"""The best plan on a tiny instance, from the exact value of every plan at once.

A set of edges is named by its mask, which has bit e set for edge e.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.listed.candidates import list_candidates
from matchbench.algorithms.kernels.exchange.parallel import has_parallel_arcs
from matchbench.algorithms.models.few_queries.budgets import budget_ends
from matchbench.algorithms.planners.driver import Problem
from matchbench.algorithms.planners.protocol import Bound

MAX_EDGES = 18
"""The most edges for which all plans are enumerated. Time and memory grow as 2^m."""


class Best(NamedTuple):
    """The edges of a best plan, and its exact value, which bounds that of every other plan."""

    edges: Array
    bound: Bound


def suits(instance: Instance, useful: int) -> bool:
    """Whether an instance with this many useful edges is planned exhaustively.

    A pool without parallel arcs is left to the search, so that a `plan_seed` gives the same plan in every release.
    """
    return useful <= MAX_EDGES and (not instance.exchange or has_parallel_arcs(instance))


def _stars_of(u: Array, v: Array) -> dict[int, int]:
    """For each end of these edges, in increasing order, the mask of its edges."""
    bits = 1 << np.arange(len(u))
    return {end: int(bits[(u == end) | (v == end)].sum()) for end in sorted({*u, *v})}


def _best_exchanges(instance: Instance) -> Array:
    """The weight of the best matching or exchange in every set of edges, indexed by the set's mask.

    It is found by dynamic programming, which adds the swaps, or the cycles and chains, one at a time. The
    table covers only the edges up to the highest that those have used. Further edges add nothing, so it repeats.
    """
    stars = _stars_of(instance.u, instance.v)
    value = np.zeros(1)
    candidates = list_candidates(instance).arcs if instance.exchange else np.arange(instance.m)[:, None]
    for row in candidates:
        edges = row[row >= 0]
        needed = int((1 << edges).sum())
        blocked = 0
        for edge in edges:
            blocked |= stars[instance.u[edge]] | stars[instance.v[edge]]
        value = np.resize(value, max(len(value), 1 << needed.bit_length()))
        holding = np.flatnonzero(np.arange(len(value)) & needed == needed)
        value[holding] = np.maximum(value[holding], instance.weight[edges].sum() + value[holding & ~blocked])
    return np.resize(value, 1 << instance.m)


def _expected(instance: Instance, value: Array) -> Array:
    """The expected value of every set of edges, given its value if all its edges exist.

    The expectation is taken over one edge or vertex at a time. An edge or vertex that fails removes edges from the set.
    """
    plans = np.arange(len(value))
    events = [(1 << edge, probability) for edge, probability in enumerate(instance.p_edge)]
    events += [(star, instance.p_vertex[v]) for v, star in _stars_of(instance.u, instance.v).items()]
    for lost, probability in events:
        value = probability * value + (1 - probability) * value[plans & ~lost]
    return value


def best_plan(problem: Problem) -> Best:
    """The best plan within the budgets. The edges that have passed are free, and are not listed.

    It takes O(2^m) time for each vertex, edge, cycle and chain.
    """
    instance, passed, budget, total = problem
    value = _expected(instance, _best_exchanges(instance))
    bits = 1 << np.arange(instance.m)
    plans = np.arange(len(value))
    free = int(bits[passed].sum())
    new = plans & ~free
    is_legal = (np.bitwise_count(new) <= total) & (plans & free == free)
    first_budget, second_budget, _ = budget_ends(instance)
    for star in _stars_of(first_budget, second_budget).values():
        is_legal &= np.bitwise_count(new & star) <= budget
    best = int(np.argmax(np.where(is_legal, value, -1)))
    return Best(np.flatnonzero(new[best] & bits), Bound(float(value[best]), float(value[-1]), is_attained=True))
