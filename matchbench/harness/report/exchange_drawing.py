"""Draw an exchange, with each of its cycles and chains shown separately."""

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

_MAX_DRAWN = 48
"""Caps the cycles and chains in one drawing, so that it fits on a page."""
_ACROSS = 10.0
"""The drawing's width, in data units."""
_ROW = 1.6
"""The height of one row of cycles and chains, in data units."""
IN_CYCLE, IN_CHAIN = COLOURS[:2]


def arrow(axes: Axes, start: Any, end: Any, colour: str, width: float, gap: float) -> None:
    """Draw an arc. It is curved, so that the two arcs of a swap do not overlap."""
    style: Any = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.15", "mutation_scale": 5 + 3 * width, "zorder": 5}
    axes.add_artist(FancyArrowPatch(start, end, color=colour, linewidth=width, shrinkA=gap, shrinkB=gap, **style))


def _shape(rows: Sequence[Row]) -> Any:
    """The coordinates of the vertices: on a line for a chain or a swap, and on a ring for a longer cycle."""
    kind = rows[0]["kind"]
    if kind == "chain" or len(rows) <= 2:
        count = len(rows) if kind == "cycle" else len(rows) + 1
        return np.column_stack([np.arange(count) * min(1.1, (_ACROSS - 1.2) / count), np.zeros(count)])
    angle = 2 * np.pi * np.arange(len(rows)) / len(rows)
    return np.column_stack([np.sin(angle) * min(0.22 * len(rows), 4), 0.45 * np.cos(angle)])


def _laid_out(structures: Sequence[Sequence[Row]]) -> Iterator[Any]:
    """The coordinates of each cycle or chain, when they are placed left to right and wrapped into rows."""
    left = 0.6
    top = 0.0
    for place in map(_shape, structures):
        width = np.ptp(place[:, 0])
        if left + width > _ACROSS - 0.5:
            left = 0.6
            top -= _ROW
        yield place + np.array([left - place[:, 0].min(), top])
        left += width + 1.2


def _draw(axes: Any, rows: Sequence[Row], place: Any) -> None:
    """Draw one swap, cycle or chain."""
    kind = rows[0]["kind"]
    colour = IN_CHAIN if kind == "chain" else IN_CYCLE
    arcs = 2 if kind == "swap" else len(rows)
    for i in range(arcs):
        arrow(axes, place[i], place[(i + 1) % len(place)], colour, 1.0, 4)
    labels = [rows[0]["source"], *(row["target"] for row in rows)]
    for i, label in enumerate(labels[: len(place)]):
        is_altruist = kind == "chain" and i == 0
        axes.plot(*place[i], "s" if is_altruist else "o", color=colour, markersize=5)
        is_low = place[i, 1] < place[:, 1].mean() - 0.01
        where = {"xytext": (0, -6), "va": "top"} if is_low else {"xytext": (0, 6), "va": "bottom"}
        axes.annotate(wrapped(label, 11), place[i], textcoords="offset points", ha="center", size=7, **where)


@dataclass
class ExchangeDrawing:
    title: str
    rows: Sequence[Row]

    @property
    def caption(self) -> str:
        text = "An arrow leads from a donor to a patient. Cycles are blue; chains are orange, from a square altruist."
        if self.rows[-1]["exchange"] > _MAX_DRAWN:
            text += f" Only the first {_MAX_DRAWN} are drawn."
        return text

    def figure(self) -> Figure:
        structures = grouped(self.rows, lambda row: row["exchange"])[:_MAX_DRAWN]
        structures.sort(key=lambda rows: rows[0]["kind"])
        places = list(_laid_out(structures))
        depth = 1.9 - _ROW * np.floor(places[-1][:, 1].max() / _ROW + 0.01)
        height = WIDTH * depth / _ACROSS + 0.35
        figure = Figure(figsize=(WIDTH, height))
        axes = figure.add_axes((0, 0, 1, 1 - 0.35 / height), xlim=(0, _ACROSS), ylim=(1 - depth, 1))
        for rows, place in zip(structures, places, strict=True):
            _draw(axes, rows, place)
        axes.set_axis_off()
        figure.suptitle(self.title, fontsize=11, y=1 - 0.08 / height)
        return figure
