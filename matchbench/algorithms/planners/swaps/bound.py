"""An upper bound on the expected matching of any plan within a budget.

Let x_e say whether e is tested, and y_e be its chance of ending in the matching. Every plan has
y_e <= p_e p_u p_v x_e. A vertex is matched only if it exists and one of its tests succeeds: with
lambda_e = -log(1 - p_e p_other), that chance is p_v (1 - exp(-sum of lambda_e x_e)), which is
concave, and so lies below its tangent at any t.

Put a price on each vertex's chance, a fee on each of its tests, and a fee on the total. The edges then decide one by
one whether a test pays, and by weak duality what they earn, with the prices and fees of all that is allowed, is a
bound. Any prices give a true one. Good ones come from descent on a smoothed sum, at one pass over the edges a step.
"""

import numpy as np

from matchbench.algorithms.core.instance import NO_EDGES, Instance, compiled
from matchbench.algorithms.core.progress import advance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.planners.protocol import Bound
from matchbench.algorithms.planners.swaps import exhaustive

_SURE = 16.0
"""The largest lambda and t. A sure test is then short of 1 by exp(-16), which the bound adds back."""
_SMOOTHING = (0.2, 0.05, 0.01, 0.002, 0.0004)
"""How far the corners are rounded off in each stage of the descent, as a share of an edge's weight."""
_STEPS = 120

# The columns of the table of edges: the lambda at each end, and whether the test is still to be paid for.
_WEIGHT, _CHANCE, _LAMBDA_U, _LAMBDA_V, _IS_NEW = range(5)
# The columns of the table of vertices. The credit is for each unit of lambda.
_PRICE, _CREDIT, _FEE = range(3)


@helper
def _positive_part(x: float, width: float) -> tuple[float, float]:
    """max(x, 0) and its slope, with the corner rounded off from above over +- `width`."""
    if abs(x) >= width:
        return max(x, 0.0), 1.0 if x > 0 else 0.0
    return (x + width) ** 2 / (4 * width), (x + width) / (2 * width)


@routine
def _earnings(
    u: Array, v: Array, edges: Array, terms: Array, total_fee: float, smoothing: float, slopes: Array
) -> tuple[float, float]:
    """What the edges earn on each vertex's `terms`, and how many are tested. `slopes` gets the derivatives by those."""
    earned = 0.0
    tested = 0.0
    for e in range(len(u)):
        a, b = u[e], v[e]
        weight = edges[e, _WEIGHT]
        chance = edges[e, _CHANCE]
        is_new = edges[e, _IS_NEW]
        margin, used = _positive_part(weight - terms[a, _PRICE] - terms[b, _PRICE], smoothing * weight)
        gain = chance * margin + terms[a, _CREDIT] * edges[e, _LAMBDA_U] + terms[b, _CREDIT] * edges[e, _LAMBDA_V]
        gain -= is_new * (terms[a, _FEE] + terms[b, _FEE] + total_fee)
        value, x = _positive_part(gain, smoothing * weight * chance)
        if x > 0:
            earned += value
            tested += x * is_new
            for side, end in enumerate((a, b)):
                slopes[end, _PRICE] -= x * used * chance
                slopes[end, _CREDIT] += x * edges[e, _LAMBDA_U + side]
                slopes[end, _FEE] -= x * is_new
    return earned, tested


class _Dual:
    """The bound as a function of a point: each vertex's price, t and fee, and last the total's fee.

    A point is scaled so that all its entries are of about the same size. Values are in a `unit` of the heaviest edge.
    """

    def __init__(self, instance: Instance, budget: int, total: int, is_new: Array) -> None:
        self.instance = instance
        self.budget = np.minimum(instance.degrees(), budget)
        self.total = total
        self.unit = instance.weight.max()
        weight = instance.weight / self.unit
        with np.errstate(divide="ignore"):
            lambdas = [-np.log1p(-instance.p_edge * instance.p_vertex[other]) for other in (instance.v, instance.u)]
        self.edges = np.column_stack([weight, instance.p_realised, *np.minimum(lambdas, _SURE), is_new])
        heaviest = np.zeros(instance.n)
        most_expected = np.zeros(instance.n)
        for ends in (instance.u, instance.v):
            np.maximum.at(heaviest, ends, weight)
            np.maximum.at(most_expected, ends, weight * instance.p_realised)
        self.scale = np.concatenate([heaviest, np.full(instance.n, 4.0), most_expected, [most_expected.max()]])

    def __call__(self, point: Array, smoothing: float) -> tuple[float, Array]:
        """The value at the point, and its gradient. With no smoothing the value is a true bound."""
        graph = compiled(self.instance)
        exists = self.instance.p_vertex
        values = point * self.scale
        price, t, fee = values[:-1].reshape(3, -1)
        total_fee = values[-1]
        # The tangent, at t, of the chance that a vertex can be matched.
        slope = exists * np.exp(-t)
        intercept = exists * (1 + np.exp(-_SURE)) - slope * (1 + t)

        terms = np.column_stack([price, price * slope, fee])
        slopes = np.zeros_like(terms)
        earned, tested = _earnings(graph.u, graph.v, self.edges, terms, total_fee, smoothing, slopes)
        value = earned + (price * intercept + fee * self.budget).sum() + total_fee * self.total

        by_price = slopes[:, _PRICE] + intercept + slope * slopes[:, _CREDIT]
        by_t = price * slope * (t - slopes[:, _CREDIT])
        by_fee = slopes[:, _FEE] + self.budget
        return value, np.concatenate([by_price, by_t, by_fee, [self.total - tested]]) * self.scale


def _least_value(dual: _Dual) -> float:
    """Descend on ever less smoothed versions of the dual, and return the best true bound that was met."""
    from scipy.optimize import Bounds, minimize

    n = dual.instance.n
    point = np.append(np.repeat([0.3, 0.25, 0.3], n), 0)
    limits = Bounds(0, np.append(np.repeat([1, _SURE / 4, _SURE], n), 4 * _SURE))
    options = {"maxfun": _STEPS, "ftol": 1e-9, "gtol": 0}
    least = np.inf
    for stage, smoothing in enumerate(_SMOOTHING):
        advance(stage / len(_SMOOTHING))
        point = minimize(dual, point, smoothing, "L-BFGS-B", jac=True, bounds=limits, options=options).x
        value, _ = dual(point, 0.0)
        least = min(least, value)
    return float(least * dual.unit)


def upper_bound(instance: Instance, budget: int, total: int | None, passed: Array = NO_EDGES) -> Bound:
    """What no plan can exceed. On a tiny graph it is the best plan's own value."""
    useful = np.flatnonzero(instance.p_realised * instance.weight > 0)
    graph = instance.subgraph(useful)
    is_new = ~np.isin(useful, passed)
    total = graph.m if total is None else min(total, graph.m)
    if exhaustive.suits(graph):
        best = exhaustive.best_plan(graph, budget, total, np.flatnonzero(~is_new))
        return Bound(best.value, best.optimum, is_attained=True)
    return Bound(_least_value(_Dual(graph, min(budget, graph.m), total, is_new)))
