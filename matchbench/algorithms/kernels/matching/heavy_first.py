"""The weight of a dense sample's maximum matching, by running `auction` on the heaviest edges first.

The few heaviest edges at each vertex nearly always contain an optimal matching. If the dual variables of that matching
leave no other edge of the sample with negative slack, it is optimal. Otherwise the violated edges are added and the
problem is solved again, as in column generation.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.graph import Graph
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.realisation import edge_coin, ends_last, realised_edges
from matchbench.algorithms.jit.arrays import Array, Key, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper
from matchbench.algorithms.kernels.matching.auction import Auction, heaviest_weight, new_auction
from matchbench.algorithms.kernels.matching.dual_search import NEVER
from matchbench.algorithms.kernels.matching.nest import NONE, Nest

_EDGES_PER_VERTEX = 11
"""The expected number of a vertex's heaviest edges that a sample's first solve includes."""
_MAX_FIRST_SHARE = 0.7
"""If the first solve would include more than this share of the edges, it includes all, which saves the dual check."""


class HeavyFirst(NamedTuple):
    """The workspace of the method."""

    auction: Auction
    """Solves the matching problem on the listed edges."""
    first: Array
    """The numbers of the edges that the first solve includes, if they are realised."""
    rest: Records
    """The other edges, by decreasing weight."""
    listed: Array
    """Scratch space for the sample's edges that have been included so far."""


def heavy_first(instance: Instance) -> HeavyFirst:
    """Split the edges into `first` and `rest`.

    An edge is in `first` if, at one of its ends, fewer than `_EDGES_PER_VERTEX` heavier edges are expected to exist.
    """
    by_weight = np.lexsort((np.random.default_rng(0).random(instance.m), -instance.weight))
    ends = np.column_stack([instance.u, instance.v])[by_weight].ravel()
    probability = np.repeat(instance.p_realised[by_weight], 2)
    expected_degree = np.bincount(ends, probability, instance.n)
    by_vertex = np.argsort(ends, kind="stable")
    before_edge = np.cumsum(probability[by_vertex]) - probability[by_vertex]
    before_vertex = (np.cumsum(expected_degree) - expected_degree)[ends[by_vertex]]
    is_early_end = before_edge - before_vertex < _EDGES_PER_VERTEX
    is_first = np.bincount(by_vertex[is_early_end] // 2, minlength=instance.m) > 0

    if is_first.mean() > _MAX_FIRST_SHARE:
        is_first[:] = True

    auction = new_auction(instance)
    others = by_weight[~is_first]
    rest = records(len(others), weight="i8", a="u4", b="u4", edge="u4")
    rest["edge"] = others
    for field in ("weight", "a", "b"):
        rest[field] = auction.edge[field][others]
    first = np.sort(by_weight[is_first]).astype(np.uint32)
    return HeavyFirst(auction, first, rest, np.zeros(instance.m + 1, np.uint32))


@helper
def _shared_dual(nest: Nest, a: int, b: int) -> int:
    """The sum of the duals of the blossoms that hold both vertices."""
    node = nest.node
    # A blossom is larger than its children, so climbing from the smaller node cannot pass the first common one.
    while a != b and a != NONE and b != NONE:
        if node[a].size <= node[b].size:
            a = int(node[a].parent)
        else:
            b = int(node[b].parent)
    if a != b:
        return 0
    total = 0
    while a != NONE:
        total += node[a].dual
        a = int(node[a].parent)
    return total


@helper
def _is_violated(nest: Nest, edge: Records) -> bool:
    """Whether an edge has negative slack. The duals of its ends and of their outermost blossom usually settle that."""
    a, b = nest.vertex[edge.a], nest.vertex[edge.b]
    uncovered = edge.weight - a.dual - b.dual
    if uncovered <= nest.node[a.top].dual * (a.top == b.top):
        return False
    return uncovered > _shared_dual(nest, as_int(edge.a), as_int(edge.b))


@helper
def weight_by_heavy_first(graph: Graph, heavy: HeavyFirst, key: Key, last: Array) -> float:
    """The maximum matching's weight in realisation `key`."""
    nest = heavy.auction.search.nest
    count = realised_edges(graph, key, heavy.first, last, heavy.listed)
    while True:
        weight = heaviest_weight(heavy.auction, heavy.listed[:count])
        if len(heavy.rest) == 0:
            return weight
        solved = count
        min_dual = NEVER
        for v in nest.vertex:
            min_dual = min(min_dual, v.dual)
        for edge in heavy.rest:
            if edge.weight <= 2 * min_dual:
                break
            if _is_violated(nest, edge) and edge_coin(graph, key, edge.edge) and ends_last(graph, last, edge.edge):
                heavy.listed[count] = edge.edge
                count += 1
        if count == solved:
            return weight
