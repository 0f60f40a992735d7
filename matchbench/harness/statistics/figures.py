"""Intervals for the figures that a user's algorithm records."""

import math
from collections.abc import Sequence
from fractions import Fraction

from matchbench.harness.statistics.intervals import TAIL, Limits, Scatter
from matchbench.harness.store.cell_record import CellRecord
from matchbench.harness.store.tally import Tally, figure_keys


def _lump(tallies: Sequence[Tally], name: str) -> float:
    """What an unseen event is worth. Nothing bounds a figure, so this is the range that was seen.

    If it never varied, that is its size, and if it was always 0, a count of 1.
    """
    keys = figure_keys(name)
    most = max(tally.peaks[keys.value] for tally in tallies)
    least = -max(tally.peaks[keys.negated] for tally in tallies)
    return most - least or abs(most) or 1.0


def _limits(mean: Fraction, variance: Fraction, units: int, unseen: float) -> Limits:
    """From the mean and the variance of independent units."""
    half = Scatter(units, max(float(variance), 0.0) / units, 0.0, 0.0).reach(1, unseen, TAIL)
    return Limits(float(mean), float(mean) - half, float(mean) + half)


def figure_limits(tally: Tally, cell: CellRecord, name: str) -> Limits:
    """Only a plan makes a block of several replications, and its figure is the same in all of them."""
    keys = figure_keys(name)
    mean = tally.sums[keys.value] / tally.count
    if cell.deterministic and (cell.certain or not cell.adaptive):
        return Limits(float(mean), float(mean), float(mean))
    blocks = math.ceil(tally.count / cell.block)
    variance = tally.sums[keys.squared] / tally.count - mean**2
    return _limits(mean, variance, blocks, -math.log(TAIL) * _lump([tally], name) / blocks)


def family_figure_limits(tallies: Sequence[Tally], block: int, name: str) -> Limits:
    """Each graph's mean is one unit."""
    means = [tally.sums[figure_keys(name).value] / tally.count for tally in tallies]
    mean = sum(means, Fraction(0)) / len(means)
    variance = sum(((value - mean) ** 2 for value in means), Fraction(0)) / len(means)
    blocks = sum(math.ceil(tally.count / block) for tally in tallies)
    return _limits(mean, variance, len(means), -math.log(TAIL) * _lump(tallies, name) / blocks)
