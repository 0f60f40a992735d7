"""What a report says, and in which order: the answer to the last command comes first."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from matchbench.harness.claims.headlines import headlines
from matchbench.harness.claims.verdicts import Claim
from matchbench.harness.report import views
from matchbench.harness.report.differences import MOST_CELLS, differences
from matchbench.harness.report.naming import named, names, side
from matchbench.harness.report.plans import plan_sections
from matchbench.harness.report.section import MOST_FIGURES, RATIO_COLUMNS, Section, plain
from matchbench.harness.statistics.rows import MOST_PAIRED, load_scores, summary_rows
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.tables import Row, read_parquet

_MOST_RANKED = 1000
_CELL = {"setting": "instance", "variant": "algorithm"}
_INTERVALS = "Bands and bars are 95% intervals."
_PROVED = " What is proved for an algorithm holds with its paper's far larger parameters."


def _latest(rows: Sequence[Summary]) -> list[Summary]:
    """Leave out cells whose algorithm has since been edited and run again."""

    def setting(row: Summary) -> str:
        return repr((row.algorithm, row.instance_hash, row.seed, row.parameters))

    redone = {setting(row) for row in rows if row.current}
    return [row for row in rows if row.current or setting(row) not in redone]


def _shown(row: Summary) -> Row:
    return row.columns() | {"remark": row.error or row.note, "setting": row.setting, "variant": row.variant}


class Results:
    def __init__(self, folder: RunFolder) -> None:
        self.folder, self.all = folder, summary_rows(folder)
        self.cells = named(_latest(self.all))
        self.rated = [row for row in self.cells if row.has_ratio]

    def _read(self, name: str) -> list[Row]:
        return read_parquet(self.folder.path / f"{name}.parquet")

    def warnings(self) -> Iterator[str]:
        counts = {
            "This run is partial. Unfinished cells: {}.": sum(row.note == "unfinished" for row in self.cells),
            "Failed cells: {}. Their errors are in the last table.": sum(bool(row.error) for row in self.cells),
            "Cells that are not as expected: {}.": sum(row.verdict == "violated" for row in self.cells),
            "Cells whose ratio may mislead: {}. The last table says why.": sum(bool(row.caveat) for row in self.cells),
            "Damaged files: {}. Run the command again to repair them.": len(self.folder.damaged),
            "Cells of code that has since changed, left out here: {}.": len(self.all) - len(self.cells),
        }
        return (text.format(count) for text, count in counts.items() if count)

    def _claims(self) -> Iterator[Section]:
        claims = self._read("claims")
        bounds = [headline._asdict() for headline in headlines([Claim(**row) for row in claims])]
        columns = {"bound": "bound", "says": "the paper says", "measured": "we measure", "verdict": "verdict"}
        text = "Each is a share of what the optimum, which knows the future, gets on average."
        yield Section("bounds", "The four bounds", text, (), bounds, columns)
        text = "A guarantee is at best consistent: its value is a grid's worst cell, and sampling proves no worst case."
        text += " Its control is a simpler algorithm without the guarantee, which the same grid must reject."
        text += " These verdicts were given by an earlier, laxer version." * (
            self.folder.manifest["format_version"] == 1
        )
        columns = plain("claim", "verdict", "published", "value", "low", "high", "kind", "basis", "paper")
        columns |= plain("control", "control_value", "method")
        yield Section(
            "claims", "All the claims", text, views.convergence(self._read("convergence"), claims), claims, columns
        )

    def _plans(self) -> Iterator[Section]:
        scores = self._read("plan")
        if self.folder.manifest["format_version"] == 1:
            limits = {row.cell: {key: row.columns()[key] for key in RATIO_COLUMNS} for row in self.all}
            scores = [score | limits.get(score["cell"], {}) for score in scores]
        return plan_sections(scores, self._read("tests"), self._read("exchanges"), self._read("pairs"))

    def _exact(self) -> Iterator[Section]:
        exact = self._read("exact")
        settings = names([side("instance", row["instance"], row) for row in exact])
        rows = [row | {"setting": name} for row, name in zip(exact, settings, strict=True)]
        columns = {"setting": "instance", "opt": "E[OPT]", "best": "best policy"} | plain("ratio", "algorithm")
        columns |= {"alg": "its value"} | plain("policy_bound", "verdict", "error")
        yield Section("exact", "Exact values", "The best policy against the optimum.", (), rows, columns)

    def _differences(self) -> Section:
        folder = self.folder
        ranked = sorted((row for row in self.rated if row.role != "ceiling"), key=lambda row: -row.ratio)
        groups = [group[:MOST_CELLS] for group in views.by_realisations(ranked) if len(group) > 1][: MOST_FIGURES + 1]
        scores = load_scores(folder, [row.cell for group in groups for row in group])
        found = [pairs for group in groups if (pairs := differences(group, scores))]
        text = (
            "All algorithms meet the same realisations, so a difference is known better than two ratios. "
            "The 95% intervals hold one at a time. "
            f"Each instance's best {MOST_CELLS} cells are compared, on up to {MOST_PAIRED:,} replications."
        )
        columns = (
            plain("instance", "first", "second", "difference")
            | {"low": "95% from", "high": "to"}
            | plain("replications")
        )
        return Section(
            "differences",
            "Paired differences",
            text,
            map(views.against_best, found),
            [*itertools.chain(*found)],
            columns,
        )

    def _against_bound(self) -> Section:
        """As if the bound were the optimum."""
        cells = [row for row in self.cells if row.unfair_optimum and row.alg_over_bound >= 0]
        shares = [
            replace(
                x,
                ratio=x.alg_over_bound,
                ratio_low=x.alg_over_bound_low,
                ratio_high=x.alg_over_bound_high,
                policy_bound_ratio=math.nan,
            )
            for x in cells
        ]
        ranked, columns = views.best_first(shares), _CELL | {"alg_mean": "expected", "policy_bound": "bound"}
        columns |= RATIO_COLUMNS | {"ratio": "share of the bound"}
        rows = [{key: _shown(row)[key] for key in columns} for rows in ranked for row in rows]
        charts = (replace(chart, value_label="E[ALG] / bound") for chart in views.rankings(ranked))
        text = " ".join(dict.fromkeys(str(row.unfair_optimum) for row in cells))
        return Section("bound", "The algorithms, against the bound", text, charts, rows, columns)

    def _comparisons(self) -> Iterator[Section]:
        yield self._against_bound()
        instances = views.best_first(self.rated)
        keys = (
            _CELL
            | RATIO_COLUMNS
            | {"queries_mean": "queries", "policy_bound_ratio": "no policy exceeds"}
            | plain("expected", "verdict")
        )
        rows = [
            {
                "setting": row.setting,
                "rank": 1 + sum(other.ratio_low > row.ratio_high for other in ranking[:_MOST_RANKED]),
            }
            | {key: value for key, value in _shown(row).items() if key in keys}
            for ranking in instances
            for row in ranking
        ]
        text = f"The share of the optimum that each algorithm gets. {_INTERVALS} "
        text += "An algorithm's rank counts only those whose interval is wholly above its own."
        columns = {"setting": "instance", "rank": "rank"} | keys
        yield Section("ratios", "The algorithms, ranked", text, views.rankings(instances), rows, columns)
        yield Section(
            "queries",
            "At equal numbers of queries",
            "A query counts at both its ends." + _PROVED,
            views.query_costs(self.rated),
        )
        yield Section("sweep", "As the parameters vary", _INTERVALS + _PROVED, views.sweeps(self.rated))
        yield self._differences()

    def sections(self) -> Iterator[Section]:
        """The cells of `reproduce` are hard cases, not a contest, and those of `plan` are compared in its own table."""
        command = self.folder.manifest.get("command")
        parts = {"reproduce": self._claims, "plan": self._plans, "exact": self._exact, "run": self._comparisons}
        for name in sorted(parts, key=lambda name: name != command):
            if name != "run" or command not in ("reproduce", "plan"):
                yield from parts[name]()
        if command == "plan":
            yield self._differences()._replace(charts=())
        columns = (
            _CELL | {"replications": "replications", "opt_mean": "E[OPT]"} | RATIO_COLUMNS | {"queries_mean": "queries"}
        )
        text = "The CSV file has every column of summary.parquet."
        yield Section(
            "summary", "All cells", text, (), [*map(_shown, self.cells)], columns | plain("verdict", "remark")
        )
