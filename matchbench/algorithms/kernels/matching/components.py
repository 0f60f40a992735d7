"""The size of a core's maximum matching, one component at a time.

The greedy start of `cardinality` leaves a search for every exposed vertex, and one that fails costs most. Here the
start spreads through one component before it enters the next. So each component's exposed vertices are known at no
cost, and its last one needs no search, having nobody to be joined to.
"""

import numpy as np

from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper
from matchbench.algorithms.kernels.matching.blossom import REMOVED, UNSEEN, augment_from, make_maximum, relabel_tree
from matchbench.algorithms.kernels.matching.cardinality import CardinalitySpace, fill_rows

_UNMET = 4
"""The label of a vertex whose component has not been reached. Without this bit it is UNSEEN."""
_LARGE = 1500
"""A component of more vertices is left to `make_maximum`, which can grow many trees together."""
_NEARBY = 1000
"""For `make_maximum`. In a core that peeling has left, single searches mostly end within so many vertices."""
_Counts = tuple[int, int, int]
"""The heights of three lists: the leaves in the forest's `stack`, the twos in its `queue`, and the `members` met."""


@helper
def _match_leaves(space: CardinalitySpace, n: int) -> int:
    """Match leaves while there are any, and return their number. That is never a mistake, so no search need pass."""
    rows = space.rows
    degree = space.free_degree
    leaves = space.forest.stack
    waiting = 0
    for v in range(n):
        leaves[np.uint32(waiting)] = v
        waiting += degree[v] == 1
    size = 0
    while waiting:
        waiting -= 1
        leaf = leaves[np.uint32(waiting)]
        if degree[leaf] <= 0:
            continue
        partner = np.uint32(0)
        for place in range(rows.start[leaf], rows.start[leaf + 1]):
            w = rows.to[np.uint32(place)]
            partner = w if degree[w] > 0 else partner
        degree[leaf] = degree[partner] = 0
        size += 1
        for place in range(rows.start[partner], rows.start[partner + 1]):
            w = rows.to[np.uint32(place)]
            degree[w] -= 1
            leaves[np.uint32(waiting)] = w
            waiting += degree[w] == 1
    for v in range(n):
        space.forest.label[v] = _UNMET if degree[v] > 0 else REMOVED
    return size


@helper
def _leave(space: CardinalitySpace, members: Array, v: int, counts: _Counts) -> tuple[int, _Counts]:
    """Take v from its neighbours, and note them. Returns the unmatched one of least degree, and the new counts."""
    rows = space.rows
    degree = space.free_degree
    label = space.forest.label
    leaves, twos, met = counts
    degree[np.uint32(v)] = 0
    # A neighbour's degree goes in the high half of a word and its number in the low, so one minimum finds the best. A
    # matched neighbour's degree is negative, which wraps to a large number.
    best = np.uint64(0xFFFFFFFFFFFFFFFF)
    for place in range(rows.start[np.uint32(v)], rows.start[np.uint32(v + 1)]):
        w = rows.to[np.uint32(place)]
        degree[w] -= 1
        best = min(best, (np.uint64(np.uint32(degree[w])) << np.uint64(32)) | np.uint64(w))
        space.forest.stack[np.uint32(leaves)] = w
        leaves += degree[w] == 1
        space.forest.queue[np.uint32(twos)] = w
        twos += degree[w] == 2
        members[np.uint32(met)] = w
        met += label[w] == _UNMET
        label[w] &= ~_UNMET
    return as_int(np.uint32(best)), (leaves, twos, met)


@helper
def _match_component(space: CardinalitySpace, members: Array, start: int) -> int:
    """Match the component of `start` greedily, list its `members`, and return their number.

    The next vertex is a leaf, or else one of two neighbours, or else the first that was met. It takes its neighbour of
    least degree. `free_degree` counts an unmatched vertex's unmatched neighbours, and is at most 0 at a matched one.
    """
    members[0] = start
    space.forest.label[start] = UNSEEN
    leaves = 0
    twos = 0
    met = 1
    cursor = 0
    while cursor < met:
        if leaves:
            leaves -= 1
            v = space.forest.stack[np.uint32(leaves)]
        elif twos:
            twos -= 1
            v = space.forest.queue[np.uint32(twos)]
        else:
            v = members[np.uint32(cursor)]
            cursor += 1
        if space.free_degree[v] <= 0:
            continue
        partner, counts = _leave(space, members, v, (leaves, twos, met))
        _, (leaves, twos, met) = _leave(space, members, partner, counts)
        space.mate[v] = partner
        space.mate[np.uint32(partner)] = v
    return met


@helper
def _list_exposed(space: CardinalitySpace, members: Array, count: int) -> int:
    """Keep only the exposed among `members[:count]`, and return their number."""
    exposed = 0
    for i in range(count):
        v = members[i]
        members[np.uint32(exposed)] = v
        exposed += space.mate[v] < 0
    return exposed


@helper
def _settle(space: CardinalitySpace, roots: Array) -> int:
    """Search from all but the last of a component's exposed vertices, and return the edges gained."""
    gained = 0
    exposed = len(roots)
    for root in roots:
        if space.mate[root] >= 0:
            continue
        if exposed < 2:
            space.forest.label[root] = REMOVED
            break
        found = augment_from(space.rows, space.mate, space.forest, as_int(root), None)
        relabel_tree(space.forest, UNSEEN if found else REMOVED)
        gained += found
        exposed -= 1 + found
    return gained


@helper
def core_size(space: CardinalitySpace, members: Array, count: int, n: int) -> int:
    """The size of a maximum matching of `live[:count]`, whose ends are below n and have a `free_degree` of 0.

    `members` is scratch space for n + 1 vertices.
    """
    fill_rows(space, count, n)
    size = _match_leaves(space, n)
    exposed_in_large = 0
    for start in range(n):
        if space.forest.label[start] != _UNMET:
            continue
        vertices = _match_component(space, members, start)
        exposed = _list_exposed(space, members, vertices)
        size += (vertices - exposed) // 2
        if vertices > _LARGE:
            exposed_in_large += exposed
        else:
            size += _settle(space, members[:exposed])
    return size + make_maximum(space.rows, space.mate, space.forest, n, exposed_in_large, None, _NEARBY)
