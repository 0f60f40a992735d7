import itertools
import re

import numpy as np
import pandas as pd
import pytest
from oracles import expected_matching, random_instance, realisations
from scipy.optimize import linprog
from support import ROOT, play

import matchbench as mb
from matchbench.algorithms.planners import exhaustive
from matchbench.algorithms.planners.budgeted import Budgeted
from matchbench.algorithms.planners.swaps import shortlist
from matchbench.algorithms.planners.swaps.bound import upper_bound
from matchbench.algorithms.planners.swaps.next_tests import prospects


def tiny_instances(count):
    rng = np.random.default_rng(0)
    for trial in range(count):
        graph = random_instance(rng, 6, 0.8)
        graph = graph.subgraph(np.arange(min(graph.m, 8)))
        p_vertex, weight = np.array([0.6, 0.8, 1, 1, 1, 1]), rng.integers(1, 6, graph.m) if trial % 2 else 1
        instance = graph.replace(p_edge=rng.integers(1, 10, graph.m) / 10, p_vertex=p_vertex, weight=weight)
        budget = 1 + trial % 3 // 2 + trial % 2
        total = 3 if trial % 4 == 3 else 8
        yield instance, budget, total


def test_tiny_plans_against_brute_force(monkeypatch):
    for instance, budget, total in tiny_instances(12):
        chances = {edges: float(p) for edges, p in realisations(instance).items()}
        plans = (list(plan) for size in range(total + 1) for plan in itertools.combinations(range(instance.m), size))
        best = max(
            expected_matching(instance, plan, chances) for plan in plans if instance.degrees(plan).max() <= budget
        )
        planner = Budgeted(budget, total)
        assert expected_matching(instance, planner.plan(instance, None), chances) == pytest.approx(best)
        assert upper_bound(instance, budget, total)[:2] == pytest.approx(
            (best, expected_matching(instance, None, chances))
        )
        with monkeypatch.context() as patch:
            patch.setattr(exhaustive, "MAX_EDGES", 0)
            searched = planner.plan(instance, None)
            assert len(searched) <= total
            assert instance.degrees(searched).max() <= budget
            assert expected_matching(instance, searched, chances) >= 0.99 * best
            assert best - 1e-7 <= upper_bound(instance, budget, total).value <= 1.5 * best


def test_the_plan_command(cli, tmp_path):
    pool = ROOT / "examples" / "pool.csv"
    arguments = "instance=file", f"instance.path={pool}", "budget=[1,2]", "effort=0.2", "replications=3200"
    code, text = cli("plan", *arguments, "engine=inline", "out=p")
    assert code == 0, text
    tests, scores = pd.read_csv(tmp_path / "p/plan.csv"), pd.read_parquet(tmp_path / "p/plan.parquet")
    known = pd.read_csv(pool)
    assert len(tests.merge(known, on=["source", "target", "p"])) == len(tests)
    for budget, rows in scores.groupby("budget"):
        plan, ours = tests[tests.budget == budget], rows[rows.algorithm == "budgeted"].iloc[0]
        assert pd.concat([plan.source, plan.target]).value_counts().max() == budget == rows.max_degree.max()
        assert ours.tests == len(plan)
        assert ours.ratio == rows.ratio.max()
        assert ours.ratio_low <= ours.upper_bound_ratio
    assert (tmp_path / "p/report/plan-1.svg").exists()
    assert re.findall('<h2 id="(.*?)"', (tmp_path / "p/report.html").read_text())[:2] == ["tests", "pairs"]
    assert tests.source[0] in (tmp_path / "p/report/tests-1.svg").read_text()


def test_a_total_is_kept_and_the_plan_is_repeatable():
    pool = {"name": "saidman", "n": 40, "crossmatch": "probability"}
    first, second = (mb.plan(pool, 2, total=7, effort=0.05, replications=64, engine="inline") for _ in range(2))
    assert len(first[0]) == first[1].tests.max() == 7
    pd.testing.assert_frame_equal(first[0], second[0])


def test_local_search_improves_on_the_b_matching(data):
    options = {"replications": 8000, "engine": "inline"}
    start, searched = mb.run(
        data / "kidney/400_02_all.input", {"name": "budgeted", "effort": [0, 0.05]}, **options
    ).ratio
    assert start == pytest.approx(0.77, abs=0.005)
    assert searched > start + 0.008


@pytest.mark.parametrize("edges", [6, 30])
def test_no_score_is_above_the_bound(edges):
    disjoint = mb.Instance(2 * edges, range(edges), range(edges, 2 * edges), 0.5)
    for seed in range(6):
        scores = mb.plan(disjoint, 1, total=edges // 2, effort=0, replications=200, seed=seed, engine="inline")[1]
        assert scores.upper_bound.tolist() == pytest.approx([edges / 4] * len(scores), rel=1e-3)
        assert scores.error.isna().all()
        assert (scores.alg_mean <= scores.upper_bound).all()
        assert (scores.ratio <= scores.ratio_high).all()
        assert (scores.ratio_high <= scores.upper_bound_ratio).all()
        assert edges > 18 or scores.ratio_low[0] == scores.upper_bound_ratio[0] == 0.5


@pytest.mark.parametrize(
    ("edges", "factor", "message"),
    [(30, 0.95, "no plan can exceed 14.2"), (6, 0.95, "no plan can exceed 2.85"), (6, 1.05, "to be worth 3.15")],
)
def test_a_wrong_bound_is_not_hidden(monkeypatch, edges, factor, message):
    def wrong(*arguments):
        bound = upper_bound(*arguments)
        return bound._replace(value=factor * bound.value)

    monkeypatch.setattr("matchbench.algorithms.planners.swaps.planner.upper_bound", wrong)
    disjoint = mb.Instance(2 * edges, range(edges), range(edges, 2 * edges), 0.5)
    with pytest.warns(RuntimeWarning, match="failed"):
        plan = mb.plan(disjoint, 1, effort=0, engine="inline")[1].iloc[0]
    assert message in plan.error
    assert plan.alg_mean == pytest.approx(edges / 2, rel=0.02)


def test_the_next_test_s_gain_and_each_pair_s_chance_against_enumeration():
    instance = mb.Instance(
        5, [0, 1, 2, 3, 0], [1, 2, 3, 4, 2], [0.5, 0.8, 0.4, 0.7, 0.3], [1, 0.9, 1, 1, 1], [2, 1, 3, 1, 4]
    )
    found, chances = prospects(instance, [0, 2], 0), realisations(instance)
    gain = {
        e: float(expected_matching(instance, [0, 2, e], chances) - expected_matching(instance, [0, 2], chances))
        for e in (1, 3, 4)
    }
    assert found.edge == [4, 1, 4, 3, 3]
    assert all(abs(x - gain[e]) < 4 * error for e, x, error in zip(*found[1:], strict=True))
    assert found.chance == pytest.approx([0.45, 0.45, 0.4, 0.4, 0], abs=0.015)


@pytest.mark.parametrize(("budget", "total"), [(1, None), (3, None), (2, 9)])
def test_the_bound_is_close_to_its_linear_program(budget, total):
    pool = mb.load_instance("saidman", n=45, crossmatch="probability", weighted=True, p_vertex=0.9)
    incidence, m = np.zeros((pool.n, pool.m)), pool.m
    incidence[pool.u, range(m)] = incidence[pool.v, range(m)] = 1
    rates = incidence * -np.log1p(-0.9 * pool.p_edge)
    rows = [[incidence, 0 * incidence], [np.ones((1, m)), np.zeros((1, m))], [-np.diag(pool.p_realised), np.eye(m)]]
    limits, tangents = [np.full(pool.n, budget), [total or m], np.zeros(m)], np.arange(0, 6, 0.1)
    rows += [[-0.9 * np.exp(-t) * rates, incidence] for t in tangents]
    limits += [np.full(pool.n, 0.9 * (1 - np.exp(-t) * (1 + t))) for t in tangents]
    best = -linprog(np.append(np.zeros(m), -pool.weight), np.block(rows), np.concatenate(limits), bounds=(0, 1)).fun
    assert 0.998 * best <= upper_bound(pool, budget, total).value <= 1.005 * best


def test_a_shortlist_of_a_dense_pool_is_as_good_to_plan_on(monkeypatch):
    pool, values = mb.load_instance("saidman", n=160, crossmatch="probability"), []
    for max_edges in (10**6, 0):
        monkeypatch.setattr(shortlist, "_MAX_UNFILTERED_EDGES", max_edges)
        values.append(play(Budgeted(1, effort=0), pool, 2000)[0].alg.mean())
    assert len(shortlist.shortlist(pool, 1, np.random.default_rng(0))) < pool.m / 2
    assert values[1] >= 0.99 * values[0]
