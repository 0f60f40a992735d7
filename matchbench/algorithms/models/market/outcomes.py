"""What became of a history's pairs, between the warm-up and the horizon.

`loss` and `transplanted` divide those who left, or were matched, in that time by those who arrived in it. `mean_wait`
divides all the time that pairs spent in the pool by the same number (Little's law). Altruists are never counted.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.measures import Measure
from matchbench.algorithms.core.people import BLOOD_GROUPS, CPRA_BANDS, cpra_band
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.market.history import History
from matchbench.algorithms.models.market.part import market_of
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
        self._population = population = population_of(instance)
        self._edges = market.horizon * np.arange(_SLICES + 1) / _SLICES
        span = market.horizon - market.warm_up
        wait = population.usual_stay(span)
        self.measures = [Measure("loss", 1.0), Measure("mean_wait", wait), Measure("pool_size", wait / span)]
        self.measures.append(Measure("opt_per_pair", 2 * population.heaviest))
        middles = (self._edges[:-1] + self._edges[1:]) / 2
        self.measures += [Measure("pool_size", 1.0, time=time) for time in middles.tolist()]
        groups = []
        if population.has_cpra:
            groups += [f"cPRA {band}" for band in CPRA_BANDS]
        if population.has_blood_groups:
            groups += [f"blood group {group}" for group in BLOOD_GROUPS]
        for group in groups:
            self.measures += [Measure(name, wait if name == "mean_wait" else 1.0, group=group) for name in _OF_GROUPS]

    def _fates(self, arrival: Array, exits: Array, is_matched: Array) -> _Fates:
        start = self._market.warm_up
        end = self._market.horizon
        # One who is warned at the horizon and matched then was matched just before it.
        exits_meanwhile = (exits >= start) & ((exits < end) | (is_matched & (exits == end)))
        return _Fates(
            transplanted=exits_meanwhile & is_matched,
            lost=exits_meanwhile & ~is_matched,
            waited=np.clip(exits, start, end) - np.clip(arrival, start, end),
            arrived=arrival >= start,
        )

    @staticmethod
    def _by_group(fates: _Fates, group: Array, count: int) -> list[tuple[float, float]]:
        """Those whose `group` is -1 are in none."""
        *amounts, arrived = (np.bincount(group + 1, values, count + 1)[1:].tolist() for values in fates)
        return [(amount[number], arrived[number]) for number in range(count) for amount in amounts]

    def of(self, history: History, matched_at: Array, opt: float) -> list[tuple[float, float]]:
        """The amount and the base of each measure, in their order."""
        stays = history.stays
        pairs = ~stays.altruist
        arrival = stays.arrival[pairs]
        exits = np.minimum(matched_at, stays.departure)[pairs]
        fates = self._fates(arrival, exits, np.isfinite(matched_at[pairs]))
        _, loss, wait = self._by_group(fates, np.zeros(len(arrival), np.int64), 1)
        sums = [loss, wait, (wait[0], self._market.horizon - self._market.warm_up), (opt, len(arrival))]

        waited = _time_since(arrival, self._edges) - _time_since(np.sort(exits), self._edges)
        sums += zip(np.maximum(np.diff(waited), 0).tolist(), np.diff(self._edges).tolist(), strict=True)
        if self._population.has_cpra:
            sums += self._by_group(fates, cpra_band(history.people.cpra[pairs]), len(CPRA_BANDS))
        if self._population.has_blood_groups:
            sums += self._by_group(fates, history.people.blood_group[pairs], len(BLOOD_GROUPS))
        return sums
