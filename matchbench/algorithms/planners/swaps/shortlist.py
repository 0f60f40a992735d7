"""The few edges at each vertex of a dense pool that are worth a planner's attention."""

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.few_queries.capped import within_caps

_FEW_ENOUGH, _CHOICE = 20_000, 6


def shortlist(instance: Instance, budget: int, rng: np.random.Generator) -> Array:
    """Greedy sets of edges under growing caps, by stake and by stake over popularity, with ties broken at random.

    The caps keep a few attractive vertices from filling everyone's list. Each set has its own order of ties, so
    together they leave many ways to exchange.
    """
    if instance.m <= max(_FEW_ENOUGH, 2 * _CHOICE * budget * instance.n):
        return np.arange(instance.m)
    stake, degree, chosen = instance.p_realised * instance.weight, instance.degrees(), np.zeros(instance.m, np.bool_)
    for score in (stake, stake / np.sqrt(degree[instance.u] * degree[instance.v])):
        for cap in (budget, 2 * budget, _CHOICE * budget):
            order = np.argsort(-score * (1 + 0.05 * rng.random(instance.m)), kind="stable")
            chosen[within_caps(instance, order, cap, None)] = True
    return np.flatnonzero(chosen)
