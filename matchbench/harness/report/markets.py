"""The report's sections on a market: how often to match, the pool over time, and who is served."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from matchbench.algorithms.kidney.attributes import ATTRIBUTES
from matchbench.harness.report.charts import COLOURS, MARKERS, MOST_CURVES, Chart, Point, wrapped
from matchbench.harness.report.section import RATIO_COLUMNS, Section, plain
from matchbench.harness.report.views import RATIO, in_words
from matchbench.harness.statistics.intervals import Limits
from matchbench.harness.statistics.naming import algorithm_of, grouped, names
from matchbench.harness.statistics.summary import Summary, figure_columns
from matchbench.harness.store.tables import Row

EVERY = "algorithm.every"
_CELL = {"setting": "instance", "variant": "algorithm"}
_LABELS = {
    "ratio": ("The ratio", RATIO),
    "mean_wait": ("The wait", "mean time in the pool"),
    "loss": ("The loss", "share who leave unmatched"),
    "transplanted": ("Transplants", "share who get a transplant"),
}
_GROUPINGS = [attribute.title for attribute in ATTRIBUTES.values()]
_ANSWER = (
    "The ratio sets all of a history's transplants against the most that were possible in hindsight. The loss, the "
    "wait and the pool's size count only the pairs, between the warm-up and the horizon. Times are in the unit of the "
    "instance's rates. Bands and bars are 95% intervals over the histories."
)
_OVER_TIME = (
    "The mean number of pairs who are waiting. A pool that still grows after the warm-up has not settled: its wait "
    "and loss are those of a young programme, and lower than they will become."
)
_BY_GROUP = (
    "Of the pairs in each group, those who were matched, and those who left unmatched, as shares of those who "
    "arrived meanwhile. The two add up to less than 1 while the group grows, and to more while it shrinks. The counts "
    "are the means of a history, and add up over the groups to those of the first table."
)
_COUNTS = {"transplanted": "transplants", "loss": "losses", "mean_wait": "time_waited"}
"""For each share, the column of the sum that is divided by the arrivals."""


@dataclass
class _GroupChart(Chart):
    """Each curve is a row of points, one above each group's name, with its interval."""

    def _draw_curves(self, axes: Any) -> list[tuple[str, Any]]:
        groups = list(dict.fromkeys(point.x for points in self.curves.values() for point in points))
        keys = []
        for number, (name, points) in enumerate(self.curves.items()):
            shift = 0.6 * ((number + 0.5) / len(self.curves) - 0.5)
            x = [groups.index(point.x) + shift for point in points]
            _, value, low, high, _ = zip(*points, strict=True)
            axes.vlines(x, low, high, color=COLOURS[number])
            keys.append((name, axes.plot(x, value, MARKERS[number], color=COLOURS[number], markersize=4)[0]))
        axes.set_xticks(range(len(groups)), groups)
        axes.set(xlim=(-0.5, len(groups) - 0.5), xlabel=wrapped(self.x_label, 70), ylabel=self.value_label)
        axes.set_ylim(bottom=0)
        return keys


def _limits(row: Summary, name: str) -> Limits:
    return Limits(row.ratio, row.ratio_low, row.ratio_high) if name == "ratio" else row.measured[name]


def _is_drawable(limits: Limits) -> bool:
    return limits.value == limits.value


def _point(x: Any, limits: Limits) -> Point:
    """One history gives no interval, and then none is drawn."""
    has_interval = limits.high < float("inf")
    return Point(x, *limits) if has_interval else Point(x, limits.value, limits.value, limits.value)


def _first_curves(curves: dict[str, list[Point]]) -> tuple[dict[str, list[Point]], str]:
    """As many of the curves as can be told apart, and a caption if that is not all."""
    drawn = [(name, points) for name, points in curves.items() if points]
    caption = f"Only the first {MOST_CURVES} of {len(drawn)} are drawn." if len(drawn) > MOST_CURVES else ""
    return dict(drawn[:MOST_CURVES]), caption


def _answers(rows: Sequence[Summary]) -> Iterator[Chart]:
    """One market's figures against the time between match runs, or side by side if that does not vary."""
    is_swept = len({row.parameters.get(EVERY) for row in rows} - {None}) > 1
    curve_names = names([algorithm_of(row) for row in rows], without=EVERY)
    for name in ("ratio", "mean_wait", "loss"):
        title, label = _LABELS[name]
        known = [(row, curve) for row, curve in zip(rows, curve_names, strict=True) if _is_drawable(_limits(row, name))]
        if known and not is_swept:
            points = [_point(row.variant, _limits(row, name)) for row, _ in known]
            yield Chart(f"{title}, on {rows[0].setting}", label, intervals=points)
        elif known:
            curves: dict[str, list[Point]] = {}
            for row, curve in sorted(known, key=lambda pair: EVERY not in pair[0].parameters):
                curves.setdefault(curve, []).append(_point(row.parameters.get(EVERY), _limits(row, name)))
            curves, caption = _first_curves(curves)
            title = f"{title} against the {in_words(EVERY)}, on {rows[0].setting}"
            yield Chart(title, label, in_words(EVERY), curves, caption=caption)


def _over_time(rows: Sequence[Summary]) -> Iterator[Chart]:
    curves = {
        row.variant: [_point(x.time, limits) for x, limits in row.measures.items() if x.time is not None]
        for row in rows
    }
    curves, caption = _first_curves(curves)
    title = f"The pool over time, on {rows[0].setting}"
    yield Chart(title, "pairs waiting", "time", curves, caption=caption, unmarked=tuple(curves))


def _group_points(row: Summary, grouping: str, name: str) -> list[Point]:
    points = []
    for measure, limits in row.measures.items():
        group = measure.group or ""
        if measure.name == name and group.startswith(grouping) and _is_drawable(limits):
            points.append(_point(group.removeprefix(grouping).strip(), limits))
    return points


def _by_group(rows: Sequence[Summary]) -> Iterator[Chart]:
    for grouping in _GROUPINGS:
        for name in ("transplanted", "mean_wait"):
            curves, caption = _first_curves({row.variant: _group_points(row, grouping, name) for row in rows})
            title, label = _LABELS[name]
            if curves:
                title = f"{title} by the patient's {grouping}, on {rows[0].setting}"
                yield _GroupChart(title, label, grouping, curves, caption=caption)


def _cells_of(name: str, limits: Limits) -> Row:
    return dict(zip(figure_columns(name), limits, strict=True))


def _headings(*measures: str) -> dict[str, str]:
    headings: dict[str, str] = {}
    for name in measures:
        headings |= dict(zip(figure_columns(name), (name.replace("_", " "), "95% from", "to"), strict=True))
    return headings


def _counts(row: Summary, group: str | None) -> Row:
    """What an average history has of one group of pairs, or of all."""
    arrivals = 0.0
    counts = {}
    for measure, (amount, base) in row.measure_means.items():
        if measure.group == group and measure.name in _COUNTS:
            arrivals = base
            counts[_COUNTS[measure.name]] = amount
    return {"arrivals": arrivals} | counts


def _shares(row: Summary, group: str | None) -> Row:
    shares: Row = {}
    for measure, limits in row.measures.items():
        if measure.group == group and measure.name in _COUNTS and _is_drawable(limits):
            shares |= _cells_of(measure.name, limits)
    return shares


def _cell_names(row: Summary) -> Row:
    return {"setting": row.setting, "variant": row.variant}


def _time_rows(rows: Sequence[Summary]) -> Iterator[Row]:
    for row in rows:
        for measure, limits in row.measures.items():
            if measure.time is not None and _is_drawable(limits):
                yield _cell_names(row) | {"time": measure.time} | _cells_of(measure.name, limits)


def _group_rows(rows: Sequence[Summary]) -> Iterator[Row]:
    """A group of which nobody came within the window has no shares, but may have counts."""
    for row in rows:
        for group in dict.fromkeys(measure.group for measure in row.measures if measure.group):
            counts = _counts(row, group)
            if any(counts.values()):
                no_shares = dict.fromkeys(_headings(*_COUNTS))
                yield _cell_names(row) | {"group": group} | no_shares | _shares(row, group) | counts


def _on_shrinking_pools(rows: Sequence[Summary]) -> list[tuple[str, str | None]]:
    def shrinks(row: Summary) -> bool:
        measured = row.measured
        return "transplanted" in measured and measured["transplanted"].low + measured["loss"].low > 1 + 1e-9

    shrinking = [f"{row.variant} on {row.setting}" for row in rows if shrinks(row)]
    if not shrinking:
        return []
    remark = (
        f"More pairs left the pool than arrived between the warm-up and the horizon, under {'; '.join(shrinking[:5])}. "
        "The shares then count pairs who came earlier. With match runs, make the time from instance.warm_up to "
        "instance.horizon a whole multiple of algorithm.every."
    )
    return [(remark, None)]


def market_sections(cells: Sequence[Summary]) -> Iterator[Section]:
    rows = [row for row in cells if "mean_wait" in row.measured]
    markets = grouped(rows, lambda row: row.setting)

    def charts(of_one_market: Callable[[Sequence[Summary]], Iterator[Chart]]) -> Iterator[Chart]:
        return (chart for same in markets for chart in of_one_market(same))

    columns = _CELL | RATIO_COLUMNS | _headings("mean_wait", "loss") | plain("pool_size", "remark")
    table = []
    for row in rows:
        line = row.columns() | _cell_names(row) | {"remark": row.note}
        table.append({key: line[key] for key in columns} | _shares(row, None) | _counts(row, None))
    counts = plain("arrivals", "transplants", "losses")
    yield Section("market", "When to match", _ANSWER, charts(_answers), table, columns | counts)
    columns = _CELL | plain("time") | _headings("pool_size")
    yield Section("pool", "The pool over time", _OVER_TIME, charts(_over_time), [*_time_rows(rows)], columns)
    columns = _CELL | plain("group") | _headings(*_COUNTS) | counts
    remarks = _on_shrinking_pools(rows)
    yield Section("outcomes", "Who is served", _BY_GROUP, charts(_by_group), [*_group_rows(rows)], columns, remarks)
