"""Confidence intervals for a model's own measures. Each replication is an independent sample."""

import math

from matchbench.algorithms.core.measures import Measure
from matchbench.harness.statistics.intervals import TAIL, Limits, RatioMoments
from matchbench.harness.store.cell_record import CellRecord
from matchbench.harness.store.tally import Tally, quotient_keys


def measure_means(tally: Tally, measure: Measure) -> tuple[float, float]:
    """The means, per replication, of a measure's numerator and denominator."""
    amount, base, *_ = (tally.sums[key] for key in quotient_keys(measure.key))
    return float(amount / tally.count), float(base / tally.count)


def measure_limits(tally: Tally, cell: CellRecord, measure: Measure, tail: float = TAIL) -> Limits:
    """A measure's estimate and limits. All are NaN if its denominator was always 0, as for a group with no arrivals."""
    amount, base, *products = (tally.sums[key] for key in quotient_keys(measure.key))
    if not base:
        return Limits(math.nan, math.nan, math.nan)
    value = float(amount / base)
    if cell.certain and cell.deterministic:
        return Limits(value, value, value)
    moments = RatioMoments.of(tally.count, amount, base, *products)
    unseen = -math.log(tail) * measure.lump / float(base)
    return Limits(value, max(value - moments.margin(-1, unseen, tail), 0.0), value + moments.margin(1, unseen, tail))
