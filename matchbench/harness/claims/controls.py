"""Negative controls: an algorithm that lacks a guarantee must fail the same test, or the test shows nothing."""

from matchbench.harness.claims.lab import Check, Control, Lab
from matchbench.harness.claims.verdicts import Claim

# The controls that the claims of several models use.
ONE_MATCHING = Control("failure_aware", {"name": "failure_aware"}, "which tests one matching and stops")
LISTED_GREEDY = Control("greedy_commit order=listed", {"name": "greedy_commit", "order": "listed"})


def _sentence(control: Control, found: Claim) -> str:
    name = f"{control.name}, {control.rule}," if control.rule else control.name
    if found.verdict == "violated":
        return f"The control {name} is rejected, with {found.value:.4g}."
    return f"The control {name} gets {found.value:.4g}, so this grid does not tell them apart."


def judged_with_controls(lab: Lab, name: str, check: Check) -> Claim:
    """Test a claim and its controls. If the first control is not rejected, "consistent" becomes "inconclusive"."""
    claim = check.judge(lab, name)
    if not check.controls:
        return claim
    found = [check.judge(lab.with_control(control), name) for control in check.controls]
    sentences = map(_sentence, check.controls, found)
    is_uninformative = claim.verdict == "consistent" and found[0].verdict != "violated"
    return claim._replace(
        verdict="inconclusive" if is_uninformative else claim.verdict,
        method=" ".join([claim.method, *sentences]),
        control=check.controls[0].name,
        control_value=found[0].value,
    )
