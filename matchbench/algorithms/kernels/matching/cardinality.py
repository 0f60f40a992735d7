"""Maximum-cardinality matching of a list of edges.

Leaves are matched first, in passes over the list itself, which on sparse samples settles most
edges before any adjacency is built. What is left, the core, gets a Karp-Sipser greedy matching,
and blossom searches make that maximum. The cost depends on the list's length, not on n.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.streams import draw
from matchbench.algorithms.jit.arrays import Array, Key, Records, records
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.kernels.matching.blossom import UNSEEN, Forest, Rows, make_maximum, new_forest


class CardinalitySpace(NamedTuple):
    """Scratch space. `degree` is all zero between calls; the core's vertices are numbered afresh."""

    live: Records
    degree: Array
    free_degree: Array
    mate: Array
    rows: Rows
    forest: Forest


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
    """One branch-free pass that matches leaves and drops the edges of matched vertices.

    `degree` is 0 at a matched vertex, and elsewhere counts the edges still listed.
    """
    live, degree, kept = space.live, space.degree, 0
    for i in range(count):
        a, b, edge = live[i].a, live[i].b, live[i].edge
        at_a, at_b = degree[a], degree[b]
        low = min(at_a, at_b)
        stays, dropped = low != 1, low == 0
        degree[a] = max(at_a - dropped, 0) * stays
        degree[b] = max(at_b - dropped, 0) * stays
        matched[np.uint32(size)] = edge
        size += not stays
        slot = live[np.uint32(kept)]
        slot.a, slot.b, slot.edge = a, b, edge
        kept += low > 1
    return kept, size


@helper
def _number_core(space: CardinalitySpace, count: int, ties: Key) -> tuple[int, int]:
    """Renumber the unmatched vertices by first appearance, and count their edges."""
    live, degree, kept, n = space.live, space.degree, 0, 0
    original = space.forest.tree
    for i in range(count):
        a, b, edge = live[i].a, live[i].b, live[i].edge
        if ties and draw(ties, edge) & np.uint64(1):
            a, b = b, a
        # A vertex's degree gives way to minus one minus its new number.
        for v in (a, b):
            fresh = degree[v] > 0
            original[np.uint32(n)] = v
            space.free_degree[np.uint32(n)] = 0
            degree[v] = -1 - n if fresh else degree[v]
            n += fresh
        slot = live[np.uint32(kept)]
        slot.a, slot.b, slot.edge = -1 - degree[a], -1 - degree[b], edge
        kept += min(-degree[a], -degree[b]) > 0
    for i in range(n):
        degree[original[i]] = 0
    return kept, n


@helper
def _fill_rows(space: CardinalitySpace, count: int, n: int) -> None:
    live, rows, total = space.live, space.rows, 0
    for i in range(count):
        space.free_degree[live[i].a] += 1
        space.free_degree[live[i].b] += 1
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
    """Match leaves while there are any, else the next vertex; return how many stay exposed."""
    rows, degree, leaves = space.rows, space.free_degree, space.forest.stack
    waiting, cursor, exposed = 0, 0, n
    while waiting or cursor < n:
        if waiting:
            waiting -= 1
            v = leaves[np.uint32(waiting)]
        else:
            v = np.uint32(cursor)
            cursor += 1
        if degree[v] <= 0:
            continue
        # The unmatched neighbour of least degree: others have degree <= 0, which wraps to a large number.
        best = np.uint64(0xFFFFFFFFFFFFFFFF)
        for place in range(rows.start[v], rows.start[v + 1]):
            w = rows.to[np.uint32(place)]
            degree[w] -= 1
            best = min(best, np.uint64(np.uint32(degree[w])) << np.uint64(32) | np.uint64(w))
            leaves[np.uint32(waiting)] = w
            waiting += degree[w] == 1
        partner = np.uint32(best)
        space.mate[v], space.mate[partner] = partner, v
        degree[v] = degree[partner] = 0
        exposed -= 2
        for place in range(rows.start[partner], rows.start[partner + 1]):
            w = rows.to[np.uint32(place)]
            degree[w] -= 1
            leaves[np.uint32(waiting)] = w
            waiting += degree[w] == 1
    return exposed


@helper
def match_core(space: CardinalitySpace, count: int, n: int) -> int:
    """Match `live[:count]`, whose ends are below n and have a `free_degree` of 0, into `mate`. Return the size."""
    _fill_rows(space, count, n)
    exposed = _greedy(space, n)
    return (n - exposed) // 2 + make_maximum(space.rows, space.mate, space.forest, n, exposed, None)


@subroutine
def match_most(space: CardinalitySpace, u: Array, v: Array, edges: Array, count: int, ties: Key, matched: Array) -> int:
    """Write a maximum matching of `edges[:count]` to `matched`, and return its size.

    The choice among maximum matchings depends on the list's order and on which end of an edge is
    named first. A non-zero key `ties` decides the latter by coins.
    """
    live, size = space.live, 0
    for i in range(count):
        edge = edges[i]
        live[i].a, live[i].b, live[i].edge = u[edge], v[edge], edge
        space.degree[u[edge]] += 1
        space.degree[v[edge]] += 1
    idle_passes = 0
    while count and idle_passes < 2:
        kept, grown = _peel(space, count, matched, size)
        if kept == count:
            break
        idle_passes += 8 * kept > 7 * count
        count, size = kept, grown
    if count == 0:
        return size
    count, n = _number_core(space, count, ties)
    match_core(space, count, n)
    for i in range(count):
        matched[np.uint32(size)] = live[i].edge
        size += space.mate[live[i].a] == live[i].b
    return size
