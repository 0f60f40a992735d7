"""Extrapolate a quantity to infinitely large instances, from its values at several sizes."""

import math
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.statistics.intervals import TAIL, Limits, t_quantile


class Shape(NamedTuple):
    """The curve to fit: the quantity, or its `reciprocal`, is a polynomial of this `degree` in n^-`power`."""

    power: float
    degree: int
    reciprocal: bool = False

    def __str__(self) -> str:
        curve = {1: "line", 2: "parabola"}[self.degree]
        variable = {1: "1/n", 0.5: "1/sqrt(n)"}[self.power]
        fitted = ", fitted to the reciprocals" if self.reciprocal else ""
        return (
            f"The limit of a {curve} in {variable}{fitted}. Its limits add the fit's own error to the sampling error: "
            "how far the limit moves when the smallest size is left out."
        )


def fit_limit(n: Array, value: Array, error: Array, shape: Shape) -> tuple[Limits, Array]:
    """Fit by weighted least squares. Returns the limit with its 95% interval, and the fitted value at each size.

    If the points scatter about the curve by more than their standard errors, the interval is widened in proportion.
    """
    x = n ** -float(shape.power)
    y = 1 / value if shape.reciprocal else value
    weight = value**2 / error if shape.reciprocal else 1 / error
    curve, covariance = np.polyfit(x, y, shape.degree, w=weight, cov="unscaled")
    fitted = np.polyval(curve, x)
    # The limit is the curve at x = 0, which is its last coefficient.
    limit = float(curve[-1])
    scatter = (((y - fitted) * weight) ** 2).sum() / (len(n) - shape.degree - 1)
    sampling_error = t_quantile(10**6, TAIL) * math.sqrt(covariance[-1, -1] * max(scatter, 1))
    larger = n > n.min()
    without_smallest = np.polyfit(x[larger], y[larger], shape.degree, w=weight[larger])[-1]
    half = float(sampling_error + abs(without_smallest - limit))
    if not shape.reciprocal:
        return Limits(limit, limit - half, limit + half), fitted
    high = 1 / (limit - half) if half < limit else math.inf
    return Limits(1 / limit, 1 / (limit + half), high), 1 / fitted
