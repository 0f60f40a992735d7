"""Maximum-weight matching of a list of edges, by Edmonds' primal-dual method, in O(n m log n) time at worst.

This module builds a warm start: dual variables that leave no edge with negative slack, and a matching of tight edges.
`dual_search` then runs one stage for each exposed vertex whose dual is still positive, after which the duals prove the
matching optimal.

The weights of each list are scaled by a power of two to 57-bit integers, and everything after that is integer
arithmetic. Integer weights below 2^53 are therefore exact. A real weight is rounded by at most 2^-57 of the list's
largest, which is below the rounding of the total itself.
"""

import math
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array, Records, records
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.kernels.matching.dual_search import DualSearch, add_arc, begin_graph, new_search, run_stage
from matchbench.algorithms.kernels.matching.nest import NONE


class WeightedSpace(NamedTuple):
    """The workspace of `match_heaviest`."""

    search: DualSearch
    """The state of the primal-dual algorithm."""
    local: Array
    """`local[v]` is v's number in the current list plus one. It is all zero between calls."""
    member: Records
    """For each vertex by its local number: its `original` number, and its `degree` in the list."""
    scaled: Array
    """The weights of the listed edges, scaled to even integers."""


def weighted_space(n: int, m: int) -> WeightedSpace:
    return WeightedSpace(
        search=new_search(n, m),
        local=np.zeros(n, np.uint32),
        member=records(n + 1, original="u4", degree="u4"),
        scaled=np.zeros(m, np.int64),
    )


@helper
def _number_vertices(space: WeightedSpace, u: Array, v: Array, edges: Array, count: int) -> int:
    """Number the ends of the listed edges by first appearance, count their degrees, and return their number."""
    ends = space.search.nest.ends
    n = 0
    for arc in range(2 * count):
        end = v[edges[arc >> 1]] if arc & 1 else u[edges[arc >> 1]]
        fresh = space.local[end] == 0
        space.member[n].original = end
        space.member[n].degree = 0
        n += fresh
        space.local[end] += n * fresh
        ends[arc] = space.local[end] - 1
        space.member[ends[arc]].degree += 1
    for i in range(n):
        space.local[space.member[i].original] = 0
    return n


@routine
def scale_of(heaviest: float) -> float:
    """The power of two that brings a weight just below 2^57."""
    return math.ldexp(1.0, min(57 - math.frexp(heaviest)[1], 1023))


@helper
def _scale(space: WeightedSpace, weight: Array, edges: Array, count: int) -> None:
    heaviest = 0.0
    for i in range(count):
        heaviest = max(heaviest, weight[edges[i]])
    factor = scale_of(heaviest)
    for i in range(count):
        space.scaled[i] = 2 * int(weight[edges[i]] * factor)


@helper
def _load_graph(space: WeightedSpace, count: int, n: int) -> None:
    search = space.search
    ends = search.nest.ends
    for v in range(n):
        search.start[v] = space.member[v].degree
    begin_graph(search, n)
    for number in range(2 * count):
        add_arc(search, ends[number], ends[number ^ 1], space.scaled[number >> 1], number)


@helper
def _first_duals(space: WeightedSpace, count: int) -> None:
    """Cover each edge's weight by its ends' duals, with most of it on the end of larger degree.

    Vertices with few edges are the ones that stay exposed, and an exposed vertex ends with dual 0.
    """
    nest = space.search.nest
    for i in range(count):
        a = nest.ends[2 * i]
        b = nest.ends[2 * i + 1]
        weight = space.scaled[i]
        at_a = float(space.member[a].degree) ** 2
        at_b = float(space.member[b].degree) ** 2
        share = min(int(weight * (at_a / (at_a + at_b))), weight)
        nest.vertex[a].dual = max(nest.vertex[a].dual, share)
        nest.vertex[b].dual = max(nest.vertex[b].dual, weight - share)


@helper
def _tighten(search: DualSearch, v: int) -> None:
    """Lower an exposed vertex's dual as far as it goes, and take a tight edge to an exposed neighbour."""
    vertex = search.nest.vertex
    best = -1
    choice = NONE
    for place in range(search.start[v], search.start[v + 1]):
        arc = search.arc[np.uint32(place)]
        # The dual that this arc needs of v, with a last bit that lets an exposed neighbour win a tie.
        need = 2 * (arc.weight - vertex[arc.head].dual) + (vertex[arc.head].mate == NONE)
        choice = arc.number if need > best else choice
        best = max(best, need)
    vertex[v].dual = max(best >> 1, 0)
    if best > 0 and best & 1:
        vertex[v].mate = choice
        vertex[search.nest.ends[choice ^ 1]].mate = choice ^ 1


@subroutine
def match_heaviest(
    space: WeightedSpace | None, u: Array, v: Array, weight: Array, edges: Array, count: int, matched: Array
) -> int:
    """Write a maximum-weight matching of `edges[:count]` to `matched`, and return its size."""
    if space is None:
        return 0
    search = space.search
    vertex = space.search.nest.vertex
    size = 0
    n = _number_vertices(space, u, v, edges, count)
    _scale(space, weight, edges, count)
    _load_graph(space, count, n)
    _first_duals(space, count)
    for i in range(n):
        if vertex[i].mate == NONE:
            _tighten(search, i)
    for root in range(n):
        if vertex[root].mate == NONE and vertex[root].dual > 0:
            run_stage(search, root)
    # A matched edge counts at the end that holds its even arc. NONE is odd.
    for i in range(n):
        matched[size] = edges[max(vertex[i].mate, 0) >> 1]
        size += (vertex[i].mate & 1) == 0
    return size
