"""An algorithm's own record of a query-commit game, for the rules that probe by weight less prices.

Edge e has the two half-edges 2e and 2e + 1, one at each end. A half-edge has a price: an estimate of what its vertex
would lose by the edge. An edge's score is its weight less its two prices. The record is kept from the answers to the
probes alone, so it can also be played forward on an imagined future.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.parts.patience import probes_allowed
from matchbench.algorithms.jit.arrays import Array, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.kernels.matching.heap import Heap, new_heap, pop, schedule

NO_EDGE = -1
_MAGNITUDE = np.iinfo(np.int64).max
"""The bits of a float other than its sign."""
_MIN_P = 1e-100
"""A smaller probability is priced as this one, so that prices stay finite."""


class State(NamedTuple):
    """The part of a position that play changes."""

    row: Array
    """Vertex v's half-edges are `row[start[v]:start[v + 1]]`, in any order."""
    length: Array
    """The open half-edges of v are among the first `length[v]` of its row."""
    patience: Array
    """The number of probes that each vertex has left."""
    is_open: Array
    """Whether each edge may still be probed, and could add something."""
    price: Array
    """Each half-edge's price."""


class Position(NamedTuple):
    """The graph, the state of play, and the vertices whose prices are out of date."""

    vertex: Array
    """Each half-edge's vertex."""
    start: Array
    """Where each vertex's row begins."""
    p: Array
    """Each edge's probability."""
    weight: Array
    """Each edge's weight, as a share of the heaviest."""
    state: State
    """The present state."""
    stale: Array
    """A circular queue of the vertices whose prices must be computed again."""
    is_stale: Array
    """Whether each vertex is in that queue."""
    queue: Records
    """One record: the place of the queue's `first` vertex, and its `size`."""
    heap: Heap
    """The vertices, by the best score at each. Every open edge has an end whose key is at least as good as its own."""


def new_position(instance: Instance) -> Position:
    """The position before the first probe. All its prices are 0."""
    vertex = np.column_stack([instance.u, instance.v]).ravel().astype(np.uint32)
    degrees = np.bincount(vertex, minlength=instance.n)
    patience = probes_allowed(instance)
    is_useful = (instance.p_edge > 0) & (instance.weight > 0)
    state = State(
        row=np.argsort(vertex, kind="stable").astype(np.uint32),
        length=degrees,
        patience=patience,
        is_open=is_useful & (patience[instance.u] > 0) & (patience[instance.v] > 0),
        price=np.zeros(2 * instance.m),
    )
    return Position(
        vertex=vertex,
        start=np.append(0, np.cumsum(degrees)),
        p=instance.p_edge.copy(),
        weight=instance.weight / (instance.weight.max(initial=0) or 1),
        state=state,
        stale=np.zeros(instance.n + 1, np.uint32),
        is_stale=np.zeros(instance.n, np.bool_),
        queue=records(1, first="i8", size="i8"),
        heap=new_heap(instance.n),
    )


def copy_of(state: State) -> State:
    return State(*(array.copy() for array in state))


@helper
def places(position: Position, v: int) -> range:
    """The places in `row` at which the open half-edges of v may be."""
    return range(position.start[v], position.start[v] + position.state.length[v])


@helper
def half_at(position: Position, place: int) -> int:
    return as_int(position.state.row[np.uint32(place)])


@helper
def score(position: Position, edge: int) -> float:
    price = position.state.price
    return position.weight[np.uint32(edge)] - price[np.uint32(2 * edge)] - price[np.uint32(2 * edge + 1)]


@helper
def failures_per_success(p: float) -> float:
    """How often probes of this probability fail for each success. Under patience each failure uses up a probe."""
    return (1 - p) / max(p, _MIN_P)


@helper
def copy_vertex(start: Array, source: State, target: State, v: int) -> None:
    """Copy all that a state holds of one vertex and of the edges that may be open at it."""
    target.length[v] = source.length[v]
    target.patience[v] = source.patience[v]
    for place in range(start[v], start[v] + source.length[v]):
        half = source.row[np.uint32(place)]
        target.row[np.uint32(place)] = half
        target.price[half] = source.price[half]
        target.is_open[half >> 1] = source.is_open[half >> 1]


@helper
def mark_stale(position: Position, v: int) -> None:
    if not position.is_stale[v]:
        queue = position.queue[0]
        place = queue.first + queue.size
        position.stale[place - len(position.stale) * (place >= len(position.stale))] = v
        position.is_stale[v] = True
        queue.size += 1


@helper
def next_stale(position: Position) -> int:
    """Take a vertex from the queue, and drop from its row the edges that are no longer open."""
    queue = position.queue[0]
    v = as_int(position.stale[queue.first])
    queue.first = queue.first + 1 if queue.first + 1 < len(position.stale) else 0
    queue.size -= 1
    position.is_stale[v] = False
    kept = position.start[v]
    for place in places(position, v):
        half = half_at(position, place)
        position.state.row[np.uint32(kept)] = half
        kept += position.state.is_open[np.uint32(half >> 1)]
    position.state.length[v] = kept - position.start[v]
    return v


@subroutine
def note_answer(position: Position, edge: int, exists: bool) -> None:
    """Record the answer to a probe, and mark as stale each vertex that has lost an edge by it."""
    state = position.state
    state.is_open[edge] = False
    for own in range(2 * edge, 2 * edge + 2):
        v = as_int(position.vertex[own])
        state.patience[v] -= 1
        if not exists and state.patience[v] > 0:
            mark_stale(position, v)
            continue
        for place in places(position, v):
            half = half_at(position, place)
            if state.is_open[half >> 1]:
                state.is_open[half >> 1] = False
                mark_stale(position, as_int(position.vertex[half ^ 1]))
        state.length[v] = 0


@helper
def _best_at(position: Position, v: int) -> int:
    """The open edge of the highest score at a vertex, or NO_EDGE."""
    best = NO_EDGE
    highest = 0.0
    for place in places(position, v):
        edge = half_at(position, place) >> 1
        if position.state.is_open[np.uint32(edge)] and (best == NO_EDGE or score(position, edge) > highest):
            best = edge
            highest = score(position, edge)
    return best


@helper
def _heap_key(position: Position, edge: int) -> int:
    """An integer that falls as the score rises. A float's bits, but for its sign, grow with its magnitude."""
    bits = np.float64(score(position, edge)).view(np.int64)
    return as_int(-bits if bits >= 0 else bits & _MAGNITUDE)


@subroutine
def rank(position: Position, v: int) -> None:
    """Bring a vertex's key in the heap up to its best score. Call this after its prices have changed."""
    edge = _best_at(position, v)
    if edge != NO_EDGE:
        schedule(position.heap, v, _heap_key(position, edge))


@subroutine
def best_edge(position: Position) -> int:
    """The open edge of the highest score, or NO_EDGE. A key that has become too good is corrected on the way."""
    heap = position.heap
    while heap.size[0]:
        promised = heap.entry[1].time
        v = as_int(pop(heap))
        edge = _best_at(position, v)
        if edge != NO_EDGE:
            key = _heap_key(position, edge)
            schedule(heap, v, key)
            if key <= promised:
                return edge
    return NO_EDGE


@subroutine
def restart(position: Position, opening: State) -> None:
    """Go back to the state before the first probe. The heap must be empty, as it is once `best_edge` finds none."""
    for v in range(len(opening.length)):
        copy_vertex(position.start, opening, position.state, v)
    for v in range(len(opening.length)):
        rank(position, v)
