"""One part of a report."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from matchbench.harness.report.charts import Drawable
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.tables import Row

MAX_FIGURES = 6
"""Caps the figures in one section, so that a large grid still gives a short report."""
CELL_COLUMNS = {"setting": "instance", "variant": "algorithm"}
RATIO_COLUMNS = {"ratio": "ratio", "ratio_low": "95% from", "ratio_high": "to"}


class Section(NamedTuple):
    """A heading with its text, figures and table."""

    name: str
    """The section's anchor on the page, and the stem of its files' names."""
    title: str
    """The heading."""
    text: str
    """The paragraph below the heading."""
    charts: Iterable[Drawable] = ()
    """The figures, of which at most `MAX_FIGURES` are drawn."""
    rows: Sequence[Row] = ()
    """The table. Its CSV file has every key of the rows."""
    columns: Mapping[str, str] = {}
    """The keys of the rows that the page shows, each with its column heading."""
    remarks: Sequence[tuple[str, str | None]] = ()
    """What follows the text: pairs of a sentence and a command, which may be None."""


def plain(*keys: str) -> dict[str, str]:
    """Columns whose headings are their keys, with spaces for underscores."""
    return {key: key.replace("_", " ") for key in keys}


def cell_names(row: Summary) -> Row:
    """The values of `CELL_COLUMNS`."""
    return {"setting": row.setting, "variant": row.variant}
