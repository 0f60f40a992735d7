"""Test an estimate against its expected value. The same rules apply to the papers' claims and to users' own."""

import math
from decimal import Decimal
from typing import Literal

from matchbench.harness.config.command_keys import Expectation
from matchbench.harness.statistics.intervals import Limits, t_quantile

Verdict = Literal["reproduced", "corrected", "consistent", "refuted", "inconclusive", "violated", "failed"]
_ROUNDING = 1e-12
"""The tolerance for floating-point error at the ends of an expected range."""
_MAX_IMPLIED_TOLERANCE = 0.0005
"""Caps the tolerance that is inferred from an expected value's last digit, so 0.5 does not mean 0.45 to 0.55."""
_MAX_HALF_WIDTH = 0.1
"""An interval with a larger half-width is too wide to confirm that an estimate is near a value."""
_VIOLATION_TAIL_DIVISOR = 50
"""A violation is tested at the interval's tail probability divided by this, which turns 95% into 99.9%."""


def within(limits: Limits, lower: float = -math.inf, upper: float = math.inf) -> Verdict:
    """Consistent if the whole interval lies in the range, violated if it lies outside, and otherwise inconclusive."""
    lower, upper = lower - _ROUNDING, upper + _ROUNDING
    if limits.high < lower or limits.low > upper:
        return "violated"
    return "consistent" if lower <= limits.low and limits.high <= upper else "inconclusive"


def near(limits: Limits, lower: float, upper: float, tail: float, max_half_width: float) -> Verdict:
    """Consistent if the interval overlaps the range, and its half-width is at most `max_half_width`.

    `tail` is the tail probability for which the interval was computed. The true value is outside a 95% interval one
    time in twenty, so the verdict is "violated" only if the 99.9% interval misses the range too.
    """
    value, low, high = limits
    stretch = t_quantile(10**6, tail / _VIOLATION_TAIL_DIVISOR) / t_quantile(10**6, tail)
    wide = Limits(value, value - stretch * (value - low), value + stretch * (high - value))
    if within(wide, lower, upper) == "violated":
        return "violated"
    is_narrow = high - low <= 2 * max_half_width
    return "consistent" if within(limits, lower, upper) != "violated" and is_narrow else "inconclusive"


def judged(expect: Expectation, limits: Limits | None, tail: float) -> Verdict | None:
    """The worst verdict on any part of the expectation, or None if nothing was expected."""
    if not expect:
        return None
    if limits is None:
        return "inconclusive"
    found = {within(limits, expect.at_least or 0, math.inf if expect.at_most is None else expect.at_most)}
    if expect.near is not None:
        last_digit = 10.0 ** int(Decimal(repr(expect.near)).as_tuple().exponent)
        slack = min(0.5 * last_digit, _MAX_IMPLIED_TOLERANCE) if expect.tolerance is None else expect.tolerance
        found.add(near(limits, expect.near - slack, expect.near + slack, tail, _MAX_HALF_WIDTH))
    if "violated" in found:
        return "violated"
    return "inconclusive" if "inconclusive" in found else "consistent"


def in_words(expect: Expectation) -> str:
    stated = {"at least": expect.at_least, "at most": expect.at_most, "near": expect.near}
    return ", ".join(f"{words} {value:.6g}" for words, value in stated.items() if value is not None)
