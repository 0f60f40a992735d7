"""An online instance as the kernels read it, and its arrivals."""

from typing import NamedTuple, cast

import numpy as np

from matchbench.algorithms.core.instance import Instance, remembered
from matchbench.algorithms.core.streams import cuts, lot, shuffle, uniform
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import helper, routine, subroutine

LISTED, RANDOM_ORDER, IID = range(3)


class Market(NamedTuple):
    """Vertices keep their numbers. Type v's slots are `start[v]` to `start[v + 1]`, one for each neighbour.

    They go by increasing `offline` vertex, unless they have been shuffled.
    `cut` has the types' cumulative chances, and is empty if they are equal.
    """

    order: int
    types: Array
    cut: Array
    start: Array
    offline: Array
    edge: Array
    weight: Array


def expected_arrivals(instance: Instance) -> Array:
    """Of each vertex."""
    left = cast(Array, instance.left)
    rate = left * (1.0 if instance.rate is None else instance.rate)
    return rate * left.sum() / (rate.sum() or 1)


@remembered(2)
def market_of(instance: Instance) -> Market:
    left = cast(Array, instance.left)
    kind, types = np.where(left[instance.u], instance.u, instance.v), np.flatnonzero(left)
    offline = kind ^ instance.u ^ instance.v
    edge, total = np.lexsort((offline, kind)), np.zeros(0) if instance.rate is None else np.cumsum(instance.rate[types])
    return Market(
        ("listed", "random_order", "iid").index(str(instance.arrivals)),
        types.astype(np.uint32),
        cuts(total / total[-1:]),
        np.searchsorted(kind[edge], np.arange(instance.n + 1)),
        offline[edge].astype(np.uint32),
        edge,
        instance.weight[edge],
    )


def owners(market: Market) -> Array:
    """Each slot's type."""
    return np.repeat(np.arange(len(market.start) - 1), np.diff(market.start))


@helper
def slots(market: Market, kind: int) -> range:
    return range(market.start[kind], market.start[kind + 1])


def with_own_slots(market: Market) -> Market:
    """A copy whose slots may be shuffled."""
    return market._replace(offline=market.offline.copy(), edge=market.edge.copy(), weight=market.weight.copy())


@routine
def shuffle_slots(market: Market, key: Key) -> None:
    """Put each type's neighbours in a uniformly random order, so that no tie is decided by a vertex's number."""
    for kind in market.types:
        first = market.start[kind]
        for i in range(first + 1, market.start[kind + 1]):
            j = first + int(uniform(key, i) * (i - first + 1))
            market.offline[i], market.offline[j] = market.offline[j], market.offline[i]
            market.edge[i], market.edge[j] = market.edge[j], market.edge[i]
            market.weight[i], market.weight[j] = market.weight[j], market.weight[i]


@subroutine
def draw_arrivals(market: Market, key: Key, arrived: Array) -> None:
    """The types of realisation `key`, in their order of arrival."""
    count = len(market.types)
    for i in range(count):
        low, high = i, i
        if market.order == IID and len(market.cut):
            low, high, ticket = 0, count - 1, lot(key, i)
            while low < high:
                middle = (low + high) // 2
                low, high = (low, middle) if ticket < market.cut[middle] else (middle + 1, high)
        elif market.order == IID:
            low = int(uniform(key, i) * count)
        arrived[i] = market.types[low]
    if market.order == RANDOM_ORDER:
        shuffle(arrived, count, key)
