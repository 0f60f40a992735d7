"""The commit model's rules, from Costello, Tetali and Tripathi, "Stochastic Matching with Commitment"."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import IllegalMove
from matchbench.algorithms.core.graph import Graph
from matchbench.algorithms.core.ledger import Ledger, Player, check_edge, count_query, open_next_row, replicator_for
from matchbench.algorithms.core.protocol import Replicator, Streams
from matchbench.algorithms.core.realisation import edge_coin
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.kernels.matching.simulator import Simulator
from matchbench.algorithms.models.commit.patience import probes_allowed


class Game(NamedTuple):
    """The referee's state. An algorithm passes it to `can_probe` and `probe`, and reads none of it.

    A vertex is `closed` once it is matched, or has had as many `tests` as its `patience` allows.
    """

    ledger: Ledger
    graph: Graph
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
    """Ask whether a probe would be legal.

    Parameters
    ----------
    game
        What `play` was given.
    edge
        An edge's number.

    Returns
    -------
    Whether the edge is still unprobed, with both ends unmatched and not out of patience.

    Examples
    --------
    >>> class Mine(mb.CommitAlgorithm):
    ...     def play(self, game, instance):
    ...         mb.probe(game, 1)
    ...         assert not mb.can_probe(game, 0)
    >>> mb.run("path", Mine, replications=9, engine="inline").alg_mean.tolist()
    [1.0]
    """
    check_edge(game, edge)
    return is_candidate(game, edge)


@routine
def probe(game: Game, edge: int) -> bool:
    """Test an edge, and take it if it exists. Raises `IllegalMove` unless `can_probe`.

    Parameters
    ----------
    game
        What `play` was given.
    edge
        An edge's number.

    Returns
    -------
    Whether it exists.

    Examples
    --------
    >>> class Mine(mb.CommitAlgorithm):
    ...     def play(self, game, instance):
    ...         if mb.probe(game, 0):
    ...             mb.probe(game, 2)
    >>> mb.run("path", Mine, replications=9, engine="inline").alg_mean.tolist()
    [2.0]
    """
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


class CommitAlgorithm(Player):
    """The base of query-commit algorithms, which must take each probed edge that exists.

    Define `play(game, state)`, which calls `can_probe` and `probe`.

    Examples
    --------
    >>> class Mine(mb.CommitAlgorithm):
    ...     def play(self, game, instance):
    ...         for edge in (1, 0, 2):
    ...             if mb.can_probe(game, edge):
    ...                 mb.probe(game, edge)
    >>> mb.run("path", Mine, replications=9, engine="inline").ratio.tolist()
    [0.5]
    """

    model = "commit"
    _advance: ClassVar[Callable[[Any], bool]] = next_replication


def referee(algorithm: CommitAlgorithm, simulator: Simulator, streams: Streams) -> Replicator:
    instance = simulator.instance
    new_game = partial(
        Game,
        graph=simulator.graph,
        probed=np.zeros(instance.m, np.bool_),
        closed=np.zeros(instance.n, np.bool_),
        tests=np.zeros(instance.n, np.int64),
        patience=probes_allowed(instance),
    )
    return replicator_for(algorithm, algorithm.prepare(instance), streams, new_game)
