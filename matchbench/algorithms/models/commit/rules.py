"""The commit model's rules, from Costello, Tetali and Tripathi, "Stochastic Matching with Commitment"."""

from typing import Any, NamedTuple

from matchbench.algorithms.core.errors import IllegalMove
from matchbench.algorithms.core.graph import Adjacency, Graph
from matchbench.algorithms.core.ledger import (
    Ledger,
    check_edge,
    check_playing,
    check_vertex,
    count_query,
    edges_at,
    open_next_row,
)
from matchbench.algorithms.core.realisation import edge_coin
from matchbench.algorithms.core.view import with_idle_view
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, kernel, routine


@with_idle_view
class Game(NamedTuple):
    """The referee's state. An algorithm passes it to `can_probe` and `probe`, and must not read it."""

    ledger: Ledger
    """The batch's scores, query counts and random keys."""
    graph: Graph
    """The instance's arrays."""
    rows: Adjacency
    """The edges at each vertex."""
    probed: Array
    """Whether each edge has been probed in this replication."""
    closed: Array
    """Whether each vertex is matched or out of patience."""
    tests: Array
    """The number of probes made at each vertex."""
    patience: Array
    """The number of probes allowed at each vertex."""


@helper
def open_all(game: Any) -> None:
    """Reset the vertices for a new replication. Only those with a patience of 0 start closed."""
    for v in range(len(game.closed)):
        game.closed[v] = game.patience[v] == 0
    game.tests[:] = 0


@helper
def check_probe(game: Any, u: int, v: int, was_probed: bool) -> None:
    if was_probed:
        raise IllegalMove("an edge was probed twice")
    if game.tests[u] == game.patience[u] or game.tests[v] == game.patience[v]:
        raise IllegalMove("an edge was probed at a vertex whose patience has run out")
    if game.closed[u] or game.closed[v]:
        raise IllegalMove("an edge was probed at a vertex that is already matched")


@helper
def score_probe(game: Any, u: int, v: int, edge: int, exists: bool) -> bool:
    """Count a probe between u and v, and take the edge if it exists. Returns whether it does."""
    count_query(game.ledger, game.tests, u, v)
    if not exists:
        game.closed[u] = game.tests[u] == game.patience[u]
        game.closed[v] = game.tests[v] == game.patience[v]
        return False
    game.closed[u] = game.closed[v] = True
    game.ledger.alg[game.ledger.state[0].row] += game.graph.weight[edge]
    return True


@routine
def next_replication(game: Game) -> bool:
    game.probed[:] = False
    open_all(game)
    return open_next_row(game.ledger)


@helper
def is_candidate(game: Game, edge: int) -> bool:
    """Whether the edge may be probed. Unlike `can_probe`, this does not validate the edge number."""
    return not (game.probed[edge] | game.closed[game.graph.u[edge]] | game.closed[game.graph.v[edge]])


@routine
def can_probe(game: Game, edge: int) -> bool:
    check_edge(game, edge)
    return is_candidate(game, edge)


@routine
def probe(game: Game, edge: int) -> bool:
    check_edge(game, edge)
    graph = game.graph
    u, v = graph.u[edge], graph.v[edge]
    check_probe(game, u, v, game.probed[edge])
    game.probed[edge] = True
    return score_probe(game, u, v, edge, edge_coin(graph, game.ledger.state[0].sample, edge))


@routine
def edge_between(game: Game, u: int, v: int) -> int:
    check_vertex(game, u)
    check_vertex(game, v)
    for edge in game.rows.edge[game.rows.start[u] : game.rows.start[u + 1]]:
        if game.graph.u[edge] ^ game.graph.v[edge] ^ u == v:
            return as_int(edge)
    return -1


@kernel
def edges_to_probe(game: Game, vertex: int | None = None) -> list[int]:
    check_playing(game)
    if vertex is None:
        return [edge for edge in range(len(game.probed)) if is_candidate(game, edge)]
    return [as_int(edge) for edge in edges_at(game, vertex) if is_candidate(game, edge)]
