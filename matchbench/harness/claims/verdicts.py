"""The rules by which a figure gets its verdict. None says more than was shown, and each can go against us."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from matchbench.harness.statistics.expectations import Verdict, near, within
from matchbench.harness.statistics.intervals import TAIL, Limits

FAILURES = ("violated", "failed")
TOLERANCE = 0.005


class Claim(NamedTuple):
    """A row of `claims.parquet`. `low` and `high` equal `value` only if it is exact.

    `basis` says what the value is held to: a `paper`'s own figure, a paper's bound that an instance of ours is to be a
    `witness` for, or a `record` of ours. `control_value` is what the `control` gets in the algorithm's place.
    """

    claim: str
    paper: str
    kind: Literal["value", "guarantee", "theorem"]
    published: float
    value: float
    low: float
    high: float
    verdict: Verdict
    method: str
    basis: Literal["paper", "witness", "record"] = "paper"
    control: str | None = None
    control_value: float | None = None


CLAIM_TYPES = {"control": "string", "control_value": "float64"}


def exactly(value: float) -> Limits:
    exact = float(value)
    return Limits(exact, exact, exact)


def _agrees(printed: float, digits: int, value: float) -> bool:
    """Whether the printed figure is the value, rounded or cut to its digits."""
    return -0.5 * 10.0**-digits <= value - printed < 10.0**-digits


def exact_value(
    name: str, paper: str, published: float, digits: int, value: float, method: str, correction: float | None = None
) -> Claim:
    """Any other value fails, but for the `correction`, to six decimals, that we expect and that the method explains."""
    verdict: Verdict = "reproduced" if _agrees(published, digits, value) else "failed"
    if verdict == "failed" and correction is not None and _agrees(correction, 6, value):
        verdict = "corrected"
    return Claim(name, paper, "value", float(published), *exactly(value), verdict, method)


def estimated_value(name: str, paper: str, published: float, digits: int, limits: Limits, method: str) -> Claim:
    """Reproduced if the interval holds the published figure, and nothing further from it than the tolerance."""
    span = published - 0.5 * 10.0**-digits, published + 10.0**-digits
    verdicts: dict[Verdict, Verdict] = {"consistent": "reproduced", "violated": "failed"}
    verdict = verdicts.get(near(limits, *span, TAIL, TOLERANCE), "inconclusive")
    method += f" Reproduced means inside an interval of at most +- {TOLERANCE}."
    return Claim(name, paper, "value", float(published), *limits, verdict, method)


def lower_bound(name: str, paper: str, bound: float, cells: Sequence[Limits], method: str, slack: float = 0) -> Claim:
    """A guarantee that every cell is at least `bound` less `slack`. Each figure shown is the least."""
    worst = Limits(*map(min, zip(*cells, strict=True)))
    return Claim(name, paper, "guarantee", float(bound), *worst, within(worst, least=bound - slack), method)


def upper_bound(name: str, paper: str, bound: float, limits: Limits, method: str) -> Claim:
    return Claim(name, paper, "guarantee", float(bound), *limits, within(limits, most=bound), method)


def witness(name: str, paper: str, bound: float, limits: Limits, method: str) -> Claim:
    """A hardness bound, which any instance at or below it proves."""
    verdicts: dict[Verdict, Verdict] = {"consistent": "reproduced", "violated": "failed"}
    verdict = verdicts.get(within(limits, most=bound), "inconclusive")
    return Claim(name, paper, "value", bound, *limits, verdict, method, basis="witness")


def largest_met(name: str, paper: str, bound: float, value: float, method: str) -> Claim:
    """A guarantee on every realisation. The largest value among the samples has no upper limit."""
    verdict = within(exactly(value), most=bound + 1e-9)
    return Claim(name, paper, "guarantee", float(bound), value, value, math.inf, verdict, method)


def refutation(name: str, paper: str, published: float, limits: Limits, shown: bool, method: str) -> Claim:
    """We say that the theorem is false, so a counterexample that does not show it is our failure."""
    return Claim(name, paper, "theorem", float(published), *limits, "refuted" if shown else "failed", method)
