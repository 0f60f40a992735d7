"""What an algorithm gets at a given mean number of queries, from what it gets at several settings.

Tossing a coin between two settings is an algorithm too, and its mean queries and its ratio lie on the straight line
between theirs. Querying nothing is always one of the settings.
"""

from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from matchbench.harness.statistics.scores import Scores, in_common
from matchbench.harness.statistics.summary import Summary


class Mixture(NamedTuple):
    """The `upper` setting with chance `share`, and else the `lower`, where None queries nothing."""

    lower: Summary | None
    upper: Summary
    share: float

    @classmethod
    def only(cls, row: Summary) -> "Mixture":
        return cls(None, row, 1.0)

    @property
    def is_part_time(self) -> bool:
        """Whether it now and then queries nothing, since even the lowest setting makes too many queries."""
        return self.lower is None and self.share < 1

    def mean_of(self, column: str) -> float:
        lower = getattr(self.lower, column) if self.lower else 0.0
        return (1 - self.share) * lower + self.share * getattr(self.upper, column)


class Curve:
    """One algorithm's settings on one instance. Of those with equally many queries, the best stands for all."""

    def __init__(self, rows: Iterable[Summary]) -> None:
        best = {row.queries_mean: row for row in sorted(rows, key=lambda row: row.ratio)}
        self.queries = sorted(best)
        self.rows = [best[queries] for queries in self.queries]

    def at(self, queries: float) -> Mixture:
        """The mixture that makes so many queries; or the last setting, if even that makes fewer."""
        place = bisect_left(self.queries, queries)
        if place == len(self.rows):
            return Mixture.only(self.rows[-1])
        if self.queries[place] == queries:
            return Mixture.only(self.rows[place])
        lower, fewer = (self.rows[place - 1], self.queries[place - 1]) if place else (None, 0.0)
        return Mixture(lower, self.rows[place], (queries - fewer) / (self.queries[place] - fewer))


def mixed_scores(lower: Scores | None, upper: Scores, share: float, matched: Scores) -> Scores:
    """A mixture's scores, to be paired with the `matched` scores, whose mean queries decided the `share`.

    That mean is itself an estimate. So in each unit the mixture is credited with what it would gain from the queries
    that it has fewer than `matched`. This adds up to nothing, and gives the difference its right variance.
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
