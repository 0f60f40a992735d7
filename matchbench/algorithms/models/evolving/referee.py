"""The evolving model's rules, from Akrida et al., "Matching in Stochastically Evolving Graphs"."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import IllegalMove, InputError
from matchbench.algorithms.core.graph import Graph
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.ledger import Ledger, Player, check_edge, open_next_row, replicator_for
from matchbench.algorithms.core.protocol import Replicator, Streams
from matchbench.algorithms.core.realisation import draw_vertices
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.kernels.matching.simulator import Simulator
from matchbench.algorithms.models.evolving.lifetimes import Lifetimes


class Game(NamedTuple):
    """The referee's state. An algorithm passes it to the functions below, and reads none of it.

    Today is `days[turn[0]]`. `last` has each vertex's last day, and `taken` marks the matched vertices.
    """

    ledger: Ledger
    graph: Graph
    days: Array
    turn: Array
    last: Array
    taken: Array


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
    """Move on to the next day on which a vertex can be alive.

    Parameters
    ----------
    game
        What `play` was given.

    Returns
    -------
    False when there is none.

    Examples
    --------
    >>> class Mine(mb.EvolvingAlgorithm):
    ...     def play(self, game, instance):
    ...         while mb.next_day(game):
    ...             pass
    >>> mb.run("late_ends", Mine, replications=9, engine="inline").alg_mean.tolist()
    [0.0]
    """
    game.turn[0] = min(game.turn[0] + 1, len(game.days))
    return game.turn[0] < len(game.days)


@routine
def today(game: Game) -> int:
    """Ask for the day.

    Parameters
    ----------
    game
        What `play` was given.

    Returns
    -------
    The current day, in the instance's own numbering.

    Examples
    --------
    >>> class Mine(mb.EvolvingAlgorithm):
    ...     def play(self, game, instance):
    ...         while mb.next_day(game):
    ...             if mb.today(game) == 2:
    ...                 mb.take(game, 0)
    >>> mb.run("late_ends", Mine, replications=9, engine="inline").alg_mean.tolist()
    [1.0]
    """
    if not 0 <= game.turn[0] < len(game.days):
        raise IllegalMove("a move was made outside the days: call next_day first, and stop when it is false")
    return game.days[game.turn[0]]


@helper
def _is_here(game: Game, v: int, day: int) -> bool:
    return (game.graph.arrival[v] <= day) & (day <= game.last[v]) & (not game.taken[v])


@routine
def is_waiting(game: Game, v: int) -> bool:
    """Ask after a vertex.

    Parameters
    ----------
    game
        What `play` was given.
    v
        A vertex's number.

    Returns
    -------
    Whether it is alive today and unmatched.

    Examples
    --------
    >>> class Mine(mb.EvolvingAlgorithm):
    ...     def play(self, game, instance):
    ...         while mb.next_day(game):
    ...             if mb.is_waiting(game, 0):
    ...                 mb.take(game, 0)
    >>> mb.run("late_ends", Mine, replications=9, engine="inline").alg_mean.tolist()
    [1.0]
    """
    if not 0 <= v < len(game.taken):
        raise IllegalMove("there is no vertex with that number")
    return _is_here(game, v, today(game))


@routine
def can_take(game: Game, edge: int) -> bool:
    """Ask whether an edge can be taken today.

    Parameters
    ----------
    game
        What `play` was given.
    edge
        An edge's number.

    Returns
    -------
    Whether both its ends are waiting.

    Examples
    --------
    >>> class Mine(mb.EvolvingAlgorithm):
    ...     def play(self, game, instance):
    ...         while mb.next_day(game):
    ...             if mb.can_take(game, 2):
    ...                 mb.take(game, 2)
    >>> mb.run("late_ends", Mine, replications=9, engine="inline").alg_mean.tolist()
    [1.0]
    """
    check_edge(game, edge)
    day = today(game)
    return _is_here(game, game.graph.u[edge], day) & _is_here(game, game.graph.v[edge], day)


@routine
def take(game: Game, edge: int) -> None:
    """Match an edge, for good. Raises `IllegalMove` unless `can_take`.

    Parameters
    ----------
    game
        What `play` was given.
    edge
        An edge's number.

    Examples
    --------
    >>> class Mine(mb.EvolvingAlgorithm):
    ...     def play(self, game, instance):
    ...         while mb.next_day(game):
    ...             if mb.today(game) == 1:
    ...                 mb.take(game, 1)
    >>> mb.run("late_ends", Mine, replications=9, engine="inline").alg_mean.tolist()
    [1.0]
    """
    if not can_take(game, edge):
        raise IllegalMove("an edge was taken whose ends are not both alive and unmatched")
    game.taken[game.graph.u[edge]] = game.taken[game.graph.v[edge]] = True
    game.ledger.alg[game.ledger.state[0].row] += game.graph.weight[edge]


@helper
def open_edges(game: Game, among: Array, out: Array) -> int:
    """Write to `out` those of `among` that can be taken today, and return their number."""
    graph = game.graph
    day = today(game)
    count = 0
    for i in range(len(among)):
        edge = among[i]
        out[np.uint32(count)] = edge
        count += _is_here(game, graph.u[edge], day) & _is_here(game, graph.v[edge], day)
    return count


class EvolvingAlgorithm(Player):
    """The base of algorithms for evolving graphs.

    Define `play(game, state)`, which loops over `next_day(game)` and calls `take`.

    Examples
    --------
    >>> class Mine(mb.EvolvingAlgorithm):
    ...     def play(self, game, instance):
    ...         while mb.next_day(game):
    ...             for edge in range(instance.m):
    ...                 if mb.can_take(game, edge):
    ...                     mb.take(game, edge)
    >>> mb.run("late_ends", Mine, replications=9, engine="inline").ratio.tolist()
    [0.5]
    """

    model = "evolving"
    _advance: ClassVar[Callable[[Any], bool]] = next_replication


def lives_of(instance: Instance) -> Lifetimes:
    if instance.lifetimes is None:
        raise InputError(
            "the evolving model needs arrivals and lifetimes, and this instance has none; "
            "instance.lifetimes=uniform or geometric draws them"
        )
    return instance.lifetimes


def referee(algorithm: EvolvingAlgorithm, simulator: Simulator, streams: Streams) -> Replicator:
    instance = simulator.instance
    new_game = partial(
        Game,
        graph=simulator.graph,
        days=lives_of(instance).days(),
        turn=np.zeros(1, np.int64),
        last=simulator.last.copy(),
        taken=np.zeros(instance.n, np.bool_),
    )
    return replicator_for(algorithm, algorithm.prepare(instance), streams, new_game)
