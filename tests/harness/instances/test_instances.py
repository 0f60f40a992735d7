from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import matchbench as mb
from matchbench.harness.instances.readers.graphs.networks import to_node_link


def graph_of(name, **parameters):
    instance = mb.load_instance(name, **parameters)
    graph = nx.empty_graph(instance.n)
    graph.add_edges_from(zip(instance.u.tolist(), instance.v.tolist(), strict=True))
    return graph


@pytest.mark.parametrize(
    ("name", "parameters", "expected"),
    [
        ("complete", {"n": 5}, nx.complete_graph(5)),
        ("complete_bipartite", {"n": 2, "right": 5}, nx.complete_bipartite_graph(2, 5)),
        ("path", {"n": 6}, nx.path_graph(6)),
        ("corona", {"n": 4}, nx.corona_product(nx.complete_graph(4), nx.empty_graph(1))),
        ("gnp", {"n": 7, "density": 1}, nx.complete_graph(7)),
        ("six_layer", {"k": 1, "d": 1}, nx.path_graph(6)),
    ],
)
def test_generators_against_networkx(name, parameters, expected):
    assert nx.is_isomorphic(graph_of(name, **parameters), expected)


def test_random_graphs():
    assert {degree for _, degree in graph_of("random_regular", n=30, degree=5).degree} == {5}
    assert graph_of("gnp", n=2000, density=0.01).number_of_edges() == pytest.approx(19_990, abs=500)
    digests = [mb.load_instance("gnp", seed=seed).digest for seed in (1, 1, 2)]
    assert digests[0] == digests[1] != digests[2]


def test_saidman_pools_are_as_dense_as_preflib_s():
    drawn, left = (mb.load_instance("saidman", n=1000, crossmatch=how) for how in ("drawn", "probability"))
    # PrefLib's pools of 64 and of 400 pairs have 4.0% and 5.3% of the possible swaps.
    assert 0.035 < drawn.m / 499_500 < 0.07
    assert drawn.m == pytest.approx(left.p_edge.sum(), rel=0.03)


def test_random_lifetimes():
    uniform, geometric = (
        mb.load_instance("complete", n=30, lifetimes=law, days=6, stay=3) for law in ("uniform", "geometric")
    )
    assert uniform.lifetimes.law(0) == pytest.approx([1 / 3] * 3)
    assert geometric.lifetimes.law(0).tolist() == [0.5, 0.25, 0.25]
    arrival = uniform.lifetimes.arrival
    assert set(arrival) == set(range(1, 7))
    assert uniform.m == (abs(np.subtract.outer(arrival, arrival)) < 3)[np.triu_indices(30, 1)].sum()
    assert f"{435 - uniform.m} edges were left out" in uniform.notes[0]


@pytest.mark.parametrize("name", ["figure2", "three_paths"])
def test_node_link_data_is_networkx_s_and_reads_back(name):
    instance = mb.load_instance(name, weighted=True)
    again = mb.load_instance(nx.node_link_graph(to_node_link(instance), edges="edges"), weighted=True)
    solved = (
        mb.exact(x, model="evolving" if x.lifetimes else "commit", weighted=True, engine="inline")
        for x in (instance, again)
    )
    assert len({frame.ratio_fraction[0] for frame in solved}) == 1


def test_an_instance_cannot_be_changed_by_an_algorithm():
    with pytest.raises(ValueError, match="read-only"):
        mb.load_instance("path").p_edge[0] = 1


@pytest.mark.parametrize("survival", [0.7, 0.9, 0.123456])
def test_geometric_lifetimes_are_correctly_rounded_and_so_the_same_on_every_processor(survival):
    law = mb.load_instance("path", lifetimes="geometric", stay=40, survival=survival).lifetimes.law(0)
    assert law[:-1].tolist() == [float(Fraction(survival) ** k) * (1 - survival) for k in range(39)]


@pytest.mark.parametrize(
    ("keys", "vertices", "edges", "matching"),
    [
        ({"name": "hubs", "t": 9, "hubs": 2}, 22, 45, 11),
        ({"name": "hubs", "t": 9, "hubs": 2, "sides": 1}, 20, 27, 9),
        ({"name": "double_bomb", "n": 3}, 22, 41, 11),
        ({"name": "four_layer", "n": 5, "degree": 3}, 20, 55, 10),
        ({"name": "clique_and_stars", "n": 4, "stars": 3, "leaves": 5}, 22, 21, 5),
        ({"name": "mixed_degrees", "n": 5, "types": 10}, 27, 55, 5),
    ],
)
def test_the_graphs_that_tell_algorithms_apart(keys, vertices, edges, matching):
    found = mb.load_instance(keys)
    graph = nx.Graph(zip(found.u.tolist(), found.v.tolist(), strict=True))
    assert (found.n, found.m, len(nx.max_weight_matching(graph))) == (vertices, edges, matching)


@pytest.mark.parametrize("right", [None, 7])
def test_geometric_joins_the_closest_pairs_and_weighs_them_by_distance(right):
    found = mb.load_instance("geometric", n=12, right=right, density=1 / 3, seed=5, weighted=True)
    points = np.random.default_rng(5).random((2, 12 + (right or 0))).T
    pairs = [(u, v) for v in range(len(points)) for u in range(v) if right is None or u < 12 <= v]
    distance = {pair: np.linalg.norm(points[pair[0]] - points[pair[1]]) for pair in pairs}
    closest = sorted(pairs, key=distance.get)[: len(pairs) // 3]
    weights = dict(zip(zip(found.u.tolist(), found.v.tolist(), strict=True), found.weight, strict=True))
    assert weights == pytest.approx({pair: 1 - distance[pair] / max(distance.values()) for pair in closest})


def test_zipf_s_degrees_fall_as_one_over_the_rank():
    found = mb.load_instance("zipf_bipartite", n=4000, degree=5)
    degrees = sorted(found.degrees()[4000:], reverse=True)
    assert (found.m / 4000, degrees[0] / degrees[3]) == pytest.approx((5, 4), rel=0.15)


@pytest.mark.parametrize(("heaviest", "is_noted"), [(1e-170, True), (1e-140, False), (0, False)])
def test_weights_too_small_to_be_squared_get_a_note(heaviest, is_noted):
    path = mb.Instance(3, [0, 1], [1, 2], 0.5, weight=[heaviest, heaviest / 2])
    notes = mb.load_instance(path, weighted=True).notes
    assert any("intervals may be too narrow" in note for note in notes) == is_noted
