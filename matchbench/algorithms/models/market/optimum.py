"""The hindsight optimum: the best disjoint exchanges whose members are all present at one time and whose tests pass.

With swaps alone that is a matching, at any size. Otherwise it is an integer program over the listed cycles and chains.
Where that is too large or too hard, an upper bound from `bounds` takes its place. No limit is a timeout, so a history
gets the same value on every machine.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core import progress
from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.streams import draw
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kernels.exchange.listed.packing import best_packing, program_of
from matchbench.algorithms.kernels.linear import TooHard, common_step
from matchbench.algorithms.kidney.pool import exchange_of
from matchbench.algorithms.models.market.bounds import assignment_bound, relaxation_bound, unlisted_bound
from matchbench.algorithms.models.market.history import History
from matchbench.algorithms.models.market.listing import (
    allow_only_two_ways,
    listed,
    members_of,
    new_board,
    new_found,
    sums_over,
)
from matchbench.algorithms.models.market.part import Optimum, market_of
from matchbench.algorithms.models.market.populations import population_of

MAX_LISTED = 1_000_000
"""The most cycles and chains that are listed. A history with more gets an upper bound."""
MAX_LISTED_IF_EXACT = 10_000_000
"""The most that are listed with `instance.optimum=exact`. A history with more is an error."""
MAX_NODES = 100
"""The most branch-and-bound nodes for HiGHS. Beyond them an upper bound is used, unless `instance.optimum=exact`."""
_SMALLER = "a lower instance.horizon or instance.arrival_rate would shorten it"
_BOUND = f"instance.optimum=bound takes a far quicker upper bound in its place, and {_SMALLER}"
_ADVICE = {"auto": _BOUND, "exact": _BOUND, "bound": _SMALLER}


class Hindsight(NamedTuple):
    """A history's hindsight optimum, or an upper bound on it."""

    value: float
    is_bound: bool


def caps_in(instance: Instance, history: History) -> tuple[int, int]:
    """The instance's caps, reduced to the longest cycle and chain that the history's people could form."""
    max_cycle, max_chain = exchange_of(instance).caps
    return min(max_cycle, history.n), min(max_chain, history.n) if history.stays.altruist.any() else 0


def hindsight(history: History, caps: tuple[int, int], wanted: Optimum = "auto") -> Hindsight:
    if wanted == "bound":
        return Hindsight(assignment_bound(history, caps), is_bound=True)
    room = MAX_LISTED_IF_EXACT if wanted == "exact" else MAX_LISTED
    if allow_only_two_ways(caps):
        # Each of a pair's donors can make a swap with each of the other's.
        room = len(history.arcs.giver) * history.max_donors
    board = new_board(history, np.ones(history.n, np.bool_), history.arcs.passes)
    rows = listed(board, new_found(caps, room))
    if rows is None and wanted == "exact":
        raise InputError(
            "a history has too many cycles and chains for instance.optimum=exact; lower instance.horizon, "
            "instance.max_cycle or instance.max_chain, or accept a bound with instance.optimum=auto"
        )
    if rows is None:
        return Hindsight(unlisted_bound(history, board, caps, MAX_LISTED), is_bound=True)
    members = members_of(board, rows)
    value = sums_over(rows, history.arcs.weight)
    try:
        best = best_packing(members, [value], history.max_donors > 1, None if wanted == "exact" else MAX_NODES)
    except TooHard:
        return Hindsight(relaxation_bound(program_of(members, value), common_step(value)), is_bound=True)
    chosen = rows[best]
    return Hindsight(math.fsum(history.arcs.weight[chosen[chosen >= 0]]), is_bound=False)


@routine
def _replication_key(key: Key, replication: int) -> Key:
    return draw(key, replication)


class MarketWorld:
    """A market's histories. `bounded` has the replications for which the latest `optimum` gave only an upper bound."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.bounded: set[int] = set()
        # Large histories are played one at a time, so each is drawn only once for its optimum and all its policies.
        self._history = lru_cache(maxsize=1)(population_of(instance).history)

    def history(self, key: Key, replication: int) -> History:
        return self._history(_replication_key(np.uint64(key), replication))

    def optimum(self, key: Key, first: int, count: int) -> Array:
        values = np.empty(count)
        self.bounded = set()
        wanted = market_of(self.instance).optimum
        for row in range(count):
            history = self.history(key, first + row)
            doing = f"the best in hindsight for {history.n:,} arrivals"
            with progress.described(doing, _ADVICE[wanted], is_optimum=True):
                values[row], is_bound = hindsight(history, caps_in(self.instance, history), wanted)
            if is_bound:
                self.bounded.add(first + row)
        return values
