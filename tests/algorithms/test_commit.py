import itertools
import math
from fractions import Fraction

import networkx as nx
import numba
import numpy as np
import pytest
from oracles import best_commit, best_weight, expected_matching, random_instance
from support import assert_mean, play

import matchbench as mb
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Effort
from matchbench.algorithms.kernels.matching.bank import deposit, new_bank, remove_edge, remove_pair
from matchbench.algorithms.models.commit import exact
from matchbench.algorithms.models.commit.canonical import canonical_hash, new_shape
from matchbench.algorithms.models.commit.greedy_commit import GreedyCommit
from matchbench.algorithms.models.commit.optimal_commit import OptimalCommit
from matchbench.algorithms.models.commit.order_sampler import new_events, sample_order
from matchbench.algorithms.models.commit.random_vertex import RandomVertex
from matchbench.algorithms.models.commit.ranking import Ranking
from matchbench.algorithms.models.commit.two_stage import TwoStage
from matchbench.harness.instances.generators import hard
from matchbench.harness.instances.generators import standard as generators


def clique(n, p):
    return generators.complete(n).replace(p_edge=p)


def test_graphs_of_seven_vertices_have_one_name_each_and_share_none():
    whole = clique(7, 0.5)
    shape = new_shape(whole)
    number = {frozenset(ends): edge for edge, ends in enumerate(zip(whole.u, whole.v, strict=True))}
    rng = np.random.default_rng(0)

    def name_when_relabelled(graph):
        label = rng.permutation(7)
        return canonical_hash(shape, sum(1 << number[frozenset(label[[u, v]])] for u, v in graph.edges))

    graphs = [graph for graph in nx.graph_atlas_g()[2:] if nx.is_connected(graph)]
    names = [{name_when_relabelled(graph) for _ in range(4)} for graph in graphs]
    assert len(graphs) == 995
    assert len(set().union(*names)) == sum(map(len, names))
    # Refinement cannot tell the vertices of a regular graph apart, so a few of those get a second canonical name.
    assert all(len(found) == 1 or nx.is_regular(graph) for graph, found in zip(graphs, names, strict=True))


def test_the_solver_equals_the_plain_recursion():
    rng = np.random.default_rng(0)
    for trial in range(120):
        instance = random_instance(rng, rng.integers(2, 9), 0.5)
        instance = instance.subgraph(np.arange(min(instance.m, 9)))
        p_edge = rng.choice([0.3, 0.6] if trial % 2 else [0, 0.1, 0.25, 0.5, 0.9, 1], instance.m)
        instance = instance.replace(
            p_edge=p_edge, weight=rng.choice([0, 1, 1.5, 4], instance.m) if trial % 3 == 0 else 1
        )
        expected = expected_matching(instance), best_commit(instance)
        assert exact.solve(instance, None, Effort(True))[:2] == expected
        assert exact.solve(instance, None, Effort(False))[:2] == pytest.approx([*map(float, expected)])


def test_merging_twins_keeps_the_expected_optimum():
    rng = np.random.default_rng(4)
    for _ in range(12):
        group, table = rng.integers(3, size=5), rng.choice([0, 0.2, 0.5, 0.7], (3, 3))
        graph = generators.complete(5)
        p_edge = np.maximum(table, table.T)[group[graph.u], group[graph.v]]
        instance = graph.replace(p_edge=p_edge, weight=1 + (group[graph.u] == group[graph.v]))
        assert exact.solve(instance, None, Effort(True)).opt == expected_matching(instance)


def test_known_values():
    k4 = exact.solve(clique(4, 0.64), None, Effort(True))
    assert (k4.best, k4.opt) == (Fraction(392569184, 244140625), Fraction(17500256, 9765625))
    assert exact.solve(clique(6, 0.5), None, Effort(True)).best == Fraction(78771, 32768)
    k8 = exact.solve(clique(8, 0.44), None, Effort(True))
    assert float(k8.best / k8.opt) == pytest.approx(0.866107, abs=5e-7)


def test_the_best_policy_plays_to_its_value():
    parts = mb.Instance(
        8,
        [0, 0, 1, 2, 4, 5, 6],
        [1, 2, 2, 3, 5, 6, 7],
        [0.5, 0.7, 0.2, 0.4, 0.9, 1, 0.9],
        weight=[1, 2, 3, 1, 1, 1, 1],
    )
    for instance, value in ((parts, best_commit(parts)), (clique(6, 0.5), Fraction(78771, 32768))):
        assert_mean(play(OptimalCommit(), instance, 60_000)[0].alg, value)


def test_greedy_falls_into_the_trap_that_two_stage_avoids():
    trap = hard.three_paths()
    assert set(play(GreedyCommit(), trap, 100)[0].alg) == {1}
    assert_mean(play(TwoStage(), trap, 3000)[0].alg, 1.81)


def test_the_random_baselines_against_enumeration():
    instance = mb.Instance(6, [0, 0, 1, 0, 1, 2], [1, 2, 2, 3, 4, 5])
    pairs = list(zip(instance.u.tolist(), instance.v.tolist(), strict=True))

    def size(order, ranked, matched=frozenset()):
        if not order:
            return len(matched) / 2
        v, rest = order[0], order[1:]
        free = [w for w in rest if {(v, w), (w, v)} & set(pairs) and not {v, w} & matched]
        outcomes = [size(rest, ranked, matched | {v, w}) for w in (free[:1] if ranked else free)]
        return np.mean(outcomes) if free else size(rest, ranked, matched)

    for algorithm, ranked in ((Ranking(), True), (RandomVertex(), False)):
        expected = np.mean([size(order, ranked) for order in itertools.permutations(range(6))])
        assert_mean(play(algorithm, instance, 100_000)[0].alg, expected)


@numba.njit
def probabilities_of_being_first(events, p, r, draws):
    first = np.zeros(len(p))
    for key in range(draws):
        events.name[:], events.p[:], events.r[:] = np.arange(len(p)), p, r
        sample_order(events, len(p), np.uint64(key * 7919))
        none = 1.0
        for i in events.name:
            first[i] += none * p[i] / draws
            none *= 1 - p[i]
        if len(set(events.name)) < len(p):
            raise ValueError("not a permutation")
    return first


@pytest.mark.slow
def test_the_order_sampler_meets_inequality_3():
    rng = np.random.default_rng(1)
    for trial in range(150):
        k = 1 + trial % 6
        p = rng.choice([0.05, 0.3, 0.5, 1.0], k)
        r = rng.choice([0, 1, 1, 2, 7], k) * p if trial % 2 else rng.random(k)
        subsets = [list(s) for size in range(1, k + 1) for s in itertools.combinations(range(k), size)]
        r = r * min([(1 - math.prod(1 - p[s])) / r[s].sum() for s in subsets if r[s].sum()], default=0)
        assert (probabilities_of_being_first(new_events(k), p, r, 20_000) >= r - 0.012).all(), (p, r)


@numba.njit
def fill_bank(bank, matcher, present):
    for sample, row in enumerate(present):
        edges = np.flatnonzero(row)
        matcher.edges[: len(edges)] = edges
        deposit(bank, sample, matcher, len(edges), mb.match(matcher, len(edges), 0))


@numba.njit
def shrink_bank(bank, u, v, whole_pair):
    if whole_pair:
        remove_pair(bank, u, v)
    else:
        remove_edge(bank, u, v)


def test_repaired_matchings_stay_maximum():
    rng = np.random.default_rng(2)
    for _ in range(25):
        instance = random_instance(rng, 16, 0.3)
        bank, present = new_bank(instance, 4), rng.random((4, instance.m)) < 0.7
        fill_bank(bank, mb.new_matcher(instance), present)
        left = np.ones(instance.m, bool)
        while left.any():
            edge, whole_pair = rng.choice(np.flatnonzero(left)), rng.random() < 0.3
            ends = int(instance.u[edge]), int(instance.v[edge])
            shrink_bank(bank, *ends, whole_pair)
            left[np.isin(instance.u, ends) | np.isin(instance.v, ends) if whole_pair else edge] = False
            assert bank.size.tolist() == [best_weight(instance, np.flatnonzero(row & left)) for row in present]
            assert (bank.uses[:-1] == np.bincount(bank.held[bank.held >= 0], minlength=instance.m)).all()
            assert not bank.uses[:-1][~left].any()


def test_both_stages_run_where_they_should():
    small, large = (play(TwoStage(), clique(n, 0.6), 60)[0] for n in (4, 24))
    assert small.extras["stage2_share"].sum() < 0.1 * small.alg.sum()
    assert large.extras["stage2_share"].sum() > 0.9 * large.alg.sum()


def test_repair_resampling_and_batching_score_alike():
    instance = mb.load_instance("saidman", n=50, p_edge=0.4)
    repaired = play(TwoStage(), instance, 300)[0].alg
    assert_mean(play(TwoStage(repair=False), instance, 300)[0].alg - repaired, 0)
    batched = play(TwoStage(zeta=0.5), instance, 300)[0].alg
    assert (batched != repaired).any()
    assert batched.mean() == pytest.approx(repaired.mean(), rel=0.04)


def test_finish_makes_the_matching_maximal():
    sure = clique(41, 1).subgraph(np.flatnonzero(np.random.default_rng(3).random(820) < 0.3))
    plain, finished = (play(TwoStage(finish=finish), sure, 50)[0].alg for finish in (False, True))
    assert (finished >= plain).all()
    assert finished.mean() > plain.mean()


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(("moves", "message"), [((0, 1), "already matched"), ((2, 2), "twice"), ((0, 9), "no edge")])
def test_the_referee_stops_an_illegal_probe(moves, message, compiled):
    def moves_in_turn(game, state):
        for edge in moves:
            mb.probe(game, edge)

    class Cheat(mb.CommitAlgorithm):
        play = staticmethod(numba.njit(moves_in_turn) if compiled else moves_in_turn)

        def prepare(self, instance):
            return None

    with pytest.raises(mb.IllegalMove, match=message):
        play(Cheat(), generators.path(4).replace(p_edge=[1, 1, 0]), 1)


def test_the_second_stage_favours_no_edge_for_its_place_in_the_list():
    # Each vertex of a clique has two leaves. The clique's edges are in no optimum, whether listed first or last.
    edges = [*itertools.combinations(range(4), 2), *((leaf % 4, leaf) for leaf in range(4, 12))]
    algorithm = TwoStage(samples=40, alpha=1, halvings=1)
    first, last = (play(algorithm, Instance(12, *np.array(x).T), 2000)[0] for x in (edges, edges[::-1]))
    assert not first.extras["stage1_share"].any()
    assert_mean(first.alg - last.alg, 0)
