"""The weight of a sample's maximum matching, with an auction as a warm start for `dual_search`.

An exposed vertex bids for its best neighbour (Bertsekas, "The Auction Algorithm", 1988). It raises that neighbour's
dual variable by the margin over its second-best neighbour, and takes the neighbour from its mate, which bids next. The
bidder's own dual becomes the value of its second-best choice. So after a bid none of the bidder's edges has negative
slack, and the matched edges are tight. Few stages of `dual_search` are then left to run.

The vertex numbers, the edges and the scale of the weights are computed once, for the whole graph. Where there are
several optimal matchings, this may find a different one from `weighted`, so it is used only if sums of the weights are
exact in floating point.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array, Records, records
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.kernels.matching.dual_search import DualSearch, add_arc, begin_graph, new_search, run_stage
from matchbench.algorithms.kernels.matching.nest import NONE
from matchbench.algorithms.kernels.matching.weighted import scale_of

_MAX_ROUNDS = 12
"""Rounds of bidding after the first. Bids can go round an odd cycle for ever, so `dual_search` then takes over."""


class Auction(NamedTuple):
    """The workspace of the auction."""

    search: DualSearch
    """The primal-dual search, whose duals and matching the bids change."""
    edge: Records
    """Each edge's ends `a` and `b` in the search's numbering, and its `weight` scaled to an integer."""
    value: Array
    """Each edge's original weight, followed by one 0."""
    bidders: Array
    """Scratch space for the vertices that are waiting to bid."""


def has_exact_sums(instance: Instance) -> bool:
    """Whether sums of the weights are never rounded, so that every optimum has the same value in any order of sums."""
    unit = 2.0 ** (np.frexp(instance.weight.max(initial=0) * instance.n)[1] - 52)
    return bool(unit > 1e-300 and (instance.weight % unit == 0).all())


def new_auction(instance: Instance) -> Auction:
    """Allocate the workspace. The vertices with the fewest edges bid first, since they have the least choice."""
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
    """Let v bid, unless it is matched and none of its edges has negative slack.

    A vertex that loses its mate is appended to `bidders[:waiting]`. Returns the new value of `waiting`.
    """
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
    """The weight of a maximum matching of the given distinct edges. The search's duals then prove it optimal."""
    search = auction.search
    vertex = search.nest.vertex
    _load_sample(auction, edges)
    # In the first round every vertex bids, which leaves no edge with negative slack.
    waiting = 0
    for v in range(len(vertex)):
        waiting = _bid(auction, v, waiting)
    for _ in range(_MAX_ROUNDS):
        bidders = auction.bidders[:waiting]
        waiting = 0
        for v in bidders:
            if vertex[v].mate == NONE:
                waiting = _bid(auction, v, waiting)
    for root in range(len(vertex)):
        if vertex[root].mate == NONE and vertex[root].dual > 0:
            run_stage(search, root)
    # A matched edge counts at both its ends, and an exposed vertex (NONE) indexes the 0 after the last edge.
    twice = 0.0
    for v in vertex:
        twice += auction.value[v.mate >> 1]
    return twice / 2
