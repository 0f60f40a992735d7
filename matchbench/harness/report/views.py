"""Choose and build the charts that suit a run's rows."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from matchbench.harness.report.charts import MAX_CURVES, Chart, Point
from matchbench.harness.report.ranking import Ranked, queries_are_cost, ranked
from matchbench.harness.statistics.naming import algorithm_of, grouped, instance_of, names, varying
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.tables import Row

RATIO = "share of the optimum, E[ALG] / E[OPT]"
_MAX_INTERVALS = 30
"""Caps the rows of a ranking chart, so that it fits on a page."""
_AXIS_LABELS = {
    "instance.n": "size n",
    "instance.p_edge": "chance that an edge exists",
    "instance.p_vertex": "chance that a vertex stays",
    "algorithm.every": "time between match runs",
    "algorithm.rounds": "number of rounds",
    "algorithm.samples": "number of samples",
}
_CLAIM_TITLES = {
    "evolving_price": "The best policy on S_n, as n grows",
    "sampling_tight": "The proof's fractional matching on coronas",
    "sampling_tight_unscaled": "The proof's fractional matching without its scaling step",
    "sampling_dropouts": "The corrected fractional matching when vertices drop out",
    "online_greedy_random": "Greedy on sparse random bipartite graphs",
    "karp_sipser_share": "The share of its vertices that G(n, 1/n) matches",
}


def in_words(key: str) -> str:
    group, _, name = key.partition(".")
    return _AXIS_LABELS.get(key) or f"{group}'s {name.replace('_', ' ')}"


def by_realisations(rows: Iterable[Summary]) -> list[list[Summary]]:
    """Group the rows that were run on the same realisations. The largest group comes first."""
    groups = grouped(rows, lambda row: (row.model, row.instance, row.instance_hash, row.seed))
    return sorted(groups, key=len, reverse=True)


def _point(x: object, row: Summary) -> Point:
    return Point(x, row.ratio, row.ratio_low, row.ratio_high, row.guarantee)


def _exact_point(x: object, value: float) -> Point:
    return Point(x, value, value, value)


def _curves(title: str, x_label: str, curves: dict[str, list[Point]]) -> Chart:
    caption = f"Only the first {MAX_CURVES} of {len(curves)} curves are drawn." if len(curves) > MAX_CURVES else ""
    return Chart(title, RATIO, x_label, dict(list(curves.items())[:MAX_CURVES]), caption=caption)


def _swept(rows: Sequence[Summary]) -> dict[str, list[str]]:
    """Each algorithm's parameters that vary on one instance. A default that depends on the instance does not count."""
    keys: dict[str, dict[str, None]] = {}
    for same in by_realisations(rows):
        for name, found in varying(map(algorithm_of, same)).items():
            keys.setdefault(name, {}).update(dict.fromkeys(found))
    return {name: list(found) for name, found in keys.items()}


def _curve_along(key: str, rows: Sequence[Summary]) -> list[Point]:
    """The rows' points along a parameter. If they lack the parameter, one point that stands for a horizontal line."""
    points = [_point(row.parameters.get(key), row) for row in rows]
    return [point for point in points if point.x is not None] or points[:1]


def _sweep(rows: Sequence[Summary], key: str, swept: dict[str, list[str]]) -> Iterator[Chart]:
    """A chart along one parameter for each instance, with a curve for each setting of an algorithm's others."""

    def curve_name(row: Summary) -> str:
        return algorithm_of(row).described(other for other in swept[row.algorithm] if other != key)

    # An algorithm without the parameter is a horizontal line, unless it has a sweep of its own.
    rows = [row for row in rows if row.parameters.get(key) is not None or not swept[row.algorithm]]
    titles = names([instance_of(row) for row in rows], without=key)
    titled = [replace(row, setting=title) for row, title in zip(rows, titles, strict=True)]
    for panel in grouped(titled, lambda row: row.setting):
        curves = {curve_name(same[0]): _curve_along(key, same) for same in grouped(panel, curve_name)}
        if any(len(points) > 1 for points in curves.values()):
            level_lines_last = dict(sorted(curves.items(), key=lambda item: len(item[1]) == 1))
            title = f"The ratio against the {in_words(key)}, on {panel[0].setting}"
            yield _curves(title, in_words(key), level_lines_last)


def sweeps(rows: Sequence[Summary], only: str | None = None) -> Iterator[Chart]:
    """The ratio against each numeric parameter that varies."""
    for alike in grouped(rows, lambda row: (row.model, row.instance)):
        swept = _swept(alike)
        varied = itertools.chain(*varying(map(instance_of, alike)).values(), *swept.values())
        for key in dict.fromkeys(varied):
            is_numeric = all(type(row.parameters.get(key)) in (int, float, type(None)) for row in alike)
            if is_numeric and not key.endswith("seed") and only in (None, key):
                yield from _sweep(alike, key, swept)


def best_first(rows: Sequence[Summary]) -> list[list[Ranked]]:
    """The ranked cells of each instance."""
    return [ranked(same) for same in grouped(rows, lambda row: (row.model, row.setting))]


def _with_standing(one: Ranked) -> str:
    """A cell's label. Where queries are the cost the order is not that of the ratios, so the label gives the rank."""
    row = one.row
    if row.role != "rival":
        return f"{row.variant} ({one.remark})"
    if not queries_are_cost(row):
        return row.variant
    rank = f"rank {one.rank}" if one.rank else "no rank"
    return f"{row.variant} ({rank}, {row.queries_mean:,.0f} queries)"


def rankings(instances: Sequence[Sequence[Ranked]]) -> Iterator[Chart]:
    """A chart of each instance's ranked cells. If every instance has only one cell, they all share a chart."""
    if len(instances) > 1 and all(len(cells) == 1 for cells in instances):
        yield all_ranked([one.row for (one,) in instances])
        return
    for cells in instances:
        first = cells[0].row
        points = [_point(_with_standing(one), one.row) for one in cells]
        chart = _ranking(f"The algorithms on {first.setting}", points)
        if (bound := first.policy_bound_ratio) > 0:
            chart.levels[f"no policy exceeds {bound:.4f}"] = bound
        yield chart


def all_ranked(rows: Sequence[Summary]) -> Chart:
    cells = sorted(rows, key=lambda row: -row.ratio)
    same = len({row.variant for row in rows}) == 1
    title = f"{cells[0].variant} on each instance" if same else "Each algorithm on its instance"
    return _ranking(title, [_point(x.setting if same else f"{x.variant} on {x.setting}", x) for x in cells])


def _ranking(title: str, points: list[Point]) -> Chart:
    caption = f"The best {_MAX_INTERVALS} of {len(points):,} cells." if len(points) > _MAX_INTERVALS else ""
    return Chart(title, RATIO, intervals=points[:_MAX_INTERVALS], caption=caption)


def query_costs(rows: Sequence[Summary]) -> Iterator[Chart]:
    for group in by_realisations(row for row in rows if row.queries_mean):
        curves = {
            same[0].algorithm: [_point(2 * row.queries_mean / row.vertices, row) for row in same]
            for same in grouped(group, lambda row: row.algorithm)
        }
        if len(group) > 1:
            title = f"The ratio against the queries made, on {group[0].setting}"
            yield _curves(title, "queries per vertex (mean)", curves)


def against_best(pairs: Sequence[Row]) -> Chart:
    best = pairs[0]["first"]
    points = [
        Point(row["second"], -row["difference"], -row["high"], -row["low"]) for row in pairs if row["first"] == best
    ]
    title = f"Each against the first in rank, on {pairs[0]['instance']}"
    return Chart(title, f"ratio less that of {best}", intervals=points, levels={"no difference": 0.0})


def convergence(points: Sequence[Row], claims: Sequence[Row]) -> Iterator[Chart]:
    for group in grouped(points, lambda row: row["claim"]):
        for claim in (row for row in claims if row["claim"] == group[0]["claim"]):
            curves = {
                "measured": [Point(row["n"], row["ratio"], row["low"], row["high"]) for row in group],
                "fitted": [_exact_point(row["n"], row["fitted"]) for row in group],
            }
            bounds = {
                f"published: {claim['published']:.4f}": claim["published"],
                f"fitted limit: {claim['value']:.4f}": claim["value"],
            }
            title = _CLAIM_TITLES.get(claim["claim"]) or claim["claim"]
            yield Chart(title, "share", "size n", curves, levels=bounds, caption=claim["method"], unmarked=("fitted",))


def trade_off(scores: Sequence[Row]) -> Iterator[Chart]:
    """A plan's ratio against its budget, beside its rivals' and the upper bound."""
    rows = [row for row in scores if row["ratio"] is not None]
    if len({row["budget"] for row in rows}) <= 1:
        return
    curves: dict[str, list[Point]] = {}
    for row in rows:
        point = Point(row["budget"], row["ratio"], row["ratio_low"], row["ratio_high"])
        curves.setdefault(row["algorithm"], []).append(point)
    bound = "upper bound on any plan"
    curves[bound] = list({_exact_point(row["budget"], row["upper_bound_ratio"]) for row in rows})
    title = f"What a larger budget buys, on {rows[0]['instance']}"
    yield Chart(title, RATIO, "budget (tests per vertex)", curves, unmarked=(bound,))
