"""The offline optimum of a sequence of arrivals, and how often it uses each edge.

Arrivals of the same type share one list of neighbours. Each takes its first free neighbour, or else a breadth-first
search looks for an augmenting path. No later augmenting path can use a vertex that a failed search has visited, so
those vertices are marked and skipped. With weights, the arrivals are expanded into an explicit graph for the general
matching kernel.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import NO_EDGES, Instance
from matchbench.algorithms.core.memory import remembered
from matchbench.algorithms.core.realisation import tie_key
from matchbench.algorithms.core.streams import draw, stream_key
from matchbench.algorithms.jit.arrays import Array, Key, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, matched_weight, matcher_for
from matchbench.algorithms.models.online.type_graph import (
    IID,
    TypeGraph,
    draw_arrivals,
    owners,
    shuffle_slots,
    slots,
    type_graph_of,
    with_own_slots,
)

_ARRIVALS_PER_BATCH = 1 << 16
"""About how many arrivals are drawn in one batch. This bounds the memory."""

_DEAD = 1 << 30
"""The value of `Forest.seen` for a type from which no augmenting path can start any more."""
_TOO_SMALL = -1.0
"""Returned instead of a weight when the workspace cannot hold the arrivals' edges."""


class Forest(NamedTuple):
    """The workspace of the unweighted augmenting-path search."""

    owner: Array
    """The type to which each offline vertex is matched, or -1."""
    slot: Array
    """The slot through which each offline vertex is matched."""
    seen: Array
    """For each type, the stamp of the latest search that reached it, or _DEAD."""
    kind: Records
    """One record for each type.

    `waiting` counts its unmatched arrivals, and its slots before `next` are all taken. A search reached it from the
    type `parent`, through the parent's slot `by`, which leads to an offline vertex that this type owns.
    """
    queue: Array
    """The queue of types in the breadth-first search."""
    turn: Array
    """The order in which the types are matched. If it is empty, they go in order of arrival."""


class _Copies(NamedTuple):
    """The workspace in which the arrivals are expanded into a graph, with a copy of a type for each arrival."""

    matcher: Matcher
    """The general matching solver, which holds the expanded graph."""
    edge: Array
    """The instance's number for each edge of the expanded graph."""
    of_type: Array
    """The number of arrivals of each type."""


@helper
def _free_slot(type_graph: TypeGraph, forest: Forest, kind: int) -> int:
    """A type's first slot whose offline vertex is free, or -1. Taken vertices stay taken, so the scan resumes."""
    slot = as_int(forest.kind[kind].next)
    end = type_graph.start[kind + 1]
    while slot < end and forest.owner[type_graph.offline[np.uint32(slot)]] >= 0:
        slot += 1
    forest.kind[kind].next = slot
    return slot if slot < end else -1


@helper
def _augment(type_graph: TypeGraph, forest: Forest, root: int, stamp: int) -> bool:
    """Try to match one more arrival of type `root` along an augmenting path. `stamp` must exceed all earlier ones."""
    kind = root
    slot = _free_slot(type_graph, forest, root)
    forest.queue[0] = root
    forest.seen[root] = stamp
    queued = 1
    done = 0
    while slot < 0 and done < queued:
        parent = forest.queue[done]
        done += 1
        for by in range(type_graph.start[parent], type_graph.start[parent + 1]):
            other = np.uint32(forest.owner[type_graph.offline[np.uint32(by)]])
            if forest.seen[other] < stamp:
                forest.seen[other] = stamp
                forest.queue[queued] = other
                queued += 1
                forest.kind[other].parent = parent
                forest.kind[other].by = by
                kind = as_int(other)
                slot = _free_slot(type_graph, forest, kind)
                if slot >= 0:
                    break
    if slot < 0:
        for dead in forest.queue[:queued]:
            forest.seen[dead] = _DEAD
        return False
    # Each type on the path takes a vertex, and gives up to its parent the one by which it was reached.
    while True:
        forest.owner[type_graph.offline[slot]] = kind
        forest.slot[type_graph.offline[slot]] = slot
        if kind == root:
            return True
        slot = as_int(forest.kind[kind].by)
        kind = as_int(forest.kind[kind].parent)


@routine
def _match_unweighted(type_graph: TypeGraph, forest: Forest, arrived: Array, uses: Array) -> float:
    """The size of a maximum matching of the arrivals. Unless `uses` is empty, its edges are counted there."""
    forest.owner[:] = -1
    for kind in type_graph.types:
        forest.seen[kind] = 0
        forest.kind[kind].next = type_graph.start[kind]
        forest.kind[kind].waiting = 0
    for kind in arrived:
        forest.kind[kind].waiting += 1
    order = forest.turn if len(forest.turn) else arrived
    size = 0
    stamp = 0
    # The first pass matches greedily. The second searches for augmenting paths from the arrivals that are left.
    for may_search in (False, True):
        for kind in order:
            while forest.kind[kind].waiting and forest.seen[kind] < _DEAD:
                stamp += 1
                if not may_search and _free_slot(type_graph, forest, as_int(kind)) < 0:
                    break
                if not _augment(type_graph, forest, as_int(kind), stamp):
                    break
                forest.kind[kind].waiting -= 1
                size += 1
    if len(uses):
        for v in range(len(forest.owner)):
            if forest.owner[v] >= 0:
                uses[type_graph.edge[forest.slot[v]]] += 1
    return float(size)


@routine
def _match_weighted(type_graph: TypeGraph, copies: _Copies, arrived: Array, uses: Array, ties: Key) -> float:
    """The weight of a maximum matching of the arrivals, or _TOO_SMALL if the workspace cannot hold their edges."""
    matcher = copies.matcher
    copies.of_type[:] = 0
    listed = 0
    for i, kind in enumerate(arrived):
        degree = type_graph.start[kind + 1] - type_graph.start[kind]
        copies.of_type[kind] += 1
        # A type needs no more copies than it has neighbours.
        if copies.of_type[kind] > degree:
            continue
        if listed + degree > len(copies.edge):
            return _TOO_SMALL
        for slot in slots(type_graph, kind):
            # There are as many arrivals as types, so the i-th can borrow the number of the i-th type.
            matcher.u[listed] = type_graph.types[i]
            matcher.v[listed] = type_graph.offline[slot]
            matcher.weight[listed] = type_graph.weight[slot]
            matcher.edges[listed] = listed
            copies.edge[listed] = type_graph.edge[slot]
            listed += 1
    size = match(matcher, listed, ties)
    if len(uses):
        for chosen in matcher.matched[:size]:
            uses[copies.edge[chosen]] += 1
    return matched_weight(matcher, size)


@routine
def _draw_all(type_graph: TypeGraph, key: Key, first: int, arrived: Array) -> None:
    for i in range(len(arrived)):
        draw_arrivals(type_graph, draw(key, first + i), arrived[i])


@routine
def _match_rows(type_graph: TypeGraph, forest: Forest, arrived: Array, uses: Array, values: Array, ties: Key) -> None:
    for i in range(len(arrived)):
        if ties != FIXED_TIES:
            shuffle_slots(type_graph, draw(ties, i))
        values[i] = _match_unweighted(type_graph, forest, arrived[i], uses)


@routine
def _match_weighted_rows(
    type_graph: TypeGraph, copies: _Copies, arrived: Array, uses: Array, values: Array, ties: Key, first: int
) -> int:
    """Match the rows from `first` on. Return the first row that overflows the workspace, or the number of rows."""
    for i in range(first, len(arrived)):
        row_ties = FIXED_TIES if ties == FIXED_TIES else tie_key(draw(ties, i))
        values[i] = _match_weighted(type_graph, copies, arrived[i], uses, row_ties)
        if values[i] == _TOO_SMALL:
            return i
    return len(arrived)


def _low_degree_first(type_graph: TypeGraph) -> tuple[TypeGraph, Array]:
    """Sort each type's slots, and the types, by increasing degree. A greedy pass then leaves few paths to find."""
    offline_degree = np.bincount(type_graph.offline, minlength=len(type_graph.start))
    order = np.lexsort((offline_degree[type_graph.offline], owners(type_graph)))
    type_degree = np.diff(type_graph.start)[type_graph.types]
    turn = type_graph.types[np.argsort(type_degree, kind="stable")]
    return type_graph._replace(
        offline=type_graph.offline[order], edge=type_graph.edge[order], weight=type_graph.weight[order]
    ), turn


def _new_copies(n: int, edges: int) -> _Copies:
    ends = np.zeros((2, edges), np.uint32)
    matcher = matcher_for(n, ends[0], ends[1], np.zeros(edges))
    return _Copies(matcher, np.zeros(edges, np.int64), np.zeros(n, np.int64))


class OnlineWorld:
    """Draws the arrivals of an online instance's replications, and computes their offline optima.

    With `in_order`, the arrivals are matched in their own order, each to its first free neighbour. That is slower.
    """

    def __init__(self, instance: Instance, in_order: bool = False) -> None:
        self.instance = instance
        self.type_graph = type_graph_of(instance)
        n = instance.n
        if instance.weighted:
            self._copies = _new_copies(n, 2 * instance.m)
            return
        if in_order:
            self._searched = with_own_slots(self.type_graph)
            turn = self.type_graph.types[:0]
        else:
            self._searched, turn = _low_degree_first(self.type_graph)
        self._forest = Forest(
            owner=np.zeros(n, np.int32),
            slot=np.zeros(n, np.int64),
            seen=np.zeros(n, np.int32),
            kind=records(n, next="i8", by="i8", parent="i4", waiting="i4"),
            queue=np.zeros(n, np.uint32),
            turn=turn,
        )

    def arrivals(self, key: Key, first: int, count: int) -> Array:
        """Draw `count` replications from `first` on. Each row of the result is a sequence of types."""
        arrived = np.empty((count, len(self.type_graph.types)), np.uint32)
        _draw_all(self.type_graph, key, first, arrived)
        return arrived

    def values(self, arrived: Array, uses: Array = NO_EDGES, ties: Key = FIXED_TIES) -> Array:
        """The optimum of each row of arrivals.

        If `uses` is given, the matched edges are counted in it. If `ties` is a random key, ties are broken at random.
        """
        values = np.empty(len(arrived))
        if not self.instance.weighted:
            _match_rows(self._searched, self._forest, arrived, uses, values, ties)
            return values
        done = _match_weighted_rows(self.type_graph, self._copies, arrived, uses, values, ties, 0)
        while done < len(values):
            self._copies = _new_copies(self.instance.n, 2 * len(self._copies.edge))
            done = _match_weighted_rows(self.type_graph, self._copies, arrived, uses, values, ties, done)
        return values

    def match_all_types(self, uses: Array = NO_EDGES) -> float:
        """The optimum when each type comes once, as it does unless arrivals are iid."""
        (value,) = self.values(self.type_graph.types[None].copy(), uses)
        return value

    @cached_property
    def optimum_of_all_types(self) -> float:
        return self.match_all_types()

    def batches(self, key: Key, first: int, count: int) -> Iterator[Array]:
        """Yield the rows of `arrivals` in batches of bounded size."""
        step = _ARRIVALS_PER_BATCH // (len(self.type_graph.types) + 1) + 1
        for i in range(0, count, step):
            yield self.arrivals(key, first + i, min(step, count - i))

    def optimum(self, key: Key, first: int, count: int) -> Array:
        if self.type_graph.order != IID:
            return np.full(count, self.optimum_of_all_types)
        return np.concatenate([np.zeros(0), *map(self.values, self.batches(key, first, count))])


@remembered(8)
def shares_in_optimum(instance: Instance, key: Key, samples: int, random_ties: bool = False) -> Array:
    """Estimate x: the mean number of times that each edge is in the optimum, over `samples` simulated runs."""
    world = OnlineWorld(instance, in_order=True)
    # The spare entry keeps the array from being empty, which would mean that nothing is to be counted.
    uses = np.zeros(instance.m + 1, np.int64)
    if world.type_graph.order != IID and not random_ties:
        # The same vertices arrive in every run, so all the runs have the same optimum.
        world.match_all_types(uses)
        return uses[:-1].astype(float)
    for number, arrived in enumerate(world.batches(key, 0, samples)):
        ties = stream_key("ties", int(key), number) if random_ties else FIXED_TIES
        world.values(arrived, uses, ties)
    return uses[:-1] / samples
