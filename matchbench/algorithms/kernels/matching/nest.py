"""The nested blossoms of a weighted matching, and the flipping of paths through them.

A node is a vertex or, from `first_blossom` on, a blossom. Edge i has the two arcs 2i and 2i + 1: arc a leads from
`ends[a]` to `ends[a ^ 1]`, so `a ^ 1` is its reverse.

A blossom's children form a ring of odd length, in which `link` is the arc from a child to the next. The ring starts at
the blossom's `child`, which holds its `base`: the one vertex that is not matched inside it. The other children are
matched in pairs along the ring. Every function here preserves this invariant.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array, Records, records
from matchbench.algorithms.jit.decorators import helper

NONE = -1
EVEN = -1
UNLABELLED = 0
ODD = 1
"""A label is also the rate at which the dual of a vertex changes during a search."""


class Nest(NamedTuple):
    """The matching, the dual variables and the tree of nested blossoms."""

    vertex: Records
    """A record for each vertex.

    `dual` is its stored dual, `mate` the arc to its partner, and `top` its outermost blossom. `best_arc` is the arc
    from an even vertex that becomes tight first, at `tight_time`. `label` and `touched` belong to the current stage.
    """
    node: Records
    """A record for each vertex and each blossom.

    `parent` is the blossom that directly contains it, in whose ring `next`, `previous` and `link` place it. `child`,
    `base` and `dual` describe a blossom, and `size` counts the vertices inside. `entry` is the arc by which the search
    tree reached an odd node. `label`, `visit` and `touched` belong to the current stage.
    """
    ends: Array
    """The tail of each arc."""
    leaves: Array
    """The output of `list_leaves`."""
    stack: Array
    """The stack that `_rebase` uses in place of recursion."""
    first_blossom: int
    """The lowest number of a blossom. All vertices have lower numbers."""


def new_nest(n: int, m: int) -> Nest:
    links = dict.fromkeys(("parent", "child", "next", "previous", "link", "entry", "base", "size"), "i4")
    return Nest(
        vertex=records(n, dual="i8", tight_time="i8", top="u4", mate="i4", best_arc="i4", label="i1", touched="?"),
        node=records(2 * n, dual="i8", visit="i8", label="i1", touched="?", **links),
        ends=np.zeros(2 * m, np.uint32),
        leaves=np.zeros(n, np.uint32),
        stack=np.zeros(4 * n, np.int32),
        first_blossom=n,
    )


@helper
def top_at_tail(nest: Nest, arc: int) -> int:
    """The outermost node from which an arc leads."""
    return int(nest.vertex[nest.ends[arc]].top)


@helper
def list_leaves(nest: Nest, top: int) -> int:
    """Write the vertices inside a node to `nest.leaves`, and return their number."""
    count = 0
    current = int(top)
    while True:
        while current >= nest.first_blossom:
            current = nest.node[current].child
        nest.leaves[count] = current
        count += 1
        # Climb out of each ring that has been walked to its end.
        while current != top and nest.node[current].next == nest.node[nest.node[current].parent].child:
            current = nest.node[current].parent
        if current == top:
            return count
        current = nest.node[current].next


@helper
def arc_from_above(nest: Nest, top: int) -> int:
    """The tree arc into a labelled node, or NONE at the root."""
    if nest.node[top].label == ODD:
        return int(nest.node[top].entry)
    mate = nest.vertex[nest.node[top].base].mate
    return NONE if mate == NONE else mate ^ 1


@helper
def _largest_child(nest: Nest, first: int) -> int:
    """The member of a ring that holds the most vertices."""
    largest = first
    child = int(nest.node[first].next)
    while child != first:
        if nest.node[child].size > nest.node[largest].size:
            largest = child
        child = nest.node[child].next
    return largest


@helper
def _renumber(nest: Nest, old: int, new: int) -> None:
    """Move a blossom that is in a ring to another number, without touching its vertices.

    A blossom and its largest child swap numbers when it forms and when it dissolves. Most vertices
    then keep their `top`, and deep nesting does not cost quadratic time.
    """
    node = nest.node
    touched = node[new].touched
    node[new] = node[old]
    node[new].touched = touched
    node[node[new].next].previous = node[node[new].previous].next = new
    child = node[new].child
    while node[child].parent != new:
        node[child].parent = new
        child = node[child].next


@helper
def renumber_largest(nest: Nest, first: int, new: int) -> tuple[int, int]:
    """Give the number `new` to the largest member of the ring that starts at `first`, unless that is a single vertex.

    Returns the number that is then unused, and the number of the ring's first member.
    """
    largest = _largest_child(nest, first)
    if largest < nest.first_blossom:
        return new, first
    _renumber(nest, largest, new)
    return largest, new if first == largest else first


@helper
def goes_forward(nest: Nest, first: int, child: int) -> bool:
    """Whether the even-length path from `child` to the first of its ring follows `next`."""
    forward = False
    current = first
    while current != child:
        forward = not forward
        current = nest.node[current].next
    return forward


@helper
def two_steps(nest: Nest, child: int, forward: bool) -> tuple[int, int, int]:
    """The next two children round the ring, and the arc from the first of them to the second."""
    node = nest.node
    if forward:
        near = node[child].next
        return int(near), int(node[near].next), int(node[near].link)
    near = node[child].previous
    far = node[near].previous
    return int(near), int(far), node[far].link ^ 1


@helper
def _rebase(nest: Nest, top: int, new_base: int) -> None:
    """Rearrange the matching inside `top` so that it leaves `new_base` uncovered.

    In each blossom that contains the new base, the even-length path from the child that holds it to the old first child
    is flipped. A child that gets a new matched arc in this way needs a new base too. The stack holds those pairs of a
    node and a vertex.
    """
    node = nest.node
    stack = nest.stack
    stack[0] = top
    stack[1] = new_base
    depth = 2
    while depth:
        depth -= 2
        outer = stack[depth]
        base = stack[depth + 1]
        child = base
        while child != outer:
            blossom = node[child].parent
            forward = goes_forward(nest, node[blossom].child, child)
            far = int(child)
            while far != node[blossom].child:
                near, far, arc = two_steps(nest, far, forward)
                tail = nest.ends[arc]
                head = nest.ends[arc ^ 1]
                nest.vertex[tail].mate = arc
                nest.vertex[head].mate = arc ^ 1
                stack[depth] = near
                stack[depth + 1] = tail
                stack[depth + 2] = far
                stack[depth + 3] = head
                depth += 4
            node[blossom].child = child
            node[blossom].base = base
            child = blossom


@helper
def flip_to_root(nest: Nest, start: int, new_mate: int) -> None:
    """Give vertex `start` the arc `new_mate` (or NONE), and flip the tree path above it."""
    v = int(start)
    arc = int(new_mate)
    while True:
        # The even node of v gives up its matched arc, which leads to the odd node above.
        top = nest.vertex[v].top
        above = nest.vertex[nest.node[top].base].mate
        if top != v:
            _rebase(nest, top, v)
        nest.vertex[v].mate = arc
        if above == NONE:
            return
        # That node is matched instead along the arc by which the tree reached it.
        odd = top_at_tail(nest, above ^ 1)
        arc = int(nest.node[odd].entry)
        head = nest.ends[arc ^ 1]
        if odd != head:
            _rebase(nest, odd, head)
        nest.vertex[head].mate = arc ^ 1
        v = int(nest.ends[arc])
