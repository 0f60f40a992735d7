"""The mean of two algorithms' paired differences over several instances, and the samples that would show its sign.

The mean's limits come from those of each instance, by the method of variance estimates recovery: each lies as far out
as the root of the sum of their squared distances. They so keep each instance's allowance for unseen events.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.statistics.intervals import Limits, t_quantile
from matchbench.harness.statistics.scores import Difference, Scores, in_common, paired_difference, tally_of

_MARGIN = 1.3
"""A difference of this many half-widths is found about four times in five."""
_MOST_GRAPHS = 1024
_GRAPH_COST = 100
"""About what one more graph costs, in replications."""
_FEWEST_UNITS = 16
"""Where there is one unit, and so no variance to go by, this many are asked for."""
_ROUNDING = 1e-12


class Paired:
    """Two algorithms on one instance or family, where OPT was not always 0. Each limit is wrong with chance `tail`."""

    def __init__(self, first: Scores, second: Scores, tail: float) -> None:
        found = cast(Difference, paired_difference(first, second, tail))
        self.limits = Limits(found.difference, found.low, found.high)
        self.replications = found.replications
        self.tail = tail
        self._scores, second = in_common(first, second)
        self._gap = self._scores.alg - second.alg

    @property
    def is_family(self) -> bool:
        return bool(self._scores.cells[0].family)

    @property
    def is_exact(self) -> bool:
        return self._scores.is_exact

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
    def opt_total(self) -> float:
        return float(self._scores.opt[np.isfinite(self._gap)].sum())

    def residuals(self, block: int) -> Array:
        """What each block of so many units adds to the error of the difference."""
        each = np.nan_to_num(self._gap - self.limits.value * self._scores.opt) / self.opt_total
        return np.add.reduceat(each, np.arange(0, len(each), block))

    @cached_property
    def _errors(self) -> tuple[float, float, float]:
        """The variance of the difference, and its allowances for unseen events and for unseen graphs."""
        variance = float((self.residuals(self.block) ** 2).sum()) * self.units / max(self.units - 1, 1)
        gaps = tally_of(self._gap, self._scores.opt, self.block)
        scores = self._scores
        return variance, scores.unseen_events(gaps, 1.0, self.tail), scores.unseen_graphs(self._gap, gaps, self.tail)

    def reach_with(self, more_replications: int, more_graphs: int, within: float) -> float:
        """The half-width to expect with so many times the replications and graphs.

        `within` is the part of a family's variance that comes from the replications, and not from the choice of graph.
        """
        if self.is_exact:
            return 0.0
        units = self.units * (more_graphs if self.is_family else more_replications)
        if self.units < 2 and units < _FEWEST_UNITS:
            return math.inf
        variance, unseen_events, unseen_graphs = self._errors
        between = max(variance - within, 0.0) if self.is_family else 0.0
        variance = between / more_graphs + (variance - between) / more_replications
        unseen = max(unseen_events / more_replications, unseen_graphs / more_graphs)
        return unseen / 2 + math.sqrt(unseen**2 / 4 + t_quantile(units - 1, self.tail) ** 2 * variance)


def _correlations(parts: Sequence[Paired]) -> Array:
    """Instances may share their graphs or their realisations, as those of a sweep of `patience` do."""
    correlations = np.eye(len(parts))
    for is_family in (False, True):
        alike = [i for i, part in enumerate(parts) if part.is_family == is_family]
        if not alike:
            continue
        block = max(parts[i].block for i in alike)
        residuals = [parts[i].residuals(block) for i in alike]
        scaled = np.zeros((len(alike), max(map(len, residuals))))
        for row, values in zip(scaled, residuals, strict=True):
            row[: len(values)] = values / (math.sqrt((values**2).sum()) or 1.0)
        correlations[np.ix_(alike, alike)] = (scaled[:, None] * scaled).sum(axis=2)
    np.fill_diagonal(correlations, 1.0)
    return correlations


def _combined(reaches: Array, correlations: Array) -> float:
    """The reach of a sum. Correlations are estimated roughly, so they may widen it, but never narrow it."""
    correlated = float((reaches[:, None] * correlations * reaches).sum())
    return math.sqrt(max(correlated, float((reaches**2).sum())))


def mean_difference(parts: Sequence[Paired]) -> Limits:
    """The mean of the differences, in which each instance counts equally."""
    values, lows, highs = np.array([part.limits for part in parts]).T
    correlations = _correlations(parts)
    mean = math.fsum(values) / len(parts)
    limits = []
    for side, ends in ((-1, lows), (1, highs)):
        reaches = abs(ends - values)
        # A limit of -1 or 1 is no estimate, so all the way to it counts.
        is_open = ends == side
        reach = _combined(np.where(is_open, 0.0, reaches), correlations) + float(reaches[is_open].sum())
        limits.append(mean + side * reach / len(parts))
    return Limits(mean, *limits)


class Samples(NamedTuple):
    """The `replications` for each instance, and the `draws` of each family if those must be raised too."""

    replications: int
    draws: int | None


def _doublings(limit: float) -> Iterator[int]:
    factor = 1
    while factor <= limit:
        yield factor
        factor *= 2


def samples_needed(parts: Sequence[Paired], within: Sequence[float], most_replications: int) -> Samples | None:
    """The cheapest samples that would likely show a mean difference of the size that was seen. None if none would."""
    wanted = abs(mean_difference(parts).value) * len(parts) / _MARGIN
    if wanted < _ROUNDING:
        return None
    correlations = _correlations(parts)
    replications = max(part.replications for part in parts)
    graphs = max((part.units for part in parts if part.is_family), default=0)
    factors = [
        (more_replications, more_graphs)
        for more_replications in _doublings(most_replications / replications)
        for more_graphs in _doublings(min(more_replications, max(_MOST_GRAPHS / graphs, 1)) if graphs else 1)
        if more_replications > 1
    ]
    factors.sort(key=lambda pair: pair[0] * replications + pair[1] * graphs * _GRAPH_COST)
    for more_replications, more_graphs in factors:
        reaches = [part.reach_with(more_replications, more_graphs, x) for part, x in zip(parts, within, strict=True)]
        if math.inf not in reaches and _combined(np.array(reaches), correlations) <= wanted:
            return Samples(more_replications * replications, more_graphs * graphs if more_graphs > 1 else None)
    return None
