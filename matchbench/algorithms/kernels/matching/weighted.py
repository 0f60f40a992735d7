"""Maximum-weight matching of a list of edges, in O(n m log n) time at worst.

The weights of each list are scaled by a power of two to 57-bit integers, and all else is integer
arithmetic. Integer weights below 2^53 are therefore exact. A real weight is rounded by at most
2^-57 of the list's largest, which is below the rounding of the total itself.
"""

import math
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array, Records, records
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.kernels.matching.dual_search import NEVER, Search, new_search, run_stage
from matchbench.algorithms.kernels.matching.nest import NONE, UNLABELLED


class WeightedSpace(NamedTuple):
    """Scratch space. `local[v]` is v's number in the current list plus one, and 0 between calls.

    `size[0]` is the number of vertices in the last list.
    """

    search: Search
    local: Array
    member: Records
    scaled: Array
    size: Array
    evenly: bool


def weighted_space(n: int, m: int) -> WeightedSpace:
    member = records(n + 1, original="u4", degree="u4")
    return WeightedSpace(
        new_search(n, m), np.zeros(n, np.uint32), member, np.zeros(m, np.int64), np.zeros(1, np.int64), False
    )


@helper
def _number_vertices(space: WeightedSpace, u: Array, v: Array, edges: Array, count: int) -> int:
    ends, n = space.search.nest.ends, 0
    for arc in range(2 * count):
        end = v[edges[arc >> 1]] if arc & 1 else u[edges[arc >> 1]]
        fresh = space.local[end] == 0
        space.member[n].original, space.member[n].degree = end, 0
        n += fresh
        space.local[end] += n * fresh
        ends[arc] = space.local[end] - 1
        space.member[ends[arc]].degree += 1
    for i in range(n):
        space.local[space.member[i].original] = 0
    return n


@helper
def scale_for(weight: Array, edges: Array, count: int) -> float:
    heaviest = 0.0
    for i in range(count):
        heaviest = max(heaviest, weight[edges[i]])
    return math.ldexp(1.0, min(57 - math.frexp(heaviest)[1], 1023))


@helper
def _scale(space: WeightedSpace, weight: Array, edges: Array, count: int) -> None:
    factor = scale_for(weight, edges, count)
    for i in range(count):
        space.scaled[i] = 2 * int(weight[edges[i]] * factor)


@helper
def _fill_rows(space: WeightedSpace, count: int, n: int) -> None:
    search, nest, total = space.search, space.search.nest, 0
    for i in range(n):
        total += space.member[i].degree
        search.start[i] = total
        vertex, node = nest.vertex[i], nest.node[i]
        vertex.dual, vertex.due, vertex.top, vertex.mate = 0, NEVER, i, NONE
        node.parent, node.base, node.label, node.size = NONE, i, UNLABELLED, 1
        search.spare[i] = nest.first_blossom + i
    search.start[n], search.state[0].spare = total, n
    for number in range(2 * count):
        tail = nest.ends[number]
        search.start[tail] -= 1
        arc = search.arc[search.start[tail]]
        arc.weight, arc.head, arc.number = space.scaled[number >> 1], nest.ends[number ^ 1], number


@helper
def _first_duals(space: WeightedSpace, count: int) -> None:
    """Cover each edge's weight by its ends' duals, with most of it on the end of larger degree.

    Vertices with few edges are the ones that stay exposed, and an exposed vertex ends with dual 0. In a dense
    graph hardly any does, and it is better to share `evenly`.
    """
    nest = space.search.nest
    for i in range(count):
        a, b, weight = nest.ends[2 * i], nest.ends[2 * i + 1], space.scaled[i]
        at_a, at_b = float(space.member[a].degree) ** 2, float(space.member[b].degree) ** 2
        share = min(int(weight * (0.5 if space.evenly else at_a / (at_a + at_b))), weight)
        nest.vertex[a].dual = max(nest.vertex[a].dual, share)
        nest.vertex[b].dual = max(nest.vertex[b].dual, weight - share)


@helper
def _tighten(search: Search, v: int) -> None:
    """Lower an exposed vertex's dual as far as it goes, and take a tight edge to an exposed neighbour."""
    vertex, best, choice = search.nest.vertex, -1, NONE
    for place in range(search.start[v], search.start[v + 1]):
        arc = search.arc[np.uint32(place)]
        gain = 2 * (arc.weight - vertex[arc.head].dual) + (vertex[arc.head].mate == NONE)
        choice = arc.number if gain > best else choice
        best = max(best, gain)
    vertex[v].dual = max(best >> 1, 0)
    if best > 0 and best & 1:
        vertex[v].mate = choice
        vertex[search.nest.ends[choice ^ 1]].mate = choice ^ 1


@subroutine
def match_heaviest(
    space: WeightedSpace, u: Array, v: Array, weight: Array, edges: Array, count: int, matched: Array
) -> int:
    """Write a maximum-weight matching of `edges[:count]` to `matched`, and return its size."""
    search, vertex, size = space.search, space.search.nest.vertex, 0
    n = space.size[0] = _number_vertices(space, u, v, edges, count)
    _scale(space, weight, edges, count)
    _fill_rows(space, count, n)
    _first_duals(space, count)
    for i in range(n):
        if vertex[i].mate == NONE:
            _tighten(search, i)
    for root in range(n):
        if vertex[root].mate == NONE and vertex[root].dual > 0:
            run_stage(search, root)
    for i in range(n):
        matched[size] = edges[max(vertex[i].mate, 0) >> 1]
        size += vertex[i].mate & 1 == 0
    return size
