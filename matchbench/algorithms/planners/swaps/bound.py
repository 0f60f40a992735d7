"""An upper bound on the expected matching of any plan within a budget, by Lagrangian relaxation.

Let x_e say whether e is tested, and let y_e be the probability that e ends in the matching. Every plan has
y_e <= p_e p_u p_v x_e. A vertex is matched only if it exists and one of its tests succeeds. With
lambda_e = -log(1 - p_e p_other), the probability of that is p_v (1 - exp(-sum of lambda_e x_e)). This is concave in
the sum, and so lies below its tangent at any point t.

Three kinds of constraint get dual variables: each vertex's probability of being matched (its match dual), each vertex's
budget (its budget dual), and the total number of tests (the total dual). The relaxed problem separates by edge: an edge
is tested if its reduced cost is positive. By weak duality, the sum of the positive reduced costs, plus each dual times
the right-hand side of its constraint, is an upper bound. Any non-negative duals give a valid bound. Good ones are found
by L-BFGS-B on a smoothed dual function, with one pass over the edges for each evaluation.
"""

import numpy as np

from matchbench.algorithms.core.instance import NO_EDGES, Instance, compiled
from matchbench.algorithms.core.progress import advance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.planners import exhaustive
from matchbench.algorithms.planners.driver import Problem
from matchbench.algorithms.planners.protocol import Bound

_MAX_LAMBDA = 16.0
"""The cap on lambda and t. A certain test then falls short of probability 1 by exp(-16), which the bound adds back."""
_SMOOTHING = (0.2, 0.05, 0.01, 0.002, 0.0004)
"""The width over which max(x, 0) is smoothed in each stage of the descent, as a share of an edge's weight."""
_MAX_EVALUATIONS = 120
"""The limit on evaluations of the dual function in each stage of the descent."""
_START = (0.3, 0.25, 0.3)
"""Each vertex's scaled match dual, t and budget dual at the start of the descent."""

# The columns of the table of edges. A test is new if it has not passed already, and so counts against the budgets.
_WEIGHT, _PROBABILITY, _LAMBDA_U, _LAMBDA_V, _IS_NEW = range(5)
# The columns of the table of duals: a vertex's match dual, that dual times the tangent's slope (which is the value of
# one unit of lambda at the vertex), and its budget dual.
_MATCH, _LAMBDA, _BUDGET = range(3)


@helper
def _positive_part(x: float, width: float) -> tuple[float, float]:
    """max(x, 0) and its slope, with the corner rounded off from above over +- `width`."""
    if abs(x) >= width:
        return max(x, 0.0), 1.0 if x > 0 else 0.0
    return (x + width) ** 2 / (4 * width), (x + width) / (2 * width)


@routine
def _solve_relaxation(
    u: Array, v: Array, edges: Array, duals: Array, total_dual: float, smoothing: float, gradient: Array
) -> tuple[float, float]:
    """Solve the relaxed problem. Returns the sum of the positive reduced costs, and the number of new tests chosen.

    The derivatives of that sum with respect to `duals` are added to `gradient`.
    """
    edge_sum = 0.0
    tested = 0.0
    for e in range(len(u)):
        a, b = u[e], v[e]
        weight = edges[e, _WEIGHT]
        probability = edges[e, _PROBABILITY]
        is_new = edges[e, _IS_NEW]
        net_weight, used = _positive_part(weight - duals[a, _MATCH] - duals[b, _MATCH], smoothing * weight)
        reduced_cost = probability * net_weight + duals[a, _LAMBDA] * edges[e, _LAMBDA_U]
        reduced_cost += duals[b, _LAMBDA] * edges[e, _LAMBDA_V]
        reduced_cost -= is_new * (duals[a, _BUDGET] + duals[b, _BUDGET] + total_dual)
        value, x = _positive_part(reduced_cost, smoothing * weight * probability)
        if x > 0:
            edge_sum += value
            tested += x * is_new
            for side, end in enumerate((a, b)):
                gradient[end, _MATCH] -= x * used * probability
                gradient[end, _LAMBDA] += x * edges[e, _LAMBDA_U + side]
                gradient[end, _BUDGET] -= x * is_new
    return edge_sum, tested


class _Dual:
    """The Lagrangian dual function.

    A point lists the vertices' match duals, their tangent points t, their budget duals, and last the total dual. It is
    scaled so that all its entries are of about the same size. Values are in multiples of `unit`, the weight of the
    heaviest edge.
    """

    def __init__(self, instance: Instance, budget: int, total: int, is_new: Array) -> None:
        self.instance = instance
        self.budget = np.minimum(instance.degrees(), budget)
        self.total = total
        self.unit = instance.weight.max()
        weight = instance.weight / self.unit
        with np.errstate(divide="ignore"):
            lambdas = [-np.log1p(-instance.p_edge * instance.p_vertex[other]) for other in (instance.v, instance.u)]
        self.edges = np.column_stack([weight, instance.p_realised, *np.minimum(lambdas, _MAX_LAMBDA), is_new])
        heaviest = np.zeros(instance.n)
        max_expected = np.zeros(instance.n)
        for ends in (instance.u, instance.v):
            np.maximum.at(heaviest, ends, weight)
            np.maximum.at(max_expected, ends, weight * instance.p_realised)
        self.scale = np.concatenate([heaviest, np.full(instance.n, 4.0), max_expected, [max_expected.max()]])

    def __call__(self, point: Array, smoothing: float) -> tuple[float, Array]:
        """The value at the point, and its gradient. With no smoothing the value is a valid bound."""
        graph = compiled(self.instance)
        exists = self.instance.p_vertex
        values = point * self.scale
        match_dual, t, budget_dual = values[:-1].reshape(3, -1)
        total_dual = values[-1]
        # The tangent, at t, of the probability that a vertex can be matched.
        slope = exists * np.exp(-t)
        intercept = exists * (1 + np.exp(-_MAX_LAMBDA)) - slope * (1 + t)

        duals = np.column_stack([match_dual, match_dual * slope, budget_dual])
        gradient = np.zeros_like(duals)
        edge_sum, tested = _solve_relaxation(graph.u, graph.v, self.edges, duals, total_dual, smoothing, gradient)
        value = edge_sum + (match_dual * intercept + budget_dual * self.budget).sum() + total_dual * self.total

        by_match = gradient[:, _MATCH] + intercept + slope * gradient[:, _LAMBDA]
        by_t = match_dual * slope * (t - gradient[:, _LAMBDA])
        by_budget = gradient[:, _BUDGET] + self.budget
        return value, np.concatenate([by_match, by_t, by_budget, [self.total - tested]]) * self.scale


def _minimise(dual: _Dual) -> float:
    """Minimise less and less smoothed versions of the dual function, and return the lowest valid bound found."""
    from scipy.optimize import Bounds, minimize

    n = dual.instance.n
    point = np.append(np.repeat(_START, n), 0)
    limits = Bounds(0, np.append(np.repeat([1, _MAX_LAMBDA / 4, _MAX_LAMBDA], n), 4 * _MAX_LAMBDA))
    options = {"maxfun": _MAX_EVALUATIONS, "ftol": 1e-9, "gtol": 0}
    least = np.inf
    for stage, smoothing in enumerate(_SMOOTHING):
        advance(stage / len(_SMOOTHING))
        point = minimize(dual, point, smoothing, "L-BFGS-B", jac=True, bounds=limits, options=options).x
        value, _ = dual(point, 0.0)
        least = min(least, value)
    return float(least * dual.unit)


def upper_bound(instance: Instance, budget: int, total: int | None, passed: Array = NO_EDGES) -> Bound:
    """An upper bound on the expected value of every plan. On a tiny graph it is the best plan's exact value."""
    useful = np.flatnonzero(instance.p_realised * instance.weight > 0)
    graph = instance.subgraph(useful)
    is_new = ~np.isin(useful, passed)
    total = graph.m if total is None else min(total, graph.m)
    if exhaustive.suits(instance, graph.m):
        return exhaustive.best_plan(Problem(graph, np.flatnonzero(~is_new), budget, total)).bound
    return Bound(_minimise(_Dual(graph, min(budget, graph.m), total, is_new)))
