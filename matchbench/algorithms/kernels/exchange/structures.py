"""An exchange's arcs as its cycles and chains."""

from collections.abc import Iterable

import numpy as np

from matchbench.algorithms.core.instance import Instance, budget_ends, exchange_of
from matchbench.algorithms.jit.arrays import Array


def structures(instance: Instance, exchange: Array) -> list[list[int]]:
    """Each one's arcs in order. A chain begins at its altruist."""
    tails, heads = instance.u[exchange].tolist(), instance.v[exchange].tolist()
    onward = dict(zip(tails, zip(exchange.tolist(), heads, strict=True), strict=True))
    altruist, found = exchange_of(instance).altruist, list[list[int]]()
    for vertex in sorted(tails, key=lambda tail: not altruist[tail]):
        found += [[]] if vertex in onward else []
        while vertex in onward:
            arc, vertex = onward.pop(vertex)
            found[-1].append(arc)
    return found


def whole_within_caps(
    instance: Instance, wanted: Iterable[list[int]], cap: int | None, total: int | None, passed: Array
) -> Array:
    """The new arcs of each cycle that still fits whole, and of each chain as far as it fits. The `passed` are free."""
    giver, taker, size = budget_ends(instance)
    room, left = [instance.m if cap is None else cap] * size, instance.m if total is None else total
    chosen, is_chain = dict.fromkeys(passed.tolist()), exchange_of(instance).altruist[instance.u]
    for arcs in wanted:
        new = [arc for arc in arcs if arc not in chosen]
        fitting = next(
            (i for i, arc in enumerate(new) if i == left or not (room[giver[arc]] and room[taker[arc]])), len(new)
        )
        for arc in new[:fitting] if fitting == len(new) or is_chain[arcs[0]] else ():
            chosen[arc], left = None, left - 1
            room[giver[arc]] -= 1
            room[taker[arc]] -= 1
    return np.array([*chosen][len(passed) :], np.int64)
