"""The base class of the market's algorithms, and the referee that runs one."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, Literal

import numpy as np

from matchbench.algorithms.core.errors import blamed_on
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.measures import BOUND_SHARE, Quotient
from matchbench.algorithms.core.player import new_ledger, outcome_of
from matchbench.algorithms.core.protocol import Algorithm, Outcome, Replicator, Streams
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kidney.pool import empty_pool, exchange_of
from matchbench.algorithms.models.market import rules
from matchbench.algorithms.models.market.history import History
from matchbench.algorithms.models.market.moves import Market
from matchbench.algorithms.models.market.optimum import MarketWorld, caps_in
from matchbench.algorithms.models.market.outcomes import Outcomes
from matchbench.algorithms.models.market.part import market_of


class MarketAlgorithm(Algorithm):
    """The base of a market's policies, which choose when to match whom while pairs come and go.

    Define `play(market, state)`. It is called once for each history with a `Market`, waits for its `events`, and may
    `propose` exchanges at each. If it returns early, nobody is matched in the rest of the history.

    Examples
    --------
    >>> class Mine(mb.MarketAlgorithm):
    ...     def play(self, market, instance):
    ...         for event in market.events("arrival"):
    ...             if exchanges := market.exchanges(event.person):
    ...                 market.propose(exchanges[0])
    >>> mb.run("market", Mine, density=1, stays="endless", replications=5, engine="inline").ratio.tolist()
    [1.0]
    """

    model = "market"

    @property
    def _extras(self) -> Mapping[str, Literal["mean", "max", "share"]]:
        return {BOUND_SHARE: "mean"}

    def prepare(self, instance: Instance) -> Any:
        """Costly set-up, done once per worker. The result is passed to `play`; by default the instance.

        The instance is the pool before any arrival. It has no vertices, and its `exchange` has the caps.
        """
        return instance

    def play(self, market: Market, state: Any) -> None:
        """Play one history."""
        raise NotImplementedError(f"{type(self).__name__} must define play(market, state)")

    def _check(self, instance: Instance) -> None:
        """Raise `InputError` if a built-in algorithm does not suit the market. `settle` sees only the caps."""

    def _play_history(self, game: rules.Game, history: History, instance: Instance, state: Any) -> None:
        """A built-in algorithm may override this with one call of compiled code."""
        self.play(Market(game, history, instance, self.recorded_figures), state)


def _score(game: rules.Game) -> None:
    """Write the score and the query counts of a finished history to the ledger."""
    ledger = game.ledger
    state = ledger.state[0]
    ledger.alg[state["row"]] = math.fsum(game.weight[game.received[game.received != rules.NO_ARC]].tolist())
    tested = np.flatnonzero(game.is_tested)
    ledger.queries[state["row"]] = len(tested)
    for ends in (game.board.giver, game.board.taker):
        state["max_degree"] = max(state["max_degree"], np.bincount(ends[tested]).max(initial=0))


def referee(algorithm: MarketAlgorithm, world: MarketWorld, streams: Streams) -> Replicator:
    instance = world.instance
    prepared = algorithm.prepare(empty_pool(exchange_of(instance).caps))
    outcomes = Outcomes(instance)

    def replicate(first: int, opt: Array) -> Outcome:
        ledger = new_ledger(algorithm, streams, first, len(opt))
        sums = np.zeros((len(outcomes.measures), 2, len(opt)))
        for row in range(len(opt)):
            rules.next_replication(ledger)
            history = world.history(streams.world, first + row)
            game = rules.new_game(ledger, history, caps_in(instance, history), market_of(instance).warning)
            with blamed_on(partial(int, first + row)):
                algorithm._play_history(game, history, instance, prepared)
            _score(game)
            ledger.extras[0, row] = first + row in world.bounded
            sums[:, :, row] = outcomes.of(history, game.matched_at, opt[row])
        outcome = outcome_of(algorithm, ledger)
        outcome.measures = {x.key: Quotient(*columns) for x, columns in zip(outcomes.measures, sums, strict=True)}
        return outcome

    return replicate
