"""An upper bound on the expected matching of any plan within a budget.

Let x_e say whether e is tested, and y_e be its chance of ending in the matching. Every plan has
y_e <= p_e p_u p_v x_e. A vertex is matched only if it exists and one of its tests succeeds: with
lambda_e = -log(1 - p_e p_other), that chance is p_v (1 - exp(-sum of lambda_e x_e)), which is
concave, and so lies below its tangents. The bound is the linear program on these constraints.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from matchbench.algorithms.few_queries.planner import exhaustive
from matchbench.algorithms.instance import Instance

_TANGENTS = (0.15, 0.35, 0.6, 0.9, 1.3, 1.8, 2.5, 3.5)


class Bound(NamedTuple):
    """`optimum` is the exact E[OPT], if the graph was small enough to solve; `value` is then the best plan's."""

    value: float
    optimum: float | None = None


def upper_bound(instance: Instance, budget: int, total: int | None) -> Bound:
    """The best plan's exact value on tiny graphs, and else the linear program's."""
    instance = instance.subgraph(instance.p_realised * instance.weight > 0)
    n, m = instance.n, instance.m
    total = m if total is None else total
    if m <= exhaustive.MAX_EDGES:
        return Bound(*exhaustive.best_plan(instance, budget, total)[1:])
    ends, edges = np.concatenate([instance.u, instance.v]), np.tile(np.arange(m), 2)
    success = instance.p_edge[edges] * instance.p_vertex[np.roll(ends, m)]
    with np.errstate(divide="ignore"):
        rate = -np.log1p(-success)

    def at_vertices(values: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((values, (ends, edges)), (n, m))

    incidence = at_vertices(np.ones(2 * m))
    blocks = [
        [incidence, None],
        [sparse.csr_array(np.ones((1, m))), None],
        [-sparse.diags_array(instance.p_realised), sparse.eye_array(m)],
        [None, incidence],
    ]
    limits = [np.full(n, min(budget, m)), np.array([min(total, m)]), np.zeros(m), instance.p_vertex]
    for t in _TANGENTS:
        # A coefficient above 1 may be cut to 1: that edge alone then lifts the bound to p_v.
        blocks.append([-at_vertices(instance.p_vertex[ends] * np.minimum(np.exp(-t) * rate, 1)), incidence])
        limits.append(instance.p_vertex * (1 - np.exp(-t) * (1 + t)))
    unit = instance.weight.max() or 1.0
    costs = np.concatenate([np.zeros(m), -instance.weight / unit])
    result = linprog(costs, sparse.block_array(blocks), np.concatenate(limits), bounds=(0, 1), method="highs-ipm")
    if not result.success:
        raise RuntimeError(f"the upper bound's linear program failed: {result.message}")
    return Bound(float(-result.fun * unit))
