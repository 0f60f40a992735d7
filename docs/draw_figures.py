"""`make figures`: draw the manual's figures into docs/figures, from the example files and real runs."""

import subprocess
import sys
import tempfile
from collections.abc import Collection, Mapping
from pathlib import Path

import matplotlib
import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import matchbench as mb

DOCS = Path(__file__).resolve().parent
EXAMPLES = DOCS.parent / "examples" / "models"
# Text stays text, and a fixed salt gives the same file each time.
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "matchbench", "font.size": 11}
INK = "#222222"
FAINT = "#999999"
MATCHED = "#0072b2"
ABOVE = {"xytext": (0, 6), "ha": "center"}
BELOW = {"xytext": (0, -14), "ha": "center"}
LEFT = {"xytext": (-6, -3), "ha": "right"}
RIGHT = {"xytext": (6, -3), "ha": "left"}
NAMED = {
    "perturbed_greedy": BELOW,
    "two_stage": BELOW,
    "least_degree": ABOVE,
    "commit_lookahead samples=0": ABOVE,
    "commit_lookahead": ABOVE,
    "online_greedy": LEFT,
    "learned_prices": RIGHT,
    "online_prices": ABOVE,
    "online_lookahead": ABOVE,
    "market_greedy": ABOVE,
    "market_patient": RIGHT,
    "match_runs": BELOW,
    "market_lookahead": ABOVE,
    "adaptive_cover": ABOVE,
    "priced_queries": ABOVE,
    "greedy_evolving": ABOVE,
    "patient": RIGHT,
    "split_matching": ABOVE,
}
"""The algorithms that are named in the figure of ratio against time, and where each name stands."""

Edge = tuple[str, str]
Places = Mapping[str, tuple[float, float]]
SQUARE: Places = {"A": (0, 1), "B": (1.4, 1), "C": (1.4, 0), "D": (0, 0)}


def graph_of(instance: mb.Instance) -> nx.Graph:
    graph = nx.Graph()
    for u, v, p in zip(instance.u, instance.v, instance.p_edge, strict=True):
        graph.add_edge(instance.labels[u], instance.labels[v], p=p)
    return graph


def draw(axes: Axes, graph: nx.Graph, places: Places, matching: Collection[Edge] = ()) -> None:
    """An edge that may fail is dashed and shows its chance, a sure one is solid, and a matched one is thick."""
    for u, v, p in graph.edges(data="p", default=1):
        (x1, y1), (x2, y2) = places[u], places[v]
        if (u, v) in matching or (v, u) in matching:
            axes.plot([x1, x2], [y1, y2], color=MATCHED, linewidth=6)
        elif p == 1:
            axes.plot([x1, x2], [y1, y2], color=INK, linewidth=1.3)
        else:
            axes.plot([x1, x2], [y1, y2], color=FAINT, linewidth=1.3, linestyle="--")
            backing = {"facecolor": "white", "linewidth": 0, "pad": 1.5}
            axes.text((x1 + x2) / 2, (y1 + y2) / 2, f"{p:g}", ha="center", va="center", bbox=backing)
    for name, (x, y) in places.items():
        circle = {"boxstyle": "circle", "facecolor": "white", "edgecolor": INK}
        axes.text(x, y, name, ha="center", va="center", bbox=circle)
    axes.margins(0.2, 0.3)
    axes.set_axis_off()


def problem() -> Figure:
    """A graph of chances, and one outcome of it: as greedy matches it, and as the optimum does."""
    possible = nx.Graph()
    possible.add_weighted_edges_from([("A", "B", 0.9), ("B", "C", 0.6), ("C", "D", 0.3), ("D", "A", 0.5)], "p")
    outcome = nx.Graph([("A", "B"), ("B", "C"), ("D", "A")])
    greedy: list[Edge] = []
    for u, v in sorted(outcome.edges, key=lambda edge: -possible.edges[edge]["p"]):
        if not any(u in edge or v in edge for edge in greedy):
            greedy.append((u, v))
    optimum = mb.maximum_matching(outcome)

    figure = Figure(figsize=(7.5, 2.1), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    draw(left, possible, SQUARE)
    left.set_title("Each edge has a chance.\nThis time, only C-D fails.", size=11)
    draw(middle, outcome, SQUARE, greedy)
    middle.set_title(f"Taking the likeliest edge\nfirst matches {len(greedy)}.", size=11)
    draw(right, outcome, SQUARE, optimum)
    right.set_title(f"The optimum knows the\noutcome, and matches {len(optimum)}.", size=11)
    return figure


def example(file: str, places: Places, size: tuple[float, float], captions: Mapping[float, str]) -> Figure:
    """The graph of an example file. Each caption stands to the right of the vertices at its height."""
    figure = Figure(figsize=size)
    # Captions take the right half.
    axes = figure.add_axes((0, 0, 0.45 if captions else 1, 1))
    draw(axes, graph_of(mb.load_instance(EXAMPLES / file)), places)
    right = max(x for x, _ in places.values())
    for height, caption in captions.items():
        axes.annotate(caption, (right, height), (22, 0), textcoords="offset points", va="center")
    return figure


def models() -> dict[str, Figure]:
    in_a_row = {name: (place, 0) for place, name in enumerate("ABCD")}
    two_days = {"A": (0, 1), "B": (1, 1), "C": (0, 0), "D": (1, 0)}
    two_sides = {"X": (1, 1), "Y": (0, 1), "A": (0, 0), "B": (1, 0)}
    days = {1: "Day 1. Each stays for day 2\nwith chance 1/2.", 0: "Day 2"}
    sides = {1: "The types. Each arrival is of\neither, with chance 1/2.", 0: "The offline vertices"}
    return {
        "few_queries": example("path.csv", in_a_row, (4.5, 0.8), {}),
        "commit": example("square.csv", SQUARE, (2.3, 1.7), {}),
        "evolving": example("two_days.json", two_days, (4.5, 1.7), days),
        "online": example("types.csv", two_sides, (4.5, 1.7), sides),
    }


def kidney() -> Figure:
    """The first figure of `matchbench run experiment=kidney`."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "matchbench", "run", "experiment=kidney", "report=false", f"out={folder}"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        summary = pd.read_parquet(Path(folder) / "summary.parquet")
    return mb.plot(summary, x="queries")


def how_often() -> Figure:
    """The first figure of the command on the page "Monthly or quarterly?"."""
    pool = {"population": DOCS.parent / "examples/donors.csv", "vertices": DOCS.parent / "examples/patients.csv"}
    flow = {"arrival_rate": 8, "mean_stay": 12, "horizon": 72, "warm_up": 36}
    rules = {"donor_column": "donor", "max_cycle": 3, "max_chain": 2, "p_arc": 0.7}
    runs = {"name": "match_runs", "objective": "uk", "every": [1, 2, 3, 6]}
    return mb.plot(mb.run("market", runs, **pool, **flow, **rules, replications=40, engine="inline"))


def _frontier(points: pd.DataFrame) -> pd.DataFrame:
    """The algorithms that no other beats in both time and ratio."""
    by_time = points.sort_values(["microseconds", "mean_ratio"], ascending=[True, False])
    return by_time[by_time.mean_ratio > by_time.mean_ratio.cummax().shift(fill_value=0)]


def choosing() -> Figure:
    """Ratio against time for a decision, from the table that `make bench-rivals` writes."""
    measured = pd.read_csv(DOCS / "choosing.csv")
    figure = Figure(figsize=(9, 10), layout="constrained")
    panels = figure.subplot_mosaic([[name] for name in measured.suite.unique()], sharex=True)
    for suite, points in measured.groupby("suite"):
        axes = panels[suite]
        frontier = _frontier(points)
        axes.plot(frontier.microseconds, frontier.mean_ratio, color=MATCHED, linewidth=1, drawstyle="steps-post")
        is_named = points.algorithm.isin(NAMED)
        axes.scatter(points.microseconds, points.mean_ratio, color=np.where(is_named, INK, FAINT), s=18, zorder=3)
        for point in points[is_named].itertuples():
            place = {"textcoords": "offset points", "size": 9} | NAMED[point.algorithm]
            axes.annotate(point.algorithm, (point.microseconds, point.mean_ratio), **place)
        axes.set(xscale="log", ylabel="mean ratio")
        axes.set_title(suite, loc="left", size=11)
        axes.margins(0.16, 0.25)
        axes.xaxis.set_major_formatter("{x:g}")
    figure.supxlabel("microseconds for a decision", size=11)
    return figure


def save(figures: Mapping[str, Figure], folder: Path) -> None:
    with matplotlib.rc_context(STYLE):
        for name, figure in figures.items():
            figure.savefig(folder / f"{name}.svg", facecolor="white", metadata={"Date": None, "Creator": None})


def all_figures() -> dict[str, Figure]:
    with matplotlib.rc_context(STYLE):
        sketches = {"problem": problem(), **models(), "choosing": choosing()}
    return {**sketches, "kidney": kidney(), "how_often": how_often()}


if __name__ == "__main__":
    save(all_figures(), DOCS / "figures")
