"""The base class of adaptive algorithms, and the loop that runs one on a batch of replications."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, ClassVar

import numba
import numpy as np

from matchbench.algorithms.core import ledger as ledgers
from matchbench.algorithms.core.errors import IllegalMove, blamed_on
from matchbench.algorithms.core.figures import check_figure, code_of
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.ledger import Ledger
from matchbench.algorithms.core.outcomes import NotDeterministic
from matchbench.algorithms.core.protocol import Algorithm, Outcome, Replicator, Streams
from matchbench.algorithms.core.view import View, bound, compiled_as
from matchbench.algorithms.jit.arrays import Array, records


@compiled_as(ledgers.coin)
def coin(game: Any) -> float:
    """Draw from the algorithm's own random stream, which is reproducible and independent of the realisation.

    Parameters
    ----------
    game
        The `game` argument of `play`. In a model of your own, draw from its `rng` instead.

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
    view = game.view
    return view.toss() if view.vertices else ledgers.coin(game)


@lru_cache(maxsize=64)
def _compiled_loop(advance: Callable[[Any], bool], play: Callable[[Any, Any], None]) -> Any:
    """A compiled function that calls `play` for each replication of a batch."""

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
    _view_class: ClassVar[type[View]]

    def prepare(self, instance: Instance) -> Any:
        """Costly set-up, done once per worker. The result is passed to `play`; by default the instance."""
        return instance

    def play(self, game: Any, state: Any) -> None:
        """Play one replication. A static `numba.njit` function here keeps the whole batch compiled."""
        raise NotImplementedError(f"{type(self).__name__} must define play(game, state)")

    def _play_all(self, game: Any, state: Any) -> None:
        """Play every replication of a batch. A built-in algorithm overrides this with one call of compiled code."""
        if numba.extending.is_jitted(self.play):
            _compiled_loop(type(self)._advance, self.play)(game, state)
        else:
            self._play_in_python(game, state)

    def _play_in_python(self, game: Any, state: Any) -> None:
        view = type(self)._view_class(game, bound(ledgers.toss, game.ledger.state), self.recorded_figures)
        viewed_game = view.game_class(*game)
        viewed_game.view = view
        view.edges = len(view.u)
        view.vertices = len(game.rows.start) - 1
        try:
            while view.advance():
                view.row += 1
                self.play(viewed_game, state)
        except (AttributeError, numba.TypingError) as error:
            move = view.foreign_move_behind(error)
            if move is None:
                raise
            message = f"{move} is a move of another model than the one that {type(self).__name__}'s base class plays"
            raise IllegalMove(message).with_traceback(error.__traceback__) from None
        finally:
            view.edges = view.vertices = 0


def new_ledger(player: Algorithm, streams: Streams, first: int, count: int) -> Ledger:
    keys = dict.fromkeys(("world", "coins", "sample", "own"), "u8")
    counters = dict.fromkeys(("first", "row", "tossed", "max_degree"), "i8")
    state = records(1, **keys, **counters, finished="?", has_tossed="?")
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
        listed=streams.listing.keys if streams.listing else np.zeros(0, np.uint64),
    )


def outcome_of(player: Algorithm, ledger: Ledger) -> Outcome:
    extras = dict(zip(player._extras, ledger.extras, strict=True))
    figures = dict(zip(player.recorded_figures, ledger.figures, strict=True))
    for name, values in figures.items():
        check_figure(name, values)
    return Outcome(ledger.alg, ledger.queries, int(ledger.state["max_degree"][0]), extras, figures)


def replicator_for(player: Player, prepared: Any, streams: Streams, new_game: Callable[[Ledger], Any]) -> Replicator:
    """The function that runs a player on a batch of replications. `prepared` is the result of its `prepare`."""

    def replicate(first: int, opt: Array) -> Outcome:
        ledger = new_ledger(player, streams, first, len(opt))
        game = new_game(ledger)
        if streams.listing:
            game = streams.listing.with_even_chances(game)
        with blamed_on(lambda: first + max(int(ledger.state["row"][0]), 0)):
            player._play_all(game, prepared)
        if streams.listing and ledger.state["has_tossed"][0]:
            raise NotDeterministic("it tosses coins")
        return outcome_of(player, ledger)

    return replicate
