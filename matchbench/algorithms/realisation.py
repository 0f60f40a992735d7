"""Draw realisations of an instance, and find the maximum matching of each."""

from functools import cached_property

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from matchbench.algorithms.instance import Graph, Instance, compiled, remembered
from matchbench.algorithms.jit import Array, Key, as_int, helper, routine
from matchbench.algorithms.matching.matcher import (
    FIXED_TIES,
    Matcher,
    match,
    matched_weight,
    new_matcher,
)
from matchbench.algorithms.streams import draw, lot

ABSENT = -1
_VERTEX_STREAM, _TIE_STREAM = -2, -3


@helper
def tie_key(key: Key) -> Key:
    """A non-zero key for breaking the ties of realisation `key` at random."""
    return draw(key, _TIE_STREAM) | np.uint64(1)


@helper
def last_day(graph: Graph, key: Key, v: int, alive_on: int) -> int:
    """Vertex v's last day in realisation `key`, given that it is alive on day `alive_on`.

    In a static instance this is 0, or ABSENT.
    """
    ticket = lot(draw(key, _VERTEX_STREAM), v)
    if len(graph.arrival) == 0:
        return 0 if ticket < graph.vertex_cut[v] else ABSENT
    first, final = graph.life_start[v], graph.life_start[v + 1] - 1
    place = first + max(alive_on - graph.arrival[v], 0)
    if place > first:
        spent = graph.life_cut[place - 1]
        ticket = spent + int(ticket * (1.0 - spent / graph.life_cut[final]))
    while place < final and ticket >= graph.life_cut[place]:
        place += 1
    return graph.arrival[v] + place - first


@helper
def draw_vertices(graph: Graph, key: Key, last: Array) -> None:
    """Fill `last` with every vertex's last day. It is left at 0 if vertices are certain."""
    if graph.random_vertices:
        for v in range(len(last)):
            last[v] = last_day(graph, key, v, 0)


@helper
def edge_coin(graph: Graph, key: Key, edge: int) -> bool:
    """Whether the edge exists in realisation `key`, given both its ends."""
    return lot(key, edge) < graph.edge_cut[edge]


@helper
def ends_last(graph: Graph, last: Array, edge: int) -> bool:
    """Whether both ends of the edge exist (in an evolving instance: on a common day)."""
    return min(last[graph.u[edge]], last[graph.v[edge]]) >= graph.opens[edge]


@helper
def _toss_all(graph: Graph, key: Key, out: Array) -> int:
    """List the edges whose coins succeed. Gathering 64 coins in a word lets the hashes be vectorised."""
    count = 0
    for first in range(0, len(graph.edge_cut), 64):
        cut, word = graph.edge_cut[first : first + 64], 0
        for i in range(len(cut)):
            word |= as_int(lot(key, first + i) < cut[i]) << i
        while word:
            out[np.uint32(count)] = first + trailing_zeros(word)
            count, word = count + 1, word & (word - 1)
    return count


@helper
def realised_edges(graph: Graph, key: Key, among: Array, last: Array, out: Array) -> int:
    """Write to `out` those of `among` that exist in realisation `key`, and return their number."""
    count = 0
    if len(among) == len(graph.edge_cut):
        count = _toss_all(graph, key, out)
    else:
        for i in range(len(among)):
            out[np.uint32(count)] = among[i]
            count += edge_coin(graph, key, among[i])
    if not graph.random_vertices:
        return count
    draw_vertices(graph, key, last)
    kept = 0
    for i in range(count):
        edge = out[i]
        out[np.uint32(kept)] = edge
        kept += ends_last(graph, last, edge)
    return kept


@routine
def _match_samples(
    graph: Graph,
    matcher: Matcher,
    last: Array,
    among: Array,
    key: Key,
    first: int,
    random_ties: bool,
    values: Array,
    uses: Array,
    order: Array,
) -> None:
    distinct = 0
    for i in range(len(values)):
        sample = draw(key, first + i)
        count = realised_edges(graph, sample, among, last, matcher.edges)
        size = match(matcher, count, tie_key(sample) if random_ties else FIXED_TIES)
        values[i] = matched_weight(matcher, size)
        if len(uses):
            for j in range(size):
                edge = order[distinct] = matcher.matched[j]
                uses[edge] += 1
                distinct += uses[edge] == 1


class Simulator:
    """Maximum matchings of an instance's realisations. Sample i of stream `key` is always the same graph."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.graph = compiled(instance)
        self.last = np.zeros(instance.n, np.int64)
        self.all_edges = np.arange(instance.m, dtype=np.uint32)

    @cached_property
    def matcher(self) -> Matcher:
        return new_matcher(self.instance)

    def optimum_among(self, edges: Array, key: Key, first: int, count: int) -> Array:
        """The weight of a maximum matching of the given distinct edges, in each of `count` samples."""
        values, among, unused = np.empty(count), np.array(edges, np.uint32), np.zeros(0, np.int64)
        _match_samples(self.graph, self.matcher, self.last, among, key, first, False, values, unused, unused)
        return values

    def matched_edges(self, key: Key, count: int, random_ties: bool) -> tuple[Array, Array]:
        """The edges of the samples' maximum matchings in order of appearance, and each edge's count."""
        uses, order = np.zeros(self.instance.m, np.int64), np.zeros(self.instance.m + 1, np.int64)
        among, values = self.all_edges, np.empty(count)
        _match_samples(self.graph, self.matcher, self.last, among, key, 0, random_ties, values, uses, order)
        return order[: np.count_nonzero(uses)], uses


@remembered(1)
def shared_simulator(instance: Instance) -> Simulator:
    """A simulator for the instance in use, so that each new plan need not allocate one."""
    return Simulator(instance)
