"""Slow, plain answers that share no code with the package."""

import math

import networkx as nx
import numpy as np

from matchbench.algorithms.instance import Instance


def random_instance(rng, n, density=None):
    u, v = np.triu_indices(n, 1)
    density = density or rng.choice([2 / n, 3 / n, 5 / n, 0.5])
    kept = rng.permutation(np.flatnonzero(rng.random(len(u)) < density))
    return Instance(n, u[kept], v[kept])


def best_weight(instance, edges=None):
    """NetworkX's maximum matching weight, on integers so that it is exact."""
    graph = nx.Graph()
    for e in range(instance.m) if edges is None else edges:
        graph.add_edge(instance.u[e], instance.v[e], weight=int(instance.weight[e] * 2.0**100), edge=e)
    return math.fsum(instance.weight[graph.edges[pair]["edge"]] for pair in nx.max_weight_matching(graph))
