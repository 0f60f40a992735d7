"""The model of Costello, Tetali and Tripathi, "Stochastic Matching with Commitment"."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from matchbench.algorithms.errors import IllegalMove, require
from matchbench.algorithms.instance import Graph, Instance
from matchbench.algorithms.jit import Array, helper, routine
from matchbench.algorithms.ledger import Ledger, Player, check_edge, count_query, host, open_next_row
from matchbench.algorithms.protocol import Replicator, Streams
from matchbench.algorithms.realisation import Simulator, edge_coin


class Game(NamedTuple):
    """The referee's state. An algorithm passes it to `can_probe` and `probe`, and reads none of it."""

    ledger: Ledger
    graph: Graph
    probed: Array
    taken: Array
    tests: Array


@routine
def next_replication(game: Game) -> bool:
    game.probed[:] = False
    game.taken[:] = False
    game.tests[:] = 0
    return open_next_row(game.ledger)


@helper
def is_candidate(game: Game, edge: int) -> bool:
    """`can_probe` for an edge number that is known to be valid."""
    return not (game.probed[edge] | game.taken[game.graph.u[edge]] | game.taken[game.graph.v[edge]])


@routine
def can_probe(game: Game, edge: int) -> bool:
    """Whether the edge is still unprobed, with both ends unmatched."""
    check_edge(game, edge)
    return is_candidate(game, edge)


@routine
def probe(game: Game, edge: int) -> bool:
    """Whether the edge exists. If it does, it is now in the matching."""
    check_edge(game, edge)
    graph, state = game.graph, game.ledger.state[0]
    if game.probed[edge]:
        raise IllegalMove("an edge was probed twice")
    if not is_candidate(game, edge):
        raise IllegalMove("an edge was probed at a vertex that is already matched")
    game.probed[edge] = True
    count_query(game.ledger, game.tests, graph.u[edge], graph.v[edge])
    if not edge_coin(graph, state.sample, edge):
        return False
    game.taken[graph.u[edge]] = game.taken[graph.v[edge]] = True
    game.ledger.alg[state.row] += graph.weight[edge]
    return True


class CommitAlgorithm(Player):
    """A query-commit algorithm: `play` calls `probe(game, edge)`."""

    model = "commit"
    _advance: ClassVar[Callable[[Any], bool]] = next_replication


def check(instance: Instance) -> None:
    require(
        instance.lifetimes is None,
        "the commit model has no lifetimes, but this instance does; instance.lifetimes=none drops them",
    )
    require(
        (instance.p_vertex == 1).all(),
        "the commit model has no vertex dropouts, but this instance does; set instance.p_vertex=1",
    )


def referee(algorithm: CommitAlgorithm, simulator: Simulator, streams: Streams) -> Replicator:
    instance = simulator.instance
    scratch = np.zeros(instance.m, np.bool_), np.zeros(instance.n, np.bool_), np.zeros(instance.n, np.int64)
    return host(algorithm, instance, streams, lambda ledger: Game(ledger, simulator.graph, *scratch))
