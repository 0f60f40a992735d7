"""Exact maximum simple b-matching on general graphs, by Tutte's reduction to a matching.

The reduction is from Tutte, "A Short Proof of the Factor Theorem for Finite Graphs" (1954). Vertex v becomes b_v
copies. Edge uv becomes two joined ports, one adjacent to the copies of u and one to those of v. A maximum matching
covers the ports of an edge either by the edge between them, or by a copy at each end, which gains the edge's weight
once more. The edges of the second kind are the b-matching. The reduced graph has O(b m) edges.
"""

import numpy as np
from numpy.typing import ArrayLike

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.matching.matcher import match_among, matcher_for

MAX_REDUCED_EDGES = 300_000_000
"""The most edges between ports and copies in the reduced graph. A larger problem is refused."""


def _ranks_within(sizes: Array) -> Array:
    """For consecutive groups of these sizes, each member's number within its group."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)


def maximum_b_matching(instance: Instance, b: ArrayLike, weight: Array | None = None) -> Array:
    """A largest set of edges with at most `b` at each vertex; with `weight`, a heaviest one."""
    m = instance.m
    degree = instance.degrees()
    copies = np.minimum(np.asarray(b, np.int64), degree)
    # Edge e has the ports e and m + e. The copies are numbered after all the ports.
    vertex_of_port = np.concatenate([instance.u, instance.v])
    first_copy = 2 * m + (np.cumsum(copies) - copies)[vertex_of_port]

    # Where b is at least the vertex's degree, each port has one copy to itself, and need not be joined to the others.
    has_own_copy = (copies == degree)[vertex_of_port]
    links_of_port = np.where(has_own_copy, 1, copies[vertex_of_port])
    require(links_of_port.sum() <= MAX_REDUCED_EDGES, "this b-matching is too large: lower b or the number of edges")
    rank_at_vertex = np.empty(2 * m, np.int64)
    rank_at_vertex[np.argsort(vertex_of_port, kind="stable")] = _ranks_within(degree)
    first_copy += np.where(has_own_copy, rank_at_vertex, 0)

    # The reduced graph has the links from ports to copies, and then an edge between the two ports of each original
    # edge.
    port = np.repeat(np.arange(2 * m), links_of_port)
    copy = first_copy[port] + _ranks_within(links_of_port)
    tails = np.concatenate([port, np.arange(m)])
    heads = np.concatenate([copy, np.arange(m, 2 * m)])
    edge = tails % max(m, 1)
    reduced_weight = None if weight is None else np.asarray(weight)[edge]
    matcher = matcher_for(2 * m + int(copies.sum()), tails, heads, reduced_weight)
    matched = match_among(matcher, np.arange(len(tails)))
    links = matched[matched < len(port)]
    return np.flatnonzero(np.bincount(edge[links], minlength=m) == 2)
