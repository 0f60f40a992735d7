"""Paired differences between algorithms that met the same realisations."""

import itertools
from collections.abc import Mapping, Sequence

from matchbench.harness.report.ranking import queries_are_cost
from matchbench.harness.statistics.paired import paired_difference
from matchbench.harness.statistics.scores import Scores
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.tables import Row

MOST_CELLS = 12


def differences(rows: Sequence[Summary], scores: Mapping[str, Scores]) -> list[Row]:
    """For every two of the rows, which come best first: the first's ratio less the second's."""
    result = []
    for first, second in itertools.combinations(rows, 2):
        if found := paired_difference(scores[first.cell], scores[second.cell]):
            names = {"instance": first.setting, "first": first.variant, "second": second.variant}
            costs = {"first_queries": first.queries_mean, "second_queries": second.queries_mean}
            result.append(names | found._asdict() | (costs if queries_are_cost(first) else {}))
    return result
