"""Take the edge whose weight most exceeds a price that was fixed in advance for each offline vertex and time."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Role
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.models.online.choosing import take_best_gain
from matchbench.algorithms.models.online.hidden.shown import require_known_graph
from matchbench.algorithms.models.online.optimum import OnlineWorld
from matchbench.algorithms.models.online.price_table import PriceTable, price_table
from matchbench.algorithms.models.online.referee import OnlineAlgorithm
from matchbench.algorithms.models.online.rules import Game, assign, next_arrival, next_replication


@routine
def _play(game: Game, table: PriceTable) -> None:
    while next_replication(game):
        for still_to_come in range(len(game.arrived) - 1, -1, -1):
            take_best_gain(game, next_arrival(game), table.price[table.stage[still_to_come]])


@routine
def _follow(game: Game, edge_of_type: Array) -> None:
    while next_replication(game):
        for _ in range(len(game.arrived)):
            edge = edge_of_type[next_arrival(game)]
            if edge >= 0:
                assign(game, edge)


def _edges_of_a_maximum_matching(instance: Instance) -> Array:
    """Each vertex's edge in a maximum matching of the whole graph, or -1."""
    uses = np.zeros(instance.m + 1, np.int64)
    OnlineWorld(instance).match_all_types(uses)
    edges = np.flatnonzero(uses)
    edge_of = np.full(instance.n, -1)
    edge_of[instance.u[edges]] = edge_of[instance.v[edges]] = edges
    return edge_of


@dataclass(frozen=True)
class OnlinePrices(OnlineAlgorithm):
    """Give each arrival the free neighbour of the greatest weight less price, or none if no weight exceeds its price.

    Unless arrivals are iid, everyone is known to come once. Prices are then needless: it follows a maximum matching.
    """

    @property
    def deterministic(self) -> bool:
        return True

    def settle(self, instance: Instance) -> Self:
        require_known_graph(instance)
        return self

    def _role(self, instance: Instance) -> Role:
        return "rival" if instance.arrivals == "iid" else "oracle"

    def _caveat(self, instance: Instance) -> str | None:
        if instance.arrivals == "iid":
            return None
        return (
            f"with arrivals={instance.arrivals} it knows everyone who will come, so it follows the optimum itself: "
            "it is no fair rival to an algorithm that does not know the graph"
        )

    def prepare(self, instance: Instance) -> Any:
        """The kernel that is to play, and its arguments."""
        if instance.arrivals != "iid":
            return _follow, _edges_of_a_maximum_matching(instance)
        return _play, price_table(instance)

    def _play_all(self, game: Game, state: Any) -> None:
        play, *arguments = state
        play(game, *arguments)
