"""What the referees of adaptive algorithms share: the score sheet, the coins and the batch loop."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

import numba
import numpy as np

from matchbench.algorithms.core.errors import IllegalMove
from matchbench.algorithms.core.figures import check_figure, code_of
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Algorithm, Outcome, Replicator, Streams
from matchbench.algorithms.core.streams import draw, uniform
from matchbench.algorithms.jit.arrays import Array, Key, Records, records
from matchbench.algorithms.jit.decorators import helper, routine


class Ledger(NamedTuple):
    """The referee's own record of a batch: each replication's score and queries.

    `state.row` is the replication being played, counted from `state.first`. Its realisation has the key `state.sample`,
    drawn from `state.world`. The algorithm's coins have the key `state.own`, drawn from `state.coins`.
    `figures` has a row for each of `figure_codes`, which stand for the names that the algorithm records.
    """

    state: Records
    alg: Array
    queries: Array
    extras: Array
    figures: Array
    figure_codes: Array


@helper
def open_next_row(ledger: Ledger) -> bool:
    """Move on to the next replication's realisation and coins, if there is one."""
    state = ledger.state[0]
    if state.row + 1 >= len(ledger.alg):
        state.finished = True
        return False
    state.row += 1
    state.sample = draw(state.world, state.first + state.row)
    state.own = draw(state.coins, state.first + state.row)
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
def check_edge(game: Any, edge: int) -> None:
    """Refuse a move on an edge that does not exist, or outside a replication."""
    state = game.ledger.state[0]
    if not 0 <= edge < len(game.graph.u):
        raise IllegalMove("there is no edge with that number")
    if state.row < 0 or state.finished:
        raise IllegalMove("a move was made outside a replication")


@helper
def own_key(game: Any) -> Key:
    """A fresh key from the algorithm's own stream."""
    state = game.ledger.state[0]
    state.tossed += 1
    return draw(state.own, state.tossed)


@routine
def coin(game: Any) -> float:
    """Toss one of the algorithm's own coins. They repeat exactly, and say nothing of the realisation.

    Parameters
    ----------
    game
        What `play` was given.

    Returns
    -------
    A uniform number in [0, 1).

    Examples
    --------
    >>> class Mine(mb.CommitAlgorithm):
    ...     def play(self, game, instance):
    ...         if mb.coin(game) < 1:
    ...             mb.probe(game, 0)
    >>> mb.run("path", Mine, replications=9, engine="inline").alg_mean.tolist()
    [1.0]
    """
    return uniform(own_key(game), 0)


@lru_cache(maxsize=64)
def _compiled_loop(advance: Callable[[Any], bool], play: Callable[[Any, Any], None]) -> Any:
    """A compiled function that has `play` play each replication of a batch."""

    @numba.njit(nogil=True)
    def loop(game: Any, state: Any) -> None:
        while advance(game):
            play(game, state)

    return loop


def forget_compiled_loops() -> None:
    """Drop the compiled loops. Each holds the machine code of its `play`, which is stale once that is recompiled."""
    _compiled_loop.cache_clear()


class Player(Algorithm):
    """An adaptive algorithm: it makes moves in a game, and learns only their answers."""

    _advance: ClassVar[Callable[[Any], bool]]

    def prepare(self, instance: Instance) -> Any:
        """Costly set-up, done once per worker. The result is passed to `play`; by default the instance."""
        return instance

    def play(self, game: Any, state: Any) -> None:
        """Play one replication. A static `numba.njit` function here keeps the whole batch compiled."""
        raise NotImplementedError(f"{type(self).__name__} must define play(game, state)")

    def _play_all(self, game: Any, state: Any) -> None:
        """Play every replication of a batch. A built-in algorithm overrides this with one call of compiled code."""
        advance = type(self)._advance
        if numba.extending.is_jitted(self.play):
            _compiled_loop(advance, self.play)(game, state)
            return
        while advance(game):
            self.play(game, state)


def _new_ledger(player: Player, streams: Streams, first: int, count: int) -> Ledger:
    keys = dict.fromkeys(("world", "coins", "sample", "own"), "u8")
    counters = dict.fromkeys(("first", "row", "tossed", "max_degree"), "i8")
    state = records(1, **keys, **counters, finished="?")
    state["world"] = streams.world
    state["coins"] = streams.coins
    state["first"] = first
    state["row"] = -1
    return Ledger(
        state=state,
        alg=np.zeros(count),
        queries=np.zeros(count, np.int64),
        extras=np.zeros((len(player._extras), count)),
        figures=np.zeros((len(player.recorded_figures), count)),
        figure_codes=np.array([code_of(name) for name in player.recorded_figures], np.int64),
    )


def replicator_for(player: Player, prepared: Any, streams: Streams, new_game: Callable[[Ledger], Any]) -> Replicator:
    """The function that has a player play a batch. `prepared` is the result of its set-up."""

    def replicate(first: int, opt: Array) -> Outcome:
        ledger = _new_ledger(player, streams, first, len(opt))
        player._play_all(new_game(ledger), prepared)
        extras = dict(zip(player._extras, ledger.extras, strict=True))
        figures = dict(zip(player.recorded_figures, ledger.figures, strict=True))
        for name, values in figures.items():
            check_figure(name, values)
        return Outcome(ledger.alg, ledger.queries, int(ledger.state["max_degree"][0]), extras, figures)

    return replicate
