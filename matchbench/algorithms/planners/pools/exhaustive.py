"""The best plan in a tiny pool, from the best exchange of every set of arcs."""

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.listed.candidates import list_candidates
from matchbench.algorithms.kernels.exchange.parallel import has_parallel_arcs
from matchbench.algorithms.kernels.exchange.survey import survey
from matchbench.algorithms.planners.all_plans import MAX_EDGES, Best, best_of_all, stars_of


def suits(pool: Instance) -> bool:
    """Whether the pool is planned exhaustively: it has parallel arcs, and few enough useful arcs.

    A pool without parallel arcs is left to the search, so that a `plan_seed` gives the same plan in every release.
    """
    return has_parallel_arcs(pool) and len(survey(pool).useful) <= MAX_EDGES


def _best_exchanges(pool: Instance) -> Array:
    """The weight of the best exchange in every set of arcs, indexed by the set's bit mask.

    It is found by dynamic programming, which adds the cycles and chains one at a time.
    """
    stars = stars_of(pool.u, pool.v)
    sets = np.arange(1 << pool.m)
    value = np.zeros(len(sets))
    for row in list_candidates(pool).arcs:
        arcs = row[row >= 0]
        needed = int((1 << arcs).sum())
        blocked = 0
        for arc in arcs:
            blocked |= stars[pool.u[arc]] | stars[pool.v[arc]]
        holding = sets[sets & needed == needed]
        value[holding] = np.maximum(value[holding], pool.weight[arcs].sum() + value[holding & ~blocked])
    return value


def best_plan(pool: Instance, budget: int, total: int, passed: Array) -> Best:
    return best_of_all(pool, _best_exchanges(pool), budget, total, passed)
