"""The two kinds of figure: curves with interval bands, and labelled intervals."""

import io
import itertools
import math
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7b3294", "#8c510a", "#a6a600")
WIDTH = 6.5
"""In inches: a paper's line. Text of 10 points can then be read on a phone too."""
MOST_CURVES = len(COLOURS)
MARKERS = "osD^vP<X>*"
_DASHES = ("--", ":", "-.")
_GREY = "#666666"
# In inches: the width of a letter, and the height of a line.
_LETTER = 0.074
_LINE = 0.17
STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 10,
    "svg.fonttype": "none",
    "svg.hashsalt": "matchbench",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
}


class Drawable(Protocol):
    title: str

    @property
    def caption(self) -> str: ...

    def figure(self) -> Figure: ...


class Point(NamedTuple):
    """`x` is a position, or in an interval chart a label; None means that the curve is level.

    `proved` is the guarantee of the point's own algorithm.
    """

    x: Any
    value: float
    low: float
    high: float
    proved: float | None = None


def wrapped(text: str, width: int) -> str:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return "\n".join(textwrap.wrap(printable, width, max_lines=3, placeholder=" ..."))


def _log_ticks(xs: Sequence[float]) -> Sequence[float]:
    """The values themselves, if they are few, short and well apart; and else round numbers."""
    are_short = len(xs) <= 10 and all(x == round(x, 3) for x in xs)
    if are_short and min(np.diff(np.log(xs))) > np.log(xs[-1] / xs[0]) / 16:
        return xs
    digits = (1,) if xs[-1] > 1e3 * xs[0] else (1, 2, 5)
    round_numbers = [digit * 10.0**exponent for exponent in range(-12, 13) for digit in digits]
    return [x for x in round_numbers if xs[0] <= x <= xs[-1]]


def _x_scale(axes: Any, xs: Sequence[float]) -> None:
    """Make the axis logarithmic if the sorted values span a wide range and crowd at its low end."""
    if xs[0] > 0 and xs[-1] >= 8 * xs[0] and np.median(xs) < (xs[0] + xs[-1]) / 2.6:
        axes.set_xscale("log")
        ticks = _log_ticks(xs)
        axes.set_xticks(ticks, [f"{x:g}" for x in ticks])
        axes.xaxis.set_minor_locator(NullLocator())
    elif all(x == int(x) for x in xs):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


@dataclass
class Chart:
    """With `curves` it is a line chart; with `intervals`, one labelled row for each point. `levels` are grey lines."""

    title: str
    value_label: str
    x_label: str = ""
    curves: dict[str, list[Point]] = field(default_factory=dict)
    intervals: list[Point] = field(default_factory=list)
    levels: dict[str, float] = field(default_factory=dict)
    caption: str = ""
    unmarked: tuple[str, ...] = ()

    def _draw_curves(self, axes: Any) -> list[tuple[str, Any]]:
        keys = []
        proofs: dict[tuple[str, float], str] = {}
        for (name, points), colour, marker in zip(self.curves.items(), COLOURS, MARKERS, strict=False):
            x, value, low, high, proved = zip(*sorted(points, key=lambda point: point.x or 0), strict=True)
            if len(set(proved)) == 1 and proved[0]:
                proofs.setdefault((name.split()[0], proved[0]), colour)
            if x[0] is None:
                axes.axhspan(low[0], high[0], color=colour, alpha=0.15, linewidth=0)
                keys.append((name, axes.axhline(value[0], color=colour, linewidth=1.2)))
                continue
            if len(x) > 1:
                axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
            else:
                axes.vlines(x, low, high, color=colour)
            computed = name in self.unmarked or len(x) > 40
            style = {"marker": None, "zorder": 1.9} if computed else {"marker": marker, "markersize": 4}
            keys.append((name, axes.plot(x, value, color=colour, linewidth=1.2, **style)[0]))
        # Among many curves, the lines of their guarantees would only be in the way.
        if len(self.curves) <= 3:
            for (name, level), colour in proofs.items():
                line = axes.axhline(level, color=colour, linestyle=":", linewidth=1)
                keys.append((f"proved for {name}: {level:.4g}", line))
        _x_scale(axes, sorted({p.x for points in self.curves.values() for p in points if p.x is not None}))
        axes.set(xlabel=wrapped(self.x_label, 70), ylabel=self.value_label)
        return keys

    def _draw_intervals(self, axes: Any) -> list[tuple[str, Any]]:
        labels, value, low, high, _ = zip(*self.intervals, strict=True)
        rows = range(len(labels))
        axes.hlines(rows, low, high, color=COLOURS[0])
        axes.plot(value, rows, "o", color=COLOURS[0], markersize=4)
        axes.set_yticks(rows, [wrapped(label, 32) for label in labels])
        axes.set(ylim=(len(labels) - 0.4, -0.6), xlabel=wrapped(self.value_label, 48))
        axes.xaxis.set_major_locator(MaxNLocator(5))
        proofs = [(point.proved, row) for row, point in enumerate(self.intervals) if point.proved]
        marks = axes.plot(*zip(*proofs, strict=True), "|", color=COLOURS[1], markersize=9) if proofs else []
        return [("proved for it, with the paper's far larger parameters", mark) for mark in marks]

    def draw(self, axes: Any) -> list[tuple[str, Any]]:
        """Draw on the axes, and return the legend's entries."""
        keys = self._draw_curves(axes) if self.curves else self._draw_intervals(axes)
        line = axes.axhline if self.curves else axes.axvline
        for (name, level), dashes in zip(self.levels.items(), itertools.cycle(_DASHES)):
            keys.append((name, line(level, color=_GREY, linestyle=dashes, linewidth=0.9)))
        axes.grid(color="#e8e8e8", linewidth=0.6)
        axes.set_axisbelow(True)
        return [(wrapped(name, 70), handle) for name, handle in keys]

    def figure(self) -> Figure:
        """A figure whose margins are worked out from its text, which is several times faster than a layout engine."""
        figure = Figure()
        axes = figure.add_axes((0, 0, 1, 1))
        keys = self.draw(axes)
        # All sizes are in inches.
        left = 0.85
        tall = 2.8
        if self.intervals:
            names = [wrapped(point.x, 32).splitlines() or [""] for point in self.intervals]
            left = 0.25 + 1.1 * _LETTER * max(len(line) for name in names for line in name)
            tall = len(names) * (0.06 + _LINE * max(map(len, names))) + 0.2
        longest_key = max((len(name) for name, _ in keys), default=0)
        keys_across = max(int((WIDTH - 0.2) / (0.7 + _LETTER * longest_key)), 1)
        legend_lines = math.ceil(len(keys) / keys_across) + sum(name.count("\n") for name, _ in keys)
        below = 1.25 * _LINE * legend_lines + 0.6 + _LINE * axes.get_xlabel().count("\n")
        title = wrapped(self.title, 72)
        height = below + tall + 0.4 + _LINE * title.count("\n")
        figure.set_size_inches(WIDTH, height)
        axes.set_position((left / WIDTH, below / height, (WIDTH - left - 0.2) / WIDTH, tall / height))
        figure.suptitle(title, fontsize=11, y=1 - 0.06 / height)
        if keys:
            labels, handles = zip(*keys, strict=True)
            figure.legend(
                handles, labels, loc="lower center", ncols=keys_across, frameon=False, fontsize=9, borderaxespad=0
            )
        return figure


def render(chart: Drawable, formats: Sequence[str]) -> dict[str, bytes]:
    """The figure's file in each format."""
    with matplotlib.rc_context(STYLE), warnings.catch_warnings(action="ignore"):
        figure = chart.figure()
        files = {name: io.BytesIO() for name in formats}
        for name, file in files.items():
            figure.savefig(file, format=name)
    return {name: file.getvalue() for name, file in files.items()}
