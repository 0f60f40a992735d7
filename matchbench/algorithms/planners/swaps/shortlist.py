"""The few edges at each vertex of a dense pool that are worth a planner's attention."""

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.few_queries.budgets import within_caps

_FEW_ENOUGH = 20_000
"""A pool of up to so many edges is searched whole."""
_CHOICE = 6
"""The largest cap at a vertex, as a multiple of the budget."""


def shortlist(instance: Instance, budget: int, rng: np.random.Generator) -> Array:
    """The union of greedy sets of edges under growing caps: by expected weight, and by that over popularity.

    The caps keep a few attractive vertices from filling everyone's list. Each set has its own order of ties, so
    together they leave many ways to exchange.
    """
    if instance.m <= max(_FEW_ENOUGH, 2 * _CHOICE * budget * instance.n):
        return np.arange(instance.m)
    expected_weight = instance.p_realised * instance.weight
    degree = instance.degrees()
    popularity = np.sqrt(degree[instance.u] * degree[instance.v])
    chosen = np.zeros(instance.m, np.bool_)
    for score in (expected_weight, expected_weight / popularity):
        for cap in (budget, 2 * budget, _CHOICE * budget):
            order = np.argsort(-score * (1 + 0.05 * rng.random(instance.m)), kind="stable")
            chosen[within_caps(instance, order, cap, None)] = True
    return np.flatnonzero(chosen)
