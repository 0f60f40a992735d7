"""Take the edge whose weight most exceeds a price that was fixed in advance for each offline vertex and time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kernels.matching.matcher import maximum_matching
from matchbench.algorithms.models.online.choosing import take_best_gain
from matchbench.algorithms.models.online.informed import Informed
from matchbench.algorithms.models.online.price_table import PriceTable, price_table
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
    edges = maximum_matching(instance)
    edge_of = np.full(instance.n, -1)
    edge_of[instance.u[edges]] = edge_of[instance.v[edges]] = edges
    return edge_of


@dataclass(frozen=True)
class OnlinePrices(Informed):
    """Give each arrival the free neighbour of the greatest weight less price, or none if no weight exceeds its price.

    Unless arrivals are iid, everyone is known to come once. Prices are then needless: it follows a maximum matching.
    """

    @property
    def deterministic(self) -> bool:
        return True

    def prepare(self, instance: Instance) -> Any:
        """The kernel that is to play, and its arguments."""
        if instance.arrivals != "iid":
            return _follow, _edges_of_a_maximum_matching(instance)
        return _play, price_table(instance)

    def _play_all(self, game: Game, state: Any) -> None:
        play, *arguments = state
        play(game, *arguments)
