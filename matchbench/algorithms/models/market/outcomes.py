"""What became of a history's pairs, between the warm-up and the horizon.

`loss` and `transplanted` divide those who left, or were matched, in that time by those who arrived in it. `mean_wait`
divides all the time that pairs spent in the pool by the same number (Little's law). Altruists are never counted.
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
"""The pool over time is its mean size in each of so many slices. Single moments could all follow a match run."""
_OF_GROUPS = ("transplanted", "loss", "mean_wait")


class _Fates(NamedTuple):
    """Each pair's part in the three sums of `_OF_GROUPS`, and in their common base."""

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
        # These count from the start, so that a clock of large numbers loses no digits.
        self._edges = (market.horizon - market.start) * np.arange(_SLICES + 1) / _SLICES
        span = market.horizon - market.warm_up
        wait = population.usual_stay(span)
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
        """The window takes in one of its two ends, so that it has a match run at only one of them.

        A run comes after the arrivals of its moment. So in a replay the run at the warm-up serves pairs who count as
        arrivals, and among drawn arrivals it is the run at the horizon that does.
        """
        start = self._market.warm_up
        end = self._market.horizon
        if self._is_replay:
            return (start <= exits) & (exits < end)
        return (start < exits) & (exits <= end)

    def _fates(self, arrival: Array, exits: Array, is_matched: Array) -> _Fates:
        market = self._market
        arrived = arrival >= market.warm_up
        exit_meanwhile = self._exit_within_the_window(exits)
        transplanted = exit_meanwhile & is_matched
        if self._is_replay or market.stays == "endless":
            # All who are left go at the horizon, and may be matched as they do. That is no part of the steady flow, so
            # it counts only for those who came within the window.
            transplanted |= is_matched & arrived
        window = market.warm_up, market.horizon
        waited = np.clip(exits, *window) - np.clip(arrival, *window)
        return _Fates(transplanted, lost=exit_meanwhile & ~is_matched, waited=waited, arrived=arrived)

    @staticmethod
    def _by_group(fates: _Fates, group: Array, count: int) -> list[tuple[float, float]]:
        """The sums of `_OF_GROUPS` for each of so many groups. `group` has each pair's index among them."""
        *amounts, arrived = (np.bincount(group, values, count).tolist() for values in fates)
        return [(amount[number], arrived[number]) for number in range(count) for amount in amounts]

    def of(self, history: History, matched_at: Array, opt: float) -> list[tuple[float, float]]:
        """The amount and the base of each measure, in their order."""
        market = self._market
        stays = history.stays
        pairs = ~stays.altruist
        arrival = stays.arrival[pairs]
        exits = np.minimum(matched_at, stays.departure)[pairs]
        fates = self._fates(arrival, exits, np.isfinite(matched_at[pairs]))
        transplanted, loss, wait = self._by_group(fates, np.zeros(len(arrival), np.int64), 1)
        sums = [loss, wait, (wait[0], market.horizon - market.warm_up), (opt, len(arrival)), transplanted]

        since_arrivals = _time_since(arrival - market.start, self._edges)
        since_exits = _time_since(np.sort(exits) - market.start, self._edges)
        waited = np.maximum(np.diff(since_arrivals - since_exits), 0)
        sums += zip(waited.tolist(), np.diff(self._edges).tolist(), strict=True)
        for name, groups in self._groups.items():
            if groups:
                index = ATTRIBUTES[name].group_index(history.people.patients[name][pairs], groups)
                sums += self._by_group(fates, index, len(groups))
        return sums
