"""Number the pairs of places that may be probed, without listing them."""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.graph import first_at_least
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper


class Pairs(NamedTuple):
    """A numbering of the pairs of places.

    The order is that of the edges of the generator `complete`, or of `complete_bipartite` if the graph has two sides.
    """

    lowest: Array
    """Place u is paired with every place from `lowest[u]` on."""
    first: Array
    """The pairs whose lower place is u have the numbers in `range(first[u], first[u + 1])`."""

    @property
    def total(self) -> int:
        return int(self.first[-1])

    def ends(self, pairs: Array) -> tuple[Array, Array]:
        """The lower and the higher place of each pair."""
        u = np.searchsorted(self.first, pairs, side="right") - 1
        return u, self.lowest[u] + pairs - self.first[u]

    def between(self, a: Array, b: Array) -> Array:
        """The number of each pair (a[i], b[i]). Every one of them must be a valid pair."""
        u = np.minimum(a, b)
        return self.first[u] + np.maximum(a, b) - self.lowest[u]


def pairs_of(instance: Instance) -> Pairs:
    places = np.arange(instance.n)
    if instance.left is None:
        lowest = places + 1
    else:
        on_left = int(instance.left.sum())
        lowest = np.where(places < on_left, on_left, instance.n)
    return Pairs(lowest, np.concatenate([[0], np.cumsum(instance.n - lowest)]))


@helper
def pair_between(pairs: Pairs, a: int, b: int) -> int:
    """The number of the pair of two places, or -1 if they are equal or on the same side."""
    u = min(a, b)
    v = max(a, b)
    return pairs.first[u] + v - pairs.lowest[u] if v >= pairs.lowest[u] else -1


@helper
def last_at_most(values: Array, start: int, end: int, limit: int) -> int:
    """Binary search in sorted `values`: the last index in [start, end) with a value <= `limit`, or else `start`."""
    return first_at_least(values, start + 1, end, limit + 1) - 1


@helper
def ends_of(pairs: Pairs, pair: int) -> tuple[int, int]:
    u = last_at_most(pairs.first, 0, len(pairs.lowest), pair)
    return u, pairs.lowest[u] + pair - pairs.first[u]
