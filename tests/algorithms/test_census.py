"""Tests of benchmarks/census.py, on which the manual's claims about ruled-out hidden graphs depend."""

from fractions import Fraction

import census
import networkx as nx
import numpy as np
import pytest
from commit_oracles import hidden_outcomes, pairs_of_places, probe_in_order

from matchbench.algorithms.models.commit.hidden.outcomes import permutations

pytestmark = pytest.mark.slow


def all_graphs(n):
    graphs = [0]
    for size in range(2, n + 1):
        graphs = census.distinct(census.extensions(graphs, size), size)
    return graphs


def as_networkx(graph, n):
    return nx.from_numpy_array(census.adjacency(graph, n))


def test_it_meets_every_graph_of_six_vertices():
    ours = [as_networkx(graph, 6) for graph in all_graphs(6)]
    for graph in (graph for graph in nx.graph_atlas_g() if len(graph) == 6):
        assert any(nx.is_isomorphic(graph, one) for one in ours)


def test_its_optimum_and_its_ranking_are_those_of_brute_force():
    for graph in all_graphs(5):
        instance = census.as_instance(graph, 5)
        joined = census.adjacency(graph, 5)
        matched = sum(probe_in_order(pairs_of_places(instance), edges)[0] for _, edges in hidden_outcomes(instance))
        assert census.matched_by_ranking(joined, permutations(5)) == matched
        assert census.matching_number(joined) == len(nx.max_weight_matching(as_networkx(graph, 5)))


def test_a_graph_is_ruled_out_only_by_a_policy_that_reaches_the_ratio():
    degree = np.array([1, 2, 3, 4, 4, 5, 6, 7])
    u, v = census.ends(8)
    graph = int((1 << np.flatnonzero(degree[u] + degree[v] >= 8)).sum())
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(8, dtype=np.uint8), (census.SAMPLES, 1)), axis=1)
    assert [census.is_above_on_samples(graph, 8, orders, limit) for limit in (0.75, 0.764)] == [True, False]
    assert census.fate_of(graph, 8, permutations(8), census.PUBLISHED).how == "ruled out"
    assert census.fate_of(graph, 8, permutations(8), Fraction(77, 100)) == ("solved", Fraction(30803, 40320))
