"""The size of a dense sample's maximum matching, drawing only the edges that the search looks at.

A greedy start is made maximum by the searches of `blossom`. The rows of the whole graph are built once, with the
vertices in order of expected degree, so that the greedy start serves the hard-to-match ones first.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import helper
from matchbench.algorithms.kernels.matching.blossom import (
    MAX_QUEUED,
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
    """The whole graph, with its vertices renumbered by expected degree, and the workspace of the search."""

    original: Array
    """`original[v]` is the instance's number for v."""
    rows: Rows
    """The adjacency lists, each in increasing order."""
    later: Array
    """`later[v]` is the position in `rows.to` at which v's neighbours with higher numbers begin."""
    edge: Array
    """The edge number of each entry of `rows.to`."""
    threshold: Array
    """For each entry of `rows.to`: the edge exists if its random integer is below this threshold."""
    mate: Array
    """Each vertex's mate in the current sample, or -1."""
    forest: Forest
    """The workspace of the augmenting-path search."""


def lazy_space(instance: Instance) -> LazySpace:
    ends = np.concatenate([instance.u, instance.v])
    expected_degree = np.bincount(ends, np.tile(instance.p_realised, 2), instance.n)
    order = np.argsort(expected_degree, kind="stable")
    original = order[instance.degrees()[order] > 0]
    n = len(original)
    new_number = np.zeros(instance.n, np.int64)
    new_number[original] = np.arange(n)

    # Edge e has the arcs e and m + e.
    tails = new_number[ends]
    heads = np.roll(tails, instance.m)
    arcs = np.argsort(tails * n + heads)
    start = np.concatenate([[0], np.cumsum(np.bincount(tails, minlength=n))])
    later = start[:-1] + np.bincount(tails[heads < tails], minlength=n)
    edge = (arcs % max(instance.m, 1)).astype(np.uint32)
    return LazySpace(
        original=original,
        rows=Rows(start.astype(np.uint32), heads[arcs].astype(np.uint32)),
        later=later.astype(np.uint32),
        edge=edge,
        threshold=compiled(instance).edge_threshold[edge],
        mate=np.zeros(n, np.int32),
        forest=new_forest(n),
    )


@helper
def lazy_matching_size(space: LazySpace, key: Key, last: Array) -> int:
    """The maximum matching's size in realisation `key`, without the vertices whose `last` is negative."""
    rows = space.rows
    mate = space.mate
    n = len(mate)
    coins = Coins(key, space.edge, space.threshold)
    alive = 0
    for v in range(n):
        exists = last[np.uint32(space.original[v])] >= 0
        space.forest.label[v] = UNSEEN if exists else REMOVED
        # An absent vertex is its own mate, so that the greedy start passes it by.
        mate[v] = -1 if exists else v
        alive += exists
    size = 0
    for v in range(n):
        if mate[v] < 0:
            for place in range(space.later[v], rows.start[v + 1]):
                w = rows.to[np.uint32(place)]
                if (mate[w] < 0) & present(coins, place):
                    mate[v] = w
                    mate[w] = v
                    size += 1
                    break
    return size + make_maximum(rows, mate, space.forest, n, alive - 2 * size, coins, MAX_QUEUED)
