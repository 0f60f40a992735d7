import itertools
import math
import re

import networkx as nx
import numpy as np
import pytest
from oracles import best_weight, expected_matching, random_instance
from support import assert_mean, inline, play

import matchbench as mb
from matchbench.algorithms.models.few_queries import compiled_plans
from matchbench.algorithms.models.few_queries.adaptive_cover import AdaptiveCover
from matchbench.algorithms.models.few_queries.beating_half import BeatingHalf
from matchbench.algorithms.models.few_queries.crucial import edge_shares, split_edges
from matchbench.algorithms.models.few_queries.edcs import Edcs
from matchbench.algorithms.models.few_queries.fractional import Fractional
from matchbench.algorithms.models.few_queries.matching_cover import MatchingCover
from matchbench.algorithms.models.few_queries.random_k import RandomK
from matchbench.algorithms.models.few_queries.sampling import Sampling
from matchbench.harness.instances.generators import hard
from matchbench.harness.instances.generators import standard as generators


def rng(seed=0):
    return np.random.default_rng(seed)


class Fixed(mb.PlanAlgorithm):
    def __init__(self, edges, budget=None):
        self.edges, self.budget = edges, budget

    def plan(self, instance, rng):
        return self.edges


@pytest.mark.parametrize("weight", [1, [3, 1, 4, 1, 5, 2, 2.5]])
def test_monte_carlo_meets_exact_values_with_dropouts(weight):
    ends = [0, 0, 1, 2, 3, 1, 0], [1, 2, 2, 3, 4, 4, 4]
    instance = mb.Instance(5, *ends, [0.2, 0.9, 0.5, 1, 0.3, 0.6, 0], [1, 0.5, 0.8, 0.9, 0.7], weight)
    outcome, opt = play(Fixed([0, 2, 3, 4]), instance, 40_000)
    assert_mean(opt, expected_matching(instance))
    assert_mean(outcome.alg, expected_matching(instance, [0, 2, 3, 4]))
    assert (outcome.alg <= opt).all()
    assert set(outcome.queries) == {4}
    assert outcome.max_degree == 2


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ([7], "does not have"),
        ([-1], "does not have"),
        ([0.5], "edge numbers"),
        (None, "edge numbers"),
        ([0, 1], "budget=1"),
    ],
)
def test_the_referee_stops_an_illegal_plan(plan, message):
    with pytest.raises(mb.IllegalMove, match=message):
        play(Fixed(plan, budget=1), generators.path(3), 1)


def test_an_adaptive_algorithm_meets_the_same_realisations_and_pays_once_an_edge():
    class Twice(mb.QueryAlgorithm):
        def play(self, game, instance):
            for edge in [*range(instance.m)] * 2:
                mb.query(game, edge)
                mb.matching_probabilities(instance, 1, rng())

    outcome, opt = play(Twice(), generators.complete(5).replace(p_edge=0.4, p_vertex=0.8), 200)
    assert (outcome.alg == opt).all()
    assert set(outcome.queries) == {10}


def test_one_round_of_sampling_is_independent_of_the_scored_realisation():
    instance = generators.complete(2).replace(p_edge=0.3)
    outcome, _ = play(Sampling(rounds=1), instance, 64_000)
    assert outcome.alg.mean() == pytest.approx(0.09, abs=0.012)


def test_random_ties_treat_symmetric_edges_alike_and_fixed_ones_do_not():
    clique = generators.complete(7)
    assert mb.matching_probabilities(clique, 20_000, rng()) == pytest.approx(np.full(21, 1 / 7), abs=0.01)
    assert len(Sampling(rounds=50, ties="fixed").plan(clique, rng())) == 3


def test_weighted_sampling_prefers_the_heavy_edge():
    assert Sampling(rounds=5).plan(generators.path(4).replace(weight=[1, 5, 1]), rng()).tolist() == [1]


@pytest.mark.parametrize("kind", [Sampling, Edcs, MatchingCover, BeatingHalf, RandomK])
def test_caps_hold(kind):
    instance = generators.complete(12).replace(p_edge=0.2)
    assert instance.degrees(kind(max_degree=2).plan(instance, rng())).max() == 2
    assert len(kind(total=5).plan(instance, rng())) == 5


def test_edcs_meets_its_definition():
    random = rng(1)
    for beta, order in itertools.product(range(2, 12), ("listed", "random")):
        instance = random_instance(random, 25, 0.4)
        chosen = set(Edcs(beta=beta, order=order).plan(instance, random))
        degree = nx.Graph((instance.u[e], instance.v[e]) for e in chosen).degree
        for e in range(instance.m):
            load = sum(dict(degree).get(v, 0) for v in (instance.u[e], instance.v[e]))
            assert load <= beta if e in chosen else load >= beta - 1


def test_the_cover_is_a_sequence_of_maximum_matchings():
    instance = random_instance(rng(2), 15, 0.4)
    plan, left = MatchingCover(rounds=4).plan(instance, rng()).tolist(), set(range(instance.m))
    for _ in range(4):
        size = int(best_weight(instance, left))
        assert instance.degrees(plan[:size]).max() == 1
        left, plan = left - set(plan[:size]), plan[size:]
    assert plan == []


def test_sparsification_keeps_a_star_s_ratio_with_few_queries():
    star = generators.complete_bipartite(2, 500).replace(p_edge=0.3)
    outcome, opt = play(MatchingCover(rounds=20, sparsify=True), star, 640)
    assert outcome.queries.max() <= 40
    assert outcome.alg.mean() / opt.mean() > 0.9


@pytest.mark.parametrize(
    ("p", "variant", "b"), [(0.1, "auto", 10), (0.11, "auto", 1), (0.3, "small_p", 3), (0.05, "large_p", 1)]
)
def test_beating_half_switches_between_its_algorithms(p, variant, b):
    clique = generators.complete(30).replace(p_edge=p)
    assert set(clique.degrees(BeatingHalf(rounds=0, variant=variant).plan(clique, rng()))) == {b}
    assert set(clique.degrees(BeatingHalf(rounds=2, variant=variant).plan(clique, rng()))) == {b + 2}


@pytest.mark.slow
def test_appendix_b_has_a_near_perfect_matching_but_no_large_b_matching():
    instance = hard.appendix_b(400, 0.1)
    _, opt = play(Fixed([]), instance, 20)
    assert opt.mean() > 0.97 * instance.n / 2
    assert len(mb.maximum_b_matching(instance, 40)) < 0.85 * 40 * opt.mean()


def test_random_k_is_uniform_over_a_vertex_s_edges():
    plans = [RandomK(k=1).plan(generators.complete(5), rng(seed)) for seed in range(3000)]
    assert np.bincount(np.concatenate(plans)) / 3000 == pytest.approx(np.full(10, 1 - 0.75**2), abs=0.035)


def test_adaptive_cover_reaches_the_optimum_given_enough_rounds():
    instance = random_instance(rng(3), 12, 0.5)
    instance = instance.replace(p_edge=0.4, p_vertex=0.9, weight=rng().integers(1, 9, instance.m))
    outcome, opt = play(AdaptiveCover(rounds=instance.m), instance, 500)
    assert (outcome.alg == opt).all()
    assert play(AdaptiveCover(rounds=2), instance, 500)[0].max_degree == 2


def test_a_crucial_edge_counts_only_when_both_its_ends_exist():
    edge = mb.load_instance("complete", n=2, p_vertex=0.5)
    outcome, opt = play(Fractional(200, 200, 0, 0.1), edge, 256)
    assert set(opt) == {0, 1}
    assert outcome.alg.tolist() == opt.tolist()


def test_the_fractional_procedures_on_the_corona():
    corona = hard.corona(50).replace(p_edge=math.sqrt(2) - 1)
    for scaling, expected in ((True, 0.614), (False, 0.6568)):
        outcome, opt = play(Fractional(20_000, 20_000, 0, 0.2, scaling=scaling), corona, 256)
        assert outcome.alg.mean() / opt.mean() == pytest.approx(expected, abs=0.008)


@pytest.mark.parametrize("weighted", [False, True])
def test_the_corrected_procedures_overfill_no_vertex(weighted):
    random = rng(4)
    for epsilon in (0, 0.05, 0.3) * 3:
        instance = random_instance(random, 14, 0.5)
        chances = random.uniform(0.2, 1, instance.m), random.uniform(0.3, 1, instance.n)
        instance = instance.replace(
            p_edge=chances[0], p_vertex=chances[1], weight=random.random(instance.m) if weighted else 1
        )
        outcome, _ = play(Fractional(300, 300, epsilon, 0.05), instance, 256)
        assert 0.5 < outcome.extras["max_load"].max() <= 1 + 1e-9


def test_a_heavy_crucial_edge_is_taken_whole():
    corona = hard.corona(30, pendant_weight=50).replace(p_edge=0.5)
    outcome, opt = play(Fractional(2000, 2000, 0, 0.3), corona, 256)
    assert outcome.alg.mean() / opt.mean() > 0.98
    assert outcome.extras["heavy_share"][0] == 1


def test_heavy_and_semi_heavy_shares_follow_definition_20():
    # Three crucial edges (q = 1/2), each with one non-crucial edge at each end.
    u, v = [0, 4, 8, 0, 1, 4, 5, 8, 9], [1, 5, 9, 2, 3, 6, 7, 10, 11]
    instance = mb.Instance(12, u, v, weight=[1, 1, 1, 1, 1, 1, 20, 5, 5])
    q = np.array([0.5, 0.5, 0.5, 0.1, 0.1, 0.2, 0.1, 0.1, 0.1])
    shares = edge_shares(instance, q, split_edges(instance, q, 0.3))
    assert shares == pytest.approx({"crucial_share": 1.5 / 4.9, "heavy_share": 1 / 3, "semi_heavy_share": 1 / 3})


def test_the_papers_sample_sizes():
    assert mb.sampling_rounds(0.1, 0.5) == pytest.approx(2.8e8, rel=0.02)
    assert mb.commit_samples(100) == pytest.approx(950_000, rel=0.01)


def test_sparsification_loses_an_edge_whose_ends_fall_into_one_group():
    cover, edge = MatchingCover(rounds=1, sparsify=True, epsilon=1), generators.path(2)
    assert_mean(np.array([len(cover.plan(edge, rng(seed))) for seed in range(800)]), 3 / 4)


@pytest.mark.parametrize(("weight", "wanted"), [([2, 4, 1, 3, 5, 6], [1, 5, 3, 4, 0]), (1, [0, 4, 1, 5, 2])])
def test_sparsification_takes_one_parallel_edge_a_round_and_the_heaviest_first(weight, wanted, monkeypatch):
    # The first four edges join groups 0 and 1, and the other two join groups 2 and 3.
    instance = mb.Instance(7, [0, 0, 1, 1, 4, 4], [2, 3, 2, 3, 5, 6], 0.5, 1, weight)
    monkeypatch.setattr(MatchingCover, "_groups", lambda *_: np.array([0, 0, 1, 1, 2, 3, 3]))
    plan = MatchingCover(rounds=3, sparsify=True).plan(instance, rng())
    assert plan.tolist() == wanted


@pytest.mark.parametrize("algorithm", [Sampling(rounds=8, max_degree=2), RandomK(k=2, total=9)])
def test_compiled_plans_score_as_they_do_when_asked_for_one_by_one(algorithm):
    class OneByOne(mb.PlanAlgorithm):
        def plan(self, instance, rng):
            return algorithm.plan(instance, rng)

    instance = generators.complete(9).replace(p_edge=0.3, p_vertex=0.9)
    ours, theirs = (play(x, instance, 3000)[0] for x in (algorithm, OneByOne()))
    assert_mean((ours.alg - theirs.alg).reshape(-1, 4).mean(axis=1), 0)
    assert ours.queries.mean() == pytest.approx(theirs.queries.mean(), rel=0.02)


@pytest.mark.parametrize("algorithm", [Sampling(rounds=8), RandomK(k=2)])
def test_plans_do_not_depend_on_the_size_of_the_buffer(algorithm, monkeypatch):
    instance = generators.complete(9).replace(p_edge=0.3, p_vertex=0.9)
    on_one, _ = play(algorithm, instance, 300)
    monkeypatch.setattr(compiled_plans, "_SPARE_CAPACITY", 0)
    on_many, _ = play(algorithm, instance, 300)
    assert on_many.alg.tolist() == on_one.alg.tolist()
    assert on_many.queries.tolist() == on_one.queries.tolist()
    assert on_many.max_degree == on_one.max_degree


def clique_beside_stars(stars):
    """A K40 with p = 1, beside stars of 10 leaves whose edges have p = 0.05."""
    graph = nx.disjoint_union_all([nx.complete_graph(40)] + [nx.star_graph(10) for _ in range(stars)])
    nx.set_edge_attributes(graph, {edge: 1.0 if edge[0] < 40 else 0.05 for edge in graph.edges}, "p")
    return graph


@pytest.mark.parametrize("name", ["sampling", "matching_cover", "beating_half", "adaptive_cover", "edcs"])
def test_a_default_that_is_far_too_low_gets_a_note_that_suggests_a_better_one(name, capsys):
    row = inline(clique_beside_stars(60), name, replications=200).iloc[0]
    assert row.note in capsys.readouterr().err
    key, advised = re.search(r"algorithm\.(\w+)=(\d+) suits", row.note).groups()
    better = inline(clique_beside_stars(60), {"name": name, key: int(advised)}, replications=200)
    assert int(advised) == 180
    assert row.ratio < 0.9
    assert better.ratio[0] > 0.99
    assert better.note.isna().all()
    assert inline([clique_beside_stars(2), "complete"], name, replications=2).note.isna().all()
