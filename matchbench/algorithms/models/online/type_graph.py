"""An online instance as compiled code reads it: the type graph, and the order in which its types arrive.

In the code a type is called `kind`, since `type` is a Python built-in.
"""

from typing import NamedTuple, cast

import numpy as np

from matchbench.algorithms.core.graph import first_at_least
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.memory import remembered
from matchbench.algorithms.core.streams import random_integer, shuffle, thresholds, uniform
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import helper, routine, subroutine

LISTED, RANDOM_ORDER, IID = range(3)

_ORDERS = {"listed": LISTED, "random_order": RANDOM_ORDER, "iid": IID}


class TypeGraph(NamedTuple):
    """The bipartite graph between the types and the offline vertices, in compressed sparse row form.

    Vertices keep their numbers in the instance. A *slot* is an index into `offline`, `edge` and `weight`: a type has
    one for each neighbour. Its slots are sorted by offline vertex, unless they have been shuffled.
    """

    order: int
    """The arrival order: LISTED, RANDOM_ORDER or IID."""
    types: Array
    """The vertices that are types."""
    threshold: Array
    """The types' cumulative probabilities as integer thresholds. It is empty if the instance has no rates."""
    start: Array
    """The slots of type v are `range(start[v], start[v + 1])`."""
    offline: Array
    """Each slot's offline vertex."""
    edge: Array
    """Each slot's edge number in the instance."""
    weight: Array
    """Each slot's weight."""


def expected_arrivals(instance: Instance) -> Array:
    """How often each vertex is expected to arrive. There are as many arrivals as types."""
    is_type = cast(Array, instance.left)
    rate = is_type * (1.0 if instance.rate is None else instance.rate)
    return rate * is_type.sum() / (rate.sum() or 1)


@remembered(2)
def type_graph_of(instance: Instance) -> TypeGraph:
    is_type = cast(Array, instance.left)
    types = np.flatnonzero(is_type)
    starts_at_type = is_type[instance.u]
    kind = np.where(starts_at_type, instance.u, instance.v)
    offline = np.where(starts_at_type, instance.v, instance.u)
    edge = np.lexsort((offline, kind))
    cumulative_chance = np.zeros(0)
    if instance.rate is not None:
        cumulative_rate = np.cumsum(instance.rate[types])
        cumulative_chance = cumulative_rate / cumulative_rate[-1]
    return TypeGraph(
        order=_ORDERS[str(instance.arrivals)],
        types=types.astype(np.uint32),
        threshold=thresholds(cumulative_chance),
        start=np.searchsorted(kind[edge], np.arange(instance.n + 1)),
        offline=offline[edge].astype(np.uint32),
        edge=edge,
        weight=instance.weight[edge],
    )


def owners(type_graph: TypeGraph) -> Array:
    """Each slot's type."""
    return np.repeat(np.arange(len(type_graph.start) - 1), np.diff(type_graph.start))


def heaviest_edges(type_graph: TypeGraph) -> Array:
    """The weight of each offline vertex's heaviest edge, and 0 for every other vertex."""
    heaviest = np.zeros(len(type_graph.start) - 1)
    np.maximum.at(heaviest, type_graph.offline, type_graph.weight)
    return heaviest


@helper
def slots(type_graph: TypeGraph, kind: int) -> range:
    return range(type_graph.start[kind], type_graph.start[kind + 1])


def with_own_slots(type_graph: TypeGraph) -> TypeGraph:
    """A copy of the type graph whose slots can be shuffled without changing the original."""
    return type_graph._replace(
        offline=type_graph.offline.copy(), edge=type_graph.edge.copy(), weight=type_graph.weight.copy()
    )


@routine
def shuffle_slots(type_graph: TypeGraph, key: Key) -> None:
    """Put each type's neighbours in a uniformly random order, so that no tie is decided by a vertex's number."""
    for kind in type_graph.types:
        first = type_graph.start[kind]
        for i in range(first + 1, type_graph.start[kind + 1]):
            j = first + int(uniform(key, i) * (i - first + 1))
            type_graph.offline[i], type_graph.offline[j] = type_graph.offline[j], type_graph.offline[i]
            type_graph.edge[i], type_graph.edge[j] = type_graph.edge[j], type_graph.edge[i]
            type_graph.weight[i], type_graph.weight[j] = type_graph.weight[j], type_graph.weight[i]


@helper
def iid_type(type_graph: TypeGraph, key: Key, i: int) -> int:
    """Draw the i-th iid arrival, and return its index in `types`."""
    if len(type_graph.threshold) == 0:
        return int(uniform(key, i) * len(type_graph.types))
    # The type is the first whose threshold is above the draw.
    return first_at_least(type_graph.threshold, 0, len(type_graph.types) - 1, random_integer(key, i) + 1)


@subroutine
def draw_arrivals(type_graph: TypeGraph, key: Key, arrived: Array) -> None:
    """Write to `arrived` the types of realisation `key`, in their order of arrival."""
    count = len(type_graph.types)
    for i in range(count):
        arrived[i] = type_graph.types[iid_type(type_graph, key, i) if type_graph.order == IID else i]
    if type_graph.order == RANDOM_ORDER:
        shuffle(arrived, count, key)
