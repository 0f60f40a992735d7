"""One stage of Edmonds' primal-dual algorithm for maximum-weight matching.

The terms are those of Galil, "Efficient Algorithms for Finding Maximum Matching in Graphs" (1986). Each vertex and each
blossom has a dual variable (its dual) of at least 0. An edge's slack is the sum of the duals of its ends and of the
blossoms that hold both, less its weight. A matching is of maximum weight if

1. no slack is negative, and each matched edge is tight (its slack is 0);
2. each blossom with a positive dual holds as many matched edges as it can; and
3. each exposed vertex has dual 0.

Conditions 1 and 2 hold throughout. A stage establishes condition 3 for one exposed root. It grows an alternating tree
of tight edges, in the manner of Dijkstra's algorithm: as time passes, the duals of even vertices fall and those of odd
ones rise, which keeps the tree's edges tight. Time stops at each event that would otherwise break a condition:

| event                                         | step                                                    |
| --------------------------------------------- | ------------------------------------------------------- |
| an edge to an unlabelled node gets tight      | `_grow` the tree by that node and its mate              |
| an edge between two even nodes gets tight     | `_shrink` the odd cycle into a blossom                  |
| an odd blossom's dual reaches 0               | `_expand` it into its children                          |
| an edge to an exposed vertex gets tight       | end: flip the path, which matches the root              |
| an even vertex's dual reaches 0               | end: flip the path, which leaves that vertex exposed    |

Duals are updated lazily: at time `now`, a vertex's is `dual + label * now`, and a blossom's is
`dual - 2 * label * now`. Weights are even integers, so every event happens at an integer time.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array, Records, records
from matchbench.algorithms.jit.decorators import compile_for, helper, subroutine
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
    list_leaves,
    new_nest,
    renumber_largest,
    top_at_tail,
    two_steps,
)

NEVER = 2**62


class DualSearch(NamedTuple):
    """The state of the primal-dual algorithm."""

    nest: Nest
    """The matching, the duals and the blossoms."""
    heap: Heap
    """The scheduled events, by number.

    A vertex's number means that its best arc becomes tight, and a blossom's that its dual reaches zero. The number
    `2 * first_blossom + e` means that edge e becomes tight between two even nodes.
    """
    start: Array
    """The arcs out of v are `arc[start[v]:start[v + 1]]`."""
    arc: Records
    """Each arc's `weight`, `head` and `number`, sorted by tail."""
    unscanned: Array
    """A stack of the even vertices whose arcs are still to be scanned."""
    touched: Array
    """A stack of the nodes that must be reset at the end of the stage."""
    spare: Array
    """A stack of the blossom numbers that are not in use."""
    state: Records
    """One record of scalars.

    `now` is the current time. `limit` is the time at which the stage ends if nothing else happens first, with
    `end_vertex` taking the arc `end_arc`. `unscanned`, `touched` and `spare` are the heights of the stacks, `visit` is
    the latest mark of `_common_ancestor`, and `vertices` is the number of vertices in the graph.
    """


def new_search(n: int, m: int) -> DualSearch:
    fields = ("now", "limit", "end_vertex", "end_arc", "unscanned", "touched", "spare", "visit", "vertices")
    return DualSearch(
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
def _reset_vertex(search: DualSearch, v: int) -> None:
    """Make a vertex exposed, outside any blossom and of dual 0, and free one blossom number."""
    vertex, node = search.nest.vertex[v], search.nest.node[v]
    vertex.dual = 0
    vertex.tight_time = NEVER
    vertex.top = v
    vertex.mate = NONE
    node.parent = NONE
    node.base = v
    node.label = UNLABELLED
    node.size = 1
    search.spare[v] = search.nest.first_blossom + v


@helper
def begin_graph(search: DualSearch, n: int) -> None:
    """Start on n vertices, with no blossom, dual or matched edge. `start[v]` must be v's degree.

    `add_arc` must then be called for every arc, which leaves them sorted by their tails.
    """
    total = 0
    for v in range(n):
        total += search.start[v]
        search.start[v] = total
        _reset_vertex(search, v)
    search.start[n] = total
    search.state[0].spare = search.state[0].vertices = n


@helper
def add_arc(search: DualSearch, tail: int, head: int, weight: int, number: int) -> None:
    place = search.start[np.uint32(tail)] - 1
    search.start[np.uint32(tail)] = place
    arc = search.arc[np.uint32(place)]
    arc.weight = weight
    arc.head = head
    arc.number = number


@helper
def _touch(search: DualSearch, record: Records, number: int) -> None:
    """Record a vertex or blossom for `_end_stage` to reset, so that a stage costs only what it has visited."""
    if not record.touched:
        record.touched = True
        search.touched[search.state[0].touched] = number
        search.state[0].touched += 1


@helper
def _label_vertex(search: DualSearch, v: int, label: int) -> None:
    """Change a vertex's label, and its stored dual so that the true dual stays as it is."""
    state = search.state[0]
    vertex = search.nest.vertex[v]
    vertex.dual += (vertex.label - label) * state.now
    vertex.label = label
    _touch(search, vertex, v)
    if label == EVEN:
        search.unscanned[state.unscanned] = v
        state.unscanned += 1
        # An even vertex's stored dual is the time at which its true dual reaches 0.
        if vertex.dual < state.limit:
            state.limit = vertex.dual
            state.end_vertex = v
            state.end_arc = NONE


@helper
def _label_node(search: DualSearch, top: int, label: int) -> None:
    """Change a node's label, and its stored dual so that the true dual stays as it is."""
    node = search.nest.node[top]
    node.dual -= 2 * (node.label - label) * search.state[0].now
    node.label = label


@subroutine
def _assign_vertices(search: DualSearch, child: int, top: int, label: int) -> None:
    """Give the vertices inside `child` an outermost blossom and a label."""
    nest = search.nest
    for i in range(list_leaves(nest, child)):
        vertex = nest.vertex[nest.leaves[i]]
        vertex.top = top
        vertex.tight_time = NEVER
        if vertex.label != label:
            _label_vertex(search, nest.leaves[i], label)


@helper
def _track_blossom(search: DualSearch, top: int) -> None:
    """Record a blossom that has been labelled. If it is odd, schedule its expansion for when its dual reaches zero."""
    node = search.nest.node[top]
    if top >= search.nest.first_blossom:
        _touch(search, node, top)
        if node.label == ODD:
            schedule(search.heap, top, node.dual >> 1)


@helper
def _label(search: DualSearch, top: int, label: int) -> None:
    """Label an outermost node, and all the vertices inside it."""
    _label_node(search, top, label)
    if top < search.nest.first_blossom:
        _label_vertex(search, top, label)
    else:
        _assign_vertices(search, top, top, label)
        _track_blossom(search, top)


@helper
def _set_best_arc(search: DualSearch, v: int, arc: int, time: int) -> None:
    """Record that `arc`, from an even vertex to the unlabelled vertex v, becomes tight at `time`.

    If v's outermost node is exposed, the stage can end at that time. Otherwise the arc becomes v's best arc.
    """
    nest = search.nest
    state = search.state[0]
    vertex = nest.vertex[v]
    is_exposed = nest.vertex[nest.node[vertex.top].base].mate == NONE
    if is_exposed:
        state.limit = time
        state.end_vertex = nest.ends[arc]
        state.end_arc = arc
    else:
        vertex.tight_time = time
        vertex.best_arc = arc
        _touch(search, vertex, v)
        schedule(search.heap, v, time)


@helper
def _scan(search: DualSearch, v: int) -> None:
    """Schedule the events of the arcs out of a vertex that has become even, except those from `limit` on."""
    vertex = search.nest.vertex
    state = search.state[0]
    dual = vertex[v].dual
    top = vertex[v].top
    for place in range(search.start[v], search.start[v + 1]):
        arc = search.arc[np.uint32(place)]
        head = vertex[arc.head]
        # The slack falls twice as fast if both ends are even. With an odd head it does not fall at all.
        time = (dual + head.dual - arc.weight) >> (head.label == EVEN)
        if time >= state.limit:
            continue
        if head.label == UNLABELLED:
            if time < head.tight_time:
                _set_best_arc(search, arc.head, arc.number, time)
        elif head.label == EVEN and head.top != top:
            schedule(search.heap, 2 * search.nest.first_blossom + (arc.number >> 1), time)


@helper
def _grow(search: DualSearch, arc: int) -> None:
    """Add to the tree the node that a tight arc enters, as odd, and that node's mate, as even."""
    nest = search.nest
    odd = top_at_tail(nest, arc ^ 1)
    nest.node[odd].entry = arc
    _label(search, odd, ODD)
    mate = nest.vertex[nest.node[odd].base].mate
    _label(search, top_at_tail(nest, mate ^ 1), EVEN)


@helper
def _common_ancestor(search: DualSearch, a: int, b: int) -> int:
    """The lowest common ancestor of two nodes of the tree, found by climbing from each in turn."""
    nest = search.nest
    state = search.state[0]
    state.visit += 1
    while True:
        if a != NONE:
            if nest.node[a].visit == state.visit:
                return a
            nest.node[a].visit = state.visit
            arc = arc_from_above(nest, a)
            a = NONE if arc == NONE else top_at_tail(nest, arc)
        a, b = b, a


@helper
def _join(nest: Nest, arc: int) -> None:
    """Make `arc` a link of the ring being built."""
    tail = top_at_tail(nest, arc)
    head = top_at_tail(nest, arc ^ 1)
    nest.node[tail].next = head
    nest.node[tail].link = arc
    nest.node[head].previous = tail


@helper
def _close_ring(search: DualSearch, arc: int) -> int:
    """Link into a ring the cycle that `arc` closes in the tree. Returns its topmost node, which holds the base."""
    nest = search.nest
    sides = top_at_tail(nest, arc), top_at_tail(nest, arc ^ 1)
    first = _common_ancestor(search, sides[0], sides[1])
    _join(nest, arc)
    for side in range(2):
        current = sides[side]
        while current != first:
            down = arc_from_above(nest, current)
            # The ring runs down the tail's side of the tree, and up the head's, where each arc is reversed.
            _join(nest, down ^ side)
            current = top_at_tail(nest, down)
    return first


@subroutine
def _shrink(search: DualSearch, arc: int) -> None:
    """Make an even blossom, of dual 0, from the odd cycle that a tight arc closes."""
    nest = search.nest
    state = search.state[0]
    first = _close_ring(search, arc)
    state.spare -= 1
    spare = int(search.spare[state.spare])
    # The new blossom takes its largest child's number, so that child's vertices have the right `top` already.
    number, first = renumber_largest(nest, first, spare)
    blossom = nest.node[number]
    blossom.child = first
    blossom.base = nest.node[first].base
    blossom.parent = NONE
    blossom.size = 0
    blossom.dual = -2 * state.now
    blossom.label = EVEN
    _touch(search, blossom, number)
    # Walk once round the ring. An inner node has no label, so its dual stays fixed.
    child = first
    while nest.node[child].parent != number:
        if child != spare or nest.node[child].label == ODD:
            _assign_vertices(search, child, number, EVEN)
        _label_node(search, child, UNLABELLED)
        nest.node[child].parent = number
        blossom.size += nest.node[child].size
        child = nest.node[child].next
    if blossom.size == state.vertices:
        # The blossom holds every vertex, so all scheduled events are stale. There are many of them in the last stage of
        # a dense graph with an odd number of vertices.
        clear(search.heap)
        state.unscanned = 0


@helper
def _find_best_arcs(search: DualSearch, v: int) -> None:
    """Look for arcs from even vertices to a vertex that has just lost its label."""
    vertex = search.nest.vertex
    for place in range(search.start[v], search.start[v + 1]):
        arc = search.arc[np.uint32(place)]
        time = vertex[arc.head].dual + vertex[v].dual - arc.weight
        if vertex[arc.head].label == EVEN and time < min(vertex[v].tight_time, search.state[0].limit):
            _set_best_arc(search, v, arc.number ^ 1, time)


@helper
def _label_ring(search: DualSearch, first: int, entry: int) -> None:
    """Label the children on the even-length path from an odd blossom's entry to its base."""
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


@helper
def _release_children(search: DualSearch, number: int) -> int:
    """Make a blossom's children outermost, and free a blossom number. Returns the child that holds the base."""
    nest = search.nest
    state = search.state[0]
    first = int(nest.node[number].child)
    child = first
    while nest.node[child].parent == number:
        nest.node[child].parent = NONE
        child = nest.node[child].next
    # The largest child takes over the blossom's number, so its vertices have the right `top` already.
    freed, first = renumber_largest(nest, first, number)
    nest.node[freed].label = UNLABELLED
    search.spare[state.spare] = freed
    state.spare += 1
    return first


@subroutine
def _expand(search: DualSearch, number: int) -> None:
    """Dissolve an odd blossom whose dual is 0. Its children on the tree's path stay in the tree; the rest leave it."""
    nest = search.nest
    entry = int(nest.node[number].entry)
    first = _release_children(search, number)
    _label_ring(search, first, entry)
    child = first
    while True:
        label = nest.node[child].label
        if child != number or label != ODD:
            _assign_vertices(search, child, child, label)
        _track_blossom(search, child)
        child = nest.node[child].next
        if child == first:
            break
    # The best arcs into the vertices that left the tree can be found only after every vertex has its new label.
    while True:
        if nest.node[child].label == UNLABELLED:
            for i in range(list_leaves(nest, child)):
                _find_best_arcs(search, nest.leaves[i])
        child = nest.node[child].next
        if child == first:
            break


@helper
def _handle(search: DualSearch, event: int) -> None:
    """Take the step that an event calls for. Events are never cancelled, so one may have gone stale."""
    nest = search.nest
    now = search.state[0].now
    if event < nest.first_blossom:
        vertex = nest.vertex[event]
        if vertex.label == UNLABELLED and vertex.tight_time == now:
            _grow(search, vertex.best_arc)
        elif vertex.label == UNLABELLED and vertex.tight_time != NEVER:
            # The vertex was inside an odd blossom after this was scheduled, and its best arc is tight at a later time.
            schedule(search.heap, event, vertex.tight_time)
    elif event < 2 * nest.first_blossom:
        if nest.node[event].label == ODD:
            _expand(search, event)
    else:
        arc = 2 * (event - 2 * nest.first_blossom)
        if top_at_tail(nest, arc) != top_at_tail(nest, arc ^ 1):
            _shrink(search, arc)


@helper
def _end_stage(search: DualSearch) -> None:
    """End the stage at its limit: flip the path to the root, write out the lazy duals, and clear the labels."""
    nest = search.nest
    state = search.state[0]
    state.now = state.limit
    v = state.end_vertex
    arc = state.end_arc
    # If the path ends in an arc, its head takes the reverse arc too. The loop keeps the inlined flip from being
    # compiled twice.
    for _ in range(1 if arc == NONE else 2):
        flip_to_root(nest, v, arc)
        arc ^= 1
        v = nest.ends[max(arc, 0)]
    for i in range(state.touched):
        number = search.touched[i]
        _label_node(search, number, UNLABELLED)
        nest.node[number].touched = False
        if number < nest.first_blossom:
            vertex = nest.vertex[number]
            vertex.dual += vertex.label * state.now
            vertex.label = UNLABELLED
            vertex.tight_time = NEVER
            vertex.touched = False
    clear(search.heap)


@helper
def run_stage(search: DualSearch, root: int) -> None:
    """Either match `root` or bring its dual to zero, keeping every other optimality condition."""
    state = search.state[0]
    heap = search.heap
    state.now = state.unscanned = state.touched = 0
    state.limit = NEVER
    _label(search, root, EVEN)
    while state.now < state.limit:
        # Time may move on only when every even vertex has had its events scheduled.
        if state.unscanned:
            state.unscanned -= 1
            _scan(search, search.unscanned[state.unscanned])
        elif heap.size[0] and heap.entry[1].time < state.limit:
            state.now = heap.entry[1].time
            _handle(search, pop(heap))
        else:
            break
    _end_stage(search)


def compile_stage() -> None:
    compile_for(run_stage, new_search(2, 1), 0)
