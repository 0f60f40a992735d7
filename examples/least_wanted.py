"""An online algorithm in plain Python."""

from typing import Any

import matchbench as mb


class LeastWanted(mb.OnlineAlgorithm):
    """Give each arrival the free neighbour that the fewest types could use."""

    deterministic = True

    def prepare(self, instance: mb.Instance) -> list[list[int]]:
        degree = instance.degrees()
        start, edges = instance.adjacency
        wanted = degree[instance.u] + degree[instance.v]
        return [sorted(edges[start[v] : start[v + 1]].tolist(), key=wanted.__getitem__) for v in range(instance.n)]

    def play(self, game: Any, choices: list[list[int]]) -> None:
        while (kind := mb.next_arrival(game)) >= 0:
            for edge in choices[kind]:
                if mb.can_assign(game, edge):
                    mb.assign(game, edge)
                    break
