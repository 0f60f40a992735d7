"""A plan's tests, drawn on its pool."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from matchbench.harness.report.charts import COLOURS, WIDTH, wrapped
from matchbench.harness.report.exchange_drawing import IN_CHAIN, IN_CYCLE, arrow
from matchbench.harness.statistics.naming import grouped
from matchbench.harness.store.tables import Row

_MAX_DRAWN = 400
"""Caps the vertices in one drawing. Each step of the layout takes quadratic time."""
_MAX_LABELLED = 120
"""A drawing with more vertices than this has no labels, since they would overlap."""
_HEIGHT = 5.2
"""The drawing's height, in inches."""


def _spring_layout(n: int, tests: Sequence[tuple[int, int]]) -> Any:
    """A force-directed layout, in which all vertices repel each other and the two ends of a test attract."""
    place = np.random.default_rng(0).random((n, 2))
    u, v = np.array(tests, np.int64).reshape(-1, 2).T
    for step in np.linspace(0.1, 0.002, 150):
        apart = place[:, None] - place
        push = (apart / ((apart**2).sum(axis=2, keepdims=True) + 1e-4)).sum(axis=1) / n
        force = push - 2 * (place - 0.5)
        pull = place[v] - place[u]
        pull *= 4 * n**0.5 * np.hypot(*pull.T)[:, None]
        np.add.at(force, u, pull)
        np.add.at(force, v, -pull)
        place += step * force / np.maximum(np.hypot(*force.T), 1e-9)[:, None]
    return place


def _places(n: int, tests: Sequence[tuple[int, int]]) -> Any:
    """Assign each vertex its own point of a staggered grid, near its position in the spring layout."""
    from scipy.optimize import linear_sum_assignment

    side = int(np.ceil((1.3 * n) ** 0.5))
    row, column = np.divmod(np.arange(side * side), side)
    grid = np.column_stack([column + 0.5 * (row % 2), row + 0.3 * (column % 2)]) / side
    # Replacing the coordinates by their ranks spreads the layout evenly over the square.
    ranks = (_spring_layout(n, tests).argsort(axis=0).argsort(axis=0) + 0.5) / n
    _, chosen = linear_sum_assignment(((ranks[:, None] - grid) ** 2).sum(axis=2))
    return grid[chosen]


def _connected_first(tests: Sequence[Row], others: Sequence[Row]) -> dict[int, str]:
    """The labels of the vertices to draw, up to `_MAX_DRAWN`. The connected components of the tests come first."""
    import networkx as nx

    graph = nx.Graph((row["u"], row["v"]) for row in tests)
    labels = {row[end]: row[name] for row in (*tests, *others) for end, name in (("u", "source"), ("v", "target"))}
    order = [v for part in nx.connected_components(graph) for v in nx.bfs_tree(graph, min(part))]
    return {v: labels[v] for v in list(dict.fromkeys([*order, *labels]))[:_MAX_DRAWN]}


@dataclass
class PoolDrawing:
    """One budget's `tests` over the pool's `untested` edges. Only the vertices in `labels` are drawn."""

    title: str
    caption: str
    tests: Sequence[Row]
    untested: Sequence[Row]
    labels: dict[int, str]

    def figure(self) -> Figure:
        number = {v: i for i, v in enumerate(self.labels)}
        tests = [row for row in self.tests if row["u"] in number and row["v"] in number]
        untested = [row for row in self.untested if row["u"] in number and row["v"] in number]
        tested = [(number[row["u"]], number[row["v"]]) for row in tests]
        faint = [(number[row["u"]], number[row["v"]]) for row in untested]
        place = _places(len(number), tested)
        figure = Figure(figsize=(WIDTH, _HEIGHT))
        axes = figure.add_axes((0.02, 0.01, 0.96, 0.92))
        axes.add_collection(LineCollection([place[[*pair]] for pair in faint], colors="#dddddd", linewidths=0.4))
        if "in_cycle" in self.tests[0]:
            for row, (u, v) in zip(tests, tested, strict=True):
                arrow(axes, place[u], place[v], IN_CYCLE if row["in_cycle"] else IN_CHAIN, 0.4 + row["p"], 3)
            altruists = place[sorted({number[row["u"]] for row in tests if row["altruist"]})]
            axes.scatter(altruists[:, 0], altruists[:, 1], s=40, c=IN_CHAIN, marker="s", zorder=4)
        else:
            widths = [0.5 + 2 * row["p"] for row in tests]
            axes.add_collection(LineCollection([place[[*x]] for x in tested], colors=COLOURS[0], linewidths=widths))
        has_test = np.isin(np.arange(len(number)), tested)
        fill = np.where(has_test, COLOURS[0], "white")
        axes.scatter(place[:, 0], place[:, 1], s=16, c=fill, edgecolors="#444444", linewidths=0.5, zorder=3)
        size = 9 if len(number) <= 30 else 6
        backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.4}
        if len(number) <= _MAX_LABELLED:
            for label, at in zip(self.labels.values(), place, strict=True):
                text = wrapped(label, 12)
                axes.annotate(text, at, (0, 3.5), textcoords="offset points", ha="center", size=size, bbox=backing)
        axes.set_axis_off()
        figure.suptitle(self.title, fontsize=11)
        return figure


def pool_drawings(rows: Sequence[Row]) -> Iterator[PoolDrawing]:
    """A drawing for each budget in `tests.parquet`, whose rows of budget 0 are the pool's edges."""
    edges = [row for row in rows if not row["budget"]]
    for tests in grouped((row for row in rows if row["budget"]), lambda row: row["budget"]):
        labels = _connected_first(tests, edges)
        if "in_cycle" in tests[0]:
            each = "donor and patient"
            caption = "An arrow is a test of a donor for a patient: blue if it is in a cycle of the plan, else orange."
            caption += " Squares are altruists."
        else:
            each = "pair"
            caption = "Blue lines are the tests, thicker where they are likelier to pass."
        if edges:
            caption += " Grey lines go untested, and hollow pairs get no test."
        if len(labels) == _MAX_DRAWN:
            caption += f" Only {_MAX_DRAWN} pairs are drawn."
        title = f"{len(tests):,} tests, at most {tests[0]['budget']} for each {each}"
        yield PoolDrawing(title, caption, tests, edges, labels)
