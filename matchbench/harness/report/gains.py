"""The report's sections on who gains from a plan, and on what the patients' weights cost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from matchbench.harness.planning.tables import EQUAL_TESTS, EVERYTHING, PLAN, PROGRAMME
from matchbench.harness.report.charts import COLOURS, WIDTH
from matchbench.harness.report.section import Section, plain
from matchbench.harness.statistics.intervals import Z_95
from matchbench.harness.statistics.naming import grouped
from matchbench.harness.store.tables import Row

_NAMES = {
    PLAN: "the plan",
    PROGRAMME: "the programme's rules",
    EQUAL_TESTS: "a plan with as many tests",
    EVERYTHING: "testing everything",
}


def _name(row: Row) -> str:
    name = _NAMES[row["algorithm"]]
    if row["algorithm"] == PLAN:
        name += f", budget {row['budget']}"
    return f"{name}, without weights" if row.get("without_weights") else name


def _in_order(rows: Sequence[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: (list(_NAMES).index(row["algorithm"]), row["budget"] or 0))


@dataclass
class GroupBars:
    """A bar chart of each patient group's chance of a transplant, with one bar for each testing strategy."""

    title: str
    rows: Sequence[Row]
    caption = "Each line is a 95% interval for the sampling alone. The number of patients is in brackets."

    def figure(self) -> Figure:
        by_name = grouped(self.rows, _name)
        figure = Figure(figsize=(WIDTH, 3.4 + 0.1 * len(by_name)), layout="constrained")
        axes = figure.add_subplot()
        places = np.arange(len(by_name[0]))
        width = 0.8 / len(by_name)
        for number, rows in enumerate(by_name):
            axes.bar(
                places + (number + 0.5) * width - 0.4,
                [100 * row["chance"] for row in rows],
                width,
                yerr=[100 * Z_95 * row["chance_se"] for row in rows],
                color=COLOURS[number % len(COLOURS)],
                label=_name(rows[0]),
                error_kw={"linewidth": 0.8},
            )
        axes.set_xticks(places, [f"{row['group']}\n({row['patients']:,})" for row in by_name[0]])
        axes.set_ylabel("chance of a transplant (%)")
        figure.suptitle(self.title, fontsize=11)
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
        return figure


def _who_gains(groups: list[Row]) -> Section:
    rows = _in_order(groups)
    charts = []
    for grouping in grouped(rows, lambda row: row["grouping"]):
        if grouping[0]["grouping"] != "all":
            charts.append(GroupBars(f"By {grouping[0]['grouping']}", grouping))
    table = []
    for group in grouped(rows, lambda row: (row["grouping"], row["group"])):
        chances = {_name(row): row["chance"] for row in group}
        table.append({key: group[0][key] for key in ("grouping", "group", "patients")} | chances)
    text = (
        "The mean chance of a transplant in each group of patients. Equally good exchanges are chosen at random. "
        "groups.parquet has the standard errors."
    )
    return Section("groups", "Who gains", text, charts, table, {key: key for key in table[0]})


def _cost_of_weights(weights: list[Row]) -> Section:
    rows = [{"tests": _name(row)} | row for row in _in_order(weights)]
    text = (
        "The patients' weights change both the tests and the exchange that is then chosen. The cost is how many fewer "
        "transplants are expected than without them, on the same samples. A plan comes from a search, so a small "
        "cost can be below zero."
    )
    columns = plain("tests", "transplants", "transplants_without_weights", "cost") | {"cost_se": "standard error"}
    return Section("weights", "What the weights cost", text, (), rows, columns)


def gain_sections(groups: list[Row], weights: list[Row]) -> Iterator[Section]:
    if any(row["grouping"] != "all" for row in groups):
        yield _who_gains(groups)
    yield _cost_of_weights(weights)
