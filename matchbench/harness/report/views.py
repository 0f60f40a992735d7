"""Choose the charts that a run's rows call for."""

from collections.abc import Iterable, Iterator, Sequence

from matchbench.harness.naming import described, grouped, names, varying
from matchbench.harness.report.charts import MOST_CURVES, Chart, Point
from matchbench.harness.store.tables import Row

RATIO = "E[ALG] / E[OPT]"
_MOST_INTERVALS = 30
_BOUNDS = {
    "few_queries": {"2/3: EDCS": 2 / 3, "0.6568: sampling": 0.6568, "1/2: matching cover": 0.5},
    "commit": {"0.896: hardness": 0.896, "0.573: two-stage": 0.573},
    "evolving": {"2/3: hardness": 2 / 3, "1/2: greedy": 0.5},
}


def by_realisations(rows: Iterable[Row]) -> list[list[Row]]:
    """The rows that met the same realisations, the largest group first."""
    groups = grouped(rows, lambda row: (row["model"], row["instance"], row["instance_hash"], row["seed"]))
    return sorted(groups, key=len, reverse=True)


def _point(x: object, row: Row) -> Point:
    return Point(x, row["ratio"], row["ratio_low"], row["ratio_high"])


def _curves(title: str, x_label: str, rows: Sequence[Row], curves: dict[str, list[Point]]) -> Chart:
    caption = f"Only the first {MOST_CURVES} of {len(curves)} curves are drawn." * (len(curves) > MOST_CURVES)
    return Chart(
        title,
        RATIO,
        x_label,
        dict(list(curves.items())[:MOST_CURVES]),
        [],
        _BOUNDS[rows[0]["model"]],
        caption,
    )


def _swept(rows: Sequence[Row]) -> dict[str, list[str]]:
    """Each algorithm's parameters that vary on one instance. A default that follows the instance does not."""
    keys: dict[str, dict[str, None]] = {}
    for same in by_realisations(rows):
        for name, found in varying(same, "algorithm").items():
            keys.setdefault(name, {}).update(dict.fromkeys(found))
    return {name: list(found) for name, found in keys.items()}


def _sweep(rows: Sequence[Row], key: str, swept: dict[str, list[str]]) -> Iterator[Chart]:
    def curve(row: Row) -> str:
        return described(row, "algorithm", [other for other in swept[row["algorithm"]] if other != key])

    # An algorithm without the parameter is a level line, unless it has a sweep of its own.
    rows = [row for row in rows if row.get(key) is not None or not swept[row["algorithm"]]]
    titled = (row | {"panel": name} for row, name in zip(rows, names(rows, "instance", key), strict=True))
    for panel in grouped(titled, lambda row: row["panel"]):
        curves = {curve(same[0]): [_point(r.get(key), r) for r in same] for same in grouped(panel, curve)}
        curves = {name: [p for p in points if p.x is not None] or points[:1] for name, points in curves.items()}
        longest_first = dict(sorted(curves.items(), key=lambda item: len(item[1]) == 1))
        if any(len(points) > 1 for points in curves.values()):
            yield _curves(panel[0]["panel"], key, panel, longest_first)


def sweeps(rows: Sequence[Row]) -> Iterator[Chart]:
    """The ratio against each numeric parameter that varies."""
    for family in grouped(rows, lambda row: (row["model"], row["instance"])):
        swept = _swept(family)
        for key in dict.fromkeys(
            key for keys in (*varying(family, "instance").values(), *swept.values()) for key in keys
        ):
            if not key.endswith("seed") and all(type(row.get(key)) in (int, float, type(None)) for row in family):
                yield from _sweep(family, key, swept)


def rankings(rows: Sequence[Row]) -> Iterator[Chart]:
    """Every cell's ratio with its interval, one chart for each model."""
    for group in grouped(rows, lambda row: row["model"]):
        single = len({row["setting"] for row in group}) == 1
        shown = sorted(group, key=lambda row: -row["ratio"])[-_MOST_INTERVALS:]
        points = [_point(row["variant"] if single else f"{row['variant']} on {row['setting']}", row) for row in shown]
        caption = f"The lowest {len(shown)} of {len(group):,} cells." * (len(shown) < len(group))
        title = group[0]["setting"] if single else f"The {group[0]['model']} model"
        yield Chart(title, RATIO, "algorithm", {}, points, _BOUNDS[group[0]["model"]], caption)


def query_costs(rows: Sequence[Row]) -> Iterator[Chart]:
    for group in by_realisations(row for row in rows if row["queries_mean"]):
        curves = {
            same[0]["algorithm"]: [_point(2 * row["queries_mean"] / row["vertices"], row) for row in same]
            for same in grouped(group, lambda row: row["algorithm"])
        }
        yield _curves(group[0]["setting"], "queries per vertex (mean)", group, curves)


def against_best(pairs: Sequence[Row]) -> Chart:
    best = pairs[0]["first"]
    points = [
        Point(row["second"], -row["difference"], -row["high"], -row["low"]) for row in pairs if row["first"] == best
    ]
    label = f"ratio less that of {best}"
    return Chart(pairs[0]["instance"], label, "algorithm", intervals=points, bounds={"no difference": 0.0})


def convergence(points: Sequence[Row], claims: Sequence[Row]) -> Iterator[Chart]:
    for group in grouped(points, lambda row: row["claim"]):
        for claim in (row for row in claims if row["claim"] == group[0]["claim"]):
            curves = {
                "measured": [Point(row["n"], row["ratio"], row["low"], row["high"]) for row in group],
                "fitted": [Point(row["n"], *[row["fitted"]] * 3) for row in group],
            }
            bounds = {
                f"published: {claim['published']:.4f}": claim["published"],
                f"fitted limit: {claim['value']:.4f}": claim["value"],
            }
            yield Chart(
                claim["claim"],
                RATIO,
                "n",
                curves,
                bounds=bounds,
                caption=claim["method"],
                unmarked=("fitted",),
            )


def trade_off(scores: Sequence[Row]) -> Iterator[Chart]:
    """A plan's ratio against its budget, beside its rivals' and the upper bound."""
    rows = [row for row in scores if row["ratio"] is not None]
    if len({row["budget"] for row in rows}) > 1:
        curves = {
            g[0]["algorithm"]: [_point(r["budget"], r) for r in g] for g in grouped(rows, lambda row: row["algorithm"])
        }
        curves["upper bound on any plan"] = list(
            {Point(row["budget"], *[row["upper_bound_ratio"]] * 3) for row in rows}
        )
        yield Chart(
            rows[0]["instance"],
            RATIO,
            "budget (tests per vertex)",
            curves,
            unmarked=("upper bound on any plan",),
        )
