"""One part of a report."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from matchbench.harness.report.charts import Drawable
from matchbench.harness.store.tables import Row

MOST_FIGURES = 6
RATIO_COLUMNS = {"ratio": "ratio", "ratio_low": "95% from", "ratio_high": "to"}


class Section(NamedTuple):
    """`columns` gives the heading of each key of the `rows` that the page shows.

    `remarks` follow the `text`: each is a sentence, and a command or None.
    """

    name: str
    title: str
    text: str
    charts: Iterable[Drawable] = ()
    rows: Sequence[Row] = ()
    columns: Mapping[str, str] = {}
    remarks: Sequence[tuple[str, str | None]] = ()


def plain(*keys: str) -> dict[str, str]:
    return {key: key.replace("_", " ") for key in keys}
