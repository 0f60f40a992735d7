"""Play the optimal online policy, as computed by the exact solver."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Role
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.models.online import exact
from matchbench.algorithms.models.online.hidden.shown import require_known_graph
from matchbench.algorithms.models.online.referee import OnlineAlgorithm
from matchbench.algorithms.models.online.rules import Game, assign, next_arrival, next_replication
from matchbench.algorithms.models.online.type_graph import slots, type_graph_of


@routine
def _play(game: Game, table: Array, bits: Array, step: Array) -> None:
    """Play a batch from the `table` of `exact.best_values`. Each arrival adds its type's `step` to the stage."""
    type_graph = game.type_graph
    while next_replication(game):
        stage = 0
        taken = 0
        for _ in range(len(game.arrived)):
            kind = next_arrival(game)
            stage += step[kind]
            best = -1
            top = table[stage, taken]
            for slot in slots(type_graph, kind):
                value = type_graph.weight[slot] + table[stage, taken | bits[type_graph.offline[slot]]]
                if game.free[type_graph.offline[slot]] and value > top:
                    best, top = slot, value
            if best >= 0:
                assign(game, type_graph.edge[best])
                taken |= bits[type_graph.offline[best]]


@dataclass(frozen=True)
class OptimalOnline(OnlineAlgorithm):
    """The optimal policy, on instances that the exact solver accepts. It knows a listed order in advance."""

    deterministic = True

    def _role(self, instance: Instance) -> Role:
        return "ceiling"

    def settle(self, instance: Instance) -> Self:
        require_known_graph(instance)
        exact.check_policy(instance)
        return self

    def prepare(self, instance: Instance) -> Any:
        step = np.ones(instance.n, np.int64)
        types = type_graph_of(instance).types
        if instance.arrivals == "random_order":
            step[types] = 1 << np.arange(len(types))
        return exact.best_values(instance), exact.offline_bits(instance), step

    def _play_all(self, game: Game, state: Any) -> None:
        _play(game, *state)
