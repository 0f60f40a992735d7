"""The sizes of 64 samples' maximum matchings at once, with one bit of a word for each sample.

The coins of an edge make one word, and leaves are matched in all lanes by the same few instructions. Only what is left
of each sample, its core, is listed and solved by itself.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from matchbench.algorithms.core.instance import Graph, Instance
from matchbench.algorithms.core.streams import lot
from matchbench.algorithms.jit.arrays import Array, Records, as_int, ones, records
from matchbench.algorithms.jit.decorators import helper
from matchbench.algorithms.kernels.matching.cardinality import CardinalitySpace, cardinality_space, match_core

LANES = 64
_WORTH = 10
"""An edge that reaches the core costs about as much as this many arcs of a pass."""


class Lanes(NamedTuple):
    """In each lane, an `arc` is there if its `word` has the bit, and a vertex is `free` until it is matched.

    `once` and `twice` say whether a vertex has at least so many edges; `many` is `twice` as it was after the last pass.
    `by_lane[lane, i]` has that lane's bits of arcs 64 i and on.
    """

    keys: Array
    arc: Records
    vertex: Records
    size: Array
    block: Array
    by_lane: Array
    core: CardinalitySpace


def new_lanes(instance: Instance) -> Lanes:
    arc = records(instance.m + 1, word="i8", a="u4", b="u4")
    vertex = records(instance.n, free="i8", once="i8", twice="i8", many="i8")
    size, block, by_lane = (np.zeros(shape, np.int64) for shape in (LANES, LANES, (LANES, instance.m // LANES + 1)))
    return Lanes(
        np.zeros(LANES, np.uint64), arc, vertex, size, block, by_lane, cardinality_space(instance.n, instance.m)
    )


@helper
def _toss(graph: Graph, lanes: Lanes, count: int) -> int:
    """List the edges that exist in any of the first `count` lanes."""
    keys, kept, wanted = lanes.keys, 0, -1 if count == LANES else (1 << count) - 1
    for edge in range(len(graph.u)):
        cut, word = graph.edge_cut[edge], 0
        for lane in range(len(keys)):
            word |= as_int(lot(keys[lane], edge) < cut) << lane
        arc = lanes.arc[np.uint32(kept)]
        arc.word, arc.a, arc.b = word & wanted, graph.u[edge], graph.v[edge]
        kept += arc.word != 0
    return kept


@helper
def _peel(lanes: Lanes, count: int) -> tuple[int, int, int]:
    """One pass. Returns the number of arcs that are left, of the edges in all their lanes, and of those matched."""
    vertex, kept, edges, matched = lanes.vertex, 0, 0, 0
    for i in range(count):
        arc = lanes.arc[i]
        a, b = vertex[arc.a], vertex[arc.b]
        word = arc.word & a.free & b.free
        taken = word & ~(a.many & b.many)
        word ^= taken
        a.free, b.free = a.free ^ taken, b.free ^ taken
        a.twice, b.twice = a.twice | a.once & word, b.twice | b.once & word
        a.once, b.once = a.once | word, b.once | word
        slot = lanes.arc[np.uint32(kept)]
        slot.a, slot.b, slot.word = arc.a, arc.b, word
        kept, edges, matched = kept + (word != 0), edges + ones(word), matched + ones(taken)
    for v in vertex:
        v.many, v.once, v.twice = v.twice, 0, 0
    return kept, edges, matched


@helper
def _count_free(lanes: Lanes) -> None:
    size = lanes.size
    size[:] = 0
    for v in lanes.vertex:
        free = v.free
        for lane in range(len(size)):
            size[lane] += free >> lane & 1


@helper
def _transpose(lanes: Lanes, count: int) -> None:
    """Fill `by_lane`, by swapping ever smaller quarters of each square of 64 arcs and 64 lanes."""
    block, vertex = lanes.block, lanes.vertex
    for first in range(0, count, LANES):
        block[:] = 0
        for i in range(min(LANES, count - first)):
            arc = lanes.arc[np.uint32(first + i)]
            block[i] = arc.word & vertex[arc.a].free & vertex[arc.b].free
        width, mask = 32, 0xFFFFFFFF
        while width:
            for i in range(32):
                low = np.uint32(i + (i & -width))
                high = np.uint32(low + width)
                moved = (block[low] >> width ^ block[high]) & mask
                block[low] ^= moved << width
                block[high] ^= moved
            width >>= 1
            mask ^= mask << width
        for lane in range(LANES):
            lanes.by_lane[lane, np.uint32(first >> 6)] = block[lane]


@helper
def _core_size(lanes: Lanes, lane: int, count: int) -> int:
    """List the lane's edges, with their ends numbered afresh, and match them."""
    core, listed, n = lanes.core, 0, 0
    number, original = core.degree, core.forest.tree
    for first in range(0, count, LANES):
        word = lanes.by_lane[lane, np.uint32(first >> 6)]
        while word:
            arc, slot = lanes.arc[np.uint32(first + trailing_zeros(word))], core.live[np.uint32(listed)]
            slot.a, slot.b = arc.a, arc.b
            listed, word = listed + 1, word & (word - 1)
    for slot in core.live[:listed]:
        a, b = slot.a, slot.b
        for v in (a, b):
            fresh = number[v] == 0
            original[np.uint32(n)] = v
            n += fresh
            number[v] += n * fresh
        slot.a, slot.b = number[a] - 1, number[b] - 1
    for i in range(n):
        number[original[i]] = core.free_degree[i] = 0
    return match_core(core, listed, n) if listed else 0


@helper
def match_lanes(graph: Graph, lanes: Lanes, values: Array) -> None:
    """One value for each of the first lanes. `keys` must be set, and each vertex's `free` to the lanes that have it."""
    arcs, passes, before = _toss(graph, lanes, len(values)), 0, 0
    _count_free(lanes)
    for lane in range(len(values)):
        values[lane] = lanes.size[lane]
    for v in lanes.vertex:
        v.many = -1
    while arcs:
        arcs, edges, matched = _peel(lanes, arcs)
        passes += 1
        if passes > 1 and (matched == 0 or (passes > 3 and _WORTH * (before - edges) < arcs + len(lanes.vertex))):
            break
        before = edges
    _count_free(lanes)
    _transpose(lanes, arcs)
    for lane in range(len(values)):
        values[lane] = (values[lane] - lanes.size[lane]) / 2 + _core_size(lanes, lane, arcs)
