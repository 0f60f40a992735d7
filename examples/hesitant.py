"""An algorithm for evolving graphs in plain Python, and an instance generator."""

from dataclasses import dataclass
from typing import Any

import networkx as nx

import matchbench as mb


@dataclass
class Hesitant(mb.EvolvingAlgorithm):
    """Take an edge if one of its ends is at its deadline, and otherwise with chance `eagerness`."""

    eagerness: float = 0.5

    def play(self, game: Any, instance: mb.Instance) -> None:
        deadline = instance.lifetimes.deadline
        while mb.next_day(game):
            for edge in mb.edges_to_take(game):
                # An edge that was taken a moment ago may have used one of this one's ends.
                if not mb.can_take(game, edge):
                    continue
                urgent = mb.today(game) in (deadline[instance.u[edge]], deadline[instance.v[edge]])
                if urgent or mb.coin(game) < self.eagerness:
                    mb.take(game, edge)


def wheel(n: int = 8) -> nx.Graph:
    """A generator returns a NetworkX graph or an `Instance`."""
    return nx.wheel_graph(n)
