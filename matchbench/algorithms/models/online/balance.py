"""Balance: the fractional water-filling algorithm, rounded by sampling without replacement."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.models.online.choosing import take_in_proportion
from matchbench.algorithms.models.online.either import next_replication
from matchbench.algorithms.models.online.referee import OnlineAlgorithm
from matchbench.algorithms.models.online.rules import Game, next_arrival
from matchbench.algorithms.models.online.type_graph import slots

_MIN_RISE = 1e-12
"""A smaller rise in a neighbour's level is treated as a rounding error, and gives that neighbour no share."""


@helper
def _water_level(game: Game, kind: int, level: Array) -> float:
    """The level to which one unit of water fills the type's neighbours.

    Each iteration leaves out the neighbours that are already above the previous estimate.
    """
    height = math.inf
    while True:
        total = 1.0
        count = 0
        for slot in slots(game.type_graph, kind):
            if level[game.type_graph.offline[slot]] < height:
                total += level[game.type_graph.offline[slot]]
                count += 1
        if count == 0 or total / count >= height:
            return height
        height = total / count


@routine
def _play(game: Game, level: Array, poured: Array) -> None:
    while next_replication(game):
        level[:] = 0.0
        for _ in range(len(game.arrived)):
            kind = next_arrival(game)
            height = _water_level(game, kind, level)
            for slot in slots(game.type_graph, kind):
                v = game.type_graph.offline[slot]
                poured[slot] = height - level[v] if height > level[v] + _MIN_RISE else 0.0
                level[v] = max(level[v], height)
            take_in_proportion(game, kind, poured)


@dataclass(frozen=True)
class Balance(OnlineAlgorithm):
    """Pour one unit over all the neighbours, lowest levels first, and draw a free one in proportion to its share."""

    def _guarantee(self, instance: Instance) -> float | None:
        return None if instance.weighted else 0.513

    def prepare(self, instance: Instance) -> Any:
        return np.zeros(instance.n), np.zeros(instance.m)

    def _play_all(self, game: Game, state: Any) -> None:
        _play(game, *state)
