"""The best plan on a tiny graph, from the maximum matching of every set of edges."""

import numpy as np

from matchbench.algorithms.core.instance import NO_EDGES, Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.planners.all_plans import MAX_EDGES, Best, best_of_all, stars_of


def suits(instance: Instance) -> bool:
    return instance.m <= MAX_EDGES


def _maximum_matchings(instance: Instance) -> Array:
    """The maximum matching's weight for every edge set, by mask. A set's highest edge is either left out or matched."""
    stars = stars_of(instance.u, instance.v)
    value = np.zeros(1 << instance.m)
    for edge in range(instance.m):
        bit = 1 << edge
        apart = np.arange(bit) & ~(stars[instance.u[edge]] | stars[instance.v[edge]])
        value[bit : 2 * bit] = np.maximum(value[:bit], instance.weight[edge] + value[apart])
    return value


def best_plan(instance: Instance, budget: int, total: int, passed: Array = NO_EDGES) -> Best:
    return best_of_all(instance, _maximum_matchings(instance), budget, total, passed)
