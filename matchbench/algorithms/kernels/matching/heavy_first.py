"""The weight of a sample's maximum matching by `auction`, which in a dense sample sees only the heaviest edges.

Each vertex's few heaviest edges nearly always hold an optimum. If the duals of their matching cover every other edge
of the sample, that is proved; if not, the edges that they miss are added, and it is solved again.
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

_EXPECTED = 11
"""How many of its heaviest edges a vertex should find in a sample."""
_MOST_FIRST = 0.7
"""If more than this share of the edges would be first, all are, which spares the check."""


class HeavyFirst(NamedTuple):
    """The edges in two lists: `first` to start with, and the `rest` by falling weight. `listed` is scratch space."""

    auction: Auction
    first: Array
    rest: Records
    listed: Array


def heavy_first(instance: Instance) -> HeavyFirst:
    """Put an edge first if, at one of its ends, fewer than _EXPECTED heavier ones are expected to exist."""
    by_weight = np.lexsort((np.random.default_rng(0).random(instance.m), -instance.weight))
    ends = np.column_stack([instance.u, instance.v])[by_weight].ravel()
    chance = np.repeat(instance.p_realised[by_weight], 2)
    expected_degree = np.bincount(ends, chance, instance.n)
    by_vertex = np.argsort(ends, kind="stable")
    before_edge = np.cumsum(chance[by_vertex]) - chance[by_vertex]
    before_vertex = (np.cumsum(expected_degree) - expected_degree)[ends[by_vertex]]
    is_early_end = before_edge - before_vertex < _EXPECTED
    is_first = np.bincount(by_vertex[is_early_end] // 2, minlength=instance.m) > 0

    if is_first.mean() > _MOST_FIRST:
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
def _is_missed(nest: Nest, edge: Records) -> bool:
    """Whether the duals fail to cover an edge. Its ends' own, and their outermost blossom's, mostly suffice."""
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
        least_dual = NEVER
        for v in nest.vertex:
            least_dual = min(least_dual, v.dual)
        for edge in heavy.rest:
            if edge.weight <= 2 * least_dual:
                break
            if _is_missed(nest, edge) and edge_coin(graph, key, edge.edge) and ends_last(graph, last, edge.edge):
                heavy.listed[count] = edge.edge
                count += 1
        if count == solved:
            return weight
