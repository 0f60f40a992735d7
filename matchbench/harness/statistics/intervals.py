"""Estimates and intervals from a cell's tally."""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from matchbench.algorithms.core.risk import allowance
from matchbench.harness.store.cell_record import CellRecord
from matchbench.harness.store.tally import Tally, divided

LEVEL = 0.95
TAIL = (1 - LEVEL) / 2
Z_95 = 1.96
"""So many standard errors make a 95% interval, where the samples are many."""
_BEYOND_LUCK = 1e-7
"""The chance of a sample so far out that we would call a true value wrong."""
_ROUNDING = 1e-6


@lru_cache(maxsize=4096)
def t_quantile(freedom: int, tail: float) -> float:
    """The point that Student's t exceeds with chance `tail`."""
    from scipy.special import stdtrit

    return float(-stdtrit(freedom, tail))


def tail_for(cells: int) -> float:
    """The tail at which so many cells' limits hold together with 95% confidence (Bonferroni)."""
    return TAIL / cells


class Limits(NamedTuple):
    """An estimate with the two ends of its interval."""

    value: float
    low: float
    high: float

    def over(self, whole: float) -> "Limits":
        """As a share of a positive number that is known exactly."""
        return Limits(self.value / whole, self.low / whole, self.high / whole)


class Scatter(NamedTuple):
    """How independent blocks (a, o) lie round the ratio of their sums, r.

    With each block divided by the sum of all o, these are the sums of (a - r o)^2, (a - r o) o and o^2.
    """

    blocks: int
    squares: float
    cross: float
    shares: float

    @classmethod
    def of(cls, blocks: int, a: Fraction, o: Fraction, aa: Fraction, ao: Fraction, oo: Fraction) -> "Scatter":
        # Over one denominator the sums are integers, which are as exact as fractions and ten times as fast.
        sums = a, o, aa, ao, oo
        scale = math.lcm(*(total.denominator for total in sums))
        return cls._of_integers(blocks, scale, *(total.numerator * (scale // total.denominator) for total in sums))

    @classmethod
    def _of_integers(cls, blocks: int, scale: int, a: int, o: int, aa: int, ao: int, oo: int) -> "Scatter":
        """Each sum is given times `scale`."""
        squares = max(aa * o**2 - 2 * a * o * ao + a**2 * oo, 0)
        cross = ao * o - a * oo
        return cls(blocks, scale * squares / o**4, scale * cross / o**3, scale * oo / o**2)

    def reach(self, side: int, unseen: float, tail: float) -> float:
        """How far the limit lies below (`side` -1) or above (1) the ratio, by Fieller's method.

        A ratio r + d is kept while the residuals about *it* could explain d. `unseen` is what events that
        were never sampled could move the ratio by. It enters as in Wilson's interval for a count: if the truth
        is d away, the missing part comes in such lumps, and has their variance.
        """
        if self.blocks < 2:
            return math.inf
        # The limit is the positive root d of: square d^2 = 2 linear d + t2 squares.
        t2 = t_quantile(self.blocks - 1, tail) ** 2 * self.blocks / (self.blocks - 1)
        square = 1 - t2 * max(self.shares - 1 / self.blocks, 0)
        if square <= 0:
            return math.inf
        linear = unseen / 2 - side * t2 * self.cross
        return (linear + math.sqrt(linear**2 + square * t2 * self.squares)) / square


def unseen_share(cell: CellRecord, count: int, total: float, at_stake: float, tail: float) -> float:
    """The allowance for unseen events, as a share of `total`.

    An event is worth an edge. But code that we do not know may, once in a while, throw away or win a whole block:
    `at_stake` is the share of the optimum that this would be.
    """
    if cell.unrepeatable:
        return math.inf
    share = allowance(cell.stakes, count, tail) / total
    return max(share, -math.log(tail) * at_stake * cell.block / count) if cell.erratic else share


def scatter_of(tally: Tally) -> Scatter:
    closed = tally.closed()
    return Scatter.of(closed.blocks, *(closed.sums[name] for name in ("alg", "opt", "aa", "ao", "oo")))


def _reaches(tally: Tally, cell: CellRecord, tail: float) -> tuple[float, float]:
    """How far the ratio's limits lie below and above it."""
    if cell.is_exact:
        return 0.0, 0.0
    scatter = scatter_of(tally)
    total = float(tally.sums["opt"])
    ratio = divided(tally.sums["alg"], tally.sums["opt"])
    below, above = (unseen_share(cell, tally.count, total, share, tail) for share in (ratio, 1 - ratio))
    return scatter.reach(-1, below, tail), scatter.reach(1, above, tail)


def estimate(tally: Tally, cell: CellRecord, tail: float = TAIL) -> Limits | None:
    """E[ALG] / E[OPT], or None if OPT was 0 throughout. Each limit is wrong with chance `tail`."""
    if not tally.sums.get("opt"):
        return None
    ratio = divided(tally.sums["alg"], tally.sums["opt"])
    below, above = _reaches(tally, cell, tail)
    return Limits(ratio, max(ratio - below, 0.0), min(ratio + above, max(ratio, 1.0)))


def ratio_standard_error(tally: Tally) -> float:
    """The ratio's standard error by the delta method, with no allowance: for weighting the points of a fit."""
    scatter = scatter_of(tally)
    return math.sqrt(scatter.squares * scatter.blocks / (scatter.blocks - 1))


def _opt_scatter(tally: Tally) -> Scatter:
    total = tally.sums["opt"]
    count = Fraction(tally.count)
    return Scatter.of(tally.count, total, count, tally.sums["opt_squared"], total, count)


def opt_standard_error(tally: Tally) -> float:
    return math.sqrt(_opt_scatter(tally).squares * tally.count / (tally.count - 1)) if tally.count > 1 else math.nan


def mean_limits(tally: Tally, cell: CellRecord, name: str, tail: float = TAIL) -> Limits:
    """E[OPT], or E[ALG] of a cell whose replications are independent."""
    total = tally.sums[name]
    count = Fraction(tally.count)
    mean = float(total / count)
    if cell.unrepeatable and name != "opt":
        return Limits(mean, 0.0, math.inf)
    if cell.certain and (name == "opt" or cell.deterministic):
        return Limits(mean, mean, mean)
    # A mean is a ratio in which every denominator is 1.
    squares = tally.sums["opt_squared" if name == "opt" else "aa"]
    scatter = Scatter.of(tally.count, total, count, squares, total, count)
    half = scatter.reach(1, allowance(cell.stakes, tally.count, tail) / tally.count, tail)
    return Limits(mean, max(mean - half, 0.0), mean + half)


def possible_means(tally: Tally, cell: CellRecord) -> tuple[float, float]:
    """The least and the greatest E[ALG] that luck and rounding could reconcile with the samples."""
    if cell.block == 1:
        _, low, high = mean_limits(tally, cell, "alg", _BEYOND_LUCK)
    else:
        ratio = estimate(tally, cell, _BEYOND_LUCK) or Limits(0.0, 0.0, 1.0)
        optimum = mean_limits(tally, cell, "opt", _BEYOND_LUCK)
        low = ratio.low * optimum.low
        high = ratio.high * optimum.high
    return low * (1 - _ROUNDING), high * (1 + _ROUNDING)


def _half_width(tally: Tally, cell: CellRecord) -> float:
    """What `precision` limits. For `omniscient` it is relative, on E[OPT]."""
    if not tally.sums.get("opt"):
        return 0.0 if cell.certain or not any(stake.lump for stake in cell.stakes) else math.inf
    if cell.is_optimum:
        mean, _, high = mean_limits(tally, cell, "opt")
        return (high - mean) / mean
    return sum(_reaches(tally, cell, TAIL)) / 2


def is_precise(tally: Tally, cell: CellRecord, precision: float) -> bool:
    """Whether a run to `precision` may stop."""
    return _half_width(tally, cell) <= precision


def replications_for(tally: Tally, cell: CellRecord, precision: float) -> float:
    """About how many replications in all would give the precision. It may be infinite."""
    return tally.count * (_half_width(tally, cell) / precision) ** 2
