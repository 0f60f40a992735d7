"""An exchange, with each of its cycles and chains by itself."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from matchbench.harness.report.charts import COLOURS, WIDTH, wrapped
from matchbench.harness.statistics.naming import grouped
from matchbench.harness.store.tables import Row

_MOST_DRAWN, _ACROSS, _ROW = 48, 10.0, 1.6
IN_CYCLE, IN_CHAIN = COLOURS[:2]


def arrow(axes: Axes, start: Any, end: Any, colour: str, width: float, gap: float) -> None:
    """It is bent, so that the two of a swap stay apart."""
    style = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.15", "mutation_scale": 5 + 3 * width, "zorder": 5}
    axes.add_artist(FancyArrowPatch(start, end, color=colour, linewidth=width, shrinkA=gap, shrinkB=gap, **style))  # type: ignore[arg-type]


def _shape(rows: Sequence[Row]) -> Any:
    """The places of a chain's vertices in a line, or of a cycle's on a ring."""
    if rows[0]["kind"] == "chain" or len(rows) <= 2:
        count = len(rows) + (rows[0]["kind"] != "cycle")
        return np.column_stack([np.arange(count) * min(1.1, (_ACROSS - 1.2) / count), np.zeros(count)])
    angle = 2 * np.pi * np.arange(len(rows)) / len(rows)
    return np.column_stack([np.sin(angle) * min(0.22 * len(rows), 4), 0.45 * np.cos(angle)])


def _laid_out(structures: Sequence[Sequence[Row]]) -> Iterator[Any]:
    left, top = 0.6, 0.0
    for place in map(_shape, structures):
        width = np.ptp(place[:, 0])
        left, top = (0.6, top - _ROW) if left + width > _ACROSS - 0.5 else (left, top)
        yield place + np.array([left - place[:, 0].min(), top])
        left += width + 1.2


@dataclass
class ExchangeDrawing:
    title: str
    rows: Sequence[Row]

    @property
    def caption(self) -> str:
        text = "An arrow leads from a donor to a patient. Cycles are blue; chains are orange, from a square altruist."
        return text + f" Only the first {_MOST_DRAWN} are drawn." * (self.rows[-1]["exchange"] > _MOST_DRAWN)

    def figure(self) -> Figure:
        structures = list(grouped(self.rows, lambda row: row["exchange"]))[:_MOST_DRAWN]
        structures.sort(key=lambda rows: rows[0]["kind"])
        places = list(_laid_out(structures))
        depth = 1.9 - _ROW * np.floor(places[-1][:, 1].max() / _ROW + 0.01)
        figure = Figure(figsize=(WIDTH, height := WIDTH * depth / _ACROSS + 0.35))
        axes = figure.add_axes((0, 0, 1, 1 - 0.35 / height), xlim=(0, _ACROSS), ylim=(1 - depth, 1))
        for rows, place in zip(structures, places, strict=True):
            kind, count = rows[0]["kind"], len(place)
            colour = IN_CHAIN if kind == "chain" else IN_CYCLE
            for i in range(len(rows) + (kind == "swap")):
                arrow(axes, place[i], place[(i + 1) % count], colour, 1.0, 4)
            for i, label in enumerate([rows[0]["source"], *(row["target"] for row in rows)][:count]):
                axes.plot(*place[i], "s" if kind == "chain" and not i else "o", color=colour, markersize=5)
                below = place[i, 1] < place[:, 1].mean() - 0.01
                where = {"xytext": (0, -6 if below else 6), "va": "top" if below else "bottom"}
                axes.annotate(wrapped(label, 11), place[i], textcoords="offset points", ha="center", size=7, **where)  # type: ignore[arg-type]
        axes.set_axis_off()
        figure.suptitle(self.title, fontsize=11, y=1 - 0.08 / height)
        return figure
