"""Intervals for a model's own measures. Each replication is one independent unit."""

import math

from matchbench.algorithms.core.measures import Measure
from matchbench.harness.statistics.intervals import TAIL, Limits, Scatter
from matchbench.harness.store.cell_record import CellRecord
from matchbench.harness.store.tally import Tally, quotient_keys


def measure_means(tally: Tally, measure: Measure) -> tuple[float, float]:
    """What one replication adds to a measure's amount and to its base, on average."""
    amount, base, *_ = (tally.sums[key] for key in quotient_keys(measure.key))
    return float(amount / tally.count), float(base / tally.count)


def measure_limits(tally: Tally, cell: CellRecord, measure: Measure, tail: float = TAIL) -> Limits:
    """All three are NaN if the base was 0 throughout, as for a group of which nobody came."""
    amount, base, *products = (tally.sums[key] for key in quotient_keys(measure.key))
    if not base:
        return Limits(math.nan, math.nan, math.nan)
    value = float(amount / base)
    if cell.certain and cell.deterministic:
        return Limits(value, value, value)
    scatter = Scatter.of(tally.count, amount, base, *products)
    unseen = -math.log(tail) * measure.lump / float(base)
    return Limits(value, max(value - scatter.reach(-1, unseen, tail), 0.0), value + scatter.reach(1, unseen, tail))
