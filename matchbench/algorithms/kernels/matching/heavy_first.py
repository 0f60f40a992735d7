"""The weight of a dense sample's maximum matching, from its heaviest edges and a check of the duals on the others.

Each vertex's few heaviest edges nearly always hold an optimum. If the duals of their matching cover every other edge
of the sample, that is proved; if not, the edges that they miss are added, and it is solved again.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array, Records, records
from matchbench.algorithms.jit.decorators import helper
from matchbench.algorithms.kernels.matching.nest import NONE, Nest
from matchbench.algorithms.kernels.matching.weighted import WeightedSpace, scale_for

_EXPECTED = 11
"""How many of its heaviest edges a vertex should find in a sample."""


class HeavyFirst(NamedTuple):
    """The edges in two lists: `first` to start with, and the `rest` by falling weight.

    Each `vertex` has its `dual`, its outermost blossom `top` with that one's dual `shared`, and its `place` in the
    search.
    """

    first: Array
    rest: Records
    vertex: Records


def has_exact_sums(instance: Instance) -> bool:
    """Whether no sum of weights is rounded, so that every optimum has the very same value, in whatever order."""
    unit = 2.0 ** (np.frexp(instance.weight.max(initial=0) * instance.n)[1] - 52)
    return bool(unit > 1e-300 and (instance.weight % unit == 0).all())


def heavy_first(instance: Instance) -> HeavyFirst:
    """Put an edge first if, at one of its ends, fewer than _EXPECTED heavier ones are expected to exist."""
    by_weight = np.lexsort((np.random.default_rng(0).random(instance.m), -instance.weight))
    ends = np.column_stack([instance.u, instance.v])[by_weight].ravel()
    chance = np.repeat(instance.p_realised[by_weight], 2)
    expected_degree = np.bincount(ends, chance, instance.n)
    by_vertex = np.argsort(ends, kind="stable")
    before_edge = np.cumsum(chance[by_vertex]) - chance[by_vertex]
    before_vertex = (np.cumsum(expected_degree) - expected_degree)[ends[by_vertex]]
    is_early_end = before_edge - before_vertex < _EXPECTED
    is_first = np.bincount(by_vertex[is_early_end] // 2, minlength=instance.m) > 0

    others = by_weight[~is_first]
    rest = records(len(others), weight="f8", a="u4", b="u4", edge="u4")
    rest["edge"] = others
    rest["weight"] = instance.weight[others]
    rest["a"] = instance.u[others]
    rest["b"] = instance.v[others]
    vertex = records(instance.n, dual="f8", shared="f8", top="i4", place="i4")
    return HeavyFirst(np.sort(by_weight[is_first]).astype(np.uint32), rest, vertex)


@helper
def read_duals(heavy: HeavyFirst, space: WeightedSpace, weight: Array, edges: Array, count: int) -> float:
    """Note each vertex's dual and outermost blossom, in units of weight and rounded down. Returns the least dual."""
    nest = space.search.nest
    unit = (1 - 2.0**-48) / (2 * scale_for(weight, edges, count))
    for v in heavy.vertex:
        v.dual = v.shared = 0.0
        v.top = v.place = NONE
    for i in range(space.size[0]):
        v = heavy.vertex[space.member[i].original]
        top = nest.vertex[i].top
        v.dual = nest.vertex[i].dual * unit
        v.top = top
        v.place = i
        v.shared = nest.node[top].dual * unit if top >= nest.first_blossom else 0.0
    least = np.inf
    for v in heavy.vertex:
        least = min(least, v.dual)
    return least


@helper
def may_be_missed(heavy: HeavyFirst, edge: Records) -> bool:
    """Whether the duals may fail to cover an edge: a quick test that errs on the side of yes."""
    a, b = heavy.vertex[edge.a], heavy.vertex[edge.b]
    return a.dual + b.dual + a.shared * (a.top == b.top) < edge.weight


@helper
def _shared_dual(nest: Nest, a: int, b: int) -> int:
    """The sum of the duals of the blossoms that hold both vertices."""
    node = nest.node
    # A blossom is larger than its children, so climbing from the smaller node cannot pass the first common one.
    while a != b and a != NONE and b != NONE:
        if node[a].size <= node[b].size:
            a = int(node[a].parent)
        else:
            b = int(node[b].parent)
    if a != b:
        return 0
    total = 0
    while a != NONE:
        total += node[a].dual
        a = int(node[a].parent)
    return total


@helper
def is_missed(heavy: HeavyFirst, space: WeightedSpace, edge: Records, scale: float) -> bool:
    """Whether the duals fail to cover an edge: the exact test, in the search's own integers."""
    if edge.weight * scale >= 2.0**60:
        # It is far heavier than any edge of the search, and would overflow.
        return True
    nest = space.search.nest
    a = int(heavy.vertex[edge.a].place)
    b = int(heavy.vertex[edge.b].place)
    cover = _shared_dual(nest, a, b)
    for end in (a, b):
        if end != NONE:
            cover += nest.vertex[end].dual
    return cover < 2 * int(np.ceil(edge.weight * scale))
