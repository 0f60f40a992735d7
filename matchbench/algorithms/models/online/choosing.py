"""Helpers of the built-in online algorithms: a portable exponential, and two ways to choose a free neighbour."""

import math

from matchbench.algorithms.core.ledger import coin
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper
from matchbench.algorithms.models.online.rules import Game, assign
from matchbench.algorithms.models.online.type_graph import slots

ONE_MINUS_1_OVER_E = 1 - math.exp(-1)


@helper
def exp_of(x: float) -> float:
    """Compute exp(x) for x in [-3, 3] by basic arithmetic, since a library's last digit depends on the processor."""
    # Taylor's series for exp(x / 16), and then four squarings.
    total = 1.0
    for k in range(9, 0, -1):
        total = 1 + total * x * (1 / (16 * k))
    for _ in range(4):
        total *= total
    return total


@helper
def take_cheapest(game: Game, kind: int, cost: Array) -> int:
    """Match the arrival to its cheapest free neighbour, the first one in a tie. Return that vertex, or -1."""
    type_graph = game.type_graph
    best = -1
    least = math.inf
    for slot in slots(type_graph, kind):
        v = type_graph.offline[slot]
        if game.free[v] and cost[v] < least:
            best = slot
            least = cost[v]
    if best < 0:
        return -1
    assign(game, type_graph.edge[best])
    return type_graph.offline[best]


@helper
def take_in_proportion(game: Game, kind: int, mass: Array) -> None:
    """Match the arrival to a free neighbour drawn in proportion to its slot's `mass`, unless all those are 0."""
    type_graph = game.type_graph
    total = 0.0
    for slot in slots(type_graph, kind):
        total += mass[slot] * game.free[type_graph.offline[slot]]
    point = total * coin(game)
    chosen = -1
    for slot in slots(type_graph, kind):
        if point >= 0 and mass[slot] > 0 and game.free[type_graph.offline[slot]]:
            chosen = slot
            point -= mass[slot]
    if chosen >= 0:
        assign(game, type_graph.edge[chosen])
