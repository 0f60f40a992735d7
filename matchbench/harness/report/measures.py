"""The report's sections on a model's own measures: an overview, their course over time, and their values by group."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from matchbench.algorithms.core.measures import Presentation
from matchbench.harness.report.charts import COLOURS, MARKERS, MAX_CURVES, Chart, Point, wrapped
from matchbench.harness.report.presentations import presented
from matchbench.harness.report.section import CELL_COLUMNS, RATIO_COLUMNS, Section, cell_names, plain
from matchbench.harness.report.views import RATIO, in_words
from matchbench.harness.statistics.intervals import Limits
from matchbench.harness.statistics.naming import algorithm_of, grouped, names
from matchbench.harness.statistics.summary import Summary, figure_columns
from matchbench.harness.store.tables import Row


@dataclass
class _GroupChart(Chart):
    """A chart with the groups on the horizontal axis. Each curve is a series of unconnected points with intervals."""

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
    return not math.isnan(limits.value)


def _point(x: Any, limits: Limits) -> Point:
    """One replication gives no interval, and then none is drawn."""
    has_interval = limits.high < math.inf
    return Point(x, *limits) if has_interval else Point(x, limits.value, limits.value, limits.value)


def _first_curves(curves: dict[str, list[Point]]) -> tuple[dict[str, list[Point]], str]:
    """The first `MAX_CURVES` curves that have points, and a caption if any others are left out."""
    drawn = [(name, points) for name, points in curves.items() if points]
    caption = f"Only the first {MAX_CURVES} of {len(drawn)} are drawn." if len(drawn) > MAX_CURVES else ""
    return dict(drawn[:MAX_CURVES]), caption


def _overview(shown: Presentation, rows: Sequence[Summary]) -> Iterator[Chart]:
    """One instance's measures against the swept key, or side by side if that does not vary."""
    is_swept = len({row.parameters.get(shown.swept) for row in rows} - {None}) > 1
    curve_names = names([algorithm_of(row) for row in rows], without=shown.swept)
    for name in ("ratio", *shown.charted):
        title, label = ("The ratio", RATIO) if name == "ratio" else shown.labels[name]
        known = [(row, curve) for row, curve in zip(rows, curve_names, strict=True) if _is_drawable(_limits(row, name))]
        if known and not is_swept:
            points = [_point(row.variant, _limits(row, name)) for row, _ in known]
            yield Chart(f"{title}, on {rows[0].setting}", label, intervals=points)
        elif known:
            curves: dict[str, list[Point]] = {}
            for row, curve in sorted(known, key=lambda pair: shown.swept not in pair[0].parameters):
                curves.setdefault(curve, []).append(_point(row.parameters.get(shown.swept), _limits(row, name)))
            curves, caption = _first_curves(curves)
            title = f"{title} against the {in_words(shown.swept)}, on {rows[0].setting}"
            yield Chart(title, label, in_words(shown.swept), curves, caption=caption)


def _over_time(shown: Presentation, rows: Sequence[Summary]) -> Iterator[Chart]:
    curves = {
        row.variant: [_point(x.time, limits) for x, limits in row.measures.items() if x.time is not None]
        for row in rows
    }
    curves, caption = _first_curves(curves)
    title, label = shown.labels[shown.of_time]
    title = f"{title} over time, on {rows[0].setting}"
    yield Chart(title, label, "time", curves, caption=caption, unmarked=tuple(curves))


def _group_points(row: Summary, grouping: str, name: str) -> list[Point]:
    points = []
    for measure, limits in row.measures.items():
        group = measure.group or ""
        if measure.name == name and group.startswith(grouping) and _is_drawable(limits):
            points.append(_point(group.removeprefix(grouping).strip(), limits))
    return points


def _by_group(shown: Presentation, rows: Sequence[Summary]) -> Iterator[Chart]:
    for grouping, in_title in shown.groupings.items():
        for name in shown.of_groups:
            curves, caption = _first_curves({row.variant: _group_points(row, grouping, name) for row in rows})
            title, label = shown.labels[name]
            if curves:
                title = f"{title} by {in_title}, on {rows[0].setting}"
                yield _GroupChart(title, label, grouping, curves, caption=caption)


def _cells_of(name: str, limits: Limits) -> Row:
    return dict(zip(figure_columns(name), limits, strict=True))


def _headings(*measures: str) -> dict[str, str]:
    headings: dict[str, str] = {}
    for name in measures:
        headings |= dict(zip(figure_columns(name), (name.replace("_", " "), "95% from", "to"), strict=True))
    return headings


def _counts(shown: Presentation, row: Summary, group: str | None) -> Row:
    """The mean counts of a replication, for one group or for all."""
    total = 0.0
    counts = {}
    for measure, (amount, base) in row.measure_means.items():
        if measure.group == group and measure.name in shown.counts:
            total = base
            counts[shown.counts[measure.name]] = amount
    return {shown.base: total} | counts


def _shares(shown: Presentation, row: Summary, group: str | None) -> Row:
    shares: Row = {}
    for measure, limits in row.measures.items():
        if measure.group == group and measure.name in shown.counts and _is_drawable(limits):
            shares |= _cells_of(measure.name, limits)
    return shares


def _time_rows(rows: Sequence[Summary]) -> Iterator[Row]:
    for row in rows:
        for measure, limits in row.measures.items():
            if measure.time is not None and _is_drawable(limits):
                yield cell_names(row) | {"time": measure.time} | _cells_of(measure.name, limits)


def _group_rows(shown: Presentation, rows: Sequence[Summary]) -> Iterator[Row]:
    """A row for each cell and group. A group with no arrivals in the window has no shares, but may have counts."""
    for row in rows:
        for group in dict.fromkeys(measure.group for measure in row.measures if measure.group):
            counts = _counts(shown, row, group)
            if any(counts.values()):
                no_shares = dict.fromkeys(_headings(*shown.counts))
                yield cell_names(row) | {"group": group} | no_shares | _shares(shown, row, group) | counts


def _sections(shown: Presentation, rows: Sequence[Summary]) -> Iterator[Section]:
    instances = grouped(rows, lambda row: row.setting)

    def charts(of_one_instance: Callable[[Presentation, Sequence[Summary]], Iterator[Chart]]) -> Iterator[Chart]:
        return (chart for same in instances for chart in of_one_instance(shown, same))

    overview, over_time, by_group = shown.headings
    columns = CELL_COLUMNS | RATIO_COLUMNS | _headings(*shown.charted) | plain(shown.of_time, "remark")
    table = []
    for row in rows:
        line = row.columns() | cell_names(row) | {"remark": row.note}
        table.append({key: line[key] for key in columns} | _shares(shown, row, None) | _counts(shown, row, None))
    counts = plain(*shown.shown_counts)
    yield Section(*overview, charts(_overview), table, columns | counts)
    columns = CELL_COLUMNS | plain("time") | _headings(shown.of_time)
    yield Section(*over_time, charts(_over_time), [*_time_rows(rows)], columns)
    columns = CELL_COLUMNS | plain("group") | _headings(*shown.counts) | counts
    lower_limits = {f"{x.variant} on {x.setting}": {name: y.low for name, y in x.measured.items()} for x in rows}
    warning = shown.warning(lower_limits)
    remarks = [(warning, None)] if warning else []
    yield Section(*by_group, charts(_by_group), [*_group_rows(shown, rows)], columns, remarks)


def measure_sections(cells: Sequence[Summary]) -> Iterator[Section]:
    for shown, rows in presented(cells):
        yield from _sections(shown, rows)
