"""Rank the algorithms on one instance, and compute the paired differences between them."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from matchbench.algorithms.models.registry import MODELS
from matchbench.harness.statistics.equal_queries import Curve
from matchbench.harness.statistics.naming import grouped
from matchbench.harness.statistics.paired import paired_difference
from matchbench.harness.statistics.scores import Scores
from matchbench.harness.statistics.summary import NOT_REPEATABLE, Summary
from matchbench.harness.store.tables import Row

_MAX_RIVALS = 1000
"""Caps the rivals that each row is compared with for its rank, which would otherwise take quadratic time."""
_COMPARABLE_SHARE = 0.95
"""An algorithm that makes at least this share of another's queries can be compared with it."""


class Ranked(NamedTuple):
    """A row without a `rank` has a `remark` that says why."""

    row: Summary
    rank: int | None
    remark: str | None = None


def queries_are_cost(row: Summary) -> bool:
    return row.model in MODELS and MODELS[row.model].queries_are_cost


def _by_ratio(rivals: Sequence[Summary]) -> list[Ranked]:
    """Rank each rival by how many others have an interval wholly above its own. `rivals` are sorted best first."""
    return [Ranked(row, 1 + sum(x.ratio_low > row.ratio_high for x in rivals[:_MAX_RIVALS])) for row in rivals]


def _is_comparable(row: Summary, curve: Curve) -> bool:
    """Whether the curve reaches about as many queries as the row, or would not beat it even if scaled up linearly."""
    most = curve.rows[-1]
    if most.queries_mean >= _COMPARABLE_SHARE * row.queries_mean:
        return True
    return most.ratio * row.queries_mean <= row.ratio * most.queries_mean


def _at_equal_queries(row: Summary, curves: dict[str, Curve]) -> Ranked:
    if row.queries_mean >= row.edges:
        return Ranked(row, None, "queries everything")
    ahead = sum(curve.at(row.queries_mean).mean_of("ratio_low") > row.ratio_high for curve in curves.values())
    others = [curve for name, curve in curves.items() if name != row.algorithm]
    if others and not ahead and not any(_is_comparable(row, curve) for curve in others):
        return Ranked(row, None, "no other algorithm makes as many queries")
    return Ranked(row, 1 + ahead)


def _by_queries(rivals: Sequence[Summary]) -> list[Ranked]:
    curves = {same[0].algorithm: Curve(same) for same in grouped(rivals, lambda row: row.algorithm)}
    found = [_at_equal_queries(row, curves) for row in rivals]
    return sorted(found, key=lambda one: (one.rank is None, one.rank, one.row.queries_mean))


def ranked(rows: Sequence[Summary]) -> list[Ranked]:
    """Sort one instance's rows: the ceilings, then the rivals from best to worst, then the rows that have no rank."""
    rows = sorted(rows, key=lambda row: -row.ratio)
    unrepeatable = [Ranked(row, None, NOT_REPEATABLE) for row in rows if not row.repeatable]
    at_equal_queries = queries_are_cost(rows[0])
    rows = [row for row in rows if row.repeatable]
    rivals = [row for row in rows if row.role == "rival"]
    ceilings = [Ranked(row, None, "ceiling") for row in rows if row.role == "ceiling"]
    oracles = [Ranked(row, None, "sees the realisation") for row in rows if row.role == "oracle"]
    contest = _by_queries(rivals) if at_equal_queries else _by_ratio(rivals)
    return [*ceilings, *contest, *oracles, *unrepeatable]


def differences(rows: Sequence[Summary], scores: Mapping[str, Scores]) -> list[Row]:
    """For each pair of rows, the first's ratio minus the second's. The rows are sorted best first."""
    result = []
    for first, second in itertools.combinations(rows, 2):
        if found := paired_difference(scores[first.cell], scores[second.cell]):
            names = {"instance": first.setting, "first": first.variant, "second": second.variant}
            costs = {"first_queries": first.queries_mean, "second_queries": second.queries_mean}
            result.append(names | found._asdict() | (costs if queries_are_cost(first) else {}))
    return result
