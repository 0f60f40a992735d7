"""Hidden graphs: the best policy, the built-in orders, and what an algorithm is shown."""

import itertools
import pickle
import random
import tracemalloc
from collections import Counter
from fractions import Fraction

import networkx as nx
import numpy as np
import psutil
import pytest
from commit_oracles import best_hidden, hidden_optimum, hidden_outcomes, pairs_of_places, probe_in_order
from support import assert_mean, inline, play

import matchbench as mb
from matchbench.algorithms.core.hidden.all_pairs import AllPairs
from matchbench.algorithms.core.hidden.part import Hidden
from matchbench.algorithms.core.protocol import Effort, Streams
from matchbench.algorithms.models.commit import exact
from matchbench.algorithms.models.commit.greedy_commit import GreedyCommit
from matchbench.algorithms.models.commit.hidden import pair_set
from matchbench.algorithms.models.commit.hidden.best_policy import HiddenPolicy
from matchbench.algorithms.models.commit.optimal_commit import OptimalCommit
from matchbench.algorithms.models.commit.perturbed_greedy import PerturbedGreedy
from matchbench.algorithms.models.commit.quadratic_ranking import QuadraticRanking
from matchbench.algorithms.models.commit.random_vertex import RandomVertex
from matchbench.algorithms.models.commit.ranking import Ranking
from matchbench.algorithms.models.registry import MODELS


def hidden(n, edges, **arguments):
    u, v = np.array(list(edges), int).reshape(-1, 2).T
    return mb.Instance(n, u, v, parts=[Hidden()], **arguments)


def solved(instance):
    exact.check(instance)
    return exact.solve(instance, None, Effort(True))[:2]


@pytest.mark.parametrize(
    ("name", "n", "ratio"),
    [
        ("hidden_threshold", 2, "19/24"),
        ("hidden_threshold", 3, "91/120"),
        ("hidden_threshold", 4, "30803/40320"),
        ("hidden_triangular", 2, "7/8"),
        ("hidden_triangular", 3, "89/108"),
        ("hidden_triangular", 4, "103/128"),
        ("hidden_triangular", 5, "9577/12000"),
        pytest.param("hidden_triangular", 6, "3869/4860", marks=pytest.mark.slow),
    ],
)
def test_the_two_families(name, n, ratio):
    (row,) = mb.exact({"name": name, "n": n}, model="commit", engine="inline").itertuples()
    assert (row.opt_fraction, row.ratio_fraction) == (str(n), ratio)


def test_the_solver_equals_brute_force_on_every_graph_of_up_to_five_vertices():
    graphs = [graph for graph in nx.graph_atlas_g() if 1 <= len(graph) <= 5]
    assert len(graphs) == 52
    for graph in graphs:
        instance = hidden(len(graph), graph.edges)
        assert solved(instance) == (hidden_optimum(instance), best_hidden(instance)), graph.edges


def test_the_solver_equals_brute_force_on_every_graph_with_sides_of_up_to_five_vertices():
    for left, right in ((1, 1), (1, 4), (2, 2), (2, 3), (3, 2)):
        pairs = list(itertools.product(range(left), range(left, left + right)))
        for chosen in itertools.product([False, True], repeat=len(pairs)):
            instance = hidden(left + right, itertools.compress(pairs, chosen), left=np.arange(left + right) < left)
            assert solved(instance) == (hidden_optimum(instance), best_hidden(instance)), chosen


def random_hidden(rng):
    """A small graph that may have sides in any order, uncertain edges and weights."""
    left = rng.permutation(6) < 3 if rng.random() < 0.5 else None
    n = 4 if left is None else 6
    pairs = [(u, v) for u, v in itertools.combinations(range(n), 2) if left is None or left[u] != left[v]]
    edges = rng.permutation(pairs)[: rng.integers(2, 6)]
    p = rng.choice([0, 0.25, 0.5, 1, 1, 1, 1], len(edges))
    weight = rng.choice([0, 1, 1.5, 4], len(edges)) if rng.random() < 0.5 else 1
    return hidden(n, edges, p_edge=p, weight=weight, left=left)


def test_the_solver_and_its_play_equal_brute_force_with_chances_weights_and_sides():
    rng = np.random.default_rng(0)
    for _ in range(30):
        instance = random_hidden(rng)
        best = best_hidden(instance)
        assert solved(instance) == (hidden_optimum(instance), best)
        assert_mean(play(OptimalCommit(), instance, 20_000)[0].alg, best)


def test_the_best_policy_is_played_on_eight_vertices_and_a_narrow_search_falls_short_of_it():
    instance = mb.load_instance("hidden_threshold", n=4)
    assert_mean(play(OptimalCommit(), instance, 300_000)[0].alg, Fraction(30803, 10080))
    narrow = HiddenPolicy(instance, 10**6, breadth=1).value()
    assert 3 < narrow < Fraction(30803, 10080)


def test_the_hardest_graph_of_six_vertices():
    ratios = []
    for graph in nx.graph_atlas_g():
        if len(graph) == 6 and graph.edges:
            optimum, best = solved(hidden(6, graph.edges))
            ratios.append(best / optimum)
    assert (len(ratios), min(ratios), ratios.count(min(ratios))) == (155, Fraction(91, 120), 1)


def listed(instance, rng):
    return pairs_of_places(instance)


def shuffled(instance, rng):
    pairs = pairs_of_places(instance)
    return rng.sample(pairs, len(pairs))


def ranked(instance, rng):
    rank = rng.sample(range(instance.n), instance.n)
    return sorted(pairs_of_places(instance), key=lambda pair: sorted(rank[v] for v in pair))


def vertex_by_vertex(instance, rng):
    turns = rng.sample(range(instance.n), instance.n)
    return [pair for v in turns for pair in shuffled(instance, rng) if v in pair]


def by_product(instance, rng):
    factor = [rng.random() for _ in range(instance.n)]
    return sorted(pairs_of_places(instance), key=lambda pair: -factor[pair[0]] * factor[pair[1]])


ORDERS = [
    (GreedyCommit(), listed),
    (GreedyCommit(order="random"), shuffled),
    (Ranking(), ranked),
    (RandomVertex(), vertex_by_vertex),
    (QuadraticRanking(), by_product),
    (PerturbedGreedy(), ranked),
]


@pytest.mark.parametrize(("algorithm", "order"), ORDERS, ids=[order.__name__ for _, order in ORDERS])
@pytest.mark.parametrize(("name", "patience"), [("hidden_threshold", None), ("hidden_triangular", 2)])
def test_a_built_in_matches_and_probes_as_its_order_of_all_pairs_does(algorithm, order, name, patience):
    instance = mb.load_instance(name, n=3, patience=patience)
    rng = random.Random(0)
    outcomes = [weights for _, weights in hidden_outcomes(instance)]
    outcomes *= 14_400 // len(outcomes)
    expected = np.array([probe_in_order(order(instance, rng), weights, patience) for weights in outcomes], float)
    outcome, _ = play(algorithm, instance, 200_000)
    assert_mean(expected[:, 0], outcome.alg.mean())
    assert_mean(expected[:, 1], outcome.queries.mean())


@pytest.mark.parametrize("algorithm", [algorithm for algorithm, _ in ORDERS], ids=repr)
def test_a_built_in_probes_every_pair_once_if_none_exists(algorithm):
    for name, keys, pairs in (("path", {"n": 70}, 70 * 69 // 2), ("random_bipartite", {"n": 3, "right": 90}, 270)):
        outcome, _ = play(algorithm, mb.load_instance(name, p_edge=0, hidden=True, **keys), 5)
        assert outcome.queries.tolist() == [pairs] * 5


@pytest.mark.parametrize("algorithm", [*(algorithm for algorithm, _ in ORDERS), OptimalCommit()], ids=repr)
def test_a_replication_does_not_depend_on_those_before_it(algorithm):
    instance = mb.load_instance("hidden_triangular", n=4)
    together, opt = play(algorithm, instance, 300)
    model = MODELS["commit"]
    replicate = model.referee(algorithm, model.world_class(instance)(instance), Streams.of(0, instance))
    for number in reversed(range(300)):
        alone = replicate(number, opt[:1])
        assert (alone.alg[0], alone.queries[0]) == (together.alg[number], together.queries[number])


def test_every_labelling_is_as_likely_and_the_algorithm_s_coins_tell_nothing_of_it():
    seen = Counter()

    class Searching(mb.CommitAlgorithm):
        def play(self, game, instance):
            heads = mb.coin(game) < 0.5
            seen[heads, next(edge for edge in range(instance.m) if mb.probe(game, edge))] += 1

    play(Searching(), hidden(5, [(1, 3)]), 20_000)
    assert len(seen) == 20
    assert max(abs(count - 1000) for count in seen.values()) < 130


def test_hiding_changes_no_optimum():
    keys = {"n": 12, "density": 0.4, "p_edge": 0.5, "weighted": True}
    shown, secret = (mb.load_instance("gnp", hidden=is_hidden, **keys) for is_hidden in (False, True))
    assert play(Ranking(), shown, 200)[1].tolist() == play(Ranking(), secret, 200)[1].tolist()
    assert mb.load_instance("gnp", **keys).digest == shown.digest != secret.digest


def test_a_hidden_graph_s_digest_depends_on_its_sides():
    assert len({mb.load_instance("path", hidden=True, bipartite=sides).digest for sides in (False, True)}) == 2


def test_an_algorithm_is_shown_the_same_whatever_the_labels():
    seen = []

    class Looking(mb.CommitAlgorithm):
        def settle(self, instance):
            self.prepare(instance)
            return self

        def prepare(self, instance):
            names = ("u", "v", "p_edge", "weight", "left", "patience", "labels")
            seen.append([np.asarray(getattr(instance, name)).tolist() for name in names] + [*instance.degrees()])

        def play(self, game, state):
            pass

    for place in itertools.permutations(range(5)):
        edges = [(place[0], place[2]), (place[0], place[3]), (place[1], place[3])]
        left = np.isin(np.arange(5), place[:2])
        patience = np.where(left, 2, 1)
        instance = hidden(5, edges, p_edge=[1, 0.25, 0.25], weight=[3, 2, 10], left=left, patience=patience)
        play(Looking(), instance.replace(labels=[f"pair {x}" for x in place]), 1)
    inline(instance, Looking(), weighted=True, replications=1)
    ends = [[0, 0, 0, 1, 1, 1], [2, 3, 4, 2, 3, 4]]
    of_places = [[True, True, False, False, False], [2, 2, 1, 1, 1], [0, 1, 2, 3, 4], 3, 3, 2, 2, 2]
    assert len(seen) > 240
    assert all(one == [*ends, [0.25] * 6, [4] * 6, *of_places] for one in seen)


def test_the_ends_of_many_pairs_act_as_arrays():
    shown = pickle.loads(pickle.dumps(AllPairs(mb.load_instance("path", n=2100, hidden=True))))
    u, v = np.triu_indices(2100, 1)
    chosen = np.random.default_rng(0).integers(-len(u), len(u), 1000)
    assert not isinstance(shown.u, np.ndarray)
    assert (shown.u[chosen].tolist(), shown.v[7], shown.v[-3:].tolist()) == (u[chosen].tolist(), 8, v[-3:].tolist())
    assert np.array_equal(shown.u[shown.v == 5], np.arange(5))
    assert shown.v.max() == 2099
    assert shown.unlabelled.m == 2099
    assert np.array_equal(shown.v, v)
    with pytest.raises(IndexError):
        shown.u[len(u)]


def test_a_large_graph_costs_memory_only_for_the_pairs_that_are_probed():
    n = 300_000
    resident = []

    class Few(mb.CommitAlgorithm):
        def play(self, game, instance):
            assert instance.m == n * (n - 1) // 2
            for _ in range(1000):
                edge = int(mb.coin(game) * instance.m)
                assert mb.edge_between(game, instance.v[edge], instance.u[edge]) == edge
                assert mb.can_probe(game, edge)
                mb.probe(game, edge)
                assert not mb.can_probe(game, edge)
            resident.append(psutil.Process().memory_info().rss)

    instance = mb.load_instance("path", n=n, hidden=True)
    play(Few(), instance, 1)
    tracemalloc.start()
    outcome, _ = play(Few(), instance, 3)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    # One bit for each pair would be 5.6 GB.
    assert outcome.queries.tolist() == [1000] * 3
    assert peak < 200e6
    assert resident[-1] - resident[0] < 200e6


@pytest.mark.parametrize("pairs", [1, 1024, 1025, 20_000, 10**12])
def test_a_set_of_pairs_holds_what_was_added(pairs):
    rng = np.random.default_rng(0)
    words = pair_set.new_pair_set(pairs)
    added = {pairs - 1, *rng.integers(pairs, size=3000).tolist()}
    for pair in added:
        pair_set.add(words, pair)
    asked = {pair ^ (1 << bit) for pair in [*added][:200] for bit in range(40)} | added
    assert {pair for pair in asked if pair < pairs and pair_set.contains(words, pair)} == added


def test_a_full_set_of_pairs_raises_an_error(monkeypatch):
    monkeypatch.setattr(pair_set, "_MAX_WORDS", 100)
    words = pair_set.new_pair_set(10**6)
    with pytest.raises(mb.InputError, match="need more than"):
        for pair in range(0, 10**6, 1024):
            pair_set.add(words, pair)


@pytest.mark.parametrize(
    ("algorithm", "keys", "message"),
    [
        ("two_stage", {}, "two_stage cannot run on path: it needs independent edges"),
        ("lp_rounding", {}, "lp_rounding cannot run on path: it needs independent edges"),
        ("sampling", {}, "the few_queries model has no hidden labels.*instance.hidden=false"),
        ("optimal_commit", {"n": 11}, "11 vertices is too large for the exact solver"),
        ("optimal_commit", {"n": 9}, "it plays hidden graphs of up to 8 vertices"),
        ("optimal_commit", {"n": 14, "bipartite": True}, "14 vertices is too large"),
        ("optimal_commit", {"patience": 1}, "no patience on a hidden graph"),
        ("optimal_commit", {"n": 8, "p_edge": 0.5}, "7 uncertain edges are too many"),
        ("optimal_commit", {"n": 6, "p_edge": 0.1234567}, "too many digits"),
    ],
)
def test_what_cannot_run_is_refused_by_name(algorithm, keys, message):
    with pytest.raises(mb.InputError, match=message):
        inline({"name": "path", "hidden": True} | keys, algorithm)


def test_patience_that_would_tell_the_vertices_apart_is_refused():
    instance = hidden(3, [(0, 1)], patience=[1, 2, 2])
    with pytest.raises(mb.InputError, match="differ in patience"):
        inline(instance, "ranking")
    assert inline(instance, "ranking", patience=2, replications=9).ratio[0] == 1


def test_a_fixed_order_on_sure_edges_still_gets_an_interval():
    (row,) = inline("hidden_threshold", "greedy_commit", replications=2000).itertuples()
    assert row.ratio_low < 91 / 120 < row.ratio_high
    assert inline("hidden_threshold", "greedy_commit", hidden=False, replications=9).ratio[0] == 1


def test_a_graph_without_edges_has_nothing_to_find():
    for instance in (
        hidden(1, []),
        hidden(3, []),
        hidden(2, [], left=[True, True]),
        hidden(2, [], left=[False, False]),
    ):
        assert solved(instance) == (0, 0)
        for algorithm in (OptimalCommit(), *(algorithm for algorithm, _ in ORDERS)):
            assert not play(algorithm, instance, 3)[0].alg.any()


def with_hidden_layers(hidden: int = 1):
    return nx.path_graph(2 + hidden)


def test_a_generator_keeps_a_parameter_of_its_own_that_is_called_hidden():
    instance = mb.load_instance({"_target_": with_hidden_layers, "hidden": 3})
    assert (instance.n, instance.features) == (5, set())
