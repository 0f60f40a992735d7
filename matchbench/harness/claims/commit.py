"""The constants of Costello, Tetali and Tripathi, "Stochastic Matching with Commitment"."""

from functools import partial

from scipy.optimize import minimize_scalar

from matchbench.algorithms.models.commit.formulas import commit_bound, halving_bound
from matchbench.algorithms.models.commit.two_stage import TwoStage
from matchbench.harness.claims.controls import LISTED_GREEDY
from matchbench.harness.claims.lab import COSTELLO, Check, Lab, joint_limits
from matchbench.harness.claims.verdicts import Claim, exact_value, lower_bound
from matchbench.harness.statistics.intervals import Limits


def _first_halving(lab: Lab, name: str) -> Claim:
    measured = lab.measure(name)
    alpha = TwoStage.alpha
    # Matches of the first stage would count in the second's favour, so they are taken off. A control has none.
    shares = [m.row.extras.get("stage2_share", 1.0) for m in measured]
    cells = []
    for limits, share in zip(joint_limits(measured), shares, strict=True):
        cells.append(Limits(limits.value * share, limits.low * share, limits.high * share))
    method = (
        f"Lemma 4: one halving matches phi = (1 - 1/e)(1 - exp(-1/(2 alpha))) of the optimum, at alpha = {alpha}. "
        f"Worst of {len(cells)} graphs with q/p < alpha on every edge, with adjusted limits. "
        f"The first stage's matches, at most {1 - min(shares):.1%} of a cell's, are not counted."
    )
    return lower_bound(name, COSTELLO, halving_bound(alpha), cells, method)


def _constant(published: float, correction: float | None, lab: Lab, name: str) -> Claim:
    best = minimize_scalar(lambda alpha: -commit_bound(alpha), bounds=(0.01, 0.99), options={"xatol": 1e-12})
    method = f"The worse of the two stages' bounds, maximised over alpha: at alpha = {best.x:.6f}."
    if correction:
        method += " Theorem 1 misprints it."
    return exact_value(name, COSTELLO, published, 3, -best.fun, method, correction)


def _k4(key: str, published: float, correction: float | None, lab: Lab, name: str) -> Claim:
    (row,) = lab.solve(lab.problems("commit", [{"name": "complete", "n": 4, "p_edge": 0.64}]))
    method = f"K4 at p = 0.64, exactly {row[f'{key}_fraction']}."
    if correction:
        method += " The paper divides 1.607 by 1.792, both cut short."
    return exact_value(name, COSTELLO, published, 3, row[key], method, correction)


CHECKS: dict[str, Check] = {
    "commit_constant": Check(partial(_constant, 0.573, None)),
    "commit_theorem_1": Check(partial(_constant, 0.575, 0.573061)),
    "commit_stage_2": Check(_first_halving, sampled=True, controls=(LISTED_GREEDY,)),
    "commit_k4_policy": Check(partial(_k4, "best", 1.607, None)),
    "commit_k4_optimum": Check(partial(_k4, "opt", 1.792, None)),
    "commit_hardness": Check(partial(_k4, "ratio", 0.896, 0.897288)),
}
