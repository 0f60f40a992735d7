"""A market's measures, such as the loss and the waiting time, over the window from the warm-up to the horizon.

`loss` and `transplanted` are the numbers of pairs who left unmatched, or were matched, in the window, divided by the
number who arrived in it. `mean_wait` is the total time that pairs spent in the pool, divided by the same number
(Little's law). Altruists are never counted.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance, part_of
from matchbench.algorithms.core.measures import Measure
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kidney.attributes import ATTRIBUTES, known_among
from matchbench.algorithms.models.market.history import History
from matchbench.algorithms.models.market.part import Dated, market_of
from matchbench.algorithms.models.market.populations import population_of

_SLICES = 30
"""The number of intervals over which the pool's size is averaged. Snapshots could all fall just after match runs."""
_OF_GROUPS = ("transplanted", "loss", "mean_wait")


class _PairOutcomes(NamedTuple):
    """What each pair adds to the numerators of `_OF_GROUPS`, and to their common denominator."""

    transplanted: Array
    lost: Array
    waited: Array
    arrived: Array


def _time_since(events: Array, moments: Array) -> Array:
    """For each moment, the sum of the times that have passed since each of the sorted events before it."""
    count = np.searchsorted(events, moments)
    return count * moments - np.append(0.0, np.cumsum(events))[count]


class Outcomes:
    """The `measures` of a market, and what one history adds to each."""

    def __init__(self, instance: Instance) -> None:
        self._market = market = market_of(instance)
        population = population_of(instance)
        self._is_replay = part_of(instance, Dated) is not None
        # The slices' boundaries are relative to the start, so that large timestamps lose no precision.
        self._edges = (market.horizon - market.start) * np.arange(_SLICES + 1) / _SLICES
        span = market.horizon - market.warm_up
        wait = population.typical_stay(span)
        self.measures = [Measure("loss", 1.0), Measure("mean_wait", wait), Measure("pool_size", wait / span)]
        self.measures += [Measure("opt_per_pair", 2 * population.heaviest), Measure("transplanted", 1.0)]
        middles = market.start + (self._edges[:-1] + self._edges[1:]) / 2
        self.measures += [Measure("pool_size", 1.0, time=time) for time in middles.tolist()]
        columns = population.patients
        self._groups = {name: ATTRIBUTES[name].group_names(columns[name]) for name in known_among(columns)}
        groups = [f"{ATTRIBUTES[name].title} {group}" for name, names in self._groups.items() for group in names]
        for group in groups:
            self.measures += [Measure(name, wait if name == "mean_wait" else 1.0, group=group) for name in _OF_GROUPS]

    def _exit_within_the_window(self, exits: Array) -> Array:
        """Whether each exit is in the window, which is half-open so that a match run counts at only one of its ends.

        A run comes after the arrivals at the same time. So in a replay the run at the warm-up serves pairs who count as
        arrivals, whereas with random arrivals the run at the horizon does.
        """
        start = self._market.warm_up
        end = self._market.horizon
        if self._is_replay:
            return (start <= exits) & (exits < end)
        return (start < exits) & (exits <= end)

    def _pair_outcomes(self, arrival: Array, exits: Array, is_matched: Array) -> _PairOutcomes:
        market = self._market
        arrived = arrival >= market.warm_up
        exits_in_window = self._exit_within_the_window(exits)
        transplanted = exits_in_window & is_matched
        if self._is_replay or market.stays == "endless":
            # Everyone who remains leaves at the horizon, and may be matched then. That is not part of the steady state,
            # so it counts only for pairs who arrived within the window.
            transplanted |= is_matched & arrived
        window = market.warm_up, market.horizon
        waited = np.clip(exits, *window) - np.clip(arrival, *window)
        return _PairOutcomes(transplanted, lost=exits_in_window & ~is_matched, waited=waited, arrived=arrived)

    @staticmethod
    def _by_group(by_pair: _PairOutcomes, group: Array, count: int) -> list[tuple[float, float]]:
        """The two sums of each of `_OF_GROUPS` in each of `count` groups. `group` has each pair's group."""
        *amounts, arrived = (np.bincount(group, values, count).tolist() for values in by_pair)
        return [(amount[number], arrived[number]) for number in range(count) for amount in amounts]

    def of(self, history: History, matched_at: Array, opt: float) -> list[tuple[float, float]]:
        """The history's numerator and denominator for each of `measures`, in order."""
        market = self._market
        stays = history.stays
        pairs = ~stays.altruist
        arrival = stays.arrival[pairs]
        exits = np.minimum(matched_at, stays.departure)[pairs]
        by_pair = self._pair_outcomes(arrival, exits, np.isfinite(matched_at[pairs]))
        transplanted, loss, wait = self._by_group(by_pair, np.zeros(len(arrival), np.int64), 1)
        sums = [loss, wait, (wait[0], market.horizon - market.warm_up), (opt, len(arrival)), transplanted]

        since_arrivals = _time_since(arrival - market.start, self._edges)
        since_exits = _time_since(np.sort(exits) - market.start, self._edges)
        waited = np.maximum(np.diff(since_arrivals - since_exits), 0)
        sums += zip(waited.tolist(), np.diff(self._edges).tolist(), strict=True)
        for name, groups in self._groups.items():
            if groups:
                index = ATTRIBUTES[name].group_index(history.people.patients[name][pairs], groups)
                sums += self._by_group(by_pair, index, len(groups))
        return sums
