"""Randomised rounding of the linear program in `bound.py`, with attenuation.

The fixed attenuation follows Baveja, Chavan, Nikiforov, Srinivasan and Xu, "Improved Bounds in Stochastic Matching and
Optimization". The attenuation by time is from Brubach, Grammel, Ma and Srinivasan, "Improved Guarantees for Offline
Stochastic Matching via New Ordered Contention Resolution Schemes".
"""

import math
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from matchbench.algorithms.core.hidden.all_pairs import require_independent_edges
from matchbench.algorithms.core.instance import NO_EDGES, Instance
from matchbench.algorithms.core.ledger import own_key
from matchbench.algorithms.core.streams import random_integer, shuffle, uniform
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kernels.matching.heap import Heap, new_heap, pop, schedule
from matchbench.algorithms.models.commit.bound import relaxation
from matchbench.algorithms.models.commit.greedy_commit import by_decreasing, probe_in_order
from matchbench.algorithms.models.commit.referee import CommitAlgorithm
from matchbench.algorithms.models.commit.rules import Game, is_candidate, next_replication, probe

_DECIMALS = 9
"""Probabilities are rounded to this many decimals, because their last digits depend on the processor."""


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


@routine
def _play_by_time(game: Game, edges: Array, y: Array, p: Array, heap: Heap, afterwards: Array) -> None:
    while next_replication(game):
        times = own_key(game)
        coins = own_key(game)
        for i in range(len(edges)):
            if uniform(coins, i) < y[i] * math.exp(-uniform(times, i) * p[i] * y[i]):
                # The heap needs an integer key: this is the same draw as the time above.
                schedule(heap, edges[i], random_integer(times, i))
        while heap.size[0]:
            edge = as_int(pop(heap))
            if is_candidate(game, edge):
                probe(game, edge)
        probe_in_order(game, afterwards)


@dataclass(frozen=True)
class LpRounding(CommitAlgorithm):
    """In a random order, probe each edge that is still allowed with probability y exp(-p y / 2).

    y is the edge's value in the linear program. With `attenuation="time"`, each edge draws a uniform time t in [0, 1],
    the edges go in order of t, and the probability is y exp(-t p y). With `finish`, the remaining edges are then probed
    by decreasing expected weight.
    """

    finish: bool = False
    attenuation: Literal["fixed", "time"] = "fixed"

    def _guarantee(self, instance: Instance) -> float | None:
        return 0.432 if self.attenuation == "time" else 0.31

    def settle(self, instance: Instance) -> Self:
        require_independent_edges(instance)
        return self

    def prepare(self, instance: Instance) -> Any:
        y = relaxation(instance).x.round(_DECIMALS)
        edges = np.flatnonzero(y * instance.p_edge > 0)
        afterwards = by_decreasing(instance, instance.p_edge * instance.weight) if self.finish else NO_EDGES
        if self.attenuation == "time":
            return edges, y[edges], instance.p_edge[edges], new_heap(instance.m), afterwards
        chance = (y * np.exp(-instance.p_edge * y / 2))[edges].round(_DECIMALS)
        return edges, chance, np.zeros(len(edges) + 1, np.int64), afterwards

    def _play_all(self, game: Game, state: Any) -> None:
        play = _play_by_time if self.attenuation == "time" else _play
        play(game, *state)
