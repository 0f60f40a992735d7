"""Some arcs of a pool as plain arrays, for the solver of large components. Unlike a `Digraph`, it lists no cycles."""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance, exchange_rules
from matchbench.algorithms.jit.arrays import Array

NO_ARC = -1


class Network(NamedTuple):
    """A directed graph whose arcs are sorted by their tails."""

    name: Array
    """Each arc's number in the pool."""
    tail: Array
    """The node that each arc leaves."""
    head: Array
    """The node that each arc enters."""
    weight: Array
    """Each arc's weight."""
    first: Array
    """Node i's arcs out are those from `first[i]` to `first[i + 1]`."""
    entering: Array
    """The arcs in order of their heads."""
    first_in: Array
    """Node i's arcs in are `entering[first_in[i]:first_in[i + 1]]`."""
    altruist: Array
    """Whether each node is an altruist."""
    max_cycle: int
    """The most arcs in a cycle."""
    max_chain: int
    """The most arcs in a chain."""


def _grouped(nodes: Array, n: int) -> tuple[Array, Array]:
    """The order that sorts a list of nodes, and where each node then begins."""
    # NumPy sorts 16-bit numbers by radix, in linear time.
    order = np.argsort(nodes.astype(np.min_scalar_type(n)), kind="stable")
    first = np.concatenate([[0], np.cumsum(np.bincount(nodes, minlength=n))])
    return order, first


def new_network(
    name: Array, tail: Array, head: Array, weight: Array, altruist: Array, caps: tuple[int, int]
) -> Network:
    """The network of arcs that come in any order."""
    by_tail, first = _grouped(tail, len(altruist))
    head = head[by_tail].astype(np.uint32)
    entering, first_in = _grouped(head, len(altruist))
    return Network(
        name=name[by_tail].astype(np.int64),
        tail=tail[by_tail].astype(np.uint32),
        head=head,
        weight=weight[by_tail],
        first=first,
        entering=entering.astype(np.uint32),
        first_in=first_in,
        altruist=altruist,
        max_cycle=caps[0],
        max_chain=caps[1],
    )


def network_of(pool: Instance, arcs: Array, caps: tuple[int, int]) -> Network:
    """The network of some of a pool's arcs. Its nodes are their ends, in the pool's order."""
    u = pool.u[arcs]
    v = pool.v[arcs]
    is_end = np.zeros(pool.n, np.bool_)
    is_end[u] = True
    is_end[v] = True
    node = np.cumsum(is_end) - 1
    return new_network(arcs, node[u], node[v], pool.weight[arcs], exchange_rules(pool).altruist[is_end], caps)
