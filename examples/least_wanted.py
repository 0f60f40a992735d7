"""An online algorithm in plain Python."""

from typing import Any

import matchbench as mb


class LeastWanted(mb.OnlineAlgorithm):
    """Give each arrival the free neighbour that the fewest types could use."""

    deterministic = True

    def prepare(self, instance: mb.Instance) -> list[int]:
        degree = instance.degrees()
        return (degree[instance.u] + degree[instance.v]).tolist()

    def play(self, game: Any, wanted: list[int]) -> None:
        while mb.next_arrival(game) >= 0:
            edges = mb.edges_to_assign(game)
            if edges:
                mb.assign(game, min(edges, key=wanted.__getitem__))
