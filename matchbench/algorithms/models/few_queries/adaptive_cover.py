"""The adaptive algorithm that queries one maximum matching in each round.

It is described in section 1 of Assadi, Khanna and Li, "The Stochastic Matching Problem: Beating Half with a
Non-Adaptive Algorithm" (2017).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from matchbench.algorithms.core.errors import at_least
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kernels.exchange.simulator import PoolSimulator, shared_pool
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, new_matcher
from matchbench.algorithms.models.few_queries.referee import InRounds, QueryAlgorithm
from matchbench.algorithms.models.few_queries.rules import Game, next_replication, query


@routine
def _play(game: Game, matcher: Matcher, impossible: Array, absent: Array, rounds: int) -> None:
    while next_replication(game):
        for edge in range(len(absent)):
            absent[edge] = impossible[edge]
        for _ in range(rounds):
            count = 0
            for edge in range(len(absent)):
                matcher.edges[count] = edge
                count += not absent[edge]
            failures = 0
            for i in range(match(matcher, count, FIXED_TIES)):
                chosen = as_int(matcher.matched[i])
                absent[chosen] = not query(game, chosen)
                failures += absent[chosen]
            if failures == 0:
                break


@routine
def _all_pass(game: Game, arcs: Array, may_exist: Array) -> bool:
    """Query all the arcs, record the answers in `may_exist`, and return whether they all exist."""
    passes = 0
    for arc in arcs:
        may_exist[arc] = query(game, arc)
        passes += may_exist[arc]
    return passes == len(arcs)


def _play_pool(game: Game, pool: PoolSimulator, rounds: int) -> None:
    # Nothing is known before the first round, so its exchange is the same in every replication.
    opening = pool.best(pool.pool.useful)
    while next_replication(game):
        may_exist = np.ones(pool.instance.m, np.bool_)
        for number in range(rounds):
            exchange = opening if number == 0 else pool.best(np.flatnonzero(may_exist))
            if _all_pass(game, exchange, may_exist):
                break


@dataclass(frozen=True)
class AdaptiveCover(InRounds, QueryAlgorithm):
    """In each of `rounds` rounds, query a maximum matching of the edges not known to be absent."""

    deterministic = True

    def __post_init__(self) -> None:
        at_least(self, rounds=1)

    def prepare(self, instance: Instance) -> Any:
        rounds = self.settle(instance).rounds
        if instance.exchange:
            return shared_pool(instance), rounds
        return new_matcher(instance), instance.p_realised == 0, np.zeros(instance.m, np.bool_), rounds

    def _play_all(self, game: Game, state: Any) -> None:
        if game.matcher is None:
            _play_pool(game, *state)
        else:
            _play(game, *state)
