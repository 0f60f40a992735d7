"""Water-filling, rounded by sampling without replacement."""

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


@helper
def _surface(game: Game, kind: int, level: Array) -> float:
    """The height to which one unit fills the neighbours. Those above one estimate are left out of the next."""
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
            height = _surface(game, kind, level)
            for slot in slots(game.type_graph, kind):
                v = game.type_graph.offline[slot]
                # A rise that is only rounding gives no share.
                poured[slot] = height - level[v] if height > level[v] + 1e-12 else 0.0
                level[v] = max(level[v], height)
            take_in_proportion(game, kind, poured)


@dataclass(frozen=True)
class Balance(OnlineAlgorithm):
    """Pour one unit over all the neighbours, the lowest levels first, and draw a free one by what it got."""

    def _guarantee(self, instance: Instance) -> float | None:
        return None if instance.weighted else 0.513

    def prepare(self, instance: Instance) -> Any:
        return np.zeros(instance.n), np.zeros(instance.m)

    def _play_all(self, game: Game, state: Any) -> None:
        _play(game, *state)
