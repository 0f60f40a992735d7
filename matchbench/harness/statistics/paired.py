"""One algorithm's ratio less another's, on the realisations that both have met."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.statistics.intervals import TAIL, Limits, scatter_of, t_quantile
from matchbench.harness.statistics.scores import Scores, in_common, tally_of

_FEWEST_UNITS = 16
"""Where there is one unit, and so no variance to go by, this many are asked for."""


class Paired:
    """Two algorithms on one instance or family. Each limit is wrong with chance `tail`."""

    def __init__(self, first: Scores, second: Scores, tail: float) -> None:
        self._scores, second = in_common(first, second)
        self._gap = self._scores.alg - second.alg
        self._tally = tally_of(self._gap, self._scores.opt, self._scores.block)
        self._tail = tail

    @property
    def is_family(self) -> bool:
        return bool(self._scores.cells[0].family)

    @property
    def is_level(self) -> bool:
        """Whether the two scored the same in every unit."""
        return not np.nan_to_num(self._gap).any()

    @property
    def block(self) -> int:
        return self._scores.block

    @property
    def units(self) -> int:
        """How many independent samples there are: graphs, or blocks of replications."""
        return math.ceil(len(self._gap) / self.block)

    @property
    def replications(self) -> int:
        return self._tally.count * self._scores.per_unit

    @property
    def opt_total(self) -> float:
        """If this is 0, there is no difference of ratios."""
        return float(self._tally.sums.get("opt", 0))

    @cached_property
    def _allowances(self) -> tuple[float, float]:
        """For unseen events, and for unseen graphs."""
        events = self._scores.unseen_events(self._tally, 1.0, self._tail)
        graphs = self._scores.unseen_graphs(self._gap, self._tally, self._tail)
        return events, graphs

    @cached_property
    def limits(self) -> Limits:
        value = float(self._tally.sums["alg"] / self._tally.sums["opt"])
        if self._scores.is_exact:
            return Limits(value, value, value)
        scatter = scatter_of(self._tally)
        unseen = max(self._allowances)
        low = max(value - scatter.reach(-1, unseen, self._tail), -1.0)
        high = min(value + scatter.reach(1, unseen, self._tail), 1.0)
        return Limits(value, low, high)

    def residuals(self, block: int) -> Array:
        """What each block of so many units adds to the error of the difference."""
        each = np.nan_to_num(self._gap - self.limits.value * self._scores.opt) / self.opt_total
        return np.add.reduceat(each, np.arange(0, len(each), block))

    @cached_property
    def _variance(self) -> float:
        squares = float((self.residuals(self.block) ** 2).sum())
        return squares * self.units / max(self.units - 1, 1)

    def reach_with(self, more_replications: int, more_graphs: int, within: float) -> float:
        """The half-width to expect with so many times the replications and graphs.

        `within` is the part of a family's variance that comes from the replications, and not from the choice of graph.
        """
        if self._scores.is_exact:
            return 0.0
        units = self.units * (more_graphs if self.is_family else more_replications)
        if self.units < 2 and units < _FEWEST_UNITS:
            return math.inf
        between = max(self._variance - within, 0.0) if self.is_family else 0.0
        variance = between / more_graphs + (self._variance - between) / more_replications
        unseen_events, unseen_graphs = self._allowances
        unseen = max(unseen_events / more_replications, unseen_graphs / more_graphs)
        return unseen / 2 + math.sqrt(unseen**2 / 4 + t_quantile(units - 1, self._tail) ** 2 * variance)


class Difference(NamedTuple):
    """One ratio less another, with its limits, and the replications that it rests on."""

    difference: float
    low: float
    high: float
    replications: int


def paired_difference(first: Scores, second: Scores, tail: float = TAIL) -> Difference | None:
    """The first's ratio less the second's, on the units that both have. None if OPT was 0 in all of them."""
    paired = Paired(first, second, tail)
    return Difference(*paired.limits, paired.replications) if paired.opt_total else None
