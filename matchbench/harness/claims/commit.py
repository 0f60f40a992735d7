"""The claims about the query-commit model.

Those of Costello, Tetali and Tripathi, "Stochastic Matching with Commitment", come first. The other papers add
weights, hidden graphs, and stronger guarantees for Ranking.
"""

import math
from functools import partial

from scipy.optimize import minimize_scalar

from matchbench.algorithms.models.commit.formulas import commit_bound, halving_bound
from matchbench.algorithms.models.commit.two_stage import TwoStage
from matchbench.harness.claims.controls import LISTED_GREEDY, ONE_MATCHING
from matchbench.harness.claims.guarantees import IN_FULL, guarantee, on_grid_of
from matchbench.harness.claims.lab import COSTELLO, Check, Control, Lab, from_other_papers, joint_limits
from matchbench.harness.claims.records import is_of_the_papers_kind, record_problems
from matchbench.harness.claims.verdicts import Claim, exact_value, exactly, lower_bound, witness
from matchbench.harness.instances.generators.records import record_facts, record_names
from matchbench.harness.statistics.intervals import Limits

_HUANG = "Huang, Sun, Wu and Zhao"
_TANG = "Tang, Wu and Zhang"
_DERAKHSHAN = "Derakhshan, Roghani, Saneian and Yu"
_BIPARTITE = "Bipartite graphs, as claimed."
_TWO_STAGE = f"alpha = 0.255, and C = 200 samples or more. {IN_FULL}"

_RANDOM_GREEDY = Control("greedy_commit order=random", {"name": "greedy_commit", "order": "random"})
_HEAVIEST_FIRST = Control("greedy_commit order=weight", {"name": "greedy_commit", "order": "weight"})
_RANDOM_VERTEX = Control("random_vertex", {"name": "random_vertex"})
_PERTURBED = Control("perturbed_greedy", {"name": "perturbed_greedy"})
_RANKING = Control("ranking", {"name": "ranking"})


def _first_halving(lab: Lab, name: str) -> Claim:
    measured = lab.measure(name)
    alpha = TwoStage.alpha
    # The first stage's matches would flatter the second stage, so they are subtracted. A control has no first stage.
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
    (row,) = lab.solve(lab.problems("commit", {"name": "complete", "n": 4, "p_edge": 0.64}))
    method = f"K4 at p = 0.64, exactly {row[f'{key}_fraction']}."
    if correction:
        method += " The paper divides 1.607 by 1.792, both cut short."
    return exact_value(name, COSTELLO, published, 3, row[key], method, correction)


def _lowest_record(lab: Lab, name: str) -> Claim:
    of_this_model = [which for which in record_names() if record_facts(which)["model"] == "commit"]
    rows = lab.solve(record_problems(lab, list(filter(is_of_the_papers_kind, of_this_model))))
    ratio, which = min((row["ratio"], row["instance.which"]) for row in rows)
    method = (
        f"The lowest exact ratio on a shipped instance of the paper's kind, {which}. "
        "Any ratio of at most 0.896 proves Theorem 2."
    )
    return witness(name, COSTELLO, 0.896, exactly(ratio), method)


def _ranking_hardness(lab: Lab, name: str) -> Claim:
    measured = lab.measure(name)
    (limits,) = joint_limits(measured)
    return witness(name, _DERAKHSHAN, 0.727, limits, f"{measured[0].name}. The paper quotes this bound.")


def _hidden_hardness(paper: str, published: float, family: str, n: int, lab: Lab, name: str) -> Claim:
    (row,) = lab.solve(lab.problems("commit", {"name": family, "n": n}))
    method = f"The best policy on instance={family} instance.n={n}, exactly {row['ratio_fraction']}."
    return exact_value(name, paper, published, 4, row["ratio"], method)


_OTHERS = {
    "quadratic_ranking_guarantee": guarantee(_HUANG, 0.659, _BIPARTITE, _HEAVIEST_FIRST, _PERTURBED, _RANKING),
    "perturbed_greedy_guarantee": guarantee(_TANG, 1 - 1 / math.e, _BIPARTITE, _HEAVIEST_FIRST, _RANKING),
    "ranking_general_guarantee": guarantee(_DERAKHSHAN, 0.5469, "", LISTED_GREEDY),
    "ranking_general_best_guarantee": on_grid_of(
        "ranking_general_guarantee", "Derakhshan and Yu", 0.560, "", LISTED_GREEDY
    ),
    "ranking_bipartite_guarantee": on_grid_of(
        "ranking_guarantee", _DERAKHSHAN, 0.696, "The paper quotes this bound for bipartite graphs.", _RANDOM_VERTEX
    ),
    "ranking_hardness": Check(_ranking_hardness, sampled=True),
    "hidden_hardness_4": Check(partial(_hidden_hardness, "Goel and Tripathi", 0.7916, "hidden_threshold", 2)),
    "hidden_hardness": Check(partial(_hidden_hardness, _HUANG, 0.7583, "hidden_threshold", 3)),
    "hidden_bipartite_hardness": Check(partial(_hidden_hardness, _HUANG, 0.7961, "hidden_triangular", 6)),
}
CHECKS: dict[str, Check] = {
    "commit_guarantee": guarantee(COSTELLO, 0.573, _TWO_STAGE, _RANDOM_GREEDY),
    "greedy_guarantee": guarantee(COSTELLO, 0.5, "", ONE_MATCHING),
    "random_vertex_guarantee": guarantee(COSTELLO, 0.50000025, "", LISTED_GREEDY),
    "ranking_guarantee": guarantee(COSTELLO, 0.69, _BIPARTITE, _RANDOM_VERTEX),
    "commit_hardness_best": Check(_lowest_record),
    "commit_constant": Check(partial(_constant, 0.573, None)),
    "commit_theorem_1": Check(partial(_constant, 0.575, 0.573061)),
    "commit_stage_2": Check(_first_halving, sampled=True, controls=(LISTED_GREEDY,)),
    "commit_k4_policy": Check(partial(_k4, "best", 1.607, None)),
    "commit_k4_optimum": Check(partial(_k4, "opt", 1.792, None)),
    "commit_hardness": Check(partial(_k4, "ratio", 0.896, 0.897288)),
} | from_other_papers(_OTHERS)
