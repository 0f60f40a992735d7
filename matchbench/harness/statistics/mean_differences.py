"""The mean of two algorithms' paired differences over several instances, and the samples that would show its sign.

The mean's limits come from those of each instance, by the method of variance estimates recovery: each lies as far out
as the root of the sum of their squared distances. They so keep each instance's allowance for unseen events.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.statistics.intervals import Limits
from matchbench.harness.statistics.paired import Paired

_MARGIN = 1.3
"""A difference of this many half-widths is found about four times in five."""
_MOST_GRAPHS = 1024
_GRAPH_COST = 100
"""About what one more graph costs, in replications."""
_ROUNDING = 1e-12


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
    wanted = abs(math.fsum(part.limits.value for part in parts)) / _MARGIN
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
