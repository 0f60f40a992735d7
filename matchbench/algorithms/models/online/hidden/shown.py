"""What an online algorithm is shown of a hidden graph."""

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.hidden.all_pairs import Places
from matchbench.algorithms.core.hidden.pairs import pairs_of
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.part import read_only
from matchbench.algorithms.jit.arrays import Array

UNSEEN_WEIGHT = 1.0
"""What is shown as the weight of a pair that is not known to be an edge."""
_MAX_WEIGHTED_PAIRS = 2**26
"""The most pairs in a weighted hidden graph, which stores a weight of 8 bytes for every pair."""
NEEDS_THE_GRAPH = "it needs the graph in advance, and this one is hidden; instance.hidden=false shows it"


class Unseen(Places):
    """The graph as it looks before any arrival: every arrival might be joined to every place.

    On a weighted graph, `revealed` is the array into which the referee writes each edge's weight when the edge arrives.
    """

    def __init__(self, hidden: Instance, revealed: Array | None = None) -> None:
        super().__init__(hidden, p_edge=1.0, weight=UNSEEN_WEIGHT)
        self.weighted = hidden.weighted
        if revealed is not None and hidden.weighted:
            self.weight = read_only(revealed)


def check_size(hidden: Instance) -> None:
    pairs = pairs_of(hidden).total
    require(
        not hidden.weighted or pairs <= _MAX_WEIGHTED_PAIRS,
        f"a hidden graph with weights may have {_MAX_WEIGHTED_PAIRS:,} pairs of an arrival and an offline vertex, "
        f"and this one has {pairs:,}",
    )


def unseen_weights(hidden: Instance) -> Array:
    """The initial weight shown for each pair, or an empty array if the graph is unweighted."""
    return np.full(pairs_of(hidden).total if hidden.weighted else 0, UNSEEN_WEIGHT)


def require_known_graph(shown: Instance) -> None:
    require(not isinstance(shown, Unseen), NEEDS_THE_GRAPH)
