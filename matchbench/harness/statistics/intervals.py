"""Point estimates and confidence intervals from a cell's tally.

The interval for a ratio of means is Fieller's (E. C. Fieller, "Some Problems in Interval Estimation", 1954), with
Student's t. It is widened by an allowance for unseen events, meaning those too rare to have occurred in the sample. See
docs/results.md, "How the interval is made".
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from matchbench.algorithms.core.rationals import over_common_denominator
from matchbench.algorithms.core.risk import allowance
from matchbench.harness.store.cell_record import CellRecord
from matchbench.harness.store.tally import Tally, divided

LEVEL = 0.95
"""The confidence level of a two-sided interval."""
TAIL = (1 - LEVEL) / 2
"""The tail probability: how often the true value may lie beyond one given limit."""
Z_95 = 1.96
"""The normal quantile: in a large sample, the half-width of a 95% interval in standard errors."""
_EXTREME_TAIL = 1e-7
"""The tail probability for `possible_means`, and so the risk that sampling error is mistaken for a wrong value."""
_ROUNDING = 1e-6
"""The relative tolerance for floating-point error in `possible_means`."""


@lru_cache(maxsize=4096)
def t_quantile(degrees_of_freedom: int, tail: float) -> float:
    """The value that Student's t exceeds with probability `tail`."""
    from scipy.special import stdtrit

    return float(-stdtrit(degrees_of_freedom, tail))


def tail_for(cells: int) -> float:
    """The tail probability at which this many intervals hold simultaneously with 95% confidence (Bonferroni)."""
    return TAIL / cells


class Limits(NamedTuple):
    """A point estimate with its lower and upper confidence limits."""

    value: float
    low: float
    high: float

    def over(self, whole: float) -> "Limits":
        """Divide the estimate and its limits by a positive number that is known exactly."""
        return Limits(self.value / whole, self.low / whole, self.high / whole)


class RatioMoments(NamedTuple):
    """The second moments that Fieller's interval needs, for a ratio estimator r = sum(a) / sum(o).

    Each independent block is a pair (a, o), such as its totals of ALG and OPT. In the sums below, both are divided by
    sum(o).
    """

    blocks: int
    """The number of independent blocks."""
    residual_squares: float
    """The sum of (a - r o)^2."""
    cross_products: float
    """The sum of (a - r o) o."""
    denominator_squares: float
    """The sum of o^2."""

    @classmethod
    def of(cls, blocks: int, *sums: Fraction) -> "RatioMoments":
        """Compute the moments from five exact sums over the blocks: of a, o, a^2, a o and o^2."""
        (a, o, aa, ao, oo), scale = over_common_denominator(sums)
        squares = max(aa * o**2 - 2 * a * o * ao + a**2 * oo, 0)
        cross_products = ao * o - a * oo
        return cls(blocks, scale * squares / o**4, scale * cross_products / o**3, scale * oo / o**2)

    def margin(self, side: int, unseen: float, tail: float) -> float:
        """The distance from the ratio to its lower (`side` -1) or upper (1) confidence limit, by Fieller's method.

        A value r + d is in the interval if the variance of the residuals about r + d could explain an error of d.
        `unseen` is how far events that were never sampled could move the ratio. It enters as in Wilson's score interval
        for a count: if the true ratio is d away, the missing part consists of such events, and adds their variance.
        """
        if self.blocks < 2:
            return math.inf
        # The limit is the positive root d of: quadratic d^2 = 2 linear d + t2 residual_squares.
        t2 = t_quantile(self.blocks - 1, tail) ** 2 * self.blocks / (self.blocks - 1)
        quadratic = 1 - t2 * max(self.denominator_squares - 1 / self.blocks, 0)
        if quadratic <= 0:
            return math.inf
        linear = unseen / 2 - side * t2 * self.cross_products
        return (linear + math.sqrt(linear**2 + quadratic * t2 * self.residual_squares)) / quadratic


def unseen_share(cell: CellRecord, count: int, total: float, at_stake: float, tail: float) -> float:
    """The allowance for events that were never sampled, as a fraction of `total`.

    Such an event is normally worth one edge. But a user's randomised algorithm may, on rare occasions, lose or win a
    whole block. `at_stake` is the fraction of the optimum that it would lose or win.
    """
    if cell.unrepeatable:
        return math.inf
    share = allowance(cell.stakes, count, tail) / total
    return max(share, -math.log(tail) * at_stake * cell.block / count) if cell.erratic else share


def moments_of(tally: Tally) -> RatioMoments:
    closed = tally.closed()
    return RatioMoments.of(closed.blocks, *(closed.sums[name] for name in ("alg", "opt", "aa", "ao", "oo")))


def _margins(tally: Tally, cell: CellRecord, tail: float) -> tuple[float, float]:
    """The distances from the ratio to its lower and upper confidence limits."""
    if cell.is_exact:
        return 0.0, 0.0
    moments = moments_of(tally)
    total = float(tally.sums["opt"])
    ratio = divided(tally.sums["alg"], tally.sums["opt"])
    below, above = (unseen_share(cell, tally.count, total, share, tail) for share in (ratio, 1 - ratio))
    return moments.margin(-1, below, tail), moments.margin(1, above, tail)


def estimate(tally: Tally, cell: CellRecord, tail: float = TAIL) -> Limits | None:
    """Estimate E[ALG] / E[OPT], or return None if OPT was always 0. Each limit is wrong with probability `tail`."""
    if not tally.sums.get("opt"):
        return None
    ratio = divided(tally.sums["alg"], tally.sums["opt"])
    below, above = _margins(tally, cell, tail)
    return Limits(ratio, max(ratio - below, 0.0), min(ratio + above, max(ratio, 1.0)))


def ratio_standard_error(tally: Tally) -> float:
    """The ratio's delta-method standard error, with no allowance for unseen events. It weights the points of a fit."""
    moments = moments_of(tally)
    return math.sqrt(moments.residual_squares * moments.blocks / (moments.blocks - 1))


def _mean_moments(tally: Tally, name: str) -> RatioMoments:
    """The moments for the mean of "opt" or "alg". A mean is a ratio in which every denominator is 1."""
    total = tally.sums[name]
    squares = tally.sums["opt_squared" if name == "opt" else "aa"]
    count = Fraction(tally.count)
    return RatioMoments.of(tally.count, total, count, squares, total, count)


def opt_standard_error(tally: Tally) -> float:
    count = tally.count
    return math.sqrt(_mean_moments(tally, "opt").residual_squares * count / (count - 1)) if count > 1 else math.nan


def mean_limits(tally: Tally, cell: CellRecord, name: str, tail: float = TAIL) -> Limits:
    """Estimate E[OPT] or E[ALG], as `name` says. For E[ALG], the cell's replications must be independent."""
    mean = float(tally.sums[name] / tally.count)
    if cell.unrepeatable and name != "opt":
        return Limits(mean, 0.0, math.inf)
    if cell.certain and (name == "opt" or cell.deterministic):
        return Limits(mean, mean, mean)
    half = _mean_moments(tally, name).margin(1, allowance(cell.stakes, tally.count, tail) / tally.count, tail)
    return Limits(mean, max(mean - half, 0.0), mean + half)


def possible_means(tally: Tally, cell: CellRecord) -> tuple[float, float]:
    """The range of E[ALG] that is compatible with the samples, allowing for extreme sampling error and for rounding."""
    if cell.block == 1:
        _, low, high = mean_limits(tally, cell, "alg", _EXTREME_TAIL)
    else:
        ratio = estimate(tally, cell, _EXTREME_TAIL) or Limits(0.0, 0.0, 1.0)
        optimum = mean_limits(tally, cell, "opt", _EXTREME_TAIL)
        low = ratio.low * optimum.low
        high = ratio.high * optimum.high
    return low * (1 - _ROUNDING), high * (1 + _ROUNDING)


def _half_width(tally: Tally, cell: CellRecord) -> float:
    """The half-width that is compared with `precision`. For `omniscient` it is the relative half-width of E[OPT]."""
    if not tally.sums.get("opt"):
        return 0.0 if cell.certain or not any(stake.lump for stake in cell.stakes) else math.inf
    if cell.is_optimum:
        mean, _, high = mean_limits(tally, cell, "opt")
        return (high - mean) / mean
    return sum(_margins(tally, cell, TAIL)) / 2


def is_precise(tally: Tally, cell: CellRecord, precision: float) -> bool:
    """Whether the interval is narrow enough for a run with this `precision` to stop."""
    return _half_width(tally, cell) <= precision


def replications_for(tally: Tally, cell: CellRecord, precision: float) -> float:
    """Estimate the total number of replications that would reach the precision. It may be infinite."""
    return tally.count * (_half_width(tally, cell) / precision) ** 2
