"""Find how the rows' own measures are to be shown. The terminal uses this too, so it loads no plotting library."""

from collections.abc import Iterator, Sequence

from matchbench.algorithms.core.measures import Presentation
from matchbench.algorithms.models.registry import MODELS
from matchbench.harness.statistics.summary import Summary


def presented(rows: Sequence[Summary]) -> Iterator[tuple[Presentation, list[Summary]]]:
    """For each model with measures of its own: how it shows them, and those of the rows that have them."""
    for name, model in MODELS.items():
        measured = [row for row in rows if row.model == name and row.measures]
        if model.presentation and measured:
            yield model.presentation, measured
