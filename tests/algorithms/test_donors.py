"""Pools in which a pair has several donors for one patient, against brute force."""

import numba
import numpy as np
import pytest
from pool_oracles import (
    assert_is_exchange,
    best_of,
    best_value,
    busiest,
    cycles_and_chains,
    integer_program_value,
    mask,
    plan_values,
    random_pool_with_donors,
)
from support import ROOT, assert_mean, play

import matchbench as mb
from matchbench.algorithms.kernels.exchange import simulator
from matchbench.algorithms.kernels.exchange.listed.candidates import list_candidates
from matchbench.algorithms.kernels.exchange.programs import best_under_failures
from matchbench.algorithms.kernels.exchange.simulator import PoolSimulator
from matchbench.algorithms.models.few_queries.adaptive_cover import AdaptiveCover
from matchbench.algorithms.models.few_queries.matching_cover import MatchingCover
from matchbench.algorithms.models.few_queries.sampling import Sampling
from matchbench.algorithms.planners import exhaustive
from matchbench.algorithms.planners.layout import new_layout
from matchbench.algorithms.planners.pools import moves, search
from matchbench.algorithms.planners.registry import planner_for
from matchbench.harness.instances.readers.reading import Reading
from matchbench.harness.planning.results import after_results

KEY = np.uint64(3)
FEW_OR_THOUSANDS = pytest.mark.parametrize("pools", [100, pytest.param(3000, marks=pytest.mark.soak)])


@FEW_OR_THOUSANDS
def test_the_optimum_of_each_realisation(pools):
    rng = np.random.default_rng(pools)
    for _ in range(pools):
        pool = random_pool_with_donors(rng, most=6, arcs=18)
        solver = PoolSimulator(pool)
        everything = np.arange(pool.m)
        for number, value in enumerate(solver.optimum_among(everything, KEY, 0, 3)):
            realised = solver.realised(everything, KEY, number)
            assert value == pytest.approx(best_value(pool, realised))
        assert_is_exchange(pool, solver.best(everything))
        assert solver.weight(solver.best(everything)) == pytest.approx(best_value(pool, everything))


def test_the_solver_for_large_pools(monkeypatch):
    monkeypatch.setattr(simulator, "MAX_CYCLES", 0)
    for seed in range(3):
        pool = mb.load_instance("uk", n=90, altruists=3, max_chain=3, weighted=True, seed=seed)
        solver = PoolSimulator(pool)
        everything = np.arange(pool.m)
        assert len({*zip(pool.u, pool.v, strict=True)}) < pool.m
        assert solver.weight(solver.best(everything)) == pytest.approx(integer_program_value(pool, everything))


def test_each_donor_makes_cycles_and_chains_of_their_own():
    rng = np.random.default_rng(1)
    for _ in range(100):
        pool = random_pool_with_donors(rng, most=5, arcs=16)
        listed = sorted(sorted(row[row >= 0]) for row in list_candidates(pool).arcs)
        assert listed == sorted(sorted(path) for path, _ in cycles_and_chains(pool, range(pool.m)))
        assert best_under_failures(pool)[1] == pytest.approx(best_value(pool, range(pool.m), aware=True))


def with_results(pool, rng, path):
    """The pool after some tests: as the product reads their file, with the arcs that passed; and as it should be."""
    is_tested = rng.random(pool.m) < 0.3
    passes = rng.random(pool.m) < 0.6
    donors = pool.exchange.donors
    rows = [f"{pool.u[e]},{pool.v[e]},{donors.name[donors.of_arc[e]]},{passes[e]}" for e in np.flatnonzero(is_tested)]
    path.write_text("\n".join(["source,target,donor,passed", *rows]))
    read, passed = after_results(pool, [str(path)], Reading())
    assert passed == np.flatnonzero(is_tested & passes).tolist()
    return read, passed, pool.replace(p_edge=np.where(is_tested, passes, pool.p_edge))


def rounds(count, folder):
    """Planners of first and second rounds, each with its limits, the value of every plan, and that of the best."""
    rng = np.random.default_rng(count)
    for case in range(count):
        pool = truth = random_pool_with_donors(rng, arcs=7)
        passed = []
        if case % 2:
            pool, passed, truth = with_results(pool, rng, folder / "results.csv")
        budget = int(rng.integers(1, 4))
        total = [None, None, 3][rng.integers(3)]
        values = plan_values(truth)
        yield planner_for(pool, passed), budget, total, values, best_of(truth, values, budget, total, passed, busiest)


@FEW_OR_THOUSANDS
def test_the_plan_the_bound_and_the_expected_optimum_in_either_round(pools, tmp_path):
    for planner, budget, total, values, best in rounds(pools, tmp_path):
        tests = planner.new_tests(budget, total, 0.01, 0)
        bound = planner.bound(budget, total)
        assert busiest(planner.instance, tests) <= budget and len(tests) <= (total or 99)
        assert values[mask([*tests, *planner.passed])] == pytest.approx(best)
        assert (bound.value, bound.optimum) == pytest.approx((best, values[-1]))


@FEW_OR_THOUSANDS
def test_the_search_and_the_linear_bound_of_larger_pools(pools, tmp_path, monkeypatch):
    monkeypatch.setattr(exhaustive, "MAX_EDGES", 0)
    shares = []
    for case, (planner, budget, total, values, best) in enumerate(rounds(pools, tmp_path)):
        assert planner.bound(budget, total).value >= best - 1e-7
        if best and case < 100:
            tests = planner.new_tests(budget, total, 0.05, 0)
            assert busiest(planner.instance, tests) <= budget
            shares.append(values[mask([*tests, *planner.passed])] / best)
    assert min(shares) > 0.9 and np.mean(shares) > 0.995


@pytest.mark.parametrize(("planned", "closing"), [([], 0), ([1], 1)])
def test_a_move_closes_a_cycle_by_the_donor_who_is_planned(planned, closing):
    pool = mb.load_instance(ROOT / "tests/inputs/pools/two_donors.json", max_cycle=2)
    plan = new_layout(search._two_sided(pool), np.array(planned, np.int64), 2, 3)
    assert numba.njit(lambda plan: moves._arc_between(plan, 0, 1))(plan) == closing


@pytest.mark.parametrize(
    ("algorithm", "mean"),
    [(MatchingCover(rounds=1), 0.5), (Sampling(rounds=60), 0.75), (AdaptiveCover(rounds=2), 0.75)],
)
def test_algorithms_turn_to_the_other_donor(algorithm, mean, tmp_path):
    (tmp_path / "a.csv").write_text("pair,patient,id\n1,2,a1\n1,2,a2\n2,1,b\n")
    pool = mb.load_instance(tmp_path / "a.csv", donor_column="id", max_cycle=2, p_arc=0.5)
    outcome, opt = play(algorithm, pool, 2048)
    assert_mean(opt, 0.75)
    assert_mean(outcome.alg, mean)
    assert outcome.max_degree == (1 if mean == 0.5 else 2)


def test_only_different_donors_may_have_parallel_arcs():
    pool = random_pool_with_donors(np.random.default_rng(0))
    with pytest.raises(mb.InputError, match="an edge is listed twice"):
        pool.replace(exchange=pool.exchange._replace(donors=None))
    with pytest.raises(mb.InputError, match="a donor's arc is listed twice"):
        pool.subgraph(np.array([0, 0]))
