"""One stage of Edmonds' primal-dual algorithm for maximum-weight matching.

A stage grows a single alternating tree, in the manner of Dijkstra's algorithm, from an exposed
vertex whose dual is positive. It ends when the tree reaches another exposed vertex, or when the
dual of one of its even vertices reaches zero. The terms are those of Galil, "Efficient Algorithms
for Finding Maximum Matching in Graphs".

Duals are lazy: at time `now`, a vertex's is `dual + label * now`, and a blossom's is
`dual - 2 * label * now`. Weights are even integers, so every event happens at a whole time.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit import Array, Records, helper, records, routine
from matchbench.algorithms.matching.heap import Heap, clear, new_heap, pop, schedule
from matchbench.algorithms.matching.nest import (
    EVEN,
    NONE,
    ODD,
    UNLABELLED,
    Nest,
    arc_from_above,
    flip_to_root,
    goes_forward,
    list_leaves,
    new_nest,
    two_steps,
)

NEVER = 2**62


class Search(NamedTuple):
    """The arcs out of v are `arc[start[v]:start[v + 1]]`.

    Events are numbered: a vertex (its offer is tight), a blossom (its dual is zero), and from
    `2 * first_blossom` on an edge (tight between two even nodes). `state.limit` is when the stage
    ends if nothing else happens first, with `end_vertex` taking the arc `end_arc`.
    """

    nest: Nest
    heap: Heap
    start: Array
    arc: Records
    unscanned: Array
    touched: Array
    spare: Array
    state: Records


def new_search(n: int, m: int) -> Search:
    fields = ("now", "limit", "end_vertex", "end_arc", "unscanned", "touched", "spare", "visit")
    return Search(
        nest=new_nest(n, m),
        heap=new_heap(2 * n + m),
        start=np.zeros(n + 2, np.uint32),
        arc=records(2 * m, weight="i8", head="u4", number="i4"),
        unscanned=np.zeros(n, np.uint32),
        touched=np.zeros(2 * n, np.uint32),
        spare=np.zeros(n, np.uint32),
        state=records(1, **dict.fromkeys(fields, "i8")),
    )


@helper
def _touch(search: Search, record: Records, number: int) -> None:
    if not record.touched:
        record.touched = True
        search.touched[search.state[0].touched] = number
        search.state[0].touched += 1


@helper
def _label_vertex(search: Search, v: int, label: int) -> None:
    state, vertex = search.state[0], search.nest.vertex[v]
    vertex.dual += (vertex.label - label) * state.now
    vertex.label = label
    _touch(search, vertex, v)
    if label == EVEN:
        search.unscanned[state.unscanned] = v
        state.unscanned += 1
        if vertex.dual < state.limit:
            state.limit, state.end_vertex, state.end_arc = vertex.dual, v, NONE


@helper
def _label_node(search: Search, top: int, label: int) -> None:
    node = search.nest.node[top]
    node.dual -= 2 * (node.label - label) * search.state[0].now
    node.label = label


@routine
def _label_blossom(search: Search, top: int, label: int) -> None:
    nest = search.nest
    _touch(search, nest.node[top], top)
    for i in range(list_leaves(nest, top)):
        _label_vertex(search, nest.leaves[i], label)
    if label == ODD:
        schedule(search.heap, top, nest.node[top].dual >> 1)


@helper
def _label(search: Search, top: int, label: int) -> None:
    _label_node(search, top, label)
    if top < search.nest.first_blossom:
        _label_vertex(search, top, label)
    else:
        _label_blossom(search, int(top), int(label))


@helper
def _offer(search: Search, v: int, arc: int, time: int) -> None:
    """Note that `arc`, from an even vertex to the unlabelled vertex v, is tight at `time`."""
    nest, state = search.nest, search.state[0]
    vertex = nest.vertex[v]
    if nest.vertex[nest.node[vertex.top].base].mate == NONE:
        state.limit, state.end_vertex, state.end_arc = time, nest.ends[arc], arc
    else:
        vertex.due, vertex.offer = time, arc
        _touch(search, vertex, v)
        schedule(search.heap, v, time)


@helper
def _scan(search: Search, v: int) -> None:
    vertex, state = search.nest.vertex, search.state[0]
    dual, top = vertex[v].dual, vertex[v].top
    for place in range(search.start[v], search.start[v + 1]):
        arc = search.arc[np.uint32(place)]
        head = vertex[arc.head]
        time = (dual + head.dual - arc.weight) >> (head.label == EVEN)
        if time >= state.limit:
            continue
        if head.label == UNLABELLED:
            if time < head.due:
                _offer(search, arc.head, arc.number, time)
        elif head.label == EVEN and head.top != top:
            schedule(search.heap, 2 * search.nest.first_blossom + (arc.number >> 1), time)


@helper
def _grow(search: Search, arc: int) -> None:
    nest = search.nest
    odd = nest.vertex[nest.ends[arc ^ 1]].top
    nest.node[odd].entry = arc
    _label(search, odd, ODD)
    mate = nest.vertex[nest.node[odd].base].mate
    _label(search, nest.vertex[nest.ends[mate ^ 1]].top, EVEN)


@helper
def _common_ancestor(search: Search, a: int, b: int) -> int:
    nest, state = search.nest, search.state[0]
    state.visit += 1
    while True:
        if a != NONE:
            if nest.node[a].visit == state.visit:
                return a
            nest.node[a].visit = state.visit
            arc = arc_from_above(nest, a)
            a = NONE if arc == NONE else int(nest.vertex[nest.ends[arc]].top)
        a, b = b, a


@helper
def _join(nest: Nest, arc: int) -> None:
    """Make `arc` a link of the ring being built."""
    tail, head = nest.vertex[nest.ends[arc]].top, nest.vertex[nest.ends[arc ^ 1]].top
    nest.node[tail].next, nest.node[tail].link, nest.node[head].previous = head, arc, tail


@routine
def _shrink(search: Search, arc: int) -> None:
    nest, state = search.nest, search.state[0]
    sides = int(nest.vertex[nest.ends[arc]].top), int(nest.vertex[nest.ends[arc ^ 1]].top)
    first = _common_ancestor(search, sides[0], sides[1])
    _join(nest, arc)
    for side in range(2):
        current = sides[side]
        while current != first:
            down = arc_from_above(nest, current)
            _join(nest, down ^ side)
            current = int(nest.vertex[nest.ends[down]].top)
    state.spare -= 1
    number = search.spare[state.spare]
    blossom = nest.node[number]
    blossom.child, blossom.base, blossom.parent = first, nest.node[first].base, NONE
    blossom.dual, blossom.label = -2 * state.now, EVEN
    _touch(search, blossom, number)
    child = first
    while nest.node[child].parent != number:
        _label_node(search, child, UNLABELLED)
        nest.node[child].parent = number
        child = nest.node[child].next
    for i in range(list_leaves(nest, number)):
        vertex = nest.vertex[nest.leaves[i]]
        vertex.top = number
        if vertex.label == ODD:
            _label_vertex(search, nest.leaves[i], EVEN)


@helper
def _collect_offers(search: Search, v: int) -> None:
    """Look for arcs from even vertices to a vertex that has just lost its label."""
    vertex = search.nest.vertex
    for place in range(search.start[v], search.start[v + 1]):
        arc = search.arc[np.uint32(place)]
        time = vertex[arc.head].dual + vertex[v].dual - arc.weight
        if vertex[arc.head].label == EVEN and time < min(vertex[v].due, search.state[0].limit):
            _offer(search, v, arc.number ^ 1, time)


@routine
def _expand(search: Search, number: int) -> None:
    nest, state = search.nest, search.state[0]
    first, entry = int(nest.node[number].child), int(nest.node[number].entry)
    child = first
    while nest.node[child].parent == number:
        nest.node[child].parent = NONE
        for i in range(list_leaves(nest, child)):
            _label_vertex(search, nest.leaves[i], UNLABELLED)
            nest.vertex[nest.leaves[i]].top, nest.vertex[nest.leaves[i]].due = child, NEVER
        child = nest.node[child].next
    odd = int(nest.vertex[nest.ends[entry ^ 1]].top)
    forward = goes_forward(nest, number, odd)
    while True:
        nest.node[odd].entry = entry
        _label(search, odd, ODD)
        if odd == first:
            break
        even, odd, entry = two_steps(nest, odd, forward)
        _label(search, even, EVEN)
    child = nest.node[first].next
    while child != first:
        if nest.node[child].label == UNLABELLED:
            for i in range(list_leaves(nest, child)):
                _collect_offers(search, nest.leaves[i])
        child = nest.node[child].next
    nest.node[number].label = UNLABELLED
    search.spare[state.spare] = number
    state.spare += 1


@helper
def _handle(search: Search, event: int) -> None:
    nest, now = search.nest, search.state[0].now
    if event < nest.first_blossom:
        vertex = nest.vertex[event]
        if vertex.label == UNLABELLED and vertex.due == now:
            _grow(search, vertex.offer)
        elif vertex.label == UNLABELLED and vertex.due != NEVER:
            schedule(search.heap, event, vertex.due)
    elif event < 2 * nest.first_blossom:
        if nest.node[event].label == ODD:
            _expand(search, event)
    else:
        arc = 2 * (event - 2 * nest.first_blossom)
        if nest.vertex[nest.ends[arc]].top != nest.vertex[nest.ends[arc ^ 1]].top:
            _shrink(search, arc)


@helper
def _wind_up(search: Search) -> None:
    nest, state = search.nest, search.state[0]
    state.now = state.limit
    v, arc = state.end_vertex, state.end_arc
    for _ in range(1 if arc == NONE else 2):
        flip_to_root(nest, v, arc)
        v, arc = nest.ends[max(arc ^ 1, 0)], arc ^ 1
    for i in range(state.touched):
        number = search.touched[i]
        _label_node(search, number, UNLABELLED)
        nest.node[number].touched = False
        if number < nest.first_blossom:
            vertex = nest.vertex[number]
            vertex.dual += vertex.label * state.now
            vertex.label, vertex.due, vertex.touched = UNLABELLED, NEVER, False
    clear(search.heap)


@helper
def run_stage(search: Search, root: int) -> None:
    """Either match `root` or bring its dual to zero, keeping every other optimality condition."""
    state, heap = search.state[0], search.heap
    state.now = state.unscanned = state.touched = 0
    state.limit = NEVER
    _label(search, root, EVEN)
    while state.now < state.limit:
        if state.unscanned:
            state.unscanned -= 1
            _scan(search, search.unscanned[state.unscanned])
        elif heap.size[0] and heap.entry[1].time < state.limit:
            state.now = heap.entry[1].time
            _handle(search, pop(heap))
        else:
            break
    _wind_up(search)
