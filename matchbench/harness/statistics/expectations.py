"""Whether a figure is what it was expected to be. The papers' claims and users' own go by the same rules."""

import math
from decimal import Decimal
from typing import Literal

from matchbench.harness.config.command_keys import Expectation
from matchbench.harness.statistics.intervals import Limits, t_quantile

Verdict = Literal["reproduced", "corrected", "consistent", "refuted", "inconclusive", "violated", "failed"]
_ROUNDING = 1e-12
_MOST_ROUNDING = 0.0005
"""The most that a figure such as 0.5 is taken to have been rounded by."""
_WIDEST = 0.1
"""An interval of more than this half-width shows nothing to be near."""
_BEYOND_DOUBT = 50
"""How many times rarer than the interval's own tail a miss must be, to count as a violation."""


def within(limits: Limits, least: float = -math.inf, most: float = math.inf) -> Verdict:
    """Whether a figure is shown to lie in a range, or outside it."""
    least, most = least - _ROUNDING, most + _ROUNDING
    if limits.high < least or limits.low > most:
        return "violated"
    return "consistent" if least <= limits.low and limits.high <= most else "inconclusive"


def near(limits: Limits, least: float, most: float, tail: float, widest: float) -> Verdict:
    """Consistent if an interval of at most +- `widest`, made for `tail`, meets the range.

    A true value is outside a 95% interval one time in twenty, so it is violated only outside the 99.9% one.
    """
    value, low, high = limits
    stretch = t_quantile(10**6, tail / _BEYOND_DOUBT) / t_quantile(10**6, tail)
    wide = Limits(value, value - stretch * (value - low), value + stretch * (high - value))
    if within(wide, least, most) == "violated":
        return "violated"
    return "consistent" if within(limits, least, most) != "violated" and high - low <= 2 * widest else "inconclusive"


def judged(expect: Expectation, limits: Limits | None, tail: float) -> Verdict | None:
    """The worst verdict on any part of the expectation, or None if nothing was expected."""
    if not expect:
        return None
    if limits is None:
        return "inconclusive"
    found = {within(limits, expect.at_least or 0, math.inf if expect.at_most is None else expect.at_most)}
    if expect.near is not None:
        last_digit = 10.0 ** int(Decimal(repr(expect.near)).as_tuple().exponent)
        slack = min(0.5 * last_digit, _MOST_ROUNDING) if expect.tolerance is None else expect.tolerance
        found.add(near(limits, expect.near - slack, expect.near + slack, tail, _WIDEST))
    if "violated" in found:
        return "violated"
    return "inconclusive" if "inconclusive" in found else "consistent"


def in_words(expect: Expectation) -> str:
    stated = {"at least": expect.at_least, "at most": expect.at_most, "near": expect.near}
    return ", ".join(f"{words} {value:.6g}" for words, value in stated.items() if value is not None)
