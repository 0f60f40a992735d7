"""The paired difference between two algorithms' ratios, on common random numbers: both see the same realisations."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.statistics.intervals import TAIL, Limits, moments_of, t_quantile
from matchbench.harness.statistics.scores import Scores, in_common, tally_of

_MIN_UNITS = 16
"""The sample size that is advised when there is only one independent unit, and so no estimate of the variance."""


class Paired:
    """The difference between two algorithms on one instance or family. Each limit is wrong with probability `tail`."""

    def __init__(self, first: Scores, second: Scores, tail: float) -> None:
        self._scores, second = in_common(first, second)
        self._differences = self._scores.alg - second.alg
        self._tally = tally_of(self._differences, self._scores.opt, self._scores.block)
        self._tail = tail

    @property
    def is_family(self) -> bool:
        return bool(self._scores.cells[0].family)

    @property
    def has_same_scores(self) -> bool:
        """Whether the two scored the same in every unit."""
        return not np.nan_to_num(self._differences).any()

    @property
    def block(self) -> int:
        return self._scores.block

    @property
    def units(self) -> int:
        """How many independent samples there are: graphs, or blocks of replications."""
        return math.ceil(len(self._differences) / self.block)

    @property
    def replications(self) -> int:
        return self._tally.count * self._scores.per_unit

    @property
    def opt_total(self) -> float:
        """The sum of OPT over the units. If it is 0, the ratios and their difference are undefined."""
        return float(self._tally.sums.get("opt", 0))

    @cached_property
    def _allowances(self) -> tuple[float, float]:
        """The allowances for events, and for kinds of graph, that were never sampled."""
        events = self._scores.unseen_events(self._tally, 1.0, self._tail)
        graphs = self._scores.unseen_graphs(self._differences, self._tally, self._tail)
        return events, graphs

    @cached_property
    def limits(self) -> Limits:
        value = float(self._tally.sums["alg"] / self._tally.sums["opt"])
        if self._scores.is_exact:
            return Limits(value, value, value)
        moments = moments_of(self._tally)
        unseen = max(self._allowances)
        low = max(value - moments.margin(-1, unseen, self._tail), -1.0)
        high = min(value + moments.margin(1, unseen, self._tail), 1.0)
        return Limits(value, low, high)

    def residuals(self, block: int) -> Array:
        """The contribution of each run of `block` consecutive units to the error of the difference."""
        each = np.nan_to_num(self._differences - self.limits.value * self._scores.opt) / self.opt_total
        return np.add.reduceat(each, np.arange(0, len(each), block))

    @cached_property
    def _variance(self) -> float:
        squares = float((self.residuals(self.block) ** 2).sum())
        return squares * self.units / max(self.units - 1, 1)

    def projected_half_width(self, replication_factor: int, graph_factor: int, within: float) -> float:
        """The half-width to expect if the numbers of replications and graphs are multiplied by these factors.

        `within` is the within-graph component of a family's variance, which more replications reduce. Only more graphs
        reduce the between-graph component.
        """
        if self._scores.is_exact:
            return 0.0
        units = self.units * (graph_factor if self.is_family else replication_factor)
        if self.units < 2 and units < _MIN_UNITS:
            return math.inf
        between = max(self._variance - within, 0.0) if self.is_family else 0.0
        variance = between / graph_factor + (self._variance - between) / replication_factor
        unseen_events, unseen_graphs = self._allowances
        unseen = max(unseen_events / replication_factor, unseen_graphs / graph_factor)
        return unseen / 2 + math.sqrt(unseen**2 / 4 + t_quantile(units - 1, self._tail) ** 2 * variance)


class Difference(NamedTuple):
    """One ratio minus another, with its confidence limits and the number of replications behind it."""

    difference: float
    low: float
    high: float
    replications: int


def paired_difference(first: Scores, second: Scores) -> Difference | None:
    """The first ratio minus the second, on the units that both have. None if OPT was 0 in all of them."""
    paired = Paired(first, second, TAIL)
    return Difference(*paired.limits, paired.replications) if paired.opt_total else None
