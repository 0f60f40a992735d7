"""What the rules of all adaptive models share: the scores, the algorithm's random stream and the checks of a move."""

from typing import Any, NamedTuple

from matchbench.algorithms.core.errors import IllegalMove
from matchbench.algorithms.core.streams import draw, uniform
from matchbench.algorithms.jit.arrays import Array, Key, Records
from matchbench.algorithms.jit.decorators import helper, kernel, routine


class Ledger(NamedTuple):
    """The referee's record of a batch of replications."""

    state: Records
    """One record of scalars.

    `row` is the replication being played, counted from `first`. Its realisation has the key `sample`, drawn from the
    stream `world`. The algorithm's random numbers have the key `own`, drawn from the stream `coins`, and `tossed`
    counts them. `has_tossed` is set once a replication that drew any has ended. `max_degree`
    is the most queries at any vertex, and `finished` is set after the last replication.
    """
    alg: Array
    """The algorithm's score in each replication."""
    queries: Array
    """The number of queries in each replication."""
    extras: Array
    """A row for each of a built-in algorithm's extra statistics, with a column for each replication."""
    figures: Array
    """A row for each figure that the algorithm records, with a column for each replication."""
    figure_codes: Array
    """The hash of each figure's name: see `figures.code_of`."""
    listed: Array
    """The key of each replication's realisation, if the outcomes are listed. If it is empty, they are drawn."""


@helper
def open_next_row(ledger: Ledger) -> bool:
    """Start the next replication by setting its random keys. Returns False if the batch is finished."""
    state = ledger.state[0]
    state.has_tossed |= state.tossed > 0
    if state.row + 1 >= len(ledger.alg):
        state.finished = True
        return False
    state.row += 1
    number = state.first + state.row
    state.sample = ledger.listed[number] if len(ledger.listed) else draw(state.world, number)
    state.own = draw(state.coins, number)
    state.tossed = 0
    return True


@helper
def count_query(ledger: Ledger, tests: Array, u: int, v: int) -> None:
    """Count a query against the budgets u and v."""
    state = ledger.state[0]
    ledger.queries[state.row] += 1
    tests[u] += 1
    tests[v] += 1
    state.max_degree = max(state.max_degree, tests[u], tests[v])


@helper
def recount_queries(ledger: Ledger, tests: Array) -> None:
    """Compute the replication's query counts from `tests`, so that a move in Python need only update `tests`."""
    state = ledger.state[0]
    if state.row >= 0:
        ends = 0
        for count in tests:
            ends += count
            state.max_degree = max(state.max_degree, count)
        ledger.queries[state.row] = ends // 2


@helper
def check_playing(game: Any) -> None:
    state = game.ledger.state[0]
    if state.row < 0 or state.finished:
        raise IllegalMove("a move was made outside a replication")


@helper
def check_edge(game: Any, edge: int) -> None:
    """Refuse a move on an edge that does not exist, or outside a replication."""
    if not 0 <= edge < len(game.graph.u):
        raise IllegalMove("there is no edge with that number")
    check_playing(game)


@helper
def check_vertex(game: Any, vertex: int) -> None:
    if not 0 <= vertex < len(game.rows.start) - 1:
        raise IllegalMove("there is no vertex with that number")


@kernel
def edges_at(game: Any, vertex: int) -> Array:
    check_vertex(game, vertex)
    return game.rows.edge[game.rows.start[vertex] : game.rows.start[vertex + 1]]


@helper
def _next_key(states: Records) -> Key:
    state = states[0]
    state.tossed += 1
    return draw(state.own, state.tossed)


@helper
def own_key(game: Any) -> Key:
    """A fresh key from the algorithm's own stream."""
    return _next_key(game.ledger.state)


@routine
def toss(states: Records) -> float:
    """A uniform number in [0, 1) from the algorithm's own stream. `states` is a ledger's `state`."""
    return uniform(_next_key(states), 0)


@routine
def coin(game: Any) -> float:
    return toss(game.ledger.state)
