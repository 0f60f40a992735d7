"""Split an exchange into its cycles and chains, and add up or multiply values along them."""

import numpy as np

from matchbench.algorithms.core.instance import Instance, exchange_rules
from matchbench.algorithms.jit.arrays import Array


def passing_chance(instance: Instance) -> Array:
    """The probability that each arc and its patient both exist. A product along a cycle counts each pair once."""
    return instance.p_edge * instance.p_vertex[instance.v]


def sum_along(rows: Array, by_arc: Array) -> Array:
    """For each row of arcs, the sum of their values. The padding, -1, picks the 0 that is appended here."""
    return np.append(by_arc, 0.0)[rows].sum(axis=1)


def product_along(rows: Array, by_arc: Array) -> Array:
    """For each row of arcs, the product of their values. Rows are padded with -1."""
    return np.append(by_arc, 1.0)[rows].prod(axis=1)


def split(tail: Array, head: Array, altruist: Array, exchange: Array) -> list[list[int]]:
    """The arcs of each cycle and chain of an exchange, in order. A chain begins at its altruist."""
    arc_from = dict(zip(tail[exchange].tolist(), exchange.tolist(), strict=True))
    found = []
    # The altruists go first, so that no chain is entered in its middle.
    for start in sorted(arc_from, key=lambda vertex: not altruist[vertex]):
        arcs = []
        vertex = start
        while vertex in arc_from:
            arcs.append(arc_from.pop(vertex))
            vertex = int(head[arcs[-1]])
        if arcs:
            found.append(arcs)
    return found


def structures(instance: Instance, exchange: Array) -> list[list[int]]:
    """The arcs of each cycle and chain of an exchange that is given by a pool's arc numbers."""
    return split(instance.u, instance.v, exchange_rules(instance).altruist, exchange)
