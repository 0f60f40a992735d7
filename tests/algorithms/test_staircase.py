import numpy as np
import pytest
from oracles import best_evolving, random_evolving
from rounds import least_ratio
from scipy.optimize import linprog
from support import inline

import matchbench as mb
from matchbench.algorithms.models.evolving import rounds
from matchbench.algorithms.models.evolving.bound import policy_bound
from matchbench.algorithms.models.evolving.priced import priced_instance
from matchbench.algorithms.models.evolving.tables import best_policy


@pytest.mark.parametrize(
    ("sizes", "prices", "best", "opt"),
    [
        ([6, 1, 1, 4], [0.32, 0.17], 3.49, 5.152188),
        ([6, 1, 1, 1, 5], [0.39, 0.30, 0.17], 3.86, 5.799166),
        ([13, 3, 3, 11], [0.36, 0.23], 8.27, 12.872464),
        ([30, 8, 22], [0.28], 17.24, 26.880524),
    ],
)
def test_exact_values(sizes, prices, best, opt):
    stairs = {"name": "staircase", "sizes": sizes, "prices": prices}
    (row,) = mb.exact(stairs, model="evolving", bound=True, fractions=False, engine="inline").itertuples()
    assert (row.best, row.policy_bound, row.opt) == pytest.approx((best, best, opt), abs=1e-6)


def test_a_large_staircase_and_one_that_is_chosen():
    prices = [0.47, 0.44, 0.40, 0.36, 0.31, 0.25, 0.18, 0.10]
    given = {"name": "staircase", "sizes": [60, 20, 16, 14, 13, 11, 10, 9, 8, 70], "prices": prices}
    rows = inline(
        [given, {"name": "staircase", "n": 231, "steps": 10}], "greedy_evolving", bound=True, replications=300
    )
    assert rows.vertices.tolist() == [231, 231]
    assert rows.policy_bound[0] == pytest.approx(65.05, abs=1e-6)
    assert rows.opt_mean[0] == pytest.approx(109.98, abs=4 * rows.opt_se[0])
    assert rows.policy_bound_ratio.tolist() == (rows.policy_bound / rows.opt_mean).tolist()
    assert rows.policy_bound_ratio[1] < 0.598


def plain_program(instance):
    lives, matrix = instance.lifetimes, np.zeros((instance.m, instance.n))
    for edge, ends in enumerate(zip(instance.u, instance.v, strict=True)):
        for v in ends:
            matrix[edge, v] = 1 / lives.law(v)[lives.arrival[[*ends]].max() - lives.arrival[v] :].sum()
    return linprog(np.ones(instance.n), -matrix, -instance.weight).fun if instance.m else 0


def test_the_bound_is_the_linear_program_s_and_never_below_the_best_policy():
    rng = np.random.default_rng(0)
    for trial in range(150):
        instance = random_evolving(rng, rng.integers(2, 6 if trial < 30 else 11), weighted=trial % 2)
        best = best_evolving(instance) if trial < 30 else best_policy(instance).value
        assert best <= policy_bound(instance) == pytest.approx(plain_program(instance))


def joined(design, levels):
    """The matrix that says which of a design's groups are joined, as `priced_instance` takes it."""
    day = np.array([group.day for group in design.groups])
    cohort = np.array(design.cohorts)
    matrix = (day[:, None] < day) & (cohort[:, None] == (day - 1) // levels)
    matrix[0, 0] = True
    return matrix


def test_the_proof_for_rounds_holds_on_the_instance_itself():
    found = rounds.design(6, 2, 120, least_ratio(6, 2))
    instance = priced_instance(found.groups, joined(found, levels=6))
    row = inline(instance, "greedy_evolving", bound=True, replications=40).iloc[0]
    assert set(found.cohorts) == {0, 1}
    assert row.policy_bound <= found.prices + 1e-9
    assert found.matches <= row.opt_mean <= 1.2 * found.matches
    large = rounds.design(40, 4, 10**8, least_ratio(40, 4))
    assert large.prices / large.matches < 0.544


@pytest.mark.slow
def test_search_goes_below_two_thirds_with_classes_of_twins(tmp_path):
    options = {"chains": 2, "rounds": 1, "steps": 250, "replications": 256, "keep": 1, "engine": "inline"}
    found = mb.search(model="evolving", vertices=48, days=4, out=tmp_path, **options).iloc[0]
    assert found.policy_bound_ratio < 0.655
    assert policy_bound(mb.load_instance(found["instance.path"])) == found.policy_bound
