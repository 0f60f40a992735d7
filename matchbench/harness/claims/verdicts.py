"""The rules that give each kind of claim its verdict. Each rule can fail, and none says more than was shown."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from matchbench.harness.statistics.expectations import Verdict, near, within
from matchbench.harness.statistics.intervals import TAIL, Limits

FAILURES = ("violated", "failed")
TOLERANCE = 0.005
"""The largest half-width of an interval with which an estimate counts as reproducing a published value."""
_VALUE_VERDICTS: dict[Verdict, Verdict] = {"consistent": "reproduced", "violated": "failed"}
"""The verdict on a published value, for each conclusive outcome of a statistical test."""


class Claim(NamedTuple):
    """A row of `claims.parquet`."""

    claim: str
    """The claim's name."""
    paper: str
    """The authors who make the claim."""
    kind: Literal["value", "guarantee", "theorem"]
    """A value is to be reproduced, a guarantee is a bound that must hold, and a theorem is one that we refute."""
    published: float
    """The published figure."""
    value: float
    """The figure that was computed."""
    low: float
    """The lower limit of `value`. Both limits equal `value` only if it is exact."""
    high: float
    """The upper limit of `value`."""
    verdict: Verdict
    """The outcome of the test."""
    method: str
    """How the value was computed, in words."""
    basis: Literal["paper", "witness", "record"] = "paper"
    """What `published` is: a paper's own figure, a paper's bound that our instance is to witness, or our record."""
    control: str | None = None
    """The name of the first control, if there is one."""
    control_value: float | None = None
    """The value that the control gets in place of the algorithm."""


CLAIM_TYPES = {"control": "string", "control_value": "float64"}


def exactly(value: float) -> Limits:
    exact = float(value)
    return Limits(exact, exact, exact)


def _agrees(printed: float, digits: int, value: float) -> bool:
    """Whether the printed figure is the value, rounded or truncated to its digits."""
    return -0.5 * 10.0**-digits <= value - printed < 10.0**-digits


def exact_value(
    name: str, paper: str, published: float, digits: int, value: float, method: str, correction: float | None = None
) -> Claim:
    """Reproduced if the value agrees with the published figure to its `digits`.

    If it agrees instead, to six decimals, with a known `correction` that the method explains, it is "corrected".
    """
    verdict: Verdict = "reproduced" if _agrees(published, digits, value) else "failed"
    if verdict == "failed" and correction is not None and _agrees(correction, 6, value):
        verdict = "corrected"
    return Claim(name, paper, "value", float(published), *exactly(value), verdict, method)


def estimated_value(name: str, paper: str, published: float, digits: int, limits: Limits, method: str) -> Claim:
    """Reproduced if the interval contains the published figure, and its half-width is at most `TOLERANCE`."""
    span = published - 0.5 * 10.0**-digits, published + 10.0**-digits
    verdict = _VALUE_VERDICTS.get(near(limits, *span, TAIL, TOLERANCE), "inconclusive")
    method += f" Reproduced means inside an interval of at most +- {TOLERANCE}."
    return Claim(name, paper, "value", float(published), *limits, verdict, method)


def lower_bound(name: str, paper: str, bound: float, cells: Sequence[Limits], method: str, slack: float = 0) -> Claim:
    """A guarantee that every cell is at least `bound` less `slack`. The value and its limits are the minima."""
    worst = Limits(*map(min, zip(*cells, strict=True)))
    return Claim(name, paper, "guarantee", float(bound), *worst, within(worst, lower=bound - slack), method)


def upper_bound(name: str, paper: str, bound: float, limits: Limits, method: str) -> Claim:
    return Claim(name, paper, "guarantee", float(bound), *limits, within(limits, upper=bound), method)


def witness(name: str, paper: str, bound: float, limits: Limits, method: str) -> Claim:
    """A hardness bound. Any instance whose ratio is at most the bound proves it."""
    verdict = _VALUE_VERDICTS.get(within(limits, upper=bound), "inconclusive")
    return Claim(name, paper, "value", bound, *limits, verdict, method, basis="witness")


def sampled_maximum(name: str, paper: str, bound: float, value: float, method: str) -> Claim:
    """A bound on every realisation, tested on the largest sampled value, which has no upper confidence limit."""
    verdict = within(exactly(value), upper=bound + 1e-9)
    return Claim(name, paper, "guarantee", float(bound), value, value, math.inf, verdict, method)


def refutation(name: str, paper: str, published: float, limits: Limits, shown: bool, method: str) -> Claim:
    """A theorem that we hold to be false. The verdict is "failed" if our counterexample does not refute it."""
    return Claim(name, paper, "theorem", float(published), *limits, "refuted" if shown else "failed", method)
