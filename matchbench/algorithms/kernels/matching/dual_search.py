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

from matchbench.algorithms.jit.arrays import Array, Records, records
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.kernels.matching.heap import Heap, clear, new_heap, pop, schedule
from matchbench.algorithms.kernels.matching.nest import (
    EVEN,
    NONE,
    ODD,
    UNLABELLED,
    Nest,
    arc_from_above,
    flip_to_root,
    goes_forward,
    largest_child,
    list_leaves,
    new_nest,
    renumber,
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


@subroutine
def _adopt(search: Search, child: int, top: int, label: int) -> None:
    """Give the vertices inside `child` an outermost blossom and a label."""
    nest = search.nest
    for i in range(list_leaves(nest, child)):
        vertex = nest.vertex[nest.leaves[i]]
        vertex.top, vertex.due = top, NEVER
        if vertex.label != label:
            _label_vertex(search, nest.leaves[i], label)


@helper
def _watch(search: Search, top: int) -> None:
    """Note a blossom that has been labelled; an odd one dissolves when its dual reaches zero."""
    node = search.nest.node[top]
    if top >= search.nest.first_blossom:
        _touch(search, node, top)
        if node.label == ODD:
            schedule(search.heap, top, node.dual >> 1)


@helper
def _label(search: Search, top: int, label: int) -> None:
    _label_node(search, top, label)
    if top < search.nest.first_blossom:
        _label_vertex(search, top, label)
    else:
        _adopt(search, top, top, label)
        _watch(search, top)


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


@subroutine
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
    number = heir = int(search.spare[state.spare])
    largest = largest_child(nest, first)
    if largest >= nest.first_blossom:
        renumber(nest, largest, heir)
        number, first = largest, heir if first == largest else first
    blossom = nest.node[number]
    blossom.child, blossom.base, blossom.parent, blossom.size = first, nest.node[first].base, NONE, 0
    blossom.dual, blossom.label = -2 * state.now, EVEN
    _touch(search, blossom, number)
    child = first
    while nest.node[child].parent != number:
        if child != heir or nest.node[child].label == ODD:
            _adopt(search, child, number, EVEN)
        _label_node(search, child, UNLABELLED)
        nest.node[child].parent = number
        blossom.size += nest.node[child].size
        child = nest.node[child].next


@helper
def _collect_offers(search: Search, v: int) -> None:
    """Look for arcs from even vertices to a vertex that has just lost its label."""
    vertex = search.nest.vertex
    for place in range(search.start[v], search.start[v + 1]):
        arc = search.arc[np.uint32(place)]
        time = vertex[arc.head].dual + vertex[v].dual - arc.weight
        if vertex[arc.head].label == EVEN and time < min(vertex[v].due, search.state[0].limit):
            _offer(search, v, arc.number ^ 1, time)


@helper
def _label_ring(search: Search, first: int, entry: int) -> None:
    """Label the children on the even-length way from an odd blossom's entry to its base."""
    nest = search.nest
    odd = int(nest.ends[entry ^ 1])
    while nest.node[odd].parent != NONE:
        odd = nest.node[odd].parent
    forward = goes_forward(nest, first, odd)
    while True:
        nest.node[odd].entry = entry
        _label_node(search, odd, ODD)
        if odd == first:
            return
        even, odd, entry = two_steps(nest, odd, forward)
        _label_node(search, even, EVEN)


@subroutine
def _expand(search: Search, number: int) -> None:
    nest, state = search.nest, search.state[0]
    first, entry = int(nest.node[number].child), int(nest.node[number].entry)
    child, freed = first, number
    while nest.node[child].parent == number:
        nest.node[child].parent = NONE
        child = nest.node[child].next
    largest = largest_child(nest, first)
    if largest >= nest.first_blossom:
        renumber(nest, largest, number)
        freed, first = largest, number if first == largest else first
    nest.node[freed].label = UNLABELLED
    search.spare[state.spare] = freed
    state.spare += 1
    _label_ring(search, first, entry)
    for labelled in (False, True):
        child = first
        while True:
            node = nest.node[child]
            if not labelled:
                if child != number or node.label != ODD:
                    _adopt(search, child, child, node.label)
                _watch(search, child)
            elif node.label == UNLABELLED:
                for i in range(list_leaves(nest, child)):
                    _collect_offers(search, nest.leaves[i])
            child = node.next
            if child == first:
                break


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
