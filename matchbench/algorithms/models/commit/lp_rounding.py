"""Rounding the linear program, after Baveja et al."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from matchbench.algorithms.core.instance import NO_EDGES, Instance
from matchbench.algorithms.core.ledger import own_key
from matchbench.algorithms.core.streams import shuffle, uniform
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.models.commit.bound import relaxation
from matchbench.algorithms.models.commit.greedy_commit import by_decreasing, probe_in_order
from matchbench.algorithms.models.commit.referee import CommitAlgorithm
from matchbench.algorithms.models.commit.rules import Game, next_replication


@routine
def _play(game: Game, edges: Array, chance: Array, drawn: Array, afterwards: Array) -> None:
    while next_replication(game):
        key = own_key(game)
        count = 0
        for i in range(len(edges)):
            drawn[count] = edges[i]
            count += uniform(key, i) < chance[i]
        shuffle(drawn, count, own_key(game))
        probe_in_order(game, drawn[:count])
        probe_in_order(game, afterwards)


@dataclass(frozen=True)
class LpRounding(CommitAlgorithm):
    """In a random order, probe each edge that is still allowed with chance y exp(-p y / 2), where y solves the bound.

    `finish` then probes what is left, by decreasing expected weight.
    """

    finish: bool = False

    def _guarantee(self, instance: Instance) -> float | None:
        return 0.31

    def prepare(self, instance: Instance) -> Any:
        # Rounding keeps the last digits, which depend on the processor, out of the results.
        y = relaxation(instance).x.round(9)
        edges = np.flatnonzero(y * instance.p_edge > 0)
        chance = (y * np.exp(-instance.p_edge * y / 2))[edges].round(9)
        afterwards = by_decreasing(instance, instance.p_edge * instance.weight) if self.finish else NO_EDGES
        return edges, chance, np.zeros(len(edges) + 1, np.int64), afterwards

    def _play_all(self, game: Game, state: Any) -> None:
        _play(game, *state)
