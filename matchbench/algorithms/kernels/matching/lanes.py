"""The sizes of 64 samples' maximum matchings at once, by bit-parallel operations.

Each sample has one bit position of a 64-bit word, called its lane. An edge's word says in which samples the edge
exists, and the same few instructions match leaves in all lanes. As in `cardinality`, matching leaves always extends to
a maximum matching. Only what is left of each sample, its core, is listed and solved separately.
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
_MAX_REORDERED_VERTICES = 2000
"""A graph with more vertices keeps its order of edges, since reordering would cause cache misses in the passes."""
_CORE_EDGE_COST = 10
"""An edge that reaches the core costs about as much as this many arcs of a peeling pass."""
_TRIAL_PASSES = 3
"""After this many peeling passes, peeling stops at the first pass that costs more than it saves."""


class Lanes(NamedTuple):
    """The workspace for 64 samples. A word has one bit for each lane."""

    keys: Array
    """The key of each lane's sample."""
    edge: Records
    """The graph's edges, in the order in which `arc` lists them."""
    arc: Records
    """The edges that remain in any lane: the ends `a` and `b`, and the `word` of the lanes in which each remains."""
    vertex: Records
    """Four words for each vertex.

    `free` has the lanes in which it is unmatched. `once` and `twice` have those in which it has at least one edge and
    at least two, and `many` is `twice` as it was after the previous pass.
    """
    size: Array
    """The number of free vertices in each lane."""
    block: Array
    """Scratch space for transposing a square of 64 by 64 bits."""
    by_lane: Array
    """The transposed words: `by_lane[lane, i]` has that lane's bits of the 64 arcs from `64 * i` on."""
    core: CardinalitySpace
    """The workspace for one lane's core."""
    members: Array
    """Scratch space for the vertices of one component of the core."""


def _edges_by_degree(instance: Instance) -> Records:
    """The edges, sorted by the degree of `a`, which is their end of smaller degree.

    The greedy start then serves the hard-to-match vertices first. The edges of a large graph keep their order.
    """
    edge = records(instance.m, number="u4", a="u4", b="u4")
    edge["number"] = np.arange(instance.m)
    if instance.n > _MAX_REORDERED_VERTICES:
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
        edge=_edges_by_degree(instance),
        arc=records(instance.m + 1, word="i8", a="u4", b="u4"),
        vertex=records(instance.n, free="i8", once="i8", twice="i8", many="i8"),
        size=np.zeros(LANES, np.int64),
        block=np.zeros(LANES, np.int64),
        by_lane=np.zeros((LANES, instance.m // LANES + 1), np.int64),
        core=cardinality_space(instance.n, instance.m),
        members=np.zeros(instance.n + 1, np.uint32),
    )


@helper
def _sample_edges(graph: Graph, lanes: Lanes, count: int) -> int:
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

    Returns the number of arcs that are left, and the numbers of remaining and of matched edges, summed over the lanes.
    """
    vertex = lanes.vertex
    kept = 0
    edges = 0
    matched = 0
    for i in range(count):
        arc = lanes.arc[i]
        a, b = vertex[arc.a], vertex[arc.b]
        word = arc.word & a.free & b.free
        # In a lane where an end lacks the `many` bit, that end is a leaf, so this edge is matched.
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
    """Give v the next number if it has none. Returns its number, and the new count of numbered vertices.

    `degree[v]` holds the number plus one, and `tree` maps the numbers back to the vertices.
    """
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
    arcs = _sample_edges(graph, lanes, len(values))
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
        has_paid_off = _CORE_EDGE_COST * (edges_before - edges) >= arcs + len(lanes.vertex)
        if (passes > 1 and matched == 0) or (passes > _TRIAL_PASSES and not has_paid_off):
            break
        edges_before = edges
    _count_free(lanes)
    _transpose(lanes, arcs)
    for lane in range(len(values)):
        peeled = (values[lane] - lanes.size[lane]) / 2
        values[lane] = peeled + _lane_size(lanes, lane, arcs)
