"""Maximum-cardinality matching of a list of edges, in three steps.

1. Match leaves. Some maximum matching uses the only edge of a leaf (Karp and Sipser, "Maximum Matchings in Sparse
   Random Graphs", 1981), so what is matched here always extends to one. This peeling takes passes over the list
   itself, which on sparse samples settles most edges before any adjacency is built.
2. Match what is left, the core, greedily by Karp and Sipser's rule. This gives a maximal matching.
3. Make that maximum by the searches of `blossom`.

The cost depends on the list's length, not on n. Branches that a processor cannot predict are written as arithmetic.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.streams import draw
from matchbench.algorithms.jit.arrays import Array, Key, Records, records
from matchbench.algorithms.jit.decorators import compile_for, helper, subroutine
from matchbench.algorithms.kernels.matching.blossom import MAX_QUEUED, UNSEEN, Forest, Rows, make_maximum, new_forest

_MAX_IDLE_PASSES = 2
"""Peeling stops after this many passes that each removed less than an eighth of the list."""


class CardinalitySpace(NamedTuple):
    """The workspace of `match_most`. The last four fields describe the core, whose vertices are renumbered."""

    live: Records
    """The remaining edges, each with its ends `a` and `b` and its number `edge`."""
    degree: Array
    """The number of remaining edges at each vertex. It is all zero between calls."""
    free_degree: Array
    """The number of unmatched neighbours of each of the core's vertices."""
    mate: Array
    """The mate of each of the core's vertices, or -1."""
    rows: Rows
    """The core's adjacency lists."""
    forest: Forest
    """The workspace of the augmenting-path search. The earlier steps borrow its arrays."""


def cardinality_space(n: int, m: int) -> CardinalitySpace:
    return CardinalitySpace(
        live=records(m + 1, a="u4", b="u4", edge="u4"),
        degree=np.zeros(n, np.int32),
        free_degree=np.zeros(n + 1, np.int32),
        mate=np.zeros(n, np.int32),
        rows=Rows(np.zeros(n + 2, np.uint32), np.zeros(2 * m, np.uint32)),
        forest=new_forest(n + 1),
    )


@helper
def _peel(space: CardinalitySpace, count: int, matched: Array, size: int) -> tuple[int, int]:
    """One pass that matches leaves and drops the edges of matched vertices. Returns the new `count` and `size`.

    `degree` is 0 at a matched vertex, and elsewhere counts the edges still listed. So the lesser degree of an edge's
    ends decides: at 0 the edge is dropped, at 1 it is matched, and above that it is kept.
    """
    live = space.live
    degree = space.degree
    kept = 0
    for i in range(count):
        a = live[i].a
        b = live[i].b
        edge = live[i].edge
        at_a, at_b = degree[a], degree[b]
        least = min(at_a, at_b)
        is_dropped = least == 0
        stays_unmatched = least != 1
        degree[a] = max(at_a - is_dropped, 0) * stays_unmatched
        degree[b] = max(at_b - is_dropped, 0) * stays_unmatched
        matched[np.uint32(size)] = edge
        size += not stays_unmatched
        slot = live[np.uint32(kept)]
        slot.a = a
        slot.b = b
        slot.edge = edge
        kept += least > 1
    return kept, size


@helper
def _number_core(space: CardinalitySpace, count: int, ties: Key) -> tuple[int, int]:
    """Number the unmatched vertices by first appearance, and keep only the edges between them.

    Returns the numbers of those edges and vertices.
    """
    live = space.live
    degree = space.degree
    # The forest is not in use yet, so its `tree` array can map the new vertex numbers to the original ones.
    original = space.forest.tree
    kept = 0
    n = 0
    for i in range(count):
        a = live[i].a
        b = live[i].b
        edge = live[i].edge
        if ties:
            # A random bit decides whether the edge's ends are swapped.
            swap = np.uint32((a ^ b) * (draw(ties, edge) & np.uint64(1)))
            a = np.uint32(a ^ swap)
            b = np.uint32(b ^ swap)
        # A vertex's degree is overwritten with -1 - (its new number). A matched vertex keeps its 0.
        # In a dense core nearly every edge finds both its ends numbered, so this branch is predictable.
        if max(degree[a], degree[b]) > 0:
            for v in (a, b):
                is_new = degree[v] > 0
                original[np.uint32(n)] = v
                space.free_degree[np.uint32(n)] = 0
                degree[v] = -1 - n if is_new else degree[v]
                n += is_new
        slot = live[np.uint32(kept)]
        slot.a = -1 - degree[a]
        slot.b = -1 - degree[b]
        slot.edge = edge
        kept += min(-degree[a], -degree[b]) > 0
    for i in range(n):
        degree[original[i]] = 0
    return kept, n


@helper
def fill_rows(space: CardinalitySpace, count: int, n: int) -> None:
    """Build the core's adjacency by a counting sort, with every vertex exposed and unseen."""
    live = space.live
    rows = space.rows
    for i in range(count):
        space.free_degree[live[i].a] += 1
        space.free_degree[live[i].b] += 1
    # Each `start` begins at the end of its row, and moves back as the row is filled.
    total = 0
    for v in range(n):
        total += space.free_degree[v]
        rows.start[v] = total
        space.mate[v] = -1
        space.forest.label[v] = UNSEEN
    rows.start[n] = total
    for i in range(count):
        a, b = live[i].a, live[i].b
        rows.start[a] -= 1
        rows.to[rows.start[a]] = b
        rows.start[b] -= 1
        rows.to[rows.start[b]] = a


@helper
def _greedy(space: CardinalitySpace, n: int) -> int:
    """Match greedily: take a leaf if there is one, or else the next vertex, and its neighbour of least degree.

    `free_degree` counts an unmatched vertex's unmatched neighbours, and is at most 0 at a matched one. Returns how many
    vertices stay exposed.
    """
    rows = space.rows
    degree = space.free_degree
    leaves = space.forest.stack
    waiting = 0
    cursor = 0
    exposed = n
    while waiting or cursor < n:
        if waiting:
            waiting -= 1
            v = leaves[np.uint32(waiting)]
        else:
            v = np.uint32(cursor)
            cursor += 1
        if degree[v] <= 0:
            continue
        # A neighbour's degree goes in the high half of a word and its number in the low, so one minimum finds the
        # best. A matched neighbour's degree is negative, which wraps to a large number.
        best = np.uint64(0xFFFFFFFFFFFFFFFF)
        for place in range(rows.start[v], rows.start[v + 1]):
            w = rows.to[np.uint32(place)]
            degree[w] -= 1
            best = min(best, (np.uint64(np.uint32(degree[w])) << np.uint64(32)) | np.uint64(w))
            leaves[np.uint32(waiting)] = w
            waiting += degree[w] == 1
        partner = np.uint32(best)
        space.mate[v] = partner
        space.mate[partner] = v
        degree[v] = degree[partner] = 0
        exposed -= 2
        for place in range(rows.start[partner], rows.start[partner + 1]):
            w = rows.to[np.uint32(place)]
            degree[w] -= 1
            leaves[np.uint32(waiting)] = w
            waiting += degree[w] == 1
    return exposed


@subroutine
def match_most(
    space: CardinalitySpace | None, u: Array, v: Array, edges: Array, count: int, ties: Key, matched: Array
) -> int:
    """Write a maximum matching of `edges[:count]` to `matched`, and return its size.

    The choice among maximum matchings depends on the list's order and on which end of an edge is
    named first. A non-zero key `ties` decides the latter at random.
    """
    if space is None:
        return 0
    live = space.live
    size = 0
    for i in range(count):
        edge = edges[i]
        live[i].a = u[edge]
        live[i].b = v[edge]
        live[i].edge = edge
        space.degree[u[edge]] += 1
        space.degree[v[edge]] += 1
    idle_passes = 0
    while count and idle_passes < _MAX_IDLE_PASSES:
        kept, grown = _peel(space, count, matched, size)
        if kept == count:
            break
        idle_passes += 8 * kept > 7 * count
        count, size = kept, grown
    if count == 0:
        return size
    count, n = _number_core(space, count, ties)
    fill_rows(space, count, n)
    exposed = _greedy(space, n)
    make_maximum(space.rows, space.mate, space.forest, n, exposed, None, MAX_QUEUED)
    for i in range(count):
        matched[np.uint32(size)] = live[i].edge
        size += space.mate[live[i].a] == live[i].b
    return size


def compile_core() -> None:
    """Compile the later steps of `match_most`, the last one first."""
    space = cardinality_space(2, 1)
    compile_for(make_maximum, space.rows, space.mate, space.forest, 0, 0, None, 0)
    compile_for(_greedy, space, 0)
    compile_for(fill_rows, space, 0, 0)
