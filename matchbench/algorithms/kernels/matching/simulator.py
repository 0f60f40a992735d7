"""The maximum matchings of an instance's realisations."""

from functools import cached_property

import numpy as np

from matchbench.algorithms.core.graph import Graph
from matchbench.algorithms.core.instance import NO_EDGES, Instance, compiled
from matchbench.algorithms.core.memory import remembered
from matchbench.algorithms.core.realisation import realised_edges, tie_key
from matchbench.algorithms.core.streams import draw
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, matched_weight, new_matcher

_NO_SPANS = np.zeros((0, 2), np.int64)


@routine
def _match_samples(
    graph: Graph,
    matcher: Matcher,
    last: Array,
    edges: Array,
    spans: Array,
    key: Key,
    first: int,
    random_ties: bool,
    values: Array,
    uses: Array,
) -> None:
    """Write each sample's value to `values`.

    Sample i is drawn from `edges`, or, if `spans` is not empty, from the slice of `edges` whose bounds are in
    `spans[i]`. If `uses` is not empty, it counts how often each edge is matched.
    """
    for i in range(len(values)):
        sample = draw(key, first + i)
        among = edges[spans[i, 0] : spans[i, 1]] if len(spans) else edges
        count = realised_edges(graph, sample, among, last, matcher.edges)
        size = match(matcher, count, tie_key(sample) if random_ties else FIXED_TIES)
        values[i] = matched_weight(matcher, size)
        if len(uses):
            for j in range(size):
                uses[matcher.matched[j]] += 1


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
        return self._values(np.array(edges, np.uint32), _NO_SPANS, key, first, count)

    def optimum_in_spans(self, edges: Array, spans: Array, key: Key, first: int) -> Array:
        """Like `optimum_among`, but each sample has its own slice of the edges: a row of `spans` has its bounds."""
        return self._values(edges, spans, key, first, len(spans))

    def _values(self, edges: Array, spans: Array, key: Key, first: int, count: int) -> Array:
        values = np.empty(count)
        _match_samples(self.graph, self.matcher, self.last, edges, spans, key, first, False, values, NO_EDGES)
        return values

    def edge_uses(self, key: Key, count: int) -> Array:
        """For each edge, in how many of the samples' maximum matchings it is. Ties are broken at random."""
        uses = np.zeros(self.instance.m, np.int64)
        edges = self.all_edges
        values = np.empty(count)
        _match_samples(self.graph, self.matcher, self.last, edges, _NO_SPANS, key, 0, True, values, uses)
        return uses


@remembered(1)
def shared_simulator(instance: Instance) -> Simulator:
    """A cached simulator for the current instance, so that each new plan need not allocate one."""
    return Simulator(instance)
