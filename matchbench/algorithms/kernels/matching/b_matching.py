"""Exact maximum simple b-matching on general graphs, by Tutte's reduction to a matching.

Vertex v becomes b_v copies. Edge uv becomes two joined ports, one adjacent to the copies of u and
one to those of v. The edge is chosen when both ports are matched to copies. The reduced graph has
O(b m) edges.
"""

import numpy as np
from numpy.typing import ArrayLike

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.matching.matcher import match_among, matcher_for

MAX_REDUCED_EDGES = 300_000_000


def maximum_b_matching(instance: Instance, b: ArrayLike, weight: Array | None = None) -> Array:
    """A largest set of edges with at most `b` at each vertex; with `weight`, a heaviest one."""
    m, degree = instance.m, instance.degrees()
    copies = np.minimum(np.asarray(b, np.int64), degree)
    ends = np.concatenate([instance.u, instance.v])
    # Where the bound cannot bind, each port has a copy to itself.
    loose = (copies == degree)[ends]
    fan = np.where(loose, 1, copies[ends])
    require(fan.sum() <= MAX_REDUCED_EDGES, "this b-matching is too large: lower b or the number of edges")
    rank = np.empty(2 * m, np.int64)
    rank[np.argsort(ends, kind="stable")] = np.arange(2 * m) - np.repeat(np.cumsum(degree) - degree, degree)
    first_copy = 2 * m + (np.cumsum(copies) - copies)[ends] + np.where(loose, rank, 0)
    port = np.repeat(np.arange(2 * m), fan)
    copy = first_copy[port] + np.arange(len(port)) - np.repeat(np.cumsum(fan) - fan, fan)
    tails, heads = np.concatenate([port, np.arange(m)]), np.concatenate([copy, np.arange(m, 2 * m)])
    reduced_weight = None if weight is None else np.asarray(weight)[tails % max(m, 1)]
    matcher = matcher_for(2 * m + int(copies.sum()), tails, heads, reduced_weight)
    matched = match_among(matcher, np.arange(len(tails)))
    return np.flatnonzero(np.bincount(port[matched[matched < len(port)]] % max(m, 1), minlength=m) == 2)
