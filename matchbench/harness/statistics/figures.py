"""Confidence intervals for the figures that a user's algorithm records with `mb.record`."""

import math
from collections.abc import Sequence
from fractions import Fraction

from matchbench.harness.statistics.intervals import TAIL, Limits, RatioMoments
from matchbench.harness.store.cell_record import CellRecord
from matchbench.harness.store.tally import Tally, figure_keys


def _unseen_event_size(tallies: Sequence[Tally], name: str) -> float:
    """The assumed size of an event that was never sampled. A figure has no known bound, so its sample range is used.

    If the figure was constant, its absolute value is used instead, and if it was always 0, then 1.
    """
    keys = figure_keys(name)
    largest = max(tally.peaks[keys.value] for tally in tallies)
    smallest = -max(tally.peaks[keys.negated] for tally in tallies)
    return largest - smallest or abs(largest) or 1.0


def _limits(mean: Fraction, variance: Fraction, units: int, unseen: float) -> Limits:
    """The confidence interval of a mean, from the sample mean and variance of independent units."""
    half = RatioMoments(units, max(float(variance), 0.0) / units, 0.0, 0.0).margin(1, unseen, TAIL)
    return Limits(float(mean), float(mean) - half, float(mean) + half)


def figure_limits(tally: Tally, cell: CellRecord, name: str) -> Limits:
    """The confidence interval of a figure's mean in one cell.

    Each block is one sample: only a plan has blocks of several replications, and its figure is constant in a block.
    """
    keys = figure_keys(name)
    mean = tally.sums[keys.value] / tally.count
    if cell.deterministic and (cell.certain or not cell.adaptive):
        return Limits(float(mean), float(mean), float(mean))
    blocks = math.ceil(tally.count / cell.block)
    variance = tally.sums[keys.squared] / tally.count - mean**2
    return _limits(mean, variance, blocks, -math.log(TAIL) * _unseen_event_size([tally], name) / blocks)


def family_figure_limits(tallies: Sequence[Tally], block: int, name: str) -> Limits:
    """The confidence interval of a figure's mean in a family. Each graph's mean is one sample."""
    means = [tally.sums[figure_keys(name).value] / tally.count for tally in tallies]
    mean = sum(means, Fraction(0)) / len(means)
    variance = sum(((value - mean) ** 2 for value in means), Fraction(0)) / len(means)
    blocks = sum(math.ceil(tally.count / block) for tally in tallies)
    return _limits(mean, variance, len(means), -math.log(TAIL) * _unseen_event_size(tallies, name) / blocks)
