"""The two bounds on the loss in a uniform market, of Akbarpour, Li and Oveis Gharan."""

import math
from collections.abc import Callable
from functools import partial
from typing import cast

from matchbench.harness.claims.lab import Check, Control, Lab, Measured
from matchbench.harness.claims.verdicts import Claim, lower_bound, upper_bound
from matchbench.harness.statistics.intervals import Limits, tail_for
from matchbench.harness.statistics.measures import measure_limits

_PAPER = "Akbarpour, Li and Oveis Gharan"
_WORST_FIRST = ("violated", "inconclusive", "consistent")
_QUOTED = "The bound is as others quote it."


def _degree(measured: Measured) -> float:
    """The mean degree: the expected number of compatible partners who arrive during one mean stay."""
    keys = ("arrival_rate", "mean_stay", "density")
    return math.prod(cast(float, measured.row.parameters[f"instance.{key}"]) for key in keys)


def _losses(lab: Lab, name: str) -> dict[float, Limits]:
    """The loss at each degree, with simultaneous confidence limits."""
    cells = lab.measure(name)
    losses = {}
    for measured in cells:
        record = measured.cell.record
        loss = next(measure for measure in record.measures if measure.name == "loss")
        losses[_degree(measured)] = measure_limits(measured.tally, record, loss, tail_for(len(cells)))
    return losses


def _judge(formula: str, bound_at: Callable[[float], float], is_upper: bool, lab: Lab, name: str) -> Claim:
    """Test the bound at each degree, and return the first result that has the worst verdict."""
    losses = _losses(lab, name)
    found = "; ".join(f"d = {d:g}: {loss.value:.4f} against {bound_at(d):.4f}" for d, loss in losses.items())
    method = f"With mean degree d, the loss is {formula}. {found}. Limits are adjusted for their number. {_QUOTED}"
    if is_upper:
        claims = [upper_bound(name, _PAPER, bound_at(d), loss, method) for d, loss in losses.items()]
    else:
        claims = [lower_bound(name, _PAPER, bound_at(d), [loss], method) for d, loss in losses.items()]
    return min(claims, key=lambda claim: _WORST_FIRST.index(claim.verdict))


def _check(formula: str, bound_at: Callable[[float], float], is_upper: bool, control: str) -> Check:
    controls = (Control(control, {"name": control}),)
    return Check(partial(_judge, formula, bound_at, is_upper), sampled=True, in_the_papers=False, controls=controls)


CHECKS: dict[str, Check] = {
    "market_greedy_loss": _check("at least 1/(2d + 1)", lambda d: 1 / (2 * d + 1), False, "market_patient"),
    "market_patient_loss": _check("at most exp(-d/2)/2", lambda d: math.exp(-d / 2) / 2, True, "market_greedy"),
}
