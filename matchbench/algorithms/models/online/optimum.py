"""The maximum matching of those who arrived, and how often it uses each edge.

Arrivals of one type share its list of neighbours. Each takes its first free one, or else a breadth-first search looks
for an augmenting path. A search that fails has met only vertices that no later path can use, and they stay marked.
With weights, the arrivals are written out as a graph for the general kernel.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import NO_EDGES, Instance, remembered
from matchbench.algorithms.core.realisation import tie_key
from matchbench.algorithms.core.streams import draw, stream_key
from matchbench.algorithms.jit.arrays import Array, Key, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, matched_weight, matcher_for
from matchbench.algorithms.models.online.type_graph import (
    IID,
    Market,
    draw_arrivals,
    market_of,
    owners,
    shuffle_slots,
    with_own_slots,
)

_DEAD, _AT_ONCE = 1 << 30, 1 << 16


class Forest(NamedTuple):
    """An offline vertex has an `owner`, a type, through a `slot`; or -1. A type's slots before `next` are all taken.

    In a search, a type is reached `by` the slot of its `parent` that leads to one of its own offline vertices.
    """

    owner: Array
    slot: Array
    seen: Array
    kind: Records
    queue: Array
    turn: Array


@helper
def _free_slot(market: Market, forest: Forest, kind: int) -> int:
    slot, end = as_int(forest.kind[kind].next), market.start[kind + 1]
    while slot < end and forest.owner[market.offline[np.uint32(slot)]] >= 0:
        slot += 1
    forest.kind[kind].next = slot
    return slot if slot < end else -1


@helper
def _augment(market: Market, forest: Forest, root: int, stamp: int) -> bool:
    kind, slot, done, queued = root, _free_slot(market, forest, root), 0, 1
    forest.queue[0], forest.seen[root] = root, stamp
    while slot < 0 and done < queued:
        parent, done = forest.queue[done], done + 1
        for by in range(market.start[parent], market.start[parent + 1]):
            other = np.uint32(forest.owner[market.offline[np.uint32(by)]])
            if forest.seen[other] < stamp:
                forest.seen[other], forest.queue[queued], queued = stamp, other, queued + 1
                forest.kind[other].parent, forest.kind[other].by = parent, by
                kind, slot = as_int(other), _free_slot(market, forest, as_int(other))
                if slot >= 0:
                    break
    if slot < 0:
        for dead in forest.queue[:queued]:
            forest.seen[dead] = _DEAD
        return False
    while True:
        forest.owner[market.offline[slot]], forest.slot[market.offline[slot]] = kind, slot
        if kind == root:
            return True
        kind, slot = as_int(forest.kind[kind].parent), as_int(forest.kind[kind].by)


@routine
def _match_most(market: Market, forest: Forest, arrived: Array, uses: Array) -> float:
    """Types go in the order of `turn`, or else of arrival. First each takes what is free, and then the rest search."""
    forest.owner[:] = -1
    for kind in market.types:
        forest.seen[kind], forest.kind[kind].next, forest.kind[kind].waiting = 0, market.start[kind], 0
    for kind in arrived:
        forest.kind[kind].waiting += 1
    size, stamp = 0, 0
    for searching in (False, True):
        for kind in forest.turn if len(forest.turn) else arrived:
            while forest.kind[kind].waiting and forest.seen[kind] < _DEAD:
                stamp += 1
                if not (searching or _free_slot(market, forest, as_int(kind)) >= 0) or not _augment(
                    market, forest, as_int(kind), stamp
                ):
                    break
                forest.kind[kind].waiting, size = forest.kind[kind].waiting - 1, size + 1
    for v in range(len(forest.owner) if len(uses) else 0):
        if forest.owner[v] >= 0:
            uses[market.edge[forest.slot[v]]] += 1
    return float(size)


@routine
def _match_heaviest(
    market: Market, space: tuple[Matcher, Array, Array], arrived: Array, uses: Array, ties: Key
) -> float:
    """Or -1 if the matcher is too small. A type needs no more copies than it has neighbours."""
    (matcher, edge, copies), count = space, 0
    copies[:] = 0
    for i, kind in enumerate(arrived):
        copies[kind] += 1
        if copies[kind] <= market.start[kind + 1] - market.start[kind]:
            if count + market.start[kind + 1] - market.start[kind] > len(edge):
                return -1.0
            for slot in range(market.start[kind], market.start[kind + 1]):
                matcher.u[count], matcher.v[count], matcher.edges[count] = market.types[i], market.offline[slot], count
                matcher.weight[count], edge[count] = market.weight[slot], market.edge[slot]
                count += 1
    size = match(matcher, count, ties)
    for chosen in matcher.matched[: size if len(uses) else 0]:
        uses[edge[chosen]] += 1
    return matched_weight(matcher, size)


@routine
def _draw_all(market: Market, key: Key, first: int, arrived: Array) -> None:
    for i in range(len(arrived)):
        draw_arrivals(market, draw(key, first + i), arrived[i])


@routine
def _each_most(market: Market, forest: Forest, arrived: Array, uses: Array, values: Array, ties: Key) -> None:
    for i in range(len(arrived)):
        if ties != FIXED_TIES:
            shuffle_slots(market, draw(ties, i))
        values[i] = _match_most(market, forest, arrived[i], uses)


@routine
def _each_heaviest(
    market: Market,
    space: tuple[Matcher, Array, Array],
    arrived: Array,
    uses: Array,
    values: Array,
    ties: Key,
    first: int,
) -> int:
    """From row `first` on. Returns the row for which the matcher is too small, or else the number of rows."""
    for i in range(first, len(arrived)):
        row_ties = FIXED_TIES if ties == FIXED_TIES else tie_key(draw(ties, i))
        values[i] = _match_heaviest(market, space, arrived[i], uses, row_ties)
        if values[i] < 0:
            return i
    return len(arrived)


def _scarce_first(market: Market) -> tuple[Market, Array]:
    """Vertices with few neighbours go first on both sides, which leaves few paths to search for."""
    demand, degree = np.bincount(market.offline, minlength=len(market.start)), np.diff(market.start)
    order = np.lexsort((demand[market.offline], owners(market)))
    turn = market.types[np.argsort(degree[market.types], kind="stable")]
    return market._replace(offline=market.offline[order], edge=market.edge[order], weight=market.weight[order]), turn


class OnlineWorld:
    """The replications of an online instance.

    With `in_order`, arrivals are matched in their order, each to its first free neighbour. That is slower.
    """

    def __init__(self, instance: Instance, in_order: bool = False) -> None:
        self.instance, self.market, n = instance, market_of(instance), instance.n
        if in_order:
            self._market, turn = with_own_slots(self.market), self.market.types[:0]
        else:
            self._market, turn = _scarce_first(self.market)
        kind = records(n, next="i8", by="i8", parent="i4", waiting="i4")
        self._forest = Forest(
            np.zeros(n, np.int32), np.zeros(n, np.int64), np.zeros(n, np.int32), kind, np.zeros(n, np.uint32), turn
        )
        self._space = self._room_for(2 * instance.m if instance.weighted else 0)

    def _room_for(self, edges: int) -> tuple[Matcher, Array, Array]:
        ends = np.zeros((2, edges), np.uint32)
        return (
            matcher_for(self.instance.n, ends[0], ends[1], np.zeros(edges)),
            np.zeros(edges, np.int64),
            np.zeros(self.instance.n, np.int64),
        )

    def arrivals(self, key: Key, first: int, count: int) -> Array:
        """A row of types for each replication."""
        _draw_all(self.market, key, first, arrived := np.empty((count, len(self.market.types)), np.uint32))
        return arrived

    def values(self, arrived: Array, uses: Array = NO_EDGES, ties: Key = FIXED_TIES) -> Array:
        """The optimum of each row. Its edges are counted in `uses`. A key in `ties` breaks ties at random."""
        values = np.empty(len(arrived))
        if not self.instance.weighted:
            _each_most(self._market, self._forest, arrived, uses, values, ties)
            return values
        done = _each_heaviest(self.market, self._space, arrived, uses, values, ties, 0)
        while done < len(values):
            self._space = self._room_for(2 * len(self._space[1]))
            done = _each_heaviest(self.market, self._space, arrived, uses, values, ties, done)
        return values

    def batches(self, key: Key, first: int, count: int) -> Iterator[Array]:
        """The rows of `arrivals`, in parts that take little memory."""
        step = _AT_ONCE // (len(self.market.types) + 1) + 1
        for i in range(0, count, step):
            yield self.arrivals(key, first + i, min(step, count - i))

    def optimum(self, key: Key, first: int, count: int) -> Array:
        if self.market.order != IID:
            return np.full(count, self._of_everyone)
        return np.concatenate([np.zeros(0), *map(self.values, self.batches(key, first, count))])

    @cached_property
    def _of_everyone(self) -> float:
        return self.values(self.market.types[None].copy())[0]


@remembered(8)
def shares_in_optimum(instance: Instance, key: Key, samples: int, random_ties: bool = False) -> Array:
    """x: how often each edge is in the optimum of a simulated run."""
    world = OnlineWorld(instance, in_order=True)
    uses = np.zeros(instance.m + 1, np.int64)
    if world.market.order != IID and not random_ties:
        # The same vertices come in every run, so one optimum serves for all.
        world.values(world.market.types[None].copy(), uses)
        return uses[:-1].astype(float)
    for number, arrived in enumerate(world.batches(key, 0, samples)):
        ties = stream_key("ties", int(key), number) if random_ties else FIXED_TIES
        world.values(arrived, uses, ties)
    return uses[:-1] / samples
