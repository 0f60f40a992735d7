"""Draw realisations of an instance, and find the maximum matching of each."""

import math
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.instance import Graph, Instance, compiled
from matchbench.algorithms.jit import Array, Key, helper, routine
from matchbench.algorithms.matching.matcher import (
    FIXED_TIES,
    Matcher,
    match,
    match_among,
    matched_weight,
    new_matcher,
)
from matchbench.algorithms.streams import draw, lot, stream_key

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
def realised_edges(graph: Graph, key: Key, among: Array, last: Array, out: Array) -> int:
    """Write to `out` those of `among` that exist in realisation `key`, and return their number."""
    count = 0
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


class _Shortcut(NamedTuple):
    """A few edges to try first: if they reach the size `bound`, no other edge can matter."""

    edges: Array
    bound: int


_NO_SHORTCUT = _Shortcut(np.zeros(0, np.uint32), 0)


@routine
def _match_samples(
    graph: Graph,
    matcher: Matcher,
    last: Array,
    among: Array,
    shortcut: _Shortcut,
    key: Key,
    first: int,
    random_ties: bool,
    values: Array,
    uses: Array,
) -> None:
    for i in range(len(values)):
        sample, size = draw(key, first + i), 0
        for attempt in range(len(shortcut.edges) == 0, 2):
            count = realised_edges(graph, sample, among if attempt else shortcut.edges, last, matcher.edges)
            size = match(matcher, count, tie_key(sample) if random_ties else FIXED_TIES)
            if size == shortcut.bound:
                break
        values[i] = matched_weight(matcher, size)
        if len(uses):
            for j in range(size):
                uses[matcher.matched[j]] += 1


class Simulator:
    """Maximum matchings of an instance's realisations. Sample i of stream `key` is always the same graph."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.graph = compiled(instance)
        self.matcher = new_matcher(instance)
        self.last = np.zeros(instance.n, np.int64)
        self.all_edges = np.arange(instance.m, dtype=np.uint32)
        self._shortcut: _Shortcut | None = None

    def _run(
        self,
        key: Key,
        first: int,
        count: int,
        among: Array,
        shortcut: _Shortcut = _NO_SHORTCUT,
        random_ties: bool = False,
        uses: Array | None = None,
    ) -> Array:
        values = np.empty(count)
        uses = np.zeros(0, np.int64) if uses is None else uses
        _match_samples(self.graph, self.matcher, self.last, among, shortcut, key, first, random_ties, values, uses)
        return values

    def _find_shortcut(self) -> _Shortcut:
        """On a dense graph, a random subgraph of realised degree about log n is usually enough."""
        instance = self.instance
        wanted = math.log(instance.n + 1) + 2
        if instance.weighted or self.graph.random_vertices or instance.p_edge.sum() < wanted * instance.n:
            return _NO_SHORTCUT
        expected = np.bincount(instance.u, instance.p_edge, instance.n)
        expected += np.bincount(instance.v, instance.p_edge, instance.n)
        lots = np.random.default_rng(0).random(instance.m)
        few = self.all_edges[lots * np.minimum(expected[instance.u], expected[instance.v]) < wanted]
        bound = len(match_among(self.matcher, self.all_edges))
        worthwhile = (self._run(stream_key("pilot"), 0, 8, few) == bound).mean() > len(few) / instance.m
        return _Shortcut(few, bound) if worthwhile else _NO_SHORTCUT

    def optimum(self, key: Key, first: int, count: int) -> Array:
        """The weight of a maximum matching in each of `count` samples."""
        if self._shortcut is None:
            self._shortcut = self._find_shortcut()
        return self._run(key, first, count, self.all_edges, self._shortcut)

    def optimum_among(self, edges: Array, key: Key, first: int, count: int) -> Array:
        """The same, where only the given distinct edges may be used."""
        return self._run(key, first, count, np.array(edges, np.uint32))

    def matching_counts(self, key: Key, first: int, count: int, random_ties: bool = True) -> Array:
        """For each edge, how many of the samples' maximum matchings use it."""
        uses = np.zeros(self.instance.m, np.int64)
        self._run(key, first, count, self.all_edges, random_ties=random_ties, uses=uses)
        return uses
