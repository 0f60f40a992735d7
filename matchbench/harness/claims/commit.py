"""The constants of Costello, Tetali and Tripathi, "Stochastic Matching with Commitment"."""

from collections.abc import Iterator

from scipy.optimize import minimize_scalar

from matchbench.algorithms.formulas import commit_bound
from matchbench.harness.claims.lab import COSTELLO, Lab, exact_value
from matchbench.harness.store.tables import Row


def claims(lab: Lab) -> Iterator[Row]:
    best = minimize_scalar(lambda alpha: -commit_bound(alpha), bounds=(0.01, 0.99), options={"xatol": 1e-12})
    method = f"The worse of the two stages' bounds, maximised over alpha: at alpha = {best.x:.6f}."
    yield exact_value("commit_constant", COSTELLO, 0.573, 3, -best.fun, method)
    yield exact_value(
        "commit_theorem_1",
        COSTELLO,
        0.575,
        3,
        -best.fun,
        f"The same constant, as Theorem 1 prints it. {method}",
    )
    (k4,) = lab.solve(lab.problems("commit", [{"name": "complete", "n": 4, "p_edge": 0.64}]))
    for name, published, key in (("commit_k4_policy", 1.607, "best"), ("commit_k4_optimum", 1.792, "opt")):
        yield exact_value(name, COSTELLO, published, 3, k4[key], f"K4 at p = 0.64, exactly {k4[f'{key}_fraction']}.")
    method = f"K4 at p = 0.64, exactly {k4['ratio_fraction']}. The paper divides 1.607 by 1.792, both cut short."
    yield exact_value("commit_hardness", COSTELLO, 0.896, 3, k4["ratio"], method)
