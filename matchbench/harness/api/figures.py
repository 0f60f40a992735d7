"""A summary as a figure."""

import io
from typing import TYPE_CHECKING, Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from matchbench.algorithms.core.errors import InputError, require
from matchbench.harness.report import views
from matchbench.harness.report.charts import STYLE, wrapped
from matchbench.harness.statistics.naming import named
from matchbench.harness.statistics.summary import Summary

if TYPE_CHECKING:
    import pandas as pd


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
        Axes to draw on. By default a new figure is made, as wide as a paper's line.

    Returns
    -------
    The figure, which a notebook shows and `savefig` writes.

    Examples
    --------
    >>> table = mb.run("corona", {"name": "sampling", "rounds": [1, 2, 4]}, p_edge=0.5, replications=500)
    >>> mb.plot(table).axes[0].get_xlabel()
    'number of rounds'
    """
    needed = {
        "cell",
        "model",
        "instance",
        "algorithm",
        "vertices",
        "edges",
        "replications",
        "ratio",
        "ratio_low",
        "ratio_high",
    }
    require(
        needed <= set(getattr(summary, "columns", ())),
        f"plot takes a summary, with the columns {', '.join(sorted(needed))}",
    )
    rows = named([row for row in map(Summary.from_columns, summary.to_dict("records")) if row.has_ratio])
    require(rows, "no row of this summary has a ratio")
    sweeps, costs = [*views.sweeps(rows, x)], [*views.query_costs(rows)]
    rankings = [*views.rankings(views.best_first(rows))]
    if x is None:
        charts = sweeps if len(sweeps) == 1 else costs if sweeps and len(costs) == 1 else rankings
    else:
        charts = costs if x == "queries" else rankings if x == "algorithm" else sweeps
    if not charts:
        raise InputError(
            f"x must be 'queries', 'algorithm' or a numeric column that varies, and {x!r} gives nothing to draw"
        )
    chart = charts[0] if len(charts) == 1 else views.all_ranked(rows) if charts is rankings else None
    if chart is None:
        raise InputError(f"these rows make {len(charts)} figures, one for each instance; plot one instance's rows")
    if ax is not None:
        if keys := chart.draw(ax):
            ax.legend([handle for _, handle in keys], [name for name, _ in keys], frameon=False)
        ax.set_title(wrapped(chart.title, 60))
        return ax.figure.figure
    with matplotlib.rc_context(STYLE):
        figure = chart.figure()
    figure.__class__ = _Shown
    return figure


class _Shown(Figure):
    """A notebook shows it without pyplot, and its PDF has fonts that journals take."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(STYLE):
            super().savefig(*arguments, **options)

    def _repr_svg_(self) -> str:
        self.savefig(text := io.StringIO(), format="svg")
        return text.getvalue()
