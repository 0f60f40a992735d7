"""`least_degree` and `commit_lookahead`."""

import networkx as nx
import numba
import numpy as np
import pytest
from oracles import best_commit, best_weight, random_instance
from support import play

import matchbench as mb
from matchbench.algorithms.core.protocol import Effort, Streams
from matchbench.algorithms.models.commit import exact
from matchbench.algorithms.models.commit.commit_lookahead import CommitLookahead
from matchbench.algorithms.models.commit.least_degree import LeastDegree
from matchbench.algorithms.models.commit.lookahead import component, endgame, rollouts
from matchbench.algorithms.models.registry import MODELS
from matchbench.harness.engine.listed_outcomes import exact_mean

COMMIT = MODELS["commit"]
BY_PRICES = CommitLookahead(samples=0, exact_play=False)


def drawn(rng, n, density, patience=False):
    """A graph with real chances and weights, so that no two scores tie."""
    graph = random_instance(rng, n, density)
    limits = rng.integers(1, 4, n) if patience else None
    return graph.replace(p_edge=rng.uniform(0.1, 1, graph.m), weight=rng.uniform(0.1, 1, graph.m), patience=limits)


def small(seed, count, patience):
    rng = np.random.default_rng(seed)
    graphs = (drawn(rng, 6, 0.6, patience) for _ in range(10 * count))
    return [graph for graph in graphs if 5 <= graph.m <= (7 if patience else 10)][:count]


def mean_of(algorithm, instance):
    return exact_mean(COMMIT, algorithm, instance, fractions=False)


def best_of(instance):
    return exact.solve(instance, None, Effort(False)).best


class PlainLeastDegree(mb.CommitAlgorithm):
    """The rule as the manual states it, with every price worked out anew for each probe."""

    def play(self, game, instance):
        p, w = instance.p_edge, instance.weight
        left = np.full(instance.n, np.inf) if instance.patience is None else instance.patience.copy()

        def price(v, edge):
            others = [other for other in mb.edges_to_probe(game, v) if other != edge]
            if not others:
                return 0
            typical = (p * w * w)[others].sum() / (p * w)[others].sum()
            if left[v] > len(others):
                return typical * (1 - 1 / (1 + p[others].sum() + p[edge] / 2))
            now, after = (1 - 1 / (1 + probes * p[others].mean()) for probes in (left[v], left[v] - 1))
            return typical * (now + 1.5 * (now - after) * (1 / p[edge] - 1))

        while edges := mb.edges_to_probe(game):
            edge = max(edges, key=lambda e: w[e] - price(instance.u[e], e) - price(instance.v[e], e))
            mb.probe(game, edge)
            left[[instance.u[edge], instance.v[edge]]] -= 1


@pytest.mark.parametrize("patience", [False, True])
def test_least_degree_makes_the_probes_of_the_plain_rule(patience):
    rng = np.random.default_rng(1)
    for _ in range(4):
        instance = drawn(rng, 16, 0.3, patience)
        ours, plain = (play(algorithm, instance, 10)[0] for algorithm in (LeastDegree(), PlainLeastDegree()))
        assert ours.queries.tolist() == plain.queries.tolist()
        assert ours.alg == pytest.approx(plain.alg)


def test_exact_play_is_the_best_policy_by_brute_force():
    for instance in small(2, 8, patience=False):
        assert mean_of(CommitLookahead(), instance) == pytest.approx(float(best_commit(instance)), rel=1e-6)


def test_exact_play_takes_a_clique_of_six_with_unequal_chances():
    rng = np.random.default_rng(8)
    cliques = [drawn(rng, 6, 1).replace(weight=np.ones(15)) for _ in range(3)]
    for instance in cliques:
        assert mean_of(CommitLookahead(samples=0), instance) == pytest.approx(best_of(instance), rel=1e-10)


def test_exact_play_is_the_best_policy_under_patience():
    solvable = [x for x in small(3, 30, patience=True) if x.m + x.patience[x.patience < x.degrees()].sum() <= 16]
    assert len(solvable) > 20
    values = [(mean_of(CommitLookahead(), x), mean_of(BY_PRICES, x), best_of(x)) for x in solvable]
    ours, by_prices, best = np.array(values).T
    assert ours == pytest.approx(best, rel=1e-10)
    assert (by_prices < 0.999 * best).any()


@pytest.mark.parametrize("patience", [False, True])
def test_the_prices_alone_come_close_to_the_best_policy_and_beat_least_degree(patience):
    graphs = small(4, 40, patience)
    shares = np.array([[mean_of(one, x) / best_of(x) for x in graphs] for one in (BY_PRICES, LeastDegree())])
    assert shares[0].mean() > max(shares[1].mean(), 0.99)
    assert shares.max() <= 1 + 1e-9


def test_rollouts_mend_what_the_prices_get_wrong():
    graphs = small(5, 60, patience=True)
    hardest = sorted(graphs, key=lambda x: mean_of(BY_PRICES, x) / best_of(x))[:3]
    rolling = CommitLookahead(samples=256, exact_play=False)
    gains = [(play(rolling, x, 1000)[0].alg - play(BY_PRICES, x, 1000)[0].alg).mean() for x in hardest]
    room = [best_of(x) - mean_of(BY_PRICES, x) for x in hardest]
    assert sum(gains) > sum(room) / 2 > 0


@numba.njit
def rolled_out(space, edge, count):
    component.find_component(space.position, space.component, edge)
    arguments = space.position, space.scratch, space.component, space.opening, edge
    return [rollouts._roll_out(*arguments, np.uint64(key)) for key in range(count)]


def test_a_rollout_has_the_mean_of_real_play_and_far_less_noise():
    # Whatever the order, a triangle gets one edge unless all three are missing.
    triangle = mb.Instance(3, [0, 0, 1], [1, 2, 2], [0.2, 0.3, 0.4])
    chance = 1 - 0.8 * 0.7 * 0.6
    values = np.array(rolled_out(CommitLookahead().prepare(triangle), 0, 4000))
    assert values.mean() == pytest.approx(chance, abs=0.01)
    assert values.var() < chance * (1 - chance) / 10


@pytest.mark.parametrize("keys", [{}, {"patience": 2}])
def test_sampled_matchings_show_that_an_odd_clique_needs_its_bridge(keys):
    instance = mb.load_instance(nx.barbell_graph(7, 2), p_edge=0.99, shuffle=True, **keys)
    (ours, opt), (by_prices, _) = (play(algorithm, instance, 50) for algorithm in (CommitLookahead(), BY_PRICES))
    assert ours.alg.mean() > 0.98 * opt.mean() > 1.05 * by_prices.alg.mean()


def test_sampled_matchings_do_not_mislead_a_vertex_with_few_probes():
    u, v = np.triu_indices(18, 1)
    is_unsure = v < 12
    weight = np.where(is_unsure, 390, np.where(u < 12, 150, 30))
    instance = mb.Instance(18, u, v, np.where(is_unsure, 0.42, 1), weight=weight, patience=2)
    (ours, _), (by_prices, _) = (play(algorithm, instance, 200) for algorithm in (CommitLookahead(), BY_PRICES))
    assert ours.alg.mean() > 0.98 * by_prices.alg.mean()


@pytest.mark.parametrize("keys", [{"p_edge": 1}, {"patience": 1}])
def test_where_no_vertex_gets_a_second_probe_it_follows_a_maximum_matching(keys):
    instance = drawn(np.random.default_rng(6), 40, 0.3).replace(**keys)
    outcome, _ = play(CommitLookahead(), instance, 4000)
    best = best_weight(instance.replace(weight=instance.weight * instance.p_edge))
    assert outcome.alg.mean() == pytest.approx(best, abs=4 * outcome.alg.std() / 4000**0.5 + 1e-9)
    assert len(set(outcome.queries)) == 1


@pytest.mark.parametrize("algorithm", [LeastDegree(), CommitLookahead()])
def test_a_replication_does_not_depend_on_those_played_before_it(algorithm, monkeypatch):
    instance = mb.load_instance("gnp", n=24, density=0.25, p_edge=0.4, patience=3)
    whole, opt = play(algorithm, instance, 60)
    # So small a memo is emptied many times.
    monkeypatch.setattr(endgame, "_MEMO_BITS", 12)
    streams = Streams.of(0, instance)
    world = COMMIT.world_class(instance)(instance)
    replicate = COMMIT.referee(algorithm, world, streams)
    backwards = [replicate(first, opt[:1]) for first in reversed(range(60))]
    assert [(x.alg[0], x.queries[0]) for x in reversed(backwards)] == list(zip(whole.alg, whole.queries, strict=True))


def test_the_first_probe_does_not_depend_on_the_realisation():
    # A star's first probe decides everything if its centre has one: a policy that could see would never fail.
    instance = mb.Instance(5, [0, 0, 0, 0], [1, 2, 3, 4], 0.3, weight=[1, 1.01, 1.02, 1.03], patience=[1, 2, 2, 2, 2])
    outcome, _ = play(CommitLookahead(exact_play=False), instance, 4000)
    assert (outcome.alg > 0).mean() == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize("algorithm", [LeastDegree(), CommitLookahead(), CommitLookahead(exact_play=False)])
def test_extreme_chances_weights_and_patience(algorithm):
    rng = np.random.default_rng(7)
    for n in (1, 2, 5, 9, 45):
        graph = random_instance(rng, n, 0.9)
        chances = rng.choice([0, 5e-324, 1e-200, 0.5, 1], graph.m)
        weights = rng.choice([0, 1e-300, 1, 1e100], graph.m)
        for patience in (None, rng.choice([0, 1, 2, 35, np.inf], n)):
            outcome, opt = play(algorithm, graph.replace(p_edge=chances, weight=weights, patience=patience), 20)
            assert (outcome.alg <= opt * (1 + 1e-12)).all()
        outcome, opt = play(algorithm, graph.replace(p_edge=chances), 20)
        assert (2 * outcome.alg >= opt).all()
