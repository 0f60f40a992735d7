"""The constants of Costello, Tetali and Tripathi, "Stochastic Matching with Commitment"."""

from collections.abc import Iterator

from scipy.optimize import minimize_scalar

from matchbench.algorithms.commit.two_stage import TwoStage
from matchbench.algorithms.formulas import commit_bound, halving_bound
from matchbench.harness.claims.lab import COSTELLO, Lab, joint_limits
from matchbench.harness.claims.verdicts import Claim, exact_value, lower_bound
from matchbench.harness.statistics import Limits


def _first_halving(lab: Lab) -> Claim:
    size, alpha = lab.profile.size, TwoStage.alpha
    graphs = [
        {"name": "random_regular", "n": size, "degree": [8, 12], "p_edge": 1},
        {"name": "complete", "n": 24, "p_edge": [0.5, 0.95]},
        {"name": "complete_bipartite", "n": 16, "p_edge": 0.8},
    ]
    measured = lab.measure(lab.cells(graphs, [{"name": "two_stage", "halvings": 1}], 192))
    # Matches of the first stage would count in the second's favour, so they are taken off.
    shares = [m.row["stage2_share"] for m in measured]
    cells = [Limits(*(x * share for x in limits)) for limits, share in zip(joint_limits(measured), shares, strict=True)]
    method = (
        f"Lemma 4: one halving matches phi = (1 - 1/e)(1 - exp(-1/(2 alpha))) of the optimum, at alpha = {alpha}. "
        f"Worst of {len(cells)} graphs with q/p < alpha on every edge, with adjusted limits. "
        f"The first stage's matches, at most {1 - min(shares):.1%} of a cell's, are not counted."
    )
    return lower_bound("commit_stage_2", COSTELLO, halving_bound(alpha), cells, method)


def claims(lab: Lab) -> Iterator[Claim]:
    yield _first_halving(lab)
    best = minimize_scalar(lambda alpha: -commit_bound(alpha), bounds=(0.01, 0.99), options={"xatol": 1e-12})
    method = f"The worse of the two stages' bounds, maximised over alpha: at alpha = {best.x:.6f}."
    yield exact_value("commit_constant", COSTELLO, 0.573, 3, -best.fun, method)
    yield exact_value(
        "commit_theorem_1",
        COSTELLO,
        0.575,
        3,
        -best.fun,
        f"The same constant, as Theorem 1 misprints it. {method}",
        correction=0.573061,
    )
    (k4,) = lab.solve(lab.problems("commit", [{"name": "complete", "n": 4, "p_edge": 0.64}]))
    for name, published, key in (("commit_k4_policy", 1.607, "best"), ("commit_k4_optimum", 1.792, "opt")):
        yield exact_value(name, COSTELLO, published, 3, k4[key], f"K4 at p = 0.64, exactly {k4[f'{key}_fraction']}.")
    method = f"K4 at p = 0.64, exactly {k4['ratio_fraction']}. The paper divides 1.607 by 1.792, both cut short."
    yield exact_value("commit_hardness", COSTELLO, 0.896, 3, k4["ratio"], method, correction=0.897288)
