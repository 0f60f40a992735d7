"""The opening sections of the report of `compare`, and their figure."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from matchbench.harness.comparing.duels import IN_WORDS
from matchbench.harness.report.charts import COLOURS, LEGEND, MARKERS, WIDTH, add_grid, lay_out, wrapped
from matchbench.harness.report.section import RATIO_COLUMNS, Section, plain
from matchbench.harness.statistics.naming import grouped
from matchbench.harness.store.tables import Row

_MAX_INSTANCES = 30
"""Caps the instances in the figure, so that it fits on a page."""
_ROW = 0.3
"""The height of an instance's row, in inches."""
_LETTER = 0.08
"""The width of a letter, in inches."""
_GIVEN = "#000000"
"""The colour of the algorithms that the user gave."""
_RIVAL_COLOURS = [colour for colour in COLOURS if colour != _GIVEN]


@dataclass
class StandingsChart:
    """A row for each instance, with a marker for each algorithm. The user's algorithms are black, with intervals."""

    title: str
    standings: Sequence[Row]

    @property
    def _instances(self) -> list[str]:
        return list(dict.fromkeys(row["instance"] for row in self.standings))

    @property
    def caption(self) -> str:
        more = f" Only the first {_MAX_INSTANCES} instances are drawn." if self._instances[_MAX_INSTANCES:] else ""
        return f"Bars are 95% intervals, one at a time.{more}"

    def _draw(self, axes: Any, lines: Mapping[str, int]) -> list[Any]:
        drawn = [row for row in self.standings if row["ratio"] is not None and row["instance"] in lines]
        rival_styles = zip(itertools.cycle(_RIVAL_COLOURS), itertools.cycle(MARKERS))
        given_markers = itertools.cycle("DsoP^")
        handles = []
        for rows in grouped(drawn, lambda row: row["algorithm"]):
            ratios = [row["ratio"] for row in rows]
            heights = [float(lines[row["instance"]]) for row in rows]
            style: dict[str, Any] = {"linestyle": "", "label": wrapped(rows[0]["algorithm"], 34)}
            if rows[0]["role"] == "given":
                # Just below the line, so that a rival with the same ratio stays visible.
                heights = [height + 0.2 for height in heights]
                axes.hlines(heights, [row["ratio_low"] for row in rows], [row["ratio_high"] for row in rows], _GIVEN)
                style |= {"color": _GIVEN, "marker": next(given_markers), "markersize": 5, "zorder": 3}
            elif rows[0]["role"] == "ceiling":
                style |= {"color": "#666666", "marker": "|", "markersize": 16, "label": "best possible policy"}
            else:
                colour, marker = next(rival_styles)
                style |= {"color": colour, "marker": marker, "markersize": 5.5, "markerfacecolor": "none"}
            handles += axes.plot(ratios, heights, **style)
        return handles

    def figure(self) -> Figure:
        lines = {name: place for place, name in enumerate(self._instances[:_MAX_INSTANCES])}
        labels = [wrapped(name, 28) for name in lines]
        figure = Figure()
        axes = figure.add_axes((0, 0, 1, 1))
        handles = self._draw(axes, lines)
        axes.set_yticks(range(len(labels)), labels)
        axes.set(ylim=(len(labels) - 0.4, -0.6), xlabel="ratio")
        add_grid(axes)
        names = [handle.get_label() for handle in handles]
        across = max(int(WIDTH / (0.6 + _LETTER * max(map(len, names), default=0))), 1)
        left = 0.25 + _LETTER * max(len(line) for label in labels for line in label.split("\n"))
        below = 0.65 + 0.2 * math.ceil(len(names) / across)
        tall = 0.2 + len(labels) * (_ROW + 0.12 * max(label.count("\n") for label in labels))
        lay_out(figure, self.title, left, below, tall, line_height=0.2)
        figure.legend(handles, names, ncols=across, **LEGEND)
        return figure


def _with_verdicts(rows: Sequence[Row]) -> list[Row]:
    return [row | {"verdict": IN_WORDS[row["outcome"]]} for row in rows]


def comparison_sections(
    verdict: Mapping[str, Any],
    leaderboard: Sequence[Row],
    overall: Sequence[Row],
    duels: Sequence[Row],
    standings: Sequence[Row],
) -> Iterator[Section]:
    """The sections for the tables of `compare`. `verdict` is the content of `comparison.json`."""
    columns = plain("algorithm", "mean_ratio", "worst_ratio", "worst_instance", "mean_queries", "remark")
    charts = [StandingsChart(verdict["title"], standings)] if leaderboard else []
    text = f"{verdict['title']}."
    yield Section("leaderboard", "The leaderboard", text, charts, leaderboard, columns, verdict["remarks"])
    difference = plain("algorithm", "rival", "verdict", "difference")
    difference |= {"difference_low": "from", "difference_high": "to"}
    text = (
        f"The mean of the paired differences over the instances. All {len(overall):,} intervals hold together, with "
        "95% confidence."
    )
    columns = difference | plain("instances", "replications_needed", "draws_needed")
    yield Section("overall", "Against each rival, on the mean", text, (), _with_verdicts(overall), columns)
    text = (
        f"Paired differences on the same samples. All {len(duels):,} intervals hold together, with 95% confidence. "
        "The best rival is first on each instance."
    )
    columns = plain("instance") | difference | plain("ratio", "rival_ratio", "rival_setting")
    yield Section("comparison", "Against each rival, on each instance", text, (), _with_verdicts(duels), columns)
    columns = plain("instance", "algorithm", "role") | RATIO_COLUMNS | plain("queries", "setting", "remark")
    yield Section("standings", "On each instance", "The figures behind the leaderboard.", (), standings, columns)
