"""The size of a dense sample's maximum matching, drawing only the edges that the search looks at.

The rows of the whole graph are built once, with the vertices in order of expected degree, so that
the greedy start serves the hard-to-match ones first.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import helper
from matchbench.algorithms.kernels.matching.blossom import (
    REMOVED,
    UNSEEN,
    Coins,
    Forest,
    Rows,
    make_maximum,
    new_forest,
    present,
)


class LazySpace(NamedTuple):
    """`original[v]` is the instance's number for v, and `later[v]` where v's row passes v."""

    original: Array
    rows: Rows
    later: Array
    edge: Array
    cut: Array
    mate: Array
    forest: Forest


def lazy_space(instance: Instance) -> LazySpace:
    ends = np.concatenate([instance.u, instance.v])
    expected = np.bincount(ends, np.tile(instance.p_realised, 2), instance.n)
    order = np.argsort(expected, kind="stable")
    original = order[instance.degrees()[order] > 0]
    n, rank = len(original), np.zeros(instance.n, np.int64)
    rank[original] = np.arange(n)
    tails = rank[ends]
    heads = np.roll(tails, instance.m)
    arcs = np.argsort(tails * n + heads)
    start = np.concatenate([[0], np.cumsum(np.bincount(tails, minlength=n))])
    later = start[:-1] + np.bincount(tails[heads < tails], minlength=n)
    edge = (arcs % max(instance.m, 1)).astype(np.uint32)
    rows = Rows(start.astype(np.uint32), heads[arcs].astype(np.uint32))
    cut = compiled(instance).edge_cut[edge]
    return LazySpace(original, rows, later.astype(np.uint32), edge, cut, np.zeros(n, np.int32), new_forest(n))


@helper
def lazy_matching_size(space: LazySpace, key: Key, last: Array) -> int:
    """The maximum matching's size in realisation `key`, without the vertices whose `last` is negative."""
    rows, mate, label, n = space.rows, space.mate, space.forest.label, len(space.mate)
    coins, size, alive = Coins(key, space.edge, space.cut), 0, 0
    for v in range(n):
        here = last[np.uint32(space.original[v])] >= 0
        label[v], mate[v] = (UNSEEN, -1) if here else (REMOVED, v)
        alive += here
    for v in range(n):
        if mate[v] < 0:
            for place in range(space.later[v], rows.start[v + 1]):
                w = rows.to[np.uint32(place)]
                if (mate[w] < 0) & present(coins, place):
                    mate[v], mate[w] = w, v
                    size += 1
                    break
    return size + make_maximum(rows, mate, space.forest, n, alive - 2 * size, coins)
