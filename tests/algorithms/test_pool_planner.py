"""Plans for pools of arcs, and for a second round in both kinds of pool."""

import numpy as np
import pytest
from pool_oracles import best_of, busiest, mask, plan_values, random_pool

import matchbench as mb
from matchbench.algorithms.kernels.exchange.simulator import PoolSimulator
from matchbench.algorithms.kernels.matching.simulator import Simulator
from matchbench.algorithms.models.few_queries.matching_cover import MatchingCover
from matchbench.algorithms.models.few_queries.sampling import Sampling
from matchbench.algorithms.planners.budgeted import Budgeted
from matchbench.algorithms.planners.pools.bound import pool_bound
from matchbench.algorithms.planners.swaps.bound import upper_bound

KEY = np.uint64(11)


def after(pool, passed):
    return pool.replace(p_edge=np.where(np.isin(np.arange(pool.m), passed), 1, pool.p_edge))


def test_small_plans_and_their_bounds_against_brute_force():
    rng, shares = np.random.default_rng(5), []
    for case in range(60):
        pool = random_pool(rng, most=5, arcs=9, weights="whole")
        passed = np.flatnonzero(rng.random(pool.m) < 0.25 * (case % 2))
        pool, budget, total = after(pool, passed), 1 + (case % 3 > 0), [None, None, 3][rng.integers(3)]
        values, plan = plan_values(pool), Budgeted(budget, total, effort=0.1)._plan_after(pool, rng, passed)
        best = best_of(pool, values, budget, total, passed, busiest)
        assert busiest(pool, plan) <= budget and len(plan) <= (total or pool.m) and not set(plan) & set(passed)
        bound = pool_bound(pool, budget, total, passed)
        assert best - 1e-7 <= bound.value <= 2.5 * best + 1e-7
        if budget == 1 and not len(passed):
            assert values[mask(plan)] == pytest.approx(best) == bound.value
        shares += [values[mask([*plan, *passed])] / best] if best else []
    assert min(shares) > 0.93 and np.mean(shares) > 0.995


def test_a_second_round_of_swaps_against_brute_force():
    from matchbench.algorithms.kidney.keys import both_ways

    rng = np.random.default_rng(2)
    for _ in range(6):
        graph = mb.load_instance("gnp", n=5, density=0.9, seed=int(rng.integers(99))).subgraph(slice(5))
        passed = np.array([int(rng.integers(graph.m))])
        graph = after(graph.replace(p_edge=rng.choice([0.25, 0.64], graph.m)), passed)
        plans = np.arange(1 << graph.m)
        values = plan_values(both_ways(graph, (2, 0)))[plans | plans << graph.m] / 2
        best = best_of(graph, values, 1, None, passed, lambda x, edges: x.degrees(edges).max())
        assert values[mask([*Budgeted(1)._plan_after(graph, rng, passed), *passed])] == pytest.approx(best)
        assert upper_bound(graph, 1, None, passed).value == pytest.approx(best)


def test_a_second_round_of_swaps_builds_on_what_has_passed():
    graph, rng = mb.load_instance("saidman", n=60, p_edge=0.4), np.random.default_rng(0)
    passed = mb.maximum_matching(graph)[::2]
    planner, untested = Budgeted(1, effort=0.05), np.setdiff1d(np.arange(graph.m), passed)
    unaware, graph = untested[planner.plan(graph.subgraph(untested), rng)], after(graph, passed)
    plan = planner._plan_after(graph, rng, passed)
    ours, theirs = (
        Simulator(graph).optimum_among(np.union1d(x, passed), KEY, 0, 20_000).mean() for x in (plan, unaware)
    )
    assert graph.degrees(plan).max() == 1 and not set(plan) & set(passed)
    assert theirs + 0.1 < ours < upper_bound(graph, 1, None, passed).value + 0.03


def test_the_search_beats_its_start_and_the_capped_algorithms_and_repeats():
    pool = mb.load_instance("saidman", n=40, altruists=2, max_chain=3, p_arc=0.4, p_vertex=0.9)
    planners = (
        Budgeted(2, effort=0.05),
        Budgeted(2, effort=0),
        Sampling(rounds=20, max_degree=2),
        MatchingCover(rounds=2),
    )
    plans = [planner.plan(pool, np.random.default_rng(0)) for planner in planners]
    ours, *others = (PoolSimulator(pool).optimum_among(plan, KEY, 0, 20_000).mean() for plan in plans)
    assert ours > 1.02 * max(others) and busiest(pool, plans[0]) == 2
    assert planners[0].plan(pool, np.random.default_rng(1)).tolist() == plans[0].tolist()
