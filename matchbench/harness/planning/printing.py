"""What `plan` prints."""

from collections import Counter

from matchbench.harness.planning.tables import PLAN, is_at_equal_tests
from matchbench.harness.statistics.intervals import Z_95
from matchbench.harness.statistics.naming import grouped
from matchbench.harness.store.tables import Row
from matchbench.harness.terminal.console import interval, number, show_table


def _lines(rows: list[Row]) -> list[list[str]]:
    """The lines of one plan, its rivals and its bound."""
    budget = str(rows[0]["budget"])
    lines = []
    for row in rows:
        figures = number(row["tests"], 0), number(row["alg_mean"], 2), number(row["ratio"])
        lines.append([budget, row["algorithm"], *figures, interval(row["ratio_low"], row["ratio_high"])])
    bound = number(rows[0]["upper_bound"], 2), number(rows[0]["upper_bound_ratio"])
    return [*lines, [budget, "no plan can exceed", "", *bound, ""]]


def show_scores(scores: list[Row], unit: str) -> None:
    headers = ["budget", "algorithm", "tests", f"expected {unit}", "ratio", "95% interval"]
    by_budget = grouped((row for row in scores if not is_at_equal_tests(row)), lambda row: row["budget"])
    title = f"Testing everything would give {number(scores[0]['opt_mean'], 2)}"
    show_table(headers, [line for rows in by_budget for line in _lines(rows)], title)
    if at_equal_tests := [row for row in scores if is_at_equal_tests(row)]:
        show_table(headers, _lines(at_equal_tests), "The programme's rules, and a plan that may order as many tests")


def show_costs(weights: list[Row]) -> None:
    for row in weights:
        if row["algorithm"] == PLAN:
            print(
                f"With budget {row['budget']} the patients' weights cost {row['cost']:.2f} "
                f"+- {Z_95 * row['cost_se']:.2f} of {row['transplants_without_weights']:.2f} transplants."
            )


def show_left_out(pairs: list[Row]) -> None:
    left_out = Counter(row["budget"] for row in pairs if row["chance"] == 0 and row["chance_if_all_tested"] > 0)
    for budget, count in left_out.items():
        print(
            f"Budget {budget} leaves out {count:,} of the patients who could be transplanted: see the report, "
            "or pairs.parquet."
        )
