"""`priced_queries`."""

import numpy as np
import pytest
from oracles import random_instance
from support import assert_mean, inline, play

import matchbench as mb
from matchbench.algorithms.models.few_queries.adaptive_cover import AdaptiveCover
from matchbench.algorithms.models.few_queries.priced_queries import PricedQueries


@pytest.mark.parametrize(("effort", "alg", "queries"), [(3, 0, 0), (5, 9 / 8, 9 / 4)])
def test_a_path_by_hand(effort, alg, queries):
    # Above an effort of 4 the outer edges pay for their queries, and the middle one does if both have failed.
    outcome, _ = play(PricedQueries(effort), mb.load_instance("path", p_edge=0.5), 4000)
    assert_mean(outcome.alg, alg)
    assert_mean(outcome.queries, queries)


def test_with_nearly_free_queries_it_gets_the_optimum():
    rng = np.random.default_rng(0)
    for _ in range(10):
        graph = random_instance(rng, 14)
        chances = rng.choice([0, 0.2, 0.7, 1], graph.m)
        instance = graph.replace(p_edge=chances, p_vertex=rng.choice([0.8, 1], 14), weight=rng.integers(0, 9, graph.m))
        outcome, opt = play(PricedQueries(10**9), instance, 50)
        assert outcome.alg.tolist() == opt.tolist()


def test_it_gives_up_on_a_vertex_that_has_probably_dropped_out():
    star = mb.Instance(31, [0] * 30, range(1, 31), 0.5, p_vertex=[0.5] + [1] * 30)
    # A query costs 1/40. After k failures the next succeeds with the chance 1 / (2^(k + 1) + 2).
    assert play(PricedQueries(40), star, 100)[0].queries.max() == 5


def test_it_matches_more_than_adaptive_cover_with_fewer_queries():
    instance = mb.load_instance("gnp", n=40, density=0.2, p_edge=0.4)
    ours, theirs = (play(algorithm, instance, 200)[0] for algorithm in (PricedQueries(5), AdaptiveCover(3)))
    assert ours.queries.mean() < theirs.queries.mean()
    assert ours.alg.mean() > 1.05 * theirs.alg.mean()


@pytest.mark.parametrize(("effort", "is_told"), [(4, True), (5, False)])
def test_an_effort_at_which_nothing_is_queried_gets_a_note(effort, is_told, capsys):
    row = inline("path", {"name": "priced_queries", "effort": effort}, p_edge=0.3, replications=9).iloc[0]
    assert (row.queries_mean == 0) == ("hardly any edge is worth its query" in capsys.readouterr().err) == is_told
