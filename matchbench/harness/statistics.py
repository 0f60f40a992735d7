"""Estimates and intervals from a cell's tally."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from matchbench.harness.tally import Tally

LEVEL = 0.95


def t_quantile(freedom: int, tail: float) -> float:
    """The point that Student's t exceeds with chance `tail`."""
    from scipy.special import stdtrit

    return float(-stdtrit(freedom, tail))


def half_width(squares: float, blocks: int, count: int, total: float, step: float, tail: float) -> float:
    """Half the interval for a ratio of sums, by the delta method over independent blocks.

    `squares` is the sum of the blocks' squared residuals, and `total` the denominator. An event that
    was never seen may yet be expected log(1/tail) times, each worth up to one edge (`step`): that
    allowance is added in quadrature. If no block deviates at all, the unseen event is a whole block's.
    """
    if blocks < 2:
        return math.inf
    spread = t_quantile(blocks - 1, tail) * math.sqrt(squares * blocks / (blocks - 1))
    unseen = -math.log(tail) * step * (1 if squares else count / blocks)
    return math.hypot(spread, unseen) / total


class Estimate(NamedTuple):
    """E[ALG] / E[OPT] with its limits."""

    ratio: float
    low: float
    high: float
    half_width: float


def estimate(tally: Tally, cell: Mapping[str, Any], tail: float = (1 - LEVEL) / 2) -> Estimate | None:
    """None if OPT was 0 throughout. Each limit is wrong with chance `tail`."""
    if not tally.sums.get("opt"):
        return None
    closed = tally.closed()
    sums, ratio = closed.sums, tally.sums["alg"] / tally.sums["opt"]
    if cell["is_optimum"] or (cell["certain"] and cell["deterministic"]):
        return Estimate(float(ratio), float(ratio), float(ratio), 0.0)
    squares = float(sums["aa"] - 2 * ratio * sums["ao"] + ratio**2 * sums["oo"])
    squares = squares if squares > 1e-15 * sums["oo"] else 0.0
    half = half_width(squares, closed.blocks, tally.count, float(sums["opt"]), cell["step"], tail)
    value = float(ratio)
    return Estimate(value, max(value - half, 0.0), min(value + half, max(value, 1.0)), half)


def _opt_squares(tally: Tally) -> float:
    squares = float(tally.sums["opt_squared"] - tally.sums["opt"] ** 2 / tally.count)
    return squares if squares > 1e-15 * tally.sums["opt_squared"] else 0.0


def opt_standard_error(tally: Tally) -> float | None:
    return math.sqrt(_opt_squares(tally) / (tally.count - 1) / tally.count) if tally.count > 1 else None


def mean_limits(tally: Tally, name: str, tail: float) -> tuple[float, float, float]:
    """E[ALG] or E[OPT] with its limits, for unweighted replications that are independent."""
    total, count = tally.sums[name], tally.count
    squares = float(tally.sums[name[0] * 2] - total**2 / count)
    mean, half = float(total / count), half_width(squares, count, count, count, 1.0, tail)
    return mean, mean - half, mean + half


def is_precise(tally: Tally, cell: Mapping[str, Any], precision: float) -> bool:
    """Whether a run to `precision` may stop. For `omniscient` the target is relative, on E[OPT]."""
    found = estimate(tally, cell)
    if found is None:
        return bool(cell["certain"] or not cell["edges"])
    if cell["is_optimum"] and not cell["certain"]:
        total, tail = float(tally.sums["opt"]), (1 - LEVEL) / 2
        return half_width(_opt_squares(tally), tally.count, tally.count, total, cell["step"], tail) <= precision
    return found.half_width <= precision
