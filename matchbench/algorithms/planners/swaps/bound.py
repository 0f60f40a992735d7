"""An upper bound on the expected matching of any plan within a budget.

Let x_e say whether e is tested, and y_e be its chance of ending in the matching. Every plan has
y_e <= p_e p_u p_v x_e. A vertex is matched only if it exists and one of its tests succeeds: with
lambda_e = -log(1 - p_e p_other), that chance is p_v (1 - exp(-sum of lambda_e x_e)), which is
concave, and so lies below its tangent at any t.

Put a price on each vertex's chance, a fee on each of its tests, and a fee on the total. The edges then decide one by
one whether a test pays, and by weak duality what they earn, with the prices and fees of all that is allowed, is a
bound. Any prices give a true one. Good ones come from descent on a smoothed sum, at one pass over the edges a step.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import NO_EDGES, Instance, compiled
from matchbench.algorithms.core.progress import advance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.planners.swaps import exhaustive

_SURE = 16.0
"""The largest lambda and t. A sure test is then short of 1 by exp(-16), which the bound adds back."""
_SMOOTHING, _STEPS = (0.2, 0.05, 0.01, 0.002, 0.0004), 120


class Bound(NamedTuple):
    """`optimum` is the exact E[OPT], if the graph was small enough to solve; `value` is then the best plan's.

    It `is_attained` whenever the planner's plan is known to be the best.
    """

    value: float
    optimum: float | None = None
    is_attained: bool = False


@helper
def _positive_part(x: float, width: float) -> tuple[float, float]:
    """max(x, 0) and its slope, with the corner rounded off from above over +- `width`."""
    if abs(x) >= width:
        return max(x, 0.0), 1.0 if x > 0 else 0.0
    return (x + width) ** 2 / (4 * width), (x + width) / (2 * width)


@routine
def _earnings(
    u: Array, v: Array, edge: Array, terms: Array, fee: float, smoothing: float, slopes: Array
) -> tuple[float, float]:
    """What the edges earn, and how many are tested.

    A row of `edge` is its weight, its chance, its lambda at each end, and 0 if it has passed already or else 1. A row
    of `terms` is a vertex's price, its credit for each unit of lambda, and its fee; `slopes` gets the derivatives.
    """
    earned, tested = 0.0, 0.0
    for e in range(len(u)):
        a, b, weight, chance = u[e], v[e], edge[e, 0], edge[e, 1]
        margin, used = _positive_part(weight - terms[a, 0] - terms[b, 0], smoothing * weight)
        gain = chance * margin + terms[a, 1] * edge[e, 2] + terms[b, 1] * edge[e, 3]
        gain -= edge[e, 4] * (terms[a, 2] + terms[b, 2] + fee)
        value, x = _positive_part(gain, smoothing * weight * chance)
        if x > 0:
            earned, tested = earned + value, tested + x * edge[e, 4]
            for side, end in enumerate((a, b)):
                slopes[end, 0] -= x * used * chance
                slopes[end, 1] += x * edge[e, 2 + side]
                slopes[end, 2] -= x * edge[e, 4]
    return earned, tested


class _Dual:
    """A point is each vertex's price, t and fee, and the total's fee, scaled so that all are of about the same size."""

    def __init__(self, instance: Instance, budget: int, total: int, is_new: Array) -> None:
        self.instance, self.budget, self.total = instance, np.minimum(instance.degrees(), budget), total
        self.unit, self.heaviest = instance.weight.max(), np.zeros(instance.n)
        with np.errstate(divide="ignore"):
            rates = [-np.log1p(-instance.p_edge * instance.p_vertex[other]) for other in (instance.v, instance.u)]
        self.edge = np.column_stack(
            [instance.weight / self.unit, instance.p_realised, *np.minimum(rates, _SURE), is_new]
        )
        likeliest = np.zeros(instance.n)
        for ends in (instance.u, instance.v):
            np.maximum.at(self.heaviest, ends, self.edge[:, 0])
            np.maximum.at(likeliest, ends, self.edge[:, 0] * self.edge[:, 1])
        self.scale = np.concatenate([self.heaviest, np.full(instance.n, 4.0), likeliest, [likeliest.max()]])

    def __call__(self, point: Array, smoothing: float) -> tuple[float, Array]:
        graph, stays, values = compiled(self.instance), self.instance.p_vertex, point * self.scale
        (price, t, fee), slopes = values[:-1].reshape(3, -1), np.zeros((len(stays), 3))
        slope = stays * np.exp(-t)
        terms = np.column_stack([price, price * slope, fee])
        earned, tested = _earnings(graph.u, graph.v, self.edge, terms, values[-1], smoothing, slopes)
        intercept = stays * (1 + np.exp(-_SURE)) - slope * (1 + t)
        value = earned + (price * intercept + fee * self.budget).sum() + values[-1] * self.total
        by_price, by_t = slopes[:, 0] + intercept + slope * slopes[:, 1], price * slope * (t - slopes[:, 1])
        return value, np.concatenate([by_price, by_t, slopes[:, 2] + self.budget, [self.total - tested]]) * self.scale


def upper_bound(instance: Instance, budget: int, total: int | None, passed: Array = NO_EDGES) -> Bound:
    from scipy.optimize import Bounds, minimize

    useful = np.flatnonzero(instance.p_realised * instance.weight > 0)
    instance, is_new = instance.subgraph(useful), ~np.isin(useful, passed)
    n, total = instance.n, min(instance.m if total is None else total, instance.m)
    if instance.m <= exhaustive.MAX_EDGES:
        best = exhaustive.best_plan(instance, budget, total, np.flatnonzero(~is_new))
        return Bound(best.value, best.optimum, True)
    dual, point = _Dual(instance, min(budget, instance.m), total, is_new), np.append(np.repeat([0.3, 0.25, 0.3], n), 0)
    limits, least = Bounds(0, np.append(np.repeat([1, _SURE / 4, _SURE], n), 4 * _SURE)), np.inf
    for stage, smoothing in enumerate(_SMOOTHING):
        advance(stage / len(_SMOOTHING))
        options = {"maxfun": _STEPS, "ftol": 1e-9, "gtol": 0}
        point = minimize(dual, point, smoothing, "L-BFGS-B", jac=True, bounds=limits, options=options).x
        least = min(least, dual(point, 0.0)[0])
    return Bound(float(least * dual.unit))
