"""Parallel arcs, which arise where several donors of one pair suit the same patient.

A patient receives once, so of the parallel arcs that exist only the heaviest matters to a best exchange. The others are
dropped before a solver sees them.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance, exchange_rules
from matchbench.algorithms.core.memory import remembered
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine

_NONE = -1


class Links(NamedTuple):
    """Parallel arcs have the same `number`, which is empty in a pool that has none. `place` is scratch space."""

    number: Array
    place: Array


def end_codes(pool: Instance) -> Array:
    """A number for each arc that identifies its tail and its head."""
    return pool.u.astype(np.int64) * pool.n + pool.v


@remembered(8)
def alternatives(pool: Instance) -> Array:
    """For each arc, the number of arcs with the same tail and head, itself included."""
    if not exchange_rules(pool).allows_parallel_arcs:
        return np.broadcast_to(1, pool.m)
    _, link, count = np.unique(end_codes(pool), return_inverse=True, return_counts=True)
    return count[link]


def has_parallel_arcs(pool: Instance) -> bool:
    return bool(alternatives(pool).max(initial=1) > 1)


def new_links(pool: Instance) -> Links:
    number = np.zeros(0, np.int64)
    if has_parallel_arcs(pool):
        _, number = np.unique(end_codes(pool), return_inverse=True)
    return Links(number, np.full(len(number), _NONE))


@routine
def keep_heaviest(links: Links, weight: Array, arcs: Array, count: int) -> int:
    """Keep in `arcs[:count]` only the heaviest of any parallel arcs, the first in a tie. Returns the new count."""
    if len(links.number) == 0:
        return count
    kept = 0
    for i in range(count):
        arc = arcs[i]
        place = links.place[links.number[arc]]
        if place == _NONE:
            links.place[links.number[arc]] = kept
            arcs[kept] = arc
            kept += 1
        elif weight[arc] > weight[arcs[place]]:
            arcs[place] = arc
    for i in range(kept):
        links.place[links.number[arcs[i]]] = _NONE
    return kept
