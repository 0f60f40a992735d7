"""The weight of a sample's maximum matching, from a start that leaves `dual_search` few stages.

An exposed vertex bids for its best neighbour: it raises that one's dual by as much as it prefers it to the second best,
and takes it from its mate, who bids next (Bertsekas, "The Auction Algorithm"). Its own dual is what the second best
would need. So a bid covers all the bidder's edges, and leaves the matched edges tight.

The vertices, the edges and the scale of the weights are those of the whole graph, and are worked out once. This finds
another of the best matchings than `weighted` does, so it is only for weights whose sums are exact.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array, Records, records
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.kernels.matching.dual_search import Search, add_arc, begin_graph, new_search, run_stage
from matchbench.algorithms.kernels.matching.nest import NONE
from matchbench.algorithms.kernels.matching.weighted import scale_of

_ROUNDS = 12
"""Bids go round an odd cycle for ever, so after so many rounds the stages take over."""


class Auction(NamedTuple):
    """Each `edge` has its ends a and b in the search's numbering, and its `weight` in the search's integers.

    `value` is its true weight, and 0 after the last edge. `bidders` is scratch space.
    """

    search: Search
    edge: Records
    value: Array
    bidders: Array


def has_exact_sums(instance: Instance) -> bool:
    """Whether no sum of weights is rounded, so that every optimum has the very same value, in whatever order."""
    unit = 2.0 ** (np.frexp(instance.weight.max(initial=0) * instance.n)[1] - 52)
    return bool(unit > 1e-300 and (instance.weight % unit == 0).all())


def new_auction(instance: Instance) -> Auction:
    """The vertices with the fewest edges bid first, since they have the least choice."""
    degree = instance.degrees()
    order = np.argsort(degree, kind="stable")
    order = order[degree[order] > 0]
    number = np.zeros(instance.n, np.uint32)
    number[order] = np.arange(len(order))
    edge = records(instance.m, weight="i8", a="u4", b="u4")
    edge["a"] = number[instance.u]
    edge["b"] = number[instance.v]
    edge["weight"] = 2 * (instance.weight * scale_of(instance.weight.max(initial=0))).astype(np.int64)
    search = new_search(len(order), instance.m)
    search.nest.ends[0::2] = edge["a"]
    search.nest.ends[1::2] = edge["b"]
    return Auction(search, edge, np.append(instance.weight, 0.0), np.zeros(2 * len(order), np.uint32))


@helper
def _load_sample(auction: Auction, edges: Array) -> None:
    search = auction.search
    degree = search.start
    degree[:] = 0
    for number in edges:
        degree[auction.edge[number].a] += 1
        degree[auction.edge[number].b] += 1
    begin_graph(search, len(search.nest.vertex))
    for number in edges:
        edge = auction.edge[number]
        add_arc(search, edge.a, edge.b, edge.weight, 2 * number)
        add_arc(search, edge.b, edge.a, edge.weight, 2 * number + 1)


@helper
def _bid(auction: Auction, v: int, waiting: int) -> int:
    """Let v bid, unless it is matched and covers its edges. Who loses a mate joins `bidders[:waiting]`."""
    search = auction.search
    vertex = search.nest.vertex
    best = 0
    second = 0
    choice = NONE
    for place in range(search.start[v], search.start[v + 1]):
        arc = search.arc[np.uint32(place)]
        need = arc.weight - vertex[arc.head].dual
        second = max(second, min(best, need))
        choice = arc.number if need > best else choice
        best = max(best, need)
    if vertex[v].mate != NONE:
        if best <= vertex[v].dual:
            return waiting
        waiting = _leave_mate(auction, v, waiting)
    vertex[v].dual = second
    if choice == NONE:
        return waiting
    wanted = search.nest.ends[np.uint32(choice ^ 1)]
    vertex[wanted].dual += best - second
    if vertex[wanted].mate != NONE:
        waiting = _leave_mate(auction, wanted, waiting)
    vertex[v].mate = choice
    vertex[wanted].mate = choice ^ 1
    return waiting


@helper
def _leave_mate(auction: Auction, v: int, waiting: int) -> int:
    nest = auction.search.nest
    left = nest.ends[np.uint32(nest.vertex[v].mate ^ 1)]
    nest.vertex[left].mate = NONE
    auction.bidders[np.uint32(waiting)] = left
    return waiting + 1


@subroutine
def heaviest_weight(auction: Auction, edges: Array) -> float:
    """The weight of a maximum matching of some distinct edges. The search's duals then prove it."""
    search = auction.search
    vertex = search.nest.vertex
    _load_sample(auction, edges)
    # In the first round every vertex bids, which covers every edge.
    waiting = 0
    for v in range(len(vertex)):
        waiting = _bid(auction, v, waiting)
    for _ in range(_ROUNDS):
        bidders = auction.bidders[:waiting]
        waiting = 0
        for v in bidders:
            if vertex[v].mate == NONE:
                waiting = _bid(auction, v, waiting)
    for root in range(len(vertex)):
        if vertex[root].mate == NONE and vertex[root].dual > 0:
            run_stage(search, root)
    # A matched edge counts at both its ends, and NONE finds the 0 after the last edge.
    twice = 0.0
    for v in vertex:
        twice += auction.value[v.mate >> 1]
    return twice / 2
