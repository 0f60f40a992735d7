"""The sizes of 64 samples' maximum matchings at once, with one bit of a word, a lane, for each sample.

The coins of an edge make one word, and leaves are matched in all lanes by the same few instructions. As in
`cardinality`, what is matched so always extends to a maximum matching. Only what is left of each sample, its core, is
listed and solved by itself.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from matchbench.algorithms.core.graph import Graph
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.streams import random_integer
from matchbench.algorithms.jit.arrays import Array, Records, as_int, ones, records
from matchbench.algorithms.jit.decorators import helper, pasted
from matchbench.algorithms.kernels.matching.cardinality import CardinalitySpace, cardinality_space
from matchbench.algorithms.kernels.matching.components import core_size

LANES = 64

ALL_LANES = -1
"""The word with every bit set."""
_MOST_REORDERED = 2000
"""More vertices than this keep their order, since any other scatters the passes over more memory than stays cached."""
_WORTH = 10
"""An edge that reaches the core costs about as much as this many arcs of a pass."""


class Lanes(NamedTuple):
    """In each lane, an `arc` is there if its `word` has the bit, and a vertex is `free` until it is matched.

    `once` and `twice` say whether a vertex has at least so many edges; `many` is `twice` as it was after the last pass.
    `by_lane[lane, i]` has that lane's bits of arcs 64 i and on. `edge` lists the graph's edges, in the order for arcs.
    """

    keys: Array
    edge: Records
    arc: Records
    vertex: Records
    size: Array
    block: Array
    by_lane: Array
    core: CardinalitySpace
    members: Array


def _lonely_first(instance: Instance) -> Records:
    """The edges, by the degree of their lesser end a. The greedy start then serves the hard-to-match vertices first."""
    edge = records(instance.m, number="u4", a="u4", b="u4")
    edge["number"] = np.arange(instance.m)
    if instance.n > _MOST_REORDERED:
        edge["a"] = instance.u
        edge["b"] = instance.v
        return edge
    rank = instance.degrees() * instance.n + np.arange(instance.n)
    is_forward = rank[instance.u] < rank[instance.v]
    edge["a"] = np.where(is_forward, instance.u, instance.v)
    edge["b"] = np.where(is_forward, instance.v, instance.u)
    return edge[np.lexsort((rank[edge["b"]], rank[edge["a"]]))]


def new_lanes(instance: Instance) -> Lanes:
    return Lanes(
        keys=np.zeros(LANES, np.uint64),
        edge=_lonely_first(instance),
        arc=records(instance.m + 1, word="i8", a="u4", b="u4"),
        vertex=records(instance.n, free="i8", once="i8", twice="i8", many="i8"),
        size=np.zeros(LANES, np.int64),
        block=np.zeros(LANES, np.int64),
        by_lane=np.zeros((LANES, instance.m // LANES + 1), np.int64),
        core=cardinality_space(instance.n, instance.m),
        members=np.zeros(instance.n + 1, np.uint32),
    )


@helper
def _toss(graph: Graph, lanes: Lanes, count: int) -> int:
    """List the edges that exist in any of the first `count` lanes, and return their number."""
    keys = lanes.keys
    wanted = ALL_LANES if count == LANES else (1 << count) - 1
    kept = 0
    for edge in lanes.edge:
        number = as_int(edge.number)
        threshold = graph.edge_threshold[number]
        word = 0
        for lane in range(len(keys)):
            word |= as_int(random_integer(keys[lane], number) < threshold) << lane
        arc = lanes.arc[np.uint32(kept)]
        arc.word = word & wanted
        arc.a = edge.a
        arc.b = edge.b
        kept += arc.word != 0
    return kept


@helper
def _peel(lanes: Lanes, count: int) -> tuple[int, int, int]:
    """Match the leaves that the last pass has found, and count the degrees for the next.

    Returns the number of arcs that are left, of the edges in all their lanes, and of those matched.
    """
    vertex = lanes.vertex
    kept = 0
    edges = 0
    matched = 0
    for i in range(count):
        arc = lanes.arc[i]
        a, b = vertex[arc.a], vertex[arc.b]
        word = arc.word & a.free & b.free
        # An end that lacks `many` has no other edge, so this one is taken.
        taken = word & ~(a.many & b.many)
        word ^= taken
        a.free, b.free = a.free ^ taken, b.free ^ taken
        a.twice, b.twice = a.twice | (a.once & word), b.twice | (b.once & word)
        a.once, b.once = a.once | word, b.once | word
        slot = lanes.arc[np.uint32(kept)]
        slot.a = arc.a
        slot.b = arc.b
        slot.word = word
        kept += word != 0
        edges += ones(word)
        matched += ones(taken)
    for v in vertex:
        v.many = v.twice
        v.once = v.twice = 0
    return kept, edges, matched


@helper
def _count_free(lanes: Lanes) -> None:
    """Count each lane's free vertices into `size`."""
    size = lanes.size
    size[:] = 0
    for v in lanes.vertex:
        free = v.free
        for lane in range(len(size)):
            size[lane] += (free >> lane) & 1


@helper
def _transpose(lanes: Lanes, count: int) -> None:
    """Fill `by_lane`, by swapping ever smaller quarters of each square of 64 arcs and 64 lanes."""
    block, vertex = lanes.block, lanes.vertex
    for first in range(0, count, LANES):
        block[:] = 0
        for i in range(min(LANES, count - first)):
            arc = lanes.arc[np.uint32(first + i)]
            block[i] = arc.word & vertex[arc.a].free & vertex[arc.b].free
        width = 32
        mask = 0xFFFFFFFF
        while width:
            for i in range(32):
                low = np.uint32(i + (i & -width))
                high = np.uint32(low + width)
                moved = ((block[low] >> width) ^ block[high]) & mask
                block[low] ^= moved << width
                block[high] ^= moved
            width >>= 1
            mask ^= mask << width
        for lane in range(LANES):
            lanes.by_lane[lane, np.uint32(first >> 6)] = block[lane]


@helper
def _numbered(core: CardinalitySpace, v: int, n: int) -> tuple[int, int]:
    """The number of v among the n so far, and their new count. `degree` holds it plus one, and `tree` its inverse."""
    known = as_int(core.degree[np.uint32(v)])
    core.forest.tree[np.uint32(n)] = v
    n += known == 0
    number = n if known == 0 else known
    core.degree[np.uint32(v)] = number
    return number - 1, n


@helper
def _lane_size(lanes: Lanes, lane: int, count: int) -> int:
    """List the lane's edges, with their ends numbered afresh, and match them."""
    core = lanes.core
    listed = 0
    n = 0
    for first in range(0, count, LANES):
        word = lanes.by_lane[lane, np.uint32(first >> 6)]
        while word:
            arc = lanes.arc[np.uint32(first + trailing_zeros(word))]
            slot = core.live[np.uint32(listed)]
            slot.a, n = _numbered(core, as_int(arc.a), n)
            slot.b, n = _numbered(core, as_int(arc.b), n)
            listed += 1
            word &= word - 1
    for i in range(n):
        core.degree[core.forest.tree[i]] = core.free_degree[i] = 0
    return core_size(core, lanes.members, listed, n) if listed else 0


@pasted
def match_lanes(graph: Graph, lanes: Lanes, values: Array) -> None:
    """Write to `values` the size of a maximum matching in each of the first lanes.

    `keys` must be set, and each vertex's `free` to the lanes that have it.
    """
    arcs = _toss(graph, lanes, len(values))
    _count_free(lanes)
    for lane in range(len(values)):
        values[lane] = lanes.size[lane]
    # No degree is known yet, so the first pass matches nothing and only counts.
    for v in lanes.vertex:
        v.many = ALL_LANES
    passes = 0
    edges_before = 0
    while arcs:
        arcs, edges, matched = _peel(lanes, arcs)
        passes += 1
        has_paid = _WORTH * (edges_before - edges) >= arcs + len(lanes.vertex)
        if (passes > 1 and matched == 0) or (passes > 3 and not has_paid):
            break
        edges_before = edges
    _count_free(lanes)
    _transpose(lanes, arcs)
    for lane in range(len(values)):
        peeled = (values[lane] - lanes.size[lane]) / 2
        values[lane] = peeled + _lane_size(lanes, lane, arcs)
