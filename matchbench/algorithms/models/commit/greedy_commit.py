"""The greedy baseline in section 1.2 of Costello, Tetali and Tripathi, "Stochastic Matching with Commitment" (2012).

Probing the edges in any order ends in a maximal matching.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.ledger import own_key
from matchbench.algorithms.core.streams import shuffle
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.models.commit.hidden.orders import PlaceScan, RandomPairs
from matchbench.algorithms.models.commit.referee import CommitAlgorithm
from matchbench.algorithms.models.commit.rules import Game, is_candidate, next_replication, probe


def by_decreasing(instance: Instance, score: Array) -> Array:
    """The edges whose probability is above zero, sorted by decreasing score."""
    order = np.argsort(-score, kind="stable")
    return order[instance.p_edge[order] > 0]


@helper
def probe_in_order(game: Game, order: Array) -> None:
    for edge in order:
        if is_candidate(game, edge):
            probe(game, edge)


@routine
def _play(game: Game, order: Array, shuffled: Array) -> None:
    """Play a batch. `shuffled` is a buffer for a random permutation of `order`, or is empty for a fixed order."""
    while next_replication(game):
        for i in range(len(shuffled)):
            shuffled[i] = order[i]
        if len(shuffled):
            shuffle(shuffled, len(shuffled), own_key(game))
        probe_in_order(game, shuffled if len(shuffled) else order)


@dataclass(frozen=True)
class GreedyCommit(CommitAlgorithm):
    """Probe every edge that is still a candidate, in one fixed or random `order`."""

    order: Literal["probability", "weight", "listed", "random"] = "probability"

    @property
    def deterministic(self) -> bool:
        return self.order != "random"

    def _guarantee(self, instance: Instance) -> float | None:
        return None if instance.weighted and self.order != "weight" else 0.5

    def _on_hidden_graphs(self) -> CommitAlgorithm:
        # All pairs show the same probability and weight, so every fixed order is the listed order.
        return PlaceScan(shuffled=False, ranked=True) if self.deterministic else RandomPairs()

    def prepare(self, instance: Instance) -> Any:
        scores = {"probability": instance.p_edge, "weight": instance.weight}
        order = by_decreasing(instance, scores.get(self.order, np.zeros(instance.m)))
        return order, np.zeros(0 if self.deterministic else len(order), np.int64)

    def _play_all(self, game: Game, state: Any) -> None:
        _play(game, *state)
