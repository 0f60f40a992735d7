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
    """`first` lists the edges to start with, and `rest` the others by falling weight. `place` is v's in the search."""

    first: Array
    rest: Records
    vertex: Records


def has_exact_sums(instance: Instance) -> bool:
    """Whether no sum of weights is rounded, so that every optimum has the very same value, in whatever order."""
    unit = 2.0 ** (np.frexp(instance.weight.max(initial=0) * instance.n)[1] - 52)
    return bool(unit > 1e-300 and (instance.weight % unit == 0).all())


def heavy_first(instance: Instance) -> HeavyFirst:
    order = np.lexsort((np.random.default_rng(0).random(instance.m), -instance.weight))
    ends, chance = np.column_stack([instance.u, instance.v])[order].ravel(), np.repeat(instance.p_realised[order], 2)
    by_vertex, expected = np.argsort(ends, kind="stable"), np.bincount(ends, chance, instance.n)
    before = np.cumsum(chance[by_vertex]) - chance[by_vertex] - (np.cumsum(expected) - expected)[ends[by_vertex]]
    is_first = np.bincount(by_vertex[before < _EXPECTED] // 2, minlength=instance.m) > 0
    rest = records(int((~is_first).sum()), weight="f8", a="u4", b="u4", edge="u4")
    rest["edge"] = edges = order[~is_first]
    rest["weight"], rest["a"], rest["b"] = instance.weight[edges], instance.u[edges], instance.v[edges]
    vertex = records(instance.n, dual="f8", shared="f8", top="i4", place="i4")
    return HeavyFirst(np.sort(order[is_first]).astype(np.uint32), rest, vertex)


@helper
def read_duals(heavy: HeavyFirst, space: WeightedSpace, weight: Array, edges: Array, count: int) -> float:
    """Note each vertex's dual and outermost blossom, in units of weight and rounded down. Returns the least dual."""
    nest, unit, least = space.search.nest, (1 - 2.0**-48) / (2 * scale_for(weight, edges, count)), np.inf
    for v in heavy.vertex:
        v.dual, v.shared, v.top, v.place = 0.0, 0.0, NONE, NONE
    for i in range(space.size[0]):
        v, top = heavy.vertex[space.member[i].original], nest.vertex[i].top
        v.dual, v.top, v.place = nest.vertex[i].dual * unit, top, i
        v.shared = nest.node[top].dual * unit if top >= nest.first_blossom else 0.0
    for v in heavy.vertex:
        least = min(least, v.dual)
    return least


@helper
def may_be_missed(heavy: HeavyFirst, edge: Records) -> bool:
    """A quick test that errs on the side of yes."""
    a, b = heavy.vertex[edge.a], heavy.vertex[edge.b]
    return a.dual + b.dual + a.shared * (a.top == b.top) < edge.weight


@helper
def _shared_dual(nest: Nest, a: int, b: int) -> int:
    """The sum of the duals of the blossoms that hold both vertices. A blossom is larger than its children."""
    node, total = nest.node, 0
    while a != b and a != NONE and b != NONE:
        a, b = (int(node[a].parent), b) if node[a].size <= node[b].size else (a, int(node[b].parent))
    while a == b and a != NONE:
        total += node[a].dual
        a = b = int(node[a].parent)
    return total


@helper
def is_missed(heavy: HeavyFirst, space: WeightedSpace, edge: Records, scale: float) -> bool:
    """The exact test, in the search's own integers."""
    nest, a, b = space.search.nest, int(heavy.vertex[edge.a].place), int(heavy.vertex[edge.b].place)
    cover = (nest.vertex[a].dual if a != NONE else 0) + (nest.vertex[b].dual if b != NONE else 0)
    return edge.weight * scale >= 2.0**60 or cover + _shared_dual(nest, a, b) < 2 * int(np.ceil(edge.weight * scale))
