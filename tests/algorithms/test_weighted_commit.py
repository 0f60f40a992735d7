"""The commit algorithms that use weights, against their rules written out plainly."""

import itertools
import math

import numba
import numpy as np
import pytest
from oracles import random_instance
from support import assert_mean, play

import matchbench as mb
from matchbench.algorithms.core.ledger import own_key
from matchbench.algorithms.core.streams import uniform
from matchbench.algorithms.models.commit.greedy_commit import GreedyCommit
from matchbench.algorithms.models.commit.lp_rounding import LpRounding
from matchbench.algorithms.models.commit.perturbed_greedy import PerturbedGreedy
from matchbench.algorithms.models.commit.quadratic_ranking import STEPS, QuadraticRanking
from matchbench.algorithms.models.commit.ranking import Ranking
from matchbench.algorithms.models.registry import MODELS

PATH = mb.Instance(4, [0, 1, 2], [1, 2, 3], weight=[1, 1.001, 1])


def test_the_four_weighted_vertices():
    assert mb.exact("heavy_diamond", model="commit", engine="inline").ratio_fraction[0] == "15234375/17506799"


def test_a_path_whose_middle_is_a_little_heavier():
    """The middle edge comes first only if each of its ends has a factor as great as the outer vertex opposite."""
    for algorithm, middle_first in ((QuadraticRanking(), (7 / 13) ** 2), (GreedyCommit(order="weight"), 1)):
        assert_mean(play(algorithm, PATH, 200_000)[0].alg, 2 - 0.999 * middle_first)


def test_perturbed_greedy_on_a_star_whose_leaves_draw():
    """The light edge wins if f(y) > 2 f(z), with f(y) = 1 - exp(y - 1)."""
    y = (np.arange(100_000) + 0.5) / 100_000
    light_wins = np.mean(-np.log1p(np.expm1(y - 1) / 2))
    star = mb.Instance(3, [0, 1], [2, 2], weight=[1, 2], left=[True, True, False])
    assert_mean(play(PerturbedGreedy(), star, 200_000)[0].alg, 2 - light_wins)
    assert set(play(PerturbedGreedy(), star.replace(left=~star.left), 1000)[0].alg) == {2}


def quadratic_score(instance, rank, edge):
    u, v = instance.u[edge], instance.v[edge]
    return STEPS[int(13 * rank[u])] * STEPS[int(13 * rank[v])] * instance.weight[edge]


def perturbed_score(instance, rank, edge):
    ends = [v for v in (instance.u[edge], instance.v[edge]) if instance.left is None or instance.left[v]]
    return (1 - math.exp(min(rank[ends]) - 1)) * instance.weight[edge]


@numba.njit
def draw_ranks(game, rank):
    key = own_key(game)
    for v in range(len(rank)):
        rank[v] = uniform(key, v)


@pytest.mark.parametrize(
    ("algorithm", "score"), [(QuadraticRanking(), quadratic_score), (PerturbedGreedy(), perturbed_score)]
)
def test_each_replication_is_that_of_sorting_all_the_edges_on_the_same_ranks(algorithm, score):
    class Sorting(mb.CommitAlgorithm):
        def play(self, game, instance):
            rank = np.zeros(instance.n)
            draw_ranks(game, rank)
            for edge in sorted(range(instance.m), key=lambda edge: -score(instance, rank, edge)):
                if instance.p_edge[edge] and mb.can_probe(game, edge):
                    mb.probe(game, edge)

    rng = np.random.default_rng(0)
    for spread, sides, patience in itertools.product([0.01, 2, 40], [False, True], [None, 2]):
        graph = mb.load_instance("random_bipartite", n=20, density=0.5) if sides else random_instance(rng, 30, 0.5)
        weight = np.exp(rng.normal(0, spread, graph.m))
        weight[0] = 0
        instance = graph.replace(weight=weight, p_edge=rng.choice([0, 0.2, 0.6], graph.m), patience=patience)
        ours, plain = (play(one, instance, 20)[0] for one in (algorithm, Sorting()))
        assert (ours.alg.tolist(), ours.queries.tolist()) == (plain.alg.tolist(), plain.queries.tolist())


@pytest.mark.parametrize("algorithm", [QuadraticRanking(), PerturbedGreedy()], ids=repr)
@pytest.mark.parametrize("keys", [{"name": "upper_triangular", "n": 8, "flipped": True}, {"name": "corona", "n": 6}])
def test_with_equal_weights_it_is_ranking_however_the_edges_are_listed(algorithm, keys):
    instance = mb.load_instance(keys, p_edge=1)
    assert_mean(play(algorithm, instance, 100_000)[0].alg, play(Ranking(), instance, 1_000_000)[0].alg.mean())


def test_rounding_by_time_on_a_star_where_the_order_matters():
    """Edge e, with x = p y, is taken with probability x (1 - exp(-s)) / s, where s is the sum of both x."""
    star = mb.Instance(3, [0, 0], [1, 2], [0.9, 1], weight=[10, 1])
    mean = (0.9 * 10 + 0.1) * (1 - 1 / math.e)
    assert_mean(play(LpRounding(attenuation="time"), star, 2_000_000)[0].alg, mean)
    assert play(LpRounding(attenuation="time", finish=True), star, 1000)[0].alg.all()


@pytest.mark.parametrize(
    ("algorithm", "keys", "guarantee"),
    [
        (QuadraticRanking(), {"name": "path", "weighted": True}, 0.659),
        (QuadraticRanking(), {"name": "hidden_triangular"}, 0.659),
        (QuadraticRanking(), {"name": "complete", "weighted": True}, None),
        (QuadraticRanking(), {"name": "path", "patience": 1}, None),
        (QuadraticRanking(), {"name": "hidden_triangular", "weighted": True}, None),
        (PerturbedGreedy(), {"name": "path", "weighted": True}, 1 - 1 / math.e),
        (PerturbedGreedy(), {"name": "paw"}, None),
        (GreedyCommit(order="weight"), {"name": "path", "weighted": True, "hidden": True}, None),
        (LpRounding(attenuation="time"), {"name": "paw"}, 0.432),
        (LpRounding(attenuation="time"), {"name": "paw", "patience": 1}, None),
    ],
)
def test_a_guarantee_is_claimed_only_where_it_is_proved(algorithm, keys, guarantee):
    assert MODELS["commit"].traits(algorithm, mb.load_instance(keys)).guarantee == guarantee
