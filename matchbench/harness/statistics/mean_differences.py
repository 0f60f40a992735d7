"""The mean of two algorithms' paired differences over several instances, and the sample size to detect it.

The confidence limits of the mean come from those of each instance, by the method of variance estimates recovery (MOVER;
Zou and Donner, "Construction of confidence limits about effect measures: a general approach", 2008). On each side, the
margin of a sum is the root of the sum of its terms' squared margins. This preserves each instance's allowance for
unseen events.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.statistics.intervals import Limits
from matchbench.harness.statistics.paired import Paired

_DETECTABLE_HALF_WIDTHS = 1.3
"""A true difference of this many half-widths is detected with a power of about 80%."""
_MAX_GRAPHS = 1024
"""The most graphs to which it is ever advised to raise a family."""
_GRAPH_COST = 100
"""The approximate cost of one more graph, in replications. It is used to choose the cheapest sample sizes."""
_ROUNDING = 1e-12
"""A smaller difference is treated as 0, which no sample size can detect."""


def _correlations(parts: Sequence[Paired]) -> Array:
    """Estimate the correlation matrix of the instances' errors.

    Instances are correlated if they share their graphs or their realisations, as those in a sweep of `patience` do.
    """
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


def _margin_of_sum(margins: Array, correlations: Array) -> float:
    """The margin of error of a sum. The correlations are rough estimates, so they may widen it but never narrow it."""
    correlated = float((margins[:, None] * correlations * margins).sum())
    return math.sqrt(max(correlated, float((margins**2).sum())))


def mean_difference(parts: Sequence[Paired]) -> Limits:
    """The mean of the differences, with equal weight for each instance, and its confidence limits."""
    values, lows, highs = np.array([part.limits for part in parts]).T
    correlations = _correlations(parts)
    mean = math.fsum(values) / len(parts)
    limits = []
    for side, ends in ((-1, lows), (1, highs)):
        margins = abs(ends - values)
        # A limit of -1 or 1 is only the trivial bound, so its margin is added in full and not in quadrature.
        is_open = ends == side
        margin = _margin_of_sum(np.where(is_open, 0.0, margins), correlations) + float(margins[is_open].sum())
        limits.append(mean + side * margin / len(parts))
    return Limits(mean, *limits)


class Samples(NamedTuple):
    """Sample sizes: the `replications` for each instance, and the `draws` of each family if it needs more graphs."""

    replications: int
    draws: int | None


def _doublings(limit: float) -> list[int]:
    """The powers of two up to the limit: 1, 2, 4 and so on."""
    return [2**power for power in range(int(limit).bit_length())]


def samples_needed(parts: Sequence[Paired], within: Sequence[float], max_replications: int) -> Samples | None:
    """The cheapest sample sizes that would probably detect the observed mean difference, or None if none would.

    `within` has the within-graph variance of each part. Sizes are tried by doubling the present ones.
    """
    wanted = abs(math.fsum(part.limits.value for part in parts)) / _DETECTABLE_HALF_WIDTHS
    if wanted < _ROUNDING:
        return None
    correlations = _correlations(parts)
    replications = max(part.replications for part in parts)
    graphs = max((part.units for part in parts if part.is_family), default=0)
    factors = [
        (replication_factor, graph_factor)
        for replication_factor in _doublings(max_replications / replications)
        for graph_factor in _doublings(min(replication_factor, max(_MAX_GRAPHS / graphs, 1)) if graphs else 1)
        if replication_factor > 1
    ]
    factors.sort(key=lambda pair: pair[0] * replications + pair[1] * graphs * _GRAPH_COST)
    for replication_factor, graph_factor in factors:
        pairs = zip(parts, within, strict=True)
        margins = [part.projected_half_width(replication_factor, graph_factor, variance) for part, variance in pairs]
        if math.inf not in margins and _margin_of_sum(np.array(margins), correlations) <= wanted:
            return Samples(replication_factor * replications, graph_factor * graphs if graph_factor > 1 else None)
    return None
