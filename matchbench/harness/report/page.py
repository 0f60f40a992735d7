"""Put a run folder's report together."""

import base64
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2

from matchbench.harness.console import number
from matchbench.harness.naming import named, names
from matchbench.harness.report import latex, views
from matchbench.harness.report.charts import Chart, render
from matchbench.harness.report.differences import MOST_CELLS, MOST_REPLICATIONS, differences, load_scores
from matchbench.harness.store.files import write_bytes
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.tables import Row, read_parquet, write_csv
from matchbench.harness.summary import summary_rows

_MOST_CHARTS, _MOST_ROWS = 6, 500
_OWN_FILE = re.compile(r"(claims|plan|exact|sweep|ratios|queries|differences|summary)(-\d+)?\.(svg|pdf|csv|tex)")
_SUMMARY = (
    "setting",
    "variant",
    "replications",
    "opt_mean",
    "ratio",
    "ratio_low",
    "ratio_high",
    "queries_mean",
    "remark",
)
_PLAN = ("budget", "algorithm", "tests", "alg_mean", "ratio", "ratio_low", "ratio_high", "upper_bound")
_EXACT = ("setting", "algorithm", "opt", "best", "ratio", "alg", "error")
_HEADERS = {"setting": "instance", "variant": "algorithm"}


@dataclass
class _Report:
    folder: Path
    formats: Sequence[str]
    sections: list[dict[str, Any]] = field(default_factory=list)

    def _figure(self, name: str, chart: Chart) -> dict[str, Any]:
        files = render(chart, self.formats)
        for ending, data in files.items():
            write_bytes(self.folder / f"{name}.{ending}", data)
        return {"chart": chart, "name": name, "image": base64.b64encode(files["svg"]).decode()}

    def _table(self, name: str, rows: Sequence[Row], columns: Sequence[str]) -> dict[str, Any]:
        write_csv(self.folder / f"{name}.csv", rows)
        headers, cells = (
            [_HEADERS.get(c, c) for c in columns],
            [[number(row.get(c)) for c in columns] for row in rows],
        )
        numeric = [any(isinstance(row.get(column), int | float) for row in rows) for column in columns]
        brief = [i for i, column in enumerate(columns) if column != "method"]
        kept = [[line[i] for i in brief] for line in (headers, *cells)]
        write_bytes(
            self.folder / f"{name}.tex",
            latex.tabular(kept[0], kept[1:], [numeric[i] for i in brief]).encode(errors="replace"),
        )
        return {
            "headers": headers,
            "rows": cells[:_MOST_ROWS],
            "numeric": numeric,
            "hidden": len(cells[_MOST_ROWS:]),
        }

    def add(
        self,
        name: str,
        title: str,
        text: str,
        charts: Iterable[Chart] = (),
        rows: Sequence[Row] = (),
        columns: Sequence[str] = (),
    ) -> None:
        """A section, unless it would be empty."""
        drawn = list(itertools.islice(charts, _MOST_CHARTS + 1))
        text += f" Only the first {_MOST_CHARTS} figures are drawn." * (len(drawn) > _MOST_CHARTS)
        figures = [self._figure(f"{name}-{i}", chart) for i, chart in enumerate(drawn[:_MOST_CHARTS], 1)]
        if figures or rows:
            table = self._table(name, rows, columns or list(rows[0])) if rows else None
            self.sections.append({"name": name, "title": title, "text": text, "figures": figures, "table": table})


def _latest(rows: Sequence[Row]) -> list[Row]:
    """Leave out cells whose algorithm has since been edited and run again."""

    def setting(row: Row) -> str:
        return repr(
            [item for item in row.items() if "." in item[0] or item[0] in ("algorithm", "instance_hash", "seed")]
        )

    redone = {setting(row) for row in rows if row["current"]}
    return [row for row in rows if row["current"] or setting(row) not in redone]


def _corrected(plans: Sequence[Row], rows: Sequence[Row]) -> list[Row]:
    """A plan's scores with the intervals that their cells have now."""
    limits = {row["cell"]: {key: row[key] for key in ("ratio_low", "ratio_high")} for row in rows}
    return [score | limits.get(score["cell"], {}) for score in plans]


def _add_differences(report: _Report, folder: RunFolder, rows: Sequence[Row]) -> None:
    ranked = sorted((row for row in rows if not folder.cells[row["cell"]].is_optimum), key=lambda row: -row["ratio"])
    groups = [group[:MOST_CELLS] for group in views.by_realisations(ranked) if len(group) > 1][: _MOST_CHARTS + 1]
    scores = load_scores(folder, [row for group in groups for row in group])
    found = [pairs for group in groups if (pairs := differences(folder, group, scores))]
    text = (
        "All algorithms meet the same realisations, so a difference is known better than two ratios. "
        "The 95% intervals hold one at a time. "
        f"Each instance's best {MOST_CELLS} cells are compared, on up to {MOST_REPLICATIONS:,} replications."
    )
    report.add("differences", "Paired differences", text, map(views.against_best, found), [*itertools.chain(*found)])


def write_report(folder: RunFolder, formats: Sequence[str] = ("svg",)) -> Path:
    """Write `report.html`, and the figures and tables beside it in `report/`."""
    path, report = folder.path, _Report(folder.path / "report", formats)
    for old in report.folder.glob("*"):
        if _OWN_FILE.fullmatch(old.name):
            old.unlink()
    claims, plans, exact = (read_parquet(path / f"{name}.parquet") for name in ("claims", "plan", "exact"))
    rows = [row | {"origin": folder.cells[row["cell"]].origin} for row in summary_rows(folder)]
    cells = [row | {"remark": row["error"] or row["note"]} for row in named(_latest(rows))]
    plans = _corrected(plans, rows) if folder.manifest["format_version"] == 1 else plans
    rated = [row for row in cells if row["ratio"] is not None]
    text = "A guarantee is at best consistent: its value is a grid's worst cell, and sampling proves no worst case."
    report.add(
        "claims",
        "The papers' claims",
        text,
        views.convergence(read_parquet(path / "convergence.parquet"), claims),
        claims,
    )
    report.add(
        "plan",
        "Test plans",
        "Scored on samples that the planner never saw.",
        views.trade_off(plans),
        plans,
        _PLAN,
    )
    settings = [row | {"setting": name} for row, name in zip(exact, names(exact, "instance"), strict=True)]
    report.add("exact", "Exact values", "The best policy against the optimum.", (), settings, _EXACT)
    text = "Bands and bars are 95% intervals. Grey lines are the papers' worst-case bounds, under their own parameters."
    report.add("sweep", "Ratio against swept parameters", text, () if plans else views.sweeps(rated))
    report.add("ratios", "Ratios", text, views.rankings(rated))
    report.add("queries", "Ratio against queries", "A query counts at both its ends.", views.query_costs(rated))
    _add_differences(report, folder, rated)
    report.add("summary", "All cells", "The CSV file has every column of summary.parquet.", (), cells, _SUMMARY)
    template = jinja2.Template((Path(__file__).parent / "page.html").read_text("utf-8"), autoescape=True)
    page = template.render(
        title=path.resolve().name,
        manifest=folder.manifest,
        sections=report.sections,
        formats=formats,
        unfinished=sum(row["note"] == "unfinished" for row in cells),
        failed=sum(bool(row["error"]) for row in cells),
        damaged=len(folder.damaged),
    )
    write_bytes(path / "report.html", page.encode(errors="replace"))
    return path / "report.html"
