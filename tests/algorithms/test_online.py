"""The online model."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from online_oracles import best_policy, expected_optimum, mean_of, neighbours, optimum, random_type_graph
from scipy.sparse import csgraph, csr_array
from support import ROOT, assert_mean, inline, play

import matchbench as mb
from matchbench.algorithms.core.protocol import Effort, Streams
from matchbench.algorithms.models.online import exact, guided
from matchbench.algorithms.models.online.optimal_online import OptimalOnline
from matchbench.algorithms.models.online.optimum import OnlineWorld, shares_in_optimum
from matchbench.algorithms.models.online.regularized_greedy import RegularizedGreedy
from matchbench.algorithms.models.online.swor import Swor
from matchbench.algorithms.models.online.type_graph import owners, type_graph_of
from matchbench.algorithms.models.registry import MODELS
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.plugins.targets import load_target

KEY, ORDERS = np.uint64(3), ("iid", "random_order", "listed")
NAMES = (
    "online_greedy",
    "online_ranking",
    "min_degree",
    "balance",
    "two_choices",
    "swor",
    "poisson_ocs",
    "regularized_greedy",
)


def built_in(name):
    return load_target(Catalogue().entry("algorithm", name)["_target_"]).value()


@pytest.mark.parametrize("arrivals", ORDERS)
def test_the_solver_and_its_policy_against_brute_force(arrivals):
    rng = np.random.default_rng(0)
    for case in range(14):
        instance = random_type_graph(rng, arrivals, weighted=case % 2)
        truth = expected_optimum(instance), best_policy(instance)
        assert exact.solve(instance, None, Effort(True))[:2] == truth
        assert exact.solve(instance, None, Effort(False))[:2] == pytest.approx(truth)
        outcome, opt = play(OptimalOnline(), instance, 4000)
        assert_mean(opt, truth[0])
        assert_mean(outcome.alg, truth[1])


def test_three_types_on_a_cycle():
    row = mb.exact(nx.cycle_graph(6), model="online", arrivals="iid", engine="inline").iloc[0]
    assert (Fraction(row.best_fraction), Fraction(row.opt_fraction)) == (Fraction(8, 3), Fraction(26, 9))


def test_ranking_on_the_upper_triangular_graph():
    outcome, opt = play(built_in("online_ranking"), mb.load_instance("upper_triangular", arrivals="listed"), 40_000)
    assert (outcome.alg.mean(), set(opt)) == (pytest.approx(31.87, abs=0.03), {50})


@pytest.mark.parametrize("in_order", [False, True])
def test_the_optimum_against_scipy(in_order):
    for seed, density in enumerate([0.01, 0.02, 0.03, 0.05, 0.3]):
        instance = mb.load_instance(
            {"name": "random_bipartite", "n": 120, "density": density}, seed=seed, arrivals="iid"
        )
        world = OnlineWorld(instance, in_order)
        matrix = csr_array((np.ones(instance.m), (instance.u, instance.v)), (240, 240))
        theirs = [(csgraph.maximum_bipartite_matching(matrix[row]) >= 0).sum() for row in world.arrivals(KEY, 5, 60)]
        assert world.optimum(KEY, 5, 60).tolist() == theirs


def test_the_weighted_optimum_against_networkx_when_one_type_dominates():
    instance = mb.load_instance("upper_triangular", n=9, weighted=True, arrivals="iid")
    world = OnlineWorld(instance.subgraph(slice(12)).replace(rate=[20] + [1] * 17))
    rows = neighbours(world.instance)
    assert world.optimum(KEY, 0, 20).tolist() == [optimum(rows, order) for order in world.arrivals(KEY, 0, 20).tolist()]


def test_x_is_how_often_an_edge_is_in_the_optimum():
    for weighted in (False, True):
        instance = mb.load_instance("upper_triangular", n=2, arrivals="iid").replace(weight=[1, 1, 1 + weighted])
        assert shares_in_optimum(instance, KEY, 40_000) == pytest.approx([3 / 4, 1 / 4, 3 / 4], abs=0.01)


@pytest.mark.parametrize("name", NAMES)
def test_each_rule_against_enumeration(name, monkeypatch):
    """x is replaced by large random values, so that every term of a rule matters."""
    rng = np.random.default_rng(1)
    for case in range(12):
        instance = random_type_graph(rng, ORDERS[case % 4 % 3], weighted=case % 3 == 0)
        x = rng.random(instance.m) * rng.choice([0, 0.3, 1, 1], instance.m)
        by_type = {kind: {} for kind in neighbours(instance)}
        x /= max(np.bincount(type_graph_of(instance).offline, x).max(), 1)
        for kind, v, share in zip(owners(type_graph_of(instance)), type_graph_of(instance).offline, x, strict=True):
            by_type[kind][v] = share
        by_edge = x[np.argsort(type_graph_of(instance).edge)]
        monkeypatch.setattr(guided, "shares_in_optimum", lambda *_, by_edge=by_edge: by_edge)
        assert_mean(play(built_in(name), instance, 100_000)[0].alg, mean_of(name, instance, by_type))


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        ([0], "no arrival"),
        (["next", 2], "not at the latest"),
        (["next", 0, 1], "no arrival"),
        (["next", 1, "next", 2], "already matched"),
        (["next", 9], "no edge"),
        (["next"] * 3 + [2], "no arrival"),
    ],
)
def test_the_referee_stops_an_illegal_move(moves, message):
    class Cheat(mb.OnlineAlgorithm):
        def play(self, game, instance):
            for move in moves:
                mb.next_arrival(game) if move == "next" else mb.assign(game, move)

    with pytest.raises(mb.IllegalMove, match=message):
        play(Cheat(), mb.load_instance("upper_triangular", n=2, arrivals="listed"), 1)


@pytest.mark.parametrize(
    ("instance", "algorithm", "keys", "message"),
    [
        ("complete", "balance", {"arrivals": "iid"}, "instance.bipartite"),
        ("path", "balance", {}, "instance.arrivals"),
        ("path", "sampling", {"arrivals": "iid"}, "no arrivals"),
        ("path", "swor", {"arrivals": "iid", "p_edge": 0.5}, "no random edges"),
        ("upper_triangular", "optimal_online", {"arrivals": "iid"}, "too large"),
    ],
)
def test_what_does_not_fit_is_refused(instance, algorithm, keys, message):
    with pytest.raises(mb.InputError, match=message):
        inline(instance, algorithm, **keys)


def test_types_and_rates_from_tables_and_graphs(tmp_path):
    (tmp_path / "e.csv").write_text("source,target\na,10\na,9\nb,9\n")
    (tmp_path / "v.csv").write_text("vertex,rate\n10,\n9,\na,3\nb,\n")
    graph = nx.Graph([(10, "a"), (9, "a"), (9, "b")])
    nx.set_node_attributes(
        graph, {"a": {"bipartite": 0, "rate": 3}, "b": {"bipartite": 0}, 9: {"bipartite": 1}, 10: {"bipartite": 1}}
    )
    for instance in (
        mb.load_instance(tmp_path / "e.csv", vertices=str(tmp_path / "v.csv"), arrivals="iid"),
        mb.load_instance(graph, arrivals="iid"),
    ):
        assert {instance.labels[v]: instance.rate[v] for v in np.flatnonzero(instance.left)} == {"a": 3, "b": 1}
        assert [str(instance.labels[v]) for v in np.flatnonzero(~instance.left)] == ["9", "10"]
        assert expected_optimum(instance) == Fraction(31, 16)


@pytest.mark.parametrize("name", NAMES[4:])
def test_the_interval_covers_the_estimate_of_x(name):
    """If a whole cell shared one estimate of x, each seed's interval would be centred on a different value."""
    algorithm, instance = {"name": name, "samples": 8}, {"name": "upper_triangular", "n": 12, "arrivals": "iid"}
    rows = [inline(instance, algorithm, replications=2000, seed=seed).iloc[0] for seed in range(8)]
    mean = np.mean([row.ratio for row in rows])
    assert sum(row.ratio_low <= mean <= row.ratio_high for row in rows) >= 7
    assert max(row.ratio_high - row.ratio_low for row in rows) < 0.025


def test_a_block_s_estimate_does_not_depend_on_how_the_work_is_split():
    instance, algorithm = mb.load_instance("upper_triangular", n=9, arrivals="iid"), Swor(samples=16, ties="random")
    whole, opt = play(algorithm, instance, 50)
    replicate = MODELS["online"].referee(algorithm, OnlineWorld(instance), Streams.of(0, instance))
    assert [*replicate(13, opt[13:]).alg, *replicate(0, opt[:13]).alg] == [*whole.alg[13:], *whole.alg[:13]]


@pytest.mark.parametrize("weight", [1, 2])
def test_random_ties_share_x_equally_among_equal_vertices(weight):
    star = mb.load_instance(mb.Instance(5, [0] * 4, range(1, 5), weight=weight), arrivals="iid", weighted=True)
    assert sorted(shares_in_optimum(star, KEY, 4000)) == [0, 0, 0, 1]
    assert shares_in_optimum(star, KEY, 4000, True) == pytest.approx([1 / 4] * 4, abs=0.025)


@pytest.mark.parametrize("name", NAMES[4:])
def test_with_random_ties_the_labels_do_not_matter(name):
    type_graphs = [{"name": "upper_triangular", "n": 12, "flipped": [False, True], "arrivals": "iid"}]
    algorithm = {"name": name, "samples": 200, "ties": ["fixed", "random"]}
    rows = inline(type_graphs, algorithm, replications=20_000).groupby("algorithm.ties")
    gap = rows.ratio_low.max() - rows.ratio_high.min()
    assert gap["random"] < 0 < gap["fixed"]


def test_random_ties_hold_in_play_too(monkeypatch):
    """With x all 0 every choice is a tie, and the first arrival's decides whether the second is matched."""
    monkeypatch.setattr(guided, "shares_in_optimum", lambda instance, *_: np.zeros(instance.m))
    type_graph = mb.load_instance("upper_triangular", n=2, arrivals="listed")
    assert set(play(RegularizedGreedy(samples=1), type_graph, 400)[0].alg) == {2}
    assert_mean(play(RegularizedGreedy(samples=1, ties="random"), type_graph, 400)[0].alg, 1.5)


@pytest.mark.parametrize("arrivals", ORDERS)
def test_an_algorithm_that_knows_all_the_arrivals_gets_a_note(arrivals, capsys):
    rows = inline("upper_triangular", list(NAMES[1:]), arrivals=arrivals, replications=4)
    said = [isinstance(note, str) and "knows everyone who will come" in note for note in rows.note]
    assert said == [False] * 3 + [arrivals != "iid"] * 4
    assert capsys.readouterr().err.count("no fair rival") == sum(said)


def test_the_example():
    example = {"_target_": f"{ROOT}/examples/least_wanted.py:LeastWanted"}
    assert (
        inline({"name": "upper_triangular", "flipped": True}, example, arrivals="listed", replications=3).ratio[0] == 1
    )


@pytest.mark.soak
def test_the_published_table(cli, data, monkeypatch):
    monkeypatch.setenv("NETWORKS", str(data / "networks"))
    code, text = cli("run", "experiment=online_networks", "engine=inline", "report=false")
    assert (code, text.count(" consistent")) == (0, 14), text
