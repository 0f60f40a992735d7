"""The commit model's rules, from Costello, Tetali and Tripathi, "Stochastic Matching with Commitment"."""

from typing import NamedTuple

from matchbench.algorithms.core.errors import IllegalMove
from matchbench.algorithms.core.graph import Adjacency, Graph
from matchbench.algorithms.core.ledger import Ledger, check_edge, check_playing, count_query, edges_at, open_next_row
from matchbench.algorithms.core.realisation import edge_coin
from matchbench.algorithms.core.view import with_idle_view
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, kernel, routine


@with_idle_view
class Game(NamedTuple):
    """The referee's state. An algorithm passes it to `can_probe` and `probe`, and reads none of it.

    A vertex is `closed` once it is matched, or has had as many `tests` as its `patience` allows.
    """

    ledger: Ledger
    graph: Graph
    rows: Adjacency
    probed: Array
    closed: Array
    tests: Array
    patience: Array


@routine
def next_replication(game: Game) -> bool:
    game.probed[:] = False
    for v in range(len(game.closed)):
        game.closed[v] = game.patience[v] == 0
    game.tests[:] = 0
    return open_next_row(game.ledger)


@helper
def is_candidate(game: Game, edge: int) -> bool:
    """`can_probe` for an edge number that is known to be valid."""
    return not (game.probed[edge] | game.closed[game.graph.u[edge]] | game.closed[game.graph.v[edge]])


@routine
def can_probe(game: Game, edge: int) -> bool:
    check_edge(game, edge)
    return is_candidate(game, edge)


@routine
def probe(game: Game, edge: int) -> bool:
    check_edge(game, edge)
    graph = game.graph
    state = game.ledger.state[0]
    if game.probed[edge]:
        raise IllegalMove("an edge was probed twice")
    u, v = graph.u[edge], graph.v[edge]
    if game.tests[u] == game.patience[u] or game.tests[v] == game.patience[v]:
        raise IllegalMove("an edge was probed at a vertex whose patience has run out")
    if not is_candidate(game, edge):
        raise IllegalMove("an edge was probed at a vertex that is already matched")
    game.probed[edge] = True
    count_query(game.ledger, game.tests, u, v)
    if not edge_coin(graph, state.sample, edge):
        game.closed[u] = game.tests[u] == game.patience[u]
        game.closed[v] = game.tests[v] == game.patience[v]
        return False
    game.closed[u] = game.closed[v] = True
    game.ledger.alg[state.row] += graph.weight[edge]
    return True


@kernel
def edges_to_probe(game: Game, vertex: int | None = None) -> list[int]:
    check_playing(game)
    if vertex is None:
        return [edge for edge in range(len(game.probed)) if is_candidate(game, edge)]
    return [as_int(edge) for edge in edges_at(game, vertex) if is_candidate(game, edge)]
