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
_MOST_WEIGHTED_PAIRS = 2**26
"""Each pair's weight takes 8 bytes."""
NEEDS_THE_GRAPH = "it needs the graph in advance, and this one is hidden; instance.hidden=false shows it"


class Unseen(Places):
    """The graph before anyone has come: every arrival might be joined to every place.

    `revealed` is the array in which the referee enters the weights as their edges come, if the graph has any.
    """

    def __init__(self, hidden: Instance, revealed: Array | None = None) -> None:
        super().__init__(hidden, p_edge=1.0, weight=UNSEEN_WEIGHT)
        self.weighted = hidden.weighted
        if revealed is not None and hidden.weighted:
            self.weight = read_only(revealed)


def check_size(hidden: Instance) -> None:
    pairs = pairs_of(hidden).total
    require(
        not hidden.weighted or pairs <= _MOST_WEIGHTED_PAIRS,
        f"a hidden graph with weights may have {_MOST_WEIGHTED_PAIRS:,} pairs of an arrival and an offline vertex, "
        f"and this one has {pairs:,}",
    )


def unseen_weights(hidden: Instance) -> Array:
    """A weight for each pair, or none if the graph has no weights."""
    return np.full(pairs_of(hidden).total if hidden.weighted else 0, UNSEEN_WEIGHT)


def require_known_graph(shown: Instance) -> None:
    require(not isinstance(shown, Unseen), NEEDS_THE_GRAPH)
