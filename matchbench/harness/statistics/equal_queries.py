"""Interpolate an algorithm's ratio at a given mean number of queries, from its results at several settings.

Choosing between two settings at random is an algorithm too, and its mean queries and its ratio lie on the straight line
between theirs. Making no queries is always one of the settings.
"""

from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from matchbench.harness.statistics.scores import Scores, in_common
from matchbench.harness.statistics.summary import Summary


class Mixture(NamedTuple):
    """Run the `upper` setting with probability `share`, and otherwise the `lower`. None stands for no queries."""

    lower: Summary | None
    upper: Summary
    share: float

    @classmethod
    def only(cls, row: Summary) -> "Mixture":
        return cls(None, row, 1.0)

    @property
    def is_part_time(self) -> bool:
        """Whether the mixture sometimes makes no queries, because even the lowest setting makes too many."""
        return self.lower is None and self.share < 1

    def mean_of(self, column: str) -> float:
        lower = getattr(self.lower, column) if self.lower else 0.0
        return (1 - self.share) * lower + self.share * getattr(self.upper, column)


class Curve:
    """One algorithm's settings on one instance, sorted by mean queries. Where these are equal, the best is kept."""

    def __init__(self, rows: Iterable[Summary]) -> None:
        best = {row.queries_mean: row for row in sorted(rows, key=lambda row: row.ratio)}
        self.queries = sorted(best)
        self.rows = [best[queries] for queries in self.queries]

    def at(self, queries: float) -> Mixture:
        """The mixture with this mean number of queries, or the highest setting if even that makes fewer."""
        place = bisect_left(self.queries, queries)
        if place == len(self.rows):
            return Mixture.only(self.rows[-1])
        if self.queries[place] == queries:
            return Mixture.only(self.rows[place])
        lower, fewer = (self.rows[place - 1], self.queries[place - 1]) if place else (None, 0.0)
        return Mixture(lower, self.rows[place], (queries - fewer) / (self.queries[place] - fewer))


def mixed_scores(lower: Scores | None, upper: Scores, share: float, matched: Scores) -> Scores:
    """The scores of a mixture, for pairing with the `matched` scores, whose mean queries determined `share`.

    That mean is itself an estimate. To account for its error, the mixture's score in each unit gets a linear
    correction: the gain per query, times the number of queries by which it falls short of `matched`. The corrections
    sum to zero, and give the paired difference the right variance.
    """
    if lower is None:
        lower = upper._replace(alg=np.zeros_like(upper.alg), queries=np.zeros_like(upper.queries))
    lower, upper, matched = in_common(lower, upper, matched)
    gain = upper.alg - lower.alg
    cost = upper.queries - lower.queries
    whole_cost = np.nansum(cost)
    gain_per_query = np.nansum(gain) / whole_cost if whole_cost > 0 else 0.0
    queries = lower.queries + share * cost
    alg = lower.alg + share * gain + gain_per_query * (matched.queries - queries)
    return upper._replace(alg=alg, queries=matched.queries)
