"""The rules of adaptive queries: any edge may be tested, and the score is the best matching of those that exist."""

from typing import NamedTuple

from matchbench.algorithms.core.graph import Adjacency, Graph
from matchbench.algorithms.core.ledger import Ledger, check_edge, check_playing, count_query, edges_at, open_next_row
from matchbench.algorithms.core.realisation import draw_vertices, edge_coin, ends_last
from matchbench.algorithms.core.view import with_idle_view
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, kernel, routine
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, matched_weight


@with_idle_view
class Game(NamedTuple):
    """The referee's state. An algorithm passes it to `query`, and must not read it."""

    ledger: Ledger
    """The batch's scores, query counts and random keys."""
    graph: Graph
    """The instance's arrays."""
    rows: Adjacency
    """The edges at each vertex."""
    last: Array
    """Each vertex's last day in this replication: 0, or -1 if it has dropped out."""
    tests: Array
    """The number of queries against each budget."""
    asked: Array
    """Whether each edge has been queried."""
    found: Array
    """`found[0]` is the number of queried edges that exist."""
    second_end: Array
    """The second budget that each edge counts against: see `budget_ends`."""
    passed: Array
    """`passed[:found[0]]` are the queried edges that exist."""
    log: Array
    """In a pool of arcs, a mask of the passed arcs for each replication, to be scored after the batch."""
    matcher: Matcher | None
    """The solver that scores a replication, or None in a pool of arcs."""


@helper
def _score(game: Game, matcher: Matcher | None, row: int) -> None:
    if matcher is None:
        for edge in game.passed[: game.found[0]]:
            game.log[row, edge] = True
        return
    game.ledger.alg[row] = matched_weight(matcher, match(matcher, game.found[0], FIXED_TIES))


@routine
def next_replication(game: Game) -> bool:
    """Score the replication just played, and start the next if there is one."""
    state = game.ledger.state[0]
    if state.row >= 0:
        _score(game, game.matcher, state.row)
    if not open_next_row(game.ledger):
        return False
    game.found[0] = 0
    game.tests[:] = 0
    game.asked[:] = False
    draw_vertices(game.graph, state.sample, game.last)
    return True


@helper
def is_realised(game: Game, edge: int) -> bool:
    return edge_coin(game.graph, game.ledger.state[0].sample, edge) and ends_last(game.graph, game.last, edge)


@routine
def query(game: Game, edge: int) -> bool:
    check_edge(game, edge)
    realised = is_realised(game, edge)
    if not game.asked[edge]:
        game.asked[edge] = True
        count_query(game.ledger, game.tests, game.graph.u[edge], game.second_end[edge])
        game.passed[game.found[0]] = edge
        game.found[0] += realised
    return realised


@kernel
def edges_to_query(game: Game, vertex: int | None = None) -> list[int]:
    check_playing(game)
    if vertex is None:
        return [edge for edge in range(len(game.asked)) if not game.asked[edge]]
    return [as_int(edge) for edge in edges_at(game, vertex) if not game.asked[edge]]
