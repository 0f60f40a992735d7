"""The online model's rules: an arrival may be given one free neighbour, before the next one comes."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import IllegalMove
from matchbench.algorithms.core.graph import Graph
from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.core.ledger import Ledger, Player, check_edge, open_next_row, replicator_for
from matchbench.algorithms.core.protocol import Replicator, Streams
from matchbench.algorithms.jit.arrays import Array, Records, as_int, records
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.models.online.type_graph import TypeGraph, draw_arrivals, type_graph_of

NOBODY = -1


class Game(NamedTuple):
    """The referee's state. `now.come` of the types in `arrived` have come, and `now.waiting` may still be matched."""

    ledger: Ledger
    graph: Graph
    type_graph: TypeGraph
    arrived: Array
    is_offline: Array
    free: Array
    now: Records


@routine
def next_replication(game: Game) -> bool:
    if not open_next_row(game.ledger):
        return False
    for v in range(len(game.free)):
        game.free[v] = game.is_offline[v]
    game.now[0].come = 0
    game.now[0].waiting = NOBODY
    draw_arrivals(game.type_graph, game.ledger.state[0].sample, game.arrived)
    return True


@routine
def next_arrival(game: Game) -> int:
    """Let the next vertex arrive. The one before, if it is still unmatched, is lost.

    Parameters
    ----------
    game
        What `play` was given.

    Returns
    -------
    Its type, which is a vertex of the instance; or -1 once all have come.

    Examples
    --------
    >>> class Mine(mb.OnlineAlgorithm):
    ...     def play(self, game, instance):
    ...         print([mb.next_arrival(game) for _ in range(3)])
    >>> _ = mb.run({"name": "upper_triangular", "n": 2}, Mine, arrivals="listed", replications=1, engine="inline")
    [0, 1, -1]
    """
    now = game.now[0]
    now.waiting = as_int(game.arrived[now.come]) if now.come < len(game.arrived) else NOBODY
    now.come += 1
    return now.waiting


@routine
def can_assign(game: Game, edge: int) -> bool:
    """Ask whether `assign` would be legal.

    Parameters
    ----------
    game
        What `play` was given.
    edge
        An edge's number.

    Returns
    -------
    Whether it joins the latest arrival, still unmatched, to an offline vertex that is free.

    Examples
    --------
    >>> class Mine(mb.OnlineAlgorithm):
    ...     def play(self, game, instance):
    ...         mb.next_arrival(game)
    ...         print([mb.can_assign(game, edge) for edge in range(instance.m)])
    >>> _ = mb.run({"name": "upper_triangular", "n": 2}, Mine, arrivals="listed", replications=1, engine="inline")
    [True, True, False]
    """
    check_edge(game, edge)
    u = game.graph.u[edge]
    v = game.graph.v[edge]
    waiting = game.now[0].waiting
    return (u == waiting and game.free[v]) or (v == waiting and game.free[u])


@routine
def assign(game: Game, edge: int) -> None:
    """Match the latest arrival along an edge. Raises `IllegalMove` unless `can_assign`.

    Parameters
    ----------
    game
        What `play` was given.
    edge
        An edge's number.

    Examples
    --------
    >>> class Mine(mb.OnlineAlgorithm):
    ...     def play(self, game, instance):
    ...         mb.next_arrival(game)
    ...         mb.assign(game, 1)
    >>> mb.run("upper_triangular", Mine, arrivals="listed", replications=9, engine="inline").alg_mean.tolist()
    [1.0]
    """
    check_edge(game, edge)
    u = game.graph.u[edge]
    v = game.graph.v[edge]
    now = game.now[0]
    if now.waiting == NOBODY:
        raise IllegalMove("an edge was assigned while no arrival was waiting")
    if now.waiting != u and now.waiting != v:
        raise IllegalMove("an edge was assigned that is not at the latest arrival")
    if not (game.free[u] or game.free[v]):
        raise IllegalMove("an edge was assigned whose offline vertex is already matched")
    game.free[u] = game.free[v] = False
    now.waiting = NOBODY
    game.ledger.alg[game.ledger.state[0].row] += game.graph.weight[edge]


class OnlineAlgorithm(Player):
    """The base of online algorithms, which match each arrival at once or never.

    Define `play(game, state)`, which calls `next_arrival`, `can_assign` and `assign`. The instance's `left` marks the
    types.

    Examples
    --------
    >>> class Mine(mb.OnlineAlgorithm):
    ...     def play(self, game, instance):
    ...         while mb.next_arrival(game) >= 0:
    ...             for edge in range(instance.m):
    ...                 if mb.can_assign(game, edge):
    ...                     mb.assign(game, edge)
    >>> mb.run("upper_triangular", Mine, arrivals="listed", replications=1, engine="inline").ratio.tolist()
    [1.0]
    """

    model = "online"
    _advance: ClassVar[Callable[[Any], bool]] = next_replication

    def _replicator(self, instance: Instance, streams: Streams) -> Replicator:
        return replicator_for(self, self.prepare(instance), streams, games_on(instance, type_graph_of(instance)))


def games_on(instance: Instance, type_graph: TypeGraph) -> Callable[[Ledger], Game]:
    """What makes the game of each batch."""
    is_offline = ~np.asarray(instance.left)
    return partial(
        Game,
        graph=compiled(instance),
        type_graph=type_graph,
        arrived=type_graph.types.copy(),
        is_offline=is_offline,
        free=is_offline.copy(),
        now=records(1, come="i8", waiting="i8"),
    )
