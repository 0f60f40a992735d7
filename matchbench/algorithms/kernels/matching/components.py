"""The size of a core's maximum matching, one connected component at a time.

The core is what remains of a graph after its leaves have been matched. The greedy start of `cardinality` leaves one
search for every exposed vertex, and the searches that fail cost the most. Here the greedy start finishes one component
before it enters the next. So each component's exposed vertices are known at no extra cost, and the last of them needs
no search, because an augmenting path needs two.
"""

import numpy as np

from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper
from matchbench.algorithms.kernels.matching.blossom import REMOVED, UNSEEN, augment_from, make_maximum, relabel_tree
from matchbench.algorithms.kernels.matching.cardinality import CardinalitySpace, fill_rows

_UNVISITED = 4
"""The label of a vertex whose component has not been reached. Clearing this bit gives UNSEEN."""
_MAX_SMALL_COMPONENT = 1500
"""A component with more vertices than this is left to `make_maximum`, which can grow many trees at once."""
_MAX_QUEUED = 1000
"""Even vertices at which `make_maximum` abandons a single tree. In a peeled core most searches end sooner."""
_Counts = tuple[int, int, int]
"""The lengths of three lists: leaves (the forest's `stack`), vertices of degree two (its `queue`), and `members`."""


@helper
def _match_leaves(space: CardinalitySpace, n: int) -> int:
    """Match leaves while there are any, and return their number. This is optimal, so the searches skip these pairs."""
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
        space.forest.label[v] = _UNVISITED if degree[v] > 0 else REMOVED
    return size


@helper
def _remove_vertex(space: CardinalitySpace, members: Array, v: int, counts: _Counts) -> tuple[int, _Counts]:
    """Remove v: lower its neighbours' degrees, and add the neighbours to the three lists of `_Counts`.

    Returns v's unmatched neighbour of least degree, and the lists' new lengths.
    """
    rows = space.rows
    degree = space.free_degree
    label = space.forest.label
    leaves, twos, visited = counts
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
        members[np.uint32(visited)] = w
        visited += label[w] == _UNVISITED
        label[w] &= ~_UNVISITED
    return as_int(np.uint32(best)), (leaves, twos, visited)


@helper
def _match_component(space: CardinalitySpace, members: Array, start: int) -> int:
    """Match the component of `start` greedily, list its `members`, and return their number.

    The next vertex is a leaf, or else a vertex of degree two, or else the earliest visited. It is matched to its
    neighbour of least degree. `free_degree` counts an unmatched vertex's unmatched neighbours, and is at most 0 at a
    matched one.
    """
    members[0] = start
    space.forest.label[start] = UNSEEN
    leaves = 0
    twos = 0
    visited = 1
    cursor = 0
    while cursor < visited:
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
        partner, counts = _remove_vertex(space, members, v, (leaves, twos, visited))
        _, (leaves, twos, visited) = _remove_vertex(space, members, partner, counts)
        space.mate[v] = partner
        space.mate[np.uint32(partner)] = v
    return visited


@helper
def _list_exposed(space: CardinalitySpace, members: Array, count: int) -> int:
    """Keep only the exposed vertices among `members[:count]`, and return their number."""
    exposed = 0
    for i in range(count):
        v = members[i]
        members[np.uint32(exposed)] = v
        exposed += space.mate[v] < 0
    return exposed


@helper
def _augment_component(space: CardinalitySpace, roots: Array) -> int:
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
        if space.forest.label[start] != _UNVISITED:
            continue
        vertices = _match_component(space, members, start)
        exposed = _list_exposed(space, members, vertices)
        size += (vertices - exposed) // 2
        if vertices > _MAX_SMALL_COMPONENT:
            exposed_in_large += exposed
        else:
            size += _augment_component(space, members[:exposed])
    return size + make_maximum(space.rows, space.mate, space.forest, n, exposed_in_large, None, _MAX_QUEUED)
