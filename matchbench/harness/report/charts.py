"""The two kinds of figure: curves with interval bands, and labelled intervals."""

import io
import itertools
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

_COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#000000",
    "#7b3294",
    "#8c510a",
    "#a6a600",
)
_MARKERS = "osD^vP<X>*"
_DASHES = ("--", ":", "-.")
MOST_CURVES = len(_COLOURS)
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "matchbench",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
}


class Point(NamedTuple):
    """`x` is a position, or in an interval chart a label. None means that the curve is level."""

    x: Any
    value: float
    low: float
    high: float


@dataclass
class Chart:
    """With `curves` it is a line chart; with `intervals`, one labelled row for each point."""

    title: str
    value_label: str
    x_label: str = ""
    curves: dict[str, list[Point]] = field(default_factory=dict)
    intervals: list[Point] = field(default_factory=list)
    bounds: dict[str, float] = field(default_factory=dict)
    caption: str = ""
    unmarked: tuple[str, ...] = ()


def _wrapped(text: str, width: int) -> str:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return "\n".join(textwrap.wrap(printable, width, max_lines=3, placeholder=" ..."))


def _x_scale(axes: Any, xs: Sequence[float]) -> None:
    if xs[0] > 0 and xs[-1] >= 8 * xs[0] and np.median(xs) < (xs[0] + xs[-1]) / 2.6:
        axes.set_xscale("log")
        whole = (
            len(xs) <= 10
            and all(x == round(x, 3) for x in xs)
            and min(np.diff(np.log(xs))) > np.log(xs[-1] / xs[0]) / 16
        )
        ladder = [m * 10.0**e for e in range(-12, 13) for m in ((1,) if xs[-1] > 1e3 * xs[0] else (1, 2, 5))]
        ticks = xs if whole else [x for x in ladder if xs[0] <= x <= xs[-1]]
        axes.set_xticks(ticks, [f"{x:g}" for x in ticks])
        axes.xaxis.set_minor_locator(NullLocator())
    elif all(x == int(x) for x in xs):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_curves(axes: Any, chart: Chart) -> list[Any]:
    handles = []
    for (name, points), colour, marker in zip(chart.curves.items(), _COLOURS, _MARKERS, strict=False):
        x, value, low, high = zip(*sorted(points), strict=True)
        if x[0] is None:
            axes.axhspan(low[0], high[0], color=colour, alpha=0.15, linewidth=0)
            handles.append(axes.axhline(value[0], color=colour, linewidth=1.2))
            continue
        if len(x) > 1:
            axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
        else:
            axes.vlines(x, low, high, color=colour)
        computed = name in chart.unmarked or len(x) > 40
        style = {"marker": None, "zorder": 1.9} if computed else {"marker": marker, "markersize": 4}
        handles += axes.plot(x, value, color=colour, linewidth=1.2, **style)
    _x_scale(axes, sorted({p.x for points in chart.curves.values() for p in points if p.x is not None}))
    axes.set(xlabel=_wrapped(chart.x_label, 70), ylabel=chart.value_label)
    return handles


def _draw_intervals(axes: Any, chart: Chart) -> None:
    labels, value, low, high = zip(*chart.intervals, strict=True)
    rows = range(len(labels))
    axes.hlines(rows, low, high, color=_COLOURS[0])
    axes.plot(value, rows, "o", color=_COLOURS[0], markersize=4)
    axes.set_yticks(rows, [_wrapped(label, 44) for label in labels])
    axes.set(ylim=(len(labels) - 0.4, -0.6), xlabel=_wrapped(chart.value_label, 60), ylabel=chart.x_label)
    axes.xaxis.set_major_locator(MaxNLocator(6))


def _figure(chart: Chart) -> Figure:
    """Margins are worked out from the text, which is several times faster than a layout engine."""
    labels = [_wrapped(label, 30) for label in (*list(chart.curves)[:MOST_CURVES], *chart.bounds)]
    names = [_wrapped(point.x, 44).splitlines() or [""] for point in chart.intervals]
    left = 0.6 + 0.08 * max(len(line) for name in names for line in name) if names else 0.8
    right = 0.75 + 0.068 * max(len(line) for label in labels for line in label.splitlines() or [""]) if labels else 0.3
    tall = len(names) * (0.1 + 0.15 * max(map(len, names))) + 0.3 if names else 3.0
    tall, wide = (
        max(tall, sum(0.06 + 0.14 * (1 + label.count("\n")) for label in labels)),
        4.2 if names else 4.8,
    )
    title = _wrapped(chart.title, 70)
    width, height = left + wide + right, tall + 0.95 + 0.17 * title.count("\n") + 0.1
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((left / width, 0.65 / height, wide / width, tall / height))
    handles = _draw_curves(axes, chart) if chart.curves else []
    if chart.intervals:
        _draw_intervals(axes, chart)
    line = axes.axhline if chart.curves else axes.axvline
    for bound, dashes in zip(chart.bounds.values(), itertools.cycle(_DASHES)):
        handles.append(line(bound, color="#666666", linestyle=dashes, linewidth=0.9))
    axes.grid(color="#e8e8e8", linewidth=0.6)
    axes.set_axisbelow(True)
    figure.suptitle(title, fontsize=10, y=1 - 0.1 / height)
    if handles:
        axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=8)
    return figure


def render(chart: Chart, formats: Sequence[str]) -> dict[str, bytes]:
    """The figure's file in each format."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
        figure, files = _figure(chart), {name: io.BytesIO() for name in formats}
        for name, file in files.items():
            figure.savefig(file, format=name)
    return {name: file.getvalue() for name, file in files.items()}
