"""Online matching on a graph that the algorithm does not know."""

import itertools
import math
from fractions import Fraction

import numba
import numpy as np
import pytest
from support import assert_mean, inline, play

import matchbench as mb
from matchbench.algorithms.models.online.balance import Balance
from matchbench.algorithms.models.online.min_degree import MinDegree
from matchbench.algorithms.models.online.online_greedy import OnlineGreedy
from matchbench.algorithms.models.online.online_ranking import OnlineRanking


def hidden(neighbours, offline, arrivals="listed"):
    """Build a hidden instance from each type's neighbours, given as a list or as a dict of weights."""
    rows = [row if isinstance(row, dict) else dict.fromkeys(row, 1) for row in neighbours]
    count = len(rows)
    u, v, weight = zip(*((kind, count + j, w) for kind, row in enumerate(rows) for j, w in row.items()), strict=True)
    graph = mb.Instance(count + offline, u, v, weight=weight, left=np.arange(count + offline) < count)
    return mb.load_instance(graph, arrivals=arrivals, hidden=True)


def triangular(n):
    return mb.load_instance("upper_triangular", n=n, arrivals="listed", hidden=True)


class Chooser(mb.OnlineAlgorithm):
    def __init__(self, choose):
        self.choose = choose

    def play(self, game, instance):
        seen = np.zeros(instance.m // int(instance.left.sum()))
        while (arrival := mb.next_arrival(game)) >= 0:
            seen[np.array(mb.edges_of_arrival(game), int) % len(seen)] += 1
            if edges := mb.edges_to_assign(game):
                mb.assign(game, self.choose(edges, arrival, seen, instance))


RULES = {
    "first": lambda edges, arrival, seen, instance: edges[0],
    "last": lambda edges, arrival, seen, instance: edges[-1],
    "least seen": lambda edges, arrival, seen, instance: min(edges, key=lambda edge: seen[edge % len(seen)]),
    "least degree": lambda edges, arrival, seen, instance: min(edges, key=lambda e: instance.degrees()[instance.v[e]]),
    "in turn": lambda edges, arrival, seen, instance: edges[arrival % len(edges)],
    "heaviest": lambda edges, arrival, seen, instance: max(edges, key=lambda edge: instance.weight[edge]),
}


def known_value(n):
    """Feige, "Tighter Bounds for Online Bipartite Matching": ((n + 1)! - d(n + 1) - d(n)) / n!, with derangements d."""

    def derangements(k):
        return sum((-1) ** i * math.factorial(k) // math.factorial(i) for i in range(k + 1))

    return Fraction(math.factorial(n + 1) - derangements(n + 1) - derangements(n), math.factorial(n))


def mean_over_labellings(neighbours, offline):
    """The mean matching size, over all labellings, of the rule that takes the lowest free place."""
    total = 0
    for place_of in itertools.permutations(range(offline)):
        taken = set()
        for row in neighbours:
            taken.update(sorted({place_of[j] for j in row} - taken)[:1])
        total += len(taken)
    return Fraction(total, math.factorial(offline))


def test_the_known_value_is_that_of_all_the_labellings():
    for n in range(1, 7):
        assert known_value(n) == mean_over_labellings([range(i, n) for i in range(n)], n)


@pytest.mark.parametrize("algorithm", [*map(Chooser, RULES.values()), OnlineRanking(), OnlineGreedy(), MinDegree()])
def test_no_rule_beats_ranking_s_known_value_on_the_triangular_graph(algorithm):
    assert_mean(play(algorithm, triangular(12), 1500)[0].alg, known_value(12))


def test_ranking_gets_1_minus_1_over_e_plus_the_finite_size_term():
    assert_mean(play(OnlineRanking(), triangular(200), 4000)[0].alg, (1 - 1 / math.e) * 200 + 1 - 2 / math.e)


def test_the_labelling_is_uniform():
    neighbours = [[0, 1, 2, 3], [0, 1], [0, 4], [1], [2, 4]]
    assert_mean(play(OnlineGreedy(), hidden(neighbours, 5), 20_000)[0].alg, mean_over_labellings(neighbours, 5))


class Spy(mb.OnlineAlgorithm):
    """Records everything that it can observe, up to and including the second arrival."""

    def __init__(self):
        self.seen = []

    def look(self, instance):
        shown = {name: getattr(instance, name) for name in dir(instance) if not name.startswith("_")}
        shown |= {"degrees": instance.degrees(), "digest": None}
        self.seen.append(repr({name: value for name, value in shown.items() if not callable(value)}))

    def settle(self, instance):
        self.look(instance)
        self.seen.append(instance.digest)
        return self

    def play(self, game, instance):
        self.look(instance)
        for _ in range(2):
            arrival = mb.next_arrival(game)
            legal = [edge for edge in range(instance.m) if mb.can_assign(game, edge)]
            self.seen.append((arrival, mb.edges_of_arrival(game), mb.edges_to_assign(game), legal))
            self.look(instance)
            if legal:
                mb.assign(game, legal[0])
        while mb.next_arrival(game) >= 0:
            pass


def test_two_graphs_with_the_same_arrivals_so_far_look_the_same():
    """The two graphs draw different labellings, so the test compares the sets of possible observations."""
    views = []
    for future in ([{0: 1}, {0: 9, 1: 4, 2: 1}], [{2: 7}, {}]):
        spy = Spy()
        play(spy, hidden([{0: 2, 1: 3}, {1: 5}, *future], 3), 120)
        replications = {repr(spy.seen[i : i + 5]) for i in range(2, len(spy.seen), 5)}
        views.append((spy.seen[:2], replications))
    assert views[0] == views[1]
    assert len(views[0][1]) == 6


def test_an_arrival_does_not_tell_its_type():
    class Listing(mb.OnlineAlgorithm):
        def play(self, game, instance):
            assert [mb.next_arrival(game) for _ in range(5)] == [0, 1, 2, 3, -1]
            assert (mb.edges_of_arrival(game), mb.edges_to_assign(game), instance.rate) == ([], [], None)
            mb.record(game, "played", 1)

        recorded_figures = ("played",)

    four = hidden([[0], [1], [0, 1], [2]], 3, "iid").replace(rate=[1, 2, 3, 4, 0, 0, 0])
    assert play(Listing(), four, 20)[0].figures["played"].sum() == 20


class Compiled(mb.OnlineAlgorithm):
    def prepare(self, instance):
        return instance.weight

    @staticmethod
    @numba.njit
    def play(game, weight):
        while mb.next_arrival(game) >= 0:
            best = -1
            for edge in mb.edges_of_arrival(game):
                if mb.can_assign(game, edge) and (best < 0 or weight[edge] > weight[best]):
                    best = edge
            if len(mb.edges_to_assign(game)):
                mb.assign(game, best)


@pytest.mark.parametrize("arrivals", ["listed", "random_order", "iid"])
def test_plain_and_compiled_rules_equal_the_built_in_in_every_replication(arrivals):
    keys = {"n": 9, "density": 0.4, "arrivals": arrivals, "weighted": True, "max_weight": 3}
    instance = mb.load_instance("random_bipartite", hidden=True, **keys)
    expected, opt = play(OnlineGreedy(), instance, 200)
    for algorithm in (Chooser(RULES["heaviest"]), Compiled()):
        assert play(algorithm, instance, 200)[0].alg.tolist() == expected.alg.tolist()
    assert opt.tolist() == play(OnlineGreedy(), mb.load_instance("random_bipartite", **keys), 200)[1].tolist()


def test_a_rule_can_count_the_neighbours_that_are_matched():
    instance = mb.load_instance("random_bipartite", n=12, density=0.3, arrivals="iid", hidden=True)
    own = play(Chooser(RULES["least seen"]), instance, 300)[0].alg
    assert own.tolist() == play(MinDegree(), instance, 300)[0].alg.tolist()


def test_an_algorithm_that_ignores_labels_loses_nothing():
    keys = {"n": 10, "density": 0.3, "arrivals": "random_order"}
    both = [mb.load_instance("random_bipartite", hidden=is_hidden, **keys) for is_hidden in (False, True)]
    shown, unseen = (play(Balance(), instance, 20_000)[0].alg for instance in both)
    assert_mean(shown - unseen, 0)


@pytest.mark.parametrize(
    ("pair", "message"),
    [(3, "not an edge of the latest arrival"), (4, "no edge with that number"), (-1, "no edge with that number")],
)
def test_a_pair_that_has_not_come_cannot_be_assigned(pair, message):
    with pytest.raises(mb.IllegalMove, match=message):
        play(Chooser(lambda *_: pair), hidden([[0, 1], [0, 1]], 2), 1)


@pytest.mark.parametrize("name", ["swor", "two_choices", "poisson_ocs", "regularized_greedy", "optimal_online"])
def test_algorithms_that_need_the_graph_refuse_a_hidden_one(name):
    with pytest.raises(mb.InputError, match=f"{name} cannot run on upper_triangular: it needs the graph in advance"):
        inline("upper_triangular", name, arrivals="iid", hidden=True)


def test_the_exact_solver_refuses():
    with pytest.raises(mb.InputError, match="needs the graph in advance"):
        mb.exact(triangular(3), model="online", engine="inline")


def test_a_large_graph_takes_no_memory_for_its_pairs():
    keys = {"arrivals": "random_order", "hidden": True, "replications": 2}
    matching = mb.Instance(200_000, range(100_000), range(100_000, 200_000))
    assert inline(matching, "balance", **keys).ratio[0] == 1
    with pytest.raises(mb.InputError, match="this one has 10,000,000,000"):
        inline(matching, "balance", weighted=True, max_weight=5, **keys)


def test_a_search_finds_hidden_graphs(tmp_path):
    keys = {"vertices": 6, "rounds": 1, "chains": 1, "steps": 30, "replications": 200, "keep": 1, "engine": "inline"}
    found = mb.search("online_greedy", arrivals="listed", hidden=True, out=tmp_path, **keys)
    assert found["instance.hidden"][0]
    # On a graph that is not hidden, the search soon finds a ratio of 1/2 for greedy.
    assert 0.7 < found.ratio[0] < 0.95
