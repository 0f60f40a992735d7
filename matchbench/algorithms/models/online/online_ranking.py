"""Ranking, from Karp, Vazirani and Vazirani, "An Optimal Algorithm for On-line Bipartite Matching" (1990)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.ledger import own_key
from matchbench.algorithms.core.streams import draw
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.models.online.choosing import ONE_MINUS_1_OVER_E
from matchbench.algorithms.models.online.either import next_replication
from matchbench.algorithms.models.online.referee import OnlineAlgorithm
from matchbench.algorithms.models.online.rules import Game, assign, next_arrival

_TAKEN = np.uint64(2**64 - 1)
"""The rank of a matched vertex, which is above every real rank."""


@routine
def _play(game: Game, rank: Array, low_bits: int) -> None:
    """Play a batch.

    Each rank is a random word whose lowest `low_bits` bits are 0. A neighbour's index is packed into those bits, so
    that a single minimum gives both the best rank and the neighbour that has it.
    """
    type_graph = game.type_graph
    low = np.uint64((1 << low_bits) - 1)
    while next_replication(game):
        key = own_key(game)
        for v in range(len(rank)):
            # The top bit is 0 too, so every rank is below _TAKEN.
            rank[v] = (draw(key, v) >> np.uint64(1)) & ~low
        for _ in range(len(game.arrived)):
            kind = next_arrival(game)
            neighbours = type_graph.offline[type_graph.start[kind] : type_graph.start[kind + 1]]
            least = _TAKEN
            for i in range(len(neighbours)):
                least = min(least, rank[neighbours[i]] | np.uint64(i))
            if least != _TAKEN:
                place = as_int(least & low)
                rank[neighbours[place]] = _TAKEN
                assign(game, type_graph.edge[type_graph.start[kind] + place])


@dataclass(frozen=True)
class OnlineRanking(OnlineAlgorithm):
    """Take the free neighbour that comes first in one random order of the offline side."""

    def _guarantee(self, instance: Instance) -> float | None:
        return None if instance.weighted else ONE_MINUS_1_OVER_E

    def prepare(self, instance: Instance) -> Any:
        return np.zeros(instance.n, np.uint64), instance.n.bit_length()

    def _play_all(self, game: Game, state: Any) -> None:
        _play(game, *state)
