"""The matching kernels against NetworkX and an integer program."""

import fcntl
import hashlib
import json
import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
import rustworkx
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import best_weight, random_instance
from scipy.optimize import Bounds, LinearConstraint, milp
from support import ROOT

import matchbench as mb
from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Streams
from matchbench.algorithms.core.streams import stream_key
from matchbench.algorithms.jit import decorators
from matchbench.algorithms.kernels.matching import charges, heavy_first, lanes, optimum
from matchbench.algorithms.kernels.matching.b_matching import maximum_b_matching
from matchbench.algorithms.kernels.matching.matcher import match_among, maximum_matching, new_matcher
from matchbench.algorithms.kernels.matching.optimum import Optimum
from matchbench.algorithms.kernels.matching.simulator import Simulator


def assert_maximum(instance, found, edges=None):
    assert instance.degrees(found).max(initial=0) <= 1
    assert edges is None or set(found) <= set(edges)
    assert math.fsum(instance.weight[found]) == pytest.approx(best_weight(instance, edges), rel=1e-14)


def assert_methods_agree(instance, count, first=0):
    """Assert that all methods that suit the instance give the same optima, and return their names."""
    found = {
        name: method(stream_key(1), first, count) for name, method in Optimum(Simulator(instance)).methods().items()
    }
    assert all((values == found["listed"]).all() for values in found.values())
    return set(found)


def nested_blossoms(rng, depth):
    """Odd rings of odd rings, with a few stems and chords."""

    def ring(level):
        if level == 0:
            return nx.empty_graph(1)
        parts = [ring(rng.integers(level)) for _ in range(rng.choice([2, 4]))] + [ring(level - 1)]
        graph, starts = nx.disjoint_union_all(parts), np.cumsum([0, *map(len, parts)])
        for i in range(len(parts)):
            j = (i + 1) % len(parts)
            graph.add_edge(rng.integers(starts[i], starts[i + 1]), rng.integers(starts[j], starts[j + 1]))
        return graph

    graph = nx.disjoint_union_all([ring(depth) for _ in range(rng.integers(1, 4))])
    graph.add_edges_from(rng.choice(len(graph), 2, replace=False) for _ in range(rng.integers(4)))
    ends = rng.permutation(len(graph))[rng.permutation(np.array(graph.edges))]
    return Instance(len(graph), ends[:, 0], ends[:, 1])


def test_cardinality_equals_networkx_with_a_reused_workspace():
    rng = np.random.default_rng(1)
    for _ in range(300):
        instance = random_instance(rng, rng.integers(1, 32))
        matcher = new_matcher(instance)
        for ties in range(10):
            edges = np.flatnonzero(rng.random(instance.m) < rng.uniform(0.3, 1.2))
            assert_maximum(instance, match_among(matcher, edges, np.uint64(ties)), edges)


def test_nested_blossoms():
    rng = np.random.default_rng(2)
    for _ in range(300):
        instance = nested_blossoms(rng, rng.integers(1, 4))
        assert_maximum(instance, maximum_matching(instance))
        weighted = instance.replace(weight=rng.integers(8, 12, instance.m))
        assert_maximum(weighted, maximum_matching(weighted))


@pytest.mark.slow
def test_large_graphs_against_rustworkx():
    rng = np.random.default_rng(8)
    for trial in range(0, 30, 3):
        blossoms = [nested_blossoms(rng, 3) for _ in range(40)]
        starts = np.cumsum([0, *(part.n for part in blossoms)])
        ends = [np.array([part.u, part.v]) + start for part, start in zip(blossoms, starts, strict=False)]
        ends = np.hstack([*ends, rng.integers(starts[-1], size=(2, 10 * trial))])
        ends = rng.permutation(np.unique(np.sort(ends.T[ends[0] != ends[1]]), axis=0))
        instance, graph = Instance(starts[-1], *ends.T), rustworkx.PyGraph()
        graph.extend_from_edge_list([*map(tuple, ends.tolist())])
        found = maximum_matching(instance)
        assert instance.n > 1200
        assert instance.degrees(found).max() == 1
        assert len(found) == len(rustworkx.max_weight_matching(graph))
        assert_methods_agree(instance.replace(p_edge=0.95, p_vertex=0.99), 9)


WEIGHTS = {
    "ties and zeros": lambda rng, m: rng.integers(0, 4, m),
    "nearly equal": lambda rng, m: rng.integers(100, 104, m),
    "integers": lambda rng, m: rng.integers(1, 1001, m),
    "reals": lambda rng, m: rng.random(m),
    "1e-9 to 1e9": lambda rng, m: 10 ** rng.uniform(-9, 9, m),
}


@pytest.mark.parametrize("kind", WEIGHTS)
def test_weighted_equals_networkx(kind):
    rng = np.random.default_rng(3)
    for _ in range(150):
        instance = random_instance(rng, rng.integers(2, 26))
        instance = instance.replace(weight=WEIGHTS[kind](rng, instance.m))
        matcher = new_matcher(instance)
        for _ in range(4):
            edges = np.flatnonzero(rng.random(instance.m) < rng.uniform(0.3, 1.2))
            assert_maximum(instance, match_among(matcher, edges), edges)


@settings(derandomize=True, deadline=None, database=None)
@given(st.dictionaries(st.tuples(st.integers(0, 8), st.integers(0, 8)), st.integers(0, 2**52)))
def test_large_integer_weights_are_exact(weights):
    edges = [(a, b, w) for (a, b), w in weights.items() if a < b]
    instance = Instance(9, [e[0] for e in edges], [e[1] for e in edges], weight=[e[2] for e in edges])
    graph = nx.Graph((a, b, {"weight": w}) for a, b, w in edges)
    expected = sum(graph.edges[edge]["weight"] for edge in nx.max_weight_matching(graph))
    assert sum(edges[e][2] for e in maximum_matching(instance)) == expected


@pytest.mark.parametrize("weight", [1, 2])
def test_a_long_shuffled_cycle_needs_no_recursion(weight):
    n = 200_001
    order = np.random.default_rng(4).permutation(n)
    assert len(maximum_matching(Instance(n, order, (order + 1) % n, weight=weight))) == n // 2


@pytest.mark.parametrize("weighted", [False, True])
def test_b_matching_equals_an_integer_program(weighted):
    rng = np.random.default_rng(5)
    for trial in range(120):
        instance = nested_blossoms(rng, 2) if trial % 2 else random_instance(rng, rng.integers(5, 14), 0.6)
        b = rng.integers(0, 4, instance.n) if trial % 3 else np.full(instance.n, rng.integers(1, 4))
        weight = rng.integers(1, 20, instance.m) if weighted else np.ones(instance.m)
        incidence = np.zeros((instance.n, instance.m))
        incidence[instance.u, range(instance.m)] = incidence[instance.v, range(instance.m)] = 1
        best = milp(-weight, constraints=LinearConstraint(incidence, ub=b), integrality=1, bounds=Bounds(0, 1))
        found = maximum_b_matching(instance, b, weight if weighted else None)
        assert (instance.degrees(found) <= b).all()
        assert weight[found].sum() == round(-best.fun)


@pytest.mark.parametrize("weight", [-1, math.inf, math.nan])
def test_bad_weights_are_refused(weight):
    with pytest.raises(InputError, match="weight must be between 0 and"):
        Instance(2, [0], [1], weight=[weight])


@pytest.mark.parametrize("max_reordered", [0, 40])
def test_lanes_and_sampling_on_demand_change_no_value(monkeypatch, max_reordered):
    monkeypatch.setattr(lanes, "_MAX_REORDERED_VERTICES", max_reordered)
    rng, used = np.random.default_rng(7), set()
    for p_vertex in (1, 0.8) * 30:
        instance = random_instance(rng, 40)
        p_edge = np.where(np.minimum(instance.u, instance.v) < rng.integers(16), 0.03, rng.choice([0.5, 1]))
        used |= assert_methods_agree(instance.replace(p_edge=p_edge, p_vertex=p_vertex), rng.integers(200), 77)
    assert used == {"listed", "_in_lanes", "_on_demand"}


def test_lanes_equal_networkx_on_cores_of_many_small_components_and_a_large_one():
    rng = np.random.default_rng(11)
    parts = [nx.random_geometric_graph(300, 0.075, seed=1), nx.random_regular_graph(3, 1600, seed=1)]
    for _ in range(20):
        blossoms = nested_blossoms(rng, 3)
        parts.append(nx.Graph(zip(blossoms.u.tolist(), blossoms.v.tolist(), strict=True)))
    instance = mb.load_instance(nx.disjoint_union_all(parts))
    sure = Optimum(Simulator(instance)).methods()["_in_lanes"](stream_key(1), 0, 1)[0]
    # A cubic graph without a bridge has a perfect matching (Petersen), which spares NetworkX the large part.
    assert not nx.has_bridges(parts[1])
    assert sure == 800 + sum(len(nx.max_weight_matching(part)) for part in parts if part is not parts[1])
    assert_methods_agree(instance.replace(p_edge=0.995), 64)
    assert_methods_agree(instance.replace(p_edge=0.8), 64)


def test_the_methods_are_timed_after_enough_work_and_the_fastest_is_then_used(monkeypatch):
    seconds = {"listed": 3, "_in_lanes": 1, "_on_demand": 2}
    calls = []

    def method(name):
        return lambda key, first, count: calls.append(name) or seconds[name]

    monkeypatch.setattr(optimum, "is_compiled", lambda kernel: True)
    monkeypatch.setattr(optimum, "_seconds_per_sample", lambda method, count: method(0, 0, count))
    monkeypatch.setattr(Optimum, "methods", lambda self: {name: method(name) for name in seconds})
    solve = Optimum(Simulator(mb.load_instance("complete", n=100, p_edge=0.3)))
    solve(stream_key(1), 0, 100)
    assert calls == []
    solve(stream_key(1), 100, 64)
    solve(stream_key(1), 164, 2)
    assert calls == [*seconds, "_in_lanes", "_on_demand"]


@pytest.fixture
def timed_instances(monkeypatch):
    """Record the instances whose methods are timed, as if this process had sampled nothing and compiled no method."""
    timed = []
    monkeypatch.setattr(optimum, "is_compiled", lambda kernel: False)
    monkeypatch.setattr(optimum, "_MIN_EDGES_BEFORE_COMPILING", 1_000_000)
    monkeypatch.setattr(Optimum, "_drawn_by_all", Counter())
    monkeypatch.setattr(Optimum, "_choose_fastest", lambda self: timed.append(self._simulator.instance))
    return timed


def _solve_samples(instance, count):
    Optimum(Simulator(instance))(stream_key(1), 0, count)


def test_a_method_is_compiled_only_for_the_work_of_instances_that_it_suits(timed_instances, monkeypatch):
    monkeypatch.setattr(optimum, "is_being_compiled", lambda kernel: False)
    plain = mb.load_instance("complete", n=100, p_edge=0.3)
    weighted = plain.replace(weight=1 + np.arange(plain.m) % 7)
    _solve_samples(plain, 150)
    _solve_samples(weighted, 150)
    assert timed_instances == []
    _solve_samples(weighted, 150)
    assert timed_instances == [weighted]


def test_timing_is_put_off_while_another_process_compiles_a_candidate(timed_instances, monkeypatch, tmp_path):
    monkeypatch.setattr(decorators, "cache_folder", lambda name: tmp_path)
    instance = mb.load_instance("complete", n=100, p_edge=0.3)
    with open(decorators._lock_path(optimum._in_lanes), "w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        _solve_samples(instance, 300)
        assert timed_instances == []
    _solve_samples(instance, 300)
    assert timed_instances == [instance]


@pytest.mark.parametrize("expected", [0.1, 2, 11])
def test_starting_with_the_heavy_edges_changes_no_value(monkeypatch, expected):
    monkeypatch.setattr(heavy_first, "_EDGES_PER_VERTEX", expected)
    rng = np.random.default_rng(9)
    for trial in range(60):
        graph = random_instance(rng, rng.integers(30, 45), 0.9)
        popular = rng.integers(1, 30, graph.n)
        weight = [rng.integers(0, 4, graph.m), rng.integers(1, 1001, graph.m) / 8, popular[graph.u] * popular[graph.v]]
        instance = graph.replace(p_edge=0.6, p_vertex=rng.choice([0.9, 1]), weight=weight[trial % 3])
        assert "_heavy_first" in assert_methods_agree(instance, 40)
    assert assert_methods_agree(instance.replace(weight=rng.random(graph.m)), 1) == {"listed"}


@pytest.mark.parametrize(
    ("kernel", "new_space"),
    [(optimum._heavy_first, heavy_first.heavy_first), (optimum._by_charges, charges.new_charges)],
    ids=["auction", "charges"],
)
def test_a_weighted_method_changes_no_value_in_sparse_graphs_and_nested_blossoms(kernel, new_space, monkeypatch):
    monkeypatch.setattr(optimum, "_suitable", lambda instance: [(kernel, new_space)])
    rng = np.random.default_rng(10)
    for trial in range(150):
        graph = nested_blossoms(rng, 3) if trial % 2 else random_instance(rng, 20)
        weight = rng.integers(0, rng.choice([3, 1000]), graph.m) + 2
        instance = graph.replace(p_edge=1.0, weight=weight)
        if instance.m:
            found = Optimum(Simulator(instance)).methods()[kernel.__name__](stream_key(1), 0, 1)[0]
            assert found == best_weight(instance)
            assert_methods_agree(instance.replace(p_edge=0.7), 20)


@pytest.mark.parametrize("unit", [1, 2.0**-40, 2.0**200])
def test_charges_change_no_value_with_ties_zeros_and_dropouts(unit):
    rng = np.random.default_rng(12)
    for trial in range(60):
        graph = random_instance(rng, rng.integers(10, 40), 0.2)
        weight = rng.integers(0, [3, 10, 2**40][trial % 3], graph.m) * unit
        instance = graph.replace(p_edge=0.6, p_vertex=rng.choice([0.8, 1]), weight=weight)
        assert "_by_charges" in assert_methods_agree(instance, 100)
    assert assert_methods_agree(instance.replace(weight=rng.random(graph.m)), 1) == {"listed"}


def test_charges_leave_few_edges_of_a_sparse_sample_to_the_matcher():
    instance = mb.load_instance("gnp", n=2000, density=0.002)
    instance = instance.replace(weight=np.random.default_rng(0).integers(1, 1001, instance.m))
    space = charges.new_charges(instance)
    space.matcher.weight[:] = np.nan
    optimum._values(optimum._by_charges, Simulator(instance), space, stream_key(1), 0, 1)
    assert np.isfinite(space.matcher.weight).mean() < 0.05


def test_a_sparse_graph_tries_the_heavy_edges_first_only_if_it_has_a_dense_part():
    def methods_beside_a_long_path(part):
        instance = mb.load_instance(nx.disjoint_union(part, nx.path_graph(500)))
        return assert_methods_agree(instance.replace(weight=1 + np.arange(instance.m) % 97), 1)

    assert methods_beside_a_long_path(nx.complete_graph(40)) == {"listed", "_by_charges", "_heavy_first"}
    assert methods_beside_a_long_path(nx.star_graph(800)) == {"listed", "_by_charges"}


def test_each_replication_s_optimum_is_that_of_format_1():
    for keys, digest in json.loads((ROOT / "tests" / "released_optima.json").read_text()):
        instance = mb.load_instance(keys)
        instance = instance.replace(weight=instance.weight / 7) if keys.get("max_weight") else instance
        for method in Optimum(Simulator(instance)).methods().values():
            assert hashlib.sha256(method(Streams.of(3, instance).world, 0, 200)).hexdigest()[:16] == digest, keys


def test_a_sparse_random_graph_matches_the_karp_sipser_share():
    n = 200_000
    ends = np.random.default_rng(6).integers(n, size=(n // 2, 2))
    ends = np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]]), axis=0)
    assert 2 * len(maximum_matching(Instance(n, *ends.T))) / n == pytest.approx(0.5441, abs=0.003)
