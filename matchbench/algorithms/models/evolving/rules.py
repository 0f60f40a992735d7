"""The evolving model's rules, from Akrida et al., "Matching in Stochastically Evolving Graphs"."""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import IllegalMove
from matchbench.algorithms.core.graph import Adjacency, Graph
from matchbench.algorithms.core.ledger import Ledger, check_edge, check_playing, check_vertex, edges_at, open_next_row
from matchbench.algorithms.core.realisation import draw_vertices
from matchbench.algorithms.core.view import with_idle_view
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, kernel, routine


@with_idle_view
class Game(NamedTuple):
    """The referee's state. An algorithm passes it to the functions below, and must not read it."""

    ledger: Ledger
    """The batch's scores and random keys."""
    graph: Graph
    """The instance's arrays."""
    rows: Adjacency
    """The edges at each vertex."""
    days: Array
    """The days on which some vertex can be alive, in order."""
    turn: Array
    """`turn[0]` is the index of today in `days`, or -1 before the first day."""
    last: Array
    """Each vertex's last day in this replication."""
    taken: Array
    """Whether each vertex is matched."""


@routine
def next_replication(game: Game) -> bool:
    if not open_next_row(game.ledger):
        return False
    game.turn[0] = -1
    game.taken[:] = False
    draw_vertices(game.graph, game.ledger.state[0].sample, game.last)
    return True


@routine
def next_day(game: Game) -> bool:
    game.turn[0] = min(game.turn[0] + 1, len(game.days))
    return game.turn[0] < len(game.days)


@routine
def today(game: Game) -> int:
    if not 0 <= game.turn[0] < len(game.days):
        raise IllegalMove("a move was made outside the days: call next_day first, and stop when it is false")
    return game.days[game.turn[0]]


@helper
def _is_here(game: Game, v: int, day: int) -> bool:
    return (game.graph.arrival[v] <= day) & (day <= game.last[v]) & (not game.taken[v])


@helper
def _is_open(game: Game, edge: int, day: int) -> bool:
    return _is_here(game, game.graph.u[edge], day) & _is_here(game, game.graph.v[edge], day)


@routine
def is_waiting(game: Game, v: int) -> bool:
    check_vertex(game, v)
    return _is_here(game, v, today(game))


@routine
def can_take(game: Game, edge: int) -> bool:
    check_edge(game, edge)
    return _is_open(game, edge, today(game))


@routine
def take(game: Game, edge: int) -> None:
    if not can_take(game, edge):
        raise IllegalMove("an edge was taken whose ends are not both alive and unmatched")
    game.taken[game.graph.u[edge]] = game.taken[game.graph.v[edge]] = True
    game.ledger.alg[game.ledger.state[0].row] += game.graph.weight[edge]


@kernel
def edges_to_take(game: Game, vertex: int | None = None) -> list[int]:
    check_playing(game)
    day = today(game)
    if vertex is None:
        return [edge for edge in range(len(game.graph.u)) if _is_open(game, edge, day)]
    return [as_int(edge) for edge in edges_at(game, vertex) if _is_open(game, edge, day)]


@helper
def open_edges(game: Game, among: Array, out: Array) -> int:
    """Write to `out` the edges in `among` that can be taken today, and return how many there are."""
    day = today(game)
    count = 0
    for i in range(len(among)):
        edge = among[i]
        out[np.uint32(count)] = edge
        count += _is_open(game, edge, day)
    return count
