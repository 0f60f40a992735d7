"""Plot a summary."""

import io
from typing import TYPE_CHECKING, Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from matchbench.algorithms.core.errors import require
from matchbench.harness.report import views
from matchbench.harness.report.charts import STYLE, Chart, wrapped
from matchbench.harness.statistics.naming import named
from matchbench.harness.statistics.summary import Summary

if TYPE_CHECKING:
    import pandas as pd


_NEEDED = {"cell", "model", "instance", "algorithm", "vertices", "edges", "replications"}
_NEEDED |= {"ratio", "ratio_low", "ratio_high"}


def _only(charts: list[Chart], x: str | None) -> Chart:
    choices = "'queries', 'algorithm' or a numeric column that varies"
    require(charts, f"x must be {choices}, and {x!r} gives nothing to draw")
    require(len(charts) == 1, f"these rows make {len(charts)} figures, one for each instance; plot one instance's rows")
    return charts[0]


def _chart(rows: list[Summary], x: str | None) -> Chart:
    """The one chart that `x` asks for, or that suits the rows best."""
    if x == "queries":
        return _only(list(views.query_costs(rows)), x)
    if x not in (None, "algorithm"):
        return _only(list(views.sweeps(rows, x)), x)
    if x is None:
        sweeps = list(views.sweeps(rows))
        costs = list(views.query_costs(rows))
        if len(sweeps) == 1:
            return sweeps[0]
        if sweeps and len(costs) == 1:
            return costs[0]
    rankings = list(views.rankings(views.best_first(rows)))
    return rankings[0] if len(rankings) == 1 else views.all_ranked(rows)


def plot(summary: "pd.DataFrame", x: str | None = None, ax: Axes | None = None) -> Figure:
    """Draw a summary's ratios with their 95% intervals, as the report does.

    Parameters
    ----------
    summary
        What `run` returned, or `summary.parquet`, or some of their rows.
    x
        "queries", a column that varies such as "algorithm.rounds", or "algorithm" for a ranking. By default, the one
        parameter that is swept, else the queries if several are, else the ranking.
    ax
        Axes to draw on. By default a new figure is made, as wide as the text of a paper.

    Returns
    -------
    The figure, which a notebook shows and `savefig` writes.

    Examples
    --------
    >>> table = mb.run("corona", {"name": "sampling", "rounds": [1, 2, 4]}, p_edge=0.5, replications=500)
    >>> mb.plot(table).axes[0].get_xlabel()
    'number of rounds'
    """
    has_columns = _NEEDED.issubset(getattr(summary, "columns", ()))
    require(has_columns, f"plot takes a summary, with the columns {', '.join(sorted(_NEEDED))}")
    rows = [Summary.from_columns(record) for record in summary.to_dict("records")]
    rated = named([row for row in rows if row.has_ratio])
    require(rated, "no row of this summary has a ratio")
    chart = _chart(rated, x)
    if ax is not None:
        if keys := chart.draw(ax):
            ax.legend([handle for _, handle in keys], [name for name, _ in keys], frameon=False)
        ax.set_title(wrapped(chart.title, 60))
        return ax.figure.figure
    with matplotlib.rc_context(STYLE):
        figure = chart.figure()
    figure.__class__ = _StyledFigure
    return figure


class _StyledFigure(Figure):
    """A figure that a notebook can show without pyplot, and whose PDF has fonts that journals accept."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(STYLE):
            super().savefig(*arguments, **options)

    def _repr_svg_(self) -> str:
        text = io.StringIO()
        self.savefig(text, format="svg")
        return text.getvalue()
