"""The report's sections on a plan."""

from collections.abc import Callable, Iterator, Sequence

from matchbench.harness.planning.tables import PLAN, is_at_equal_tests
from matchbench.harness.report import views
from matchbench.harness.report.exchange_drawing import ExchangeDrawing
from matchbench.harness.report.gains import gain_sections
from matchbench.harness.report.pool_drawing import pool_drawings
from matchbench.harness.report.section import MAX_FIGURES, RATIO_COLUMNS, Section, plain
from matchbench.harness.statistics.naming import grouped
from matchbench.harness.store.tables import Row

_EXCHANGE = plain("exchange", "kind", "source", "target", "donor", "weight")
_SCORES = plain("budget", "algorithm", "tests") | {"alg_mean": "expected"} | RATIO_COLUMNS | plain("upper_bound")


def _without_numbers(rows: Sequence[Row]) -> list[Row]:
    """Drop the vertex numbers, which only the drawings need."""
    return [{key: value for key, value in row.items() if key not in ("u", "v")} for row in rows]


def _pairs(pairs: Sequence[Row]) -> Section:
    if pairs and "chance_if_all_tested" in pairs[0]:
        text = (
            "Each patient's chance of a transplant, beside that if everything were tested. Those who lose most come "
            "first. The plan seeks the greatest total, not fairness. Equally good exchanges are chosen at random."
        )
        rows = sorted(pairs, key=lambda row: (row["budget"], row["chance"] - row["chance_if_all_tested"]))
        columns = plain("budget", "pair", "tests", "donor_tests", "chance") | {"chance_se": "standard error"}
        return Section("pairs", "Who is left out", text, (), rows, columns | plain("chance_if_all_tested"))
    text = (
        "Each pair's chance of a match under the plan, the best test that it does not have, and what adding that "
        "one test would gain for the whole pool. It may take both its pairs past the budget, and gains do not add up."
    )
    rows = sorted(pairs, key=lambda row: (row["budget"], -row["gain"]))
    columns = plain("budget", "pair", "tests", "chance")
    columns |= {"next_test": "next test with", "gain": "gain", "gain_se": "standard error"}
    return Section("pairs", "What the next test would gain", text, (), rows, columns)


def _now(exchange: list[Row]) -> Section:
    drawings = [ExchangeDrawing("Among the tests that have passed", exchange)] if exchange else []
    text = "It needs no further test. The plan below assumes that you wait for the next round instead."
    return Section("now", "The best exchange available now", text, drawings, _without_numbers(exchange), _EXCHANGE)


def _tests(tests: list[Row], scores: list[Row]) -> Section:
    ours = [row for row in scores if row["algorithm"] == PLAN and row["ratio"] is not None]
    text = " ".join(
        f"With a budget of {row['budget']}, these {row['tests']:.0f} tests are expected to give "
        f"{row['alg_mean']:.2f}, which is {row['ratio']:.1%} of what testing everything would."
        for row in ours[:MAX_FIGURES]
    )
    text += " This is a research tool, and a plan is only as good as its probabilities."
    columns = plain("budget", "source", "target", "donor") | {"p": "chance of passing", "weight": "weight"}
    listed = _without_numbers([row for row in tests if row["budget"]])
    return Section("tests", "The tests to order", text, pool_drawings(tests), listed, columns)


def _best_case(exchanges: list[Row]) -> Section:
    by_budget = grouped(exchanges, lambda row: row["budget"])
    drawings = [ExchangeDrawing(f"With a budget of {rows[0]['budget']}", rows) for rows in by_budget]
    text = "The best exchange if every planned test passed. Fewer will; other tests of the plan then stand in."
    columns = plain("budget") | _EXCHANGE
    return Section("exchanges", "The cycles and chains", text, drawings, _without_numbers(exchanges), columns)


def _scores(scores: list[Row]) -> Section:
    text = "Scored on samples that the planner never saw."
    return Section("plan", "The plan beside other algorithms", text, views.trade_off(scores), scores, _SCORES)


def _programme(scores: list[Row]) -> Section:
    """Compare the plan with the programme's rules. `scores` is empty, or has the plan's row and the programme's."""
    text = ""
    if len(scores) == 2 and all(row["ratio"] is not None for row in scores):
        plan, programme = scores
        text = (
            f"The programme's rules order {programme['tests']:.0f} tests, listed in programme.csv, and are expected to "
            f"give {programme['alg_mean']:.2f}. A plan within the same limits gives {plan['alg_mean']:.2f}, with "
            f"{plan['tests']:.0f} tests. For those, run again with budget={plan['budget']} "
            f"total={programme['tests']:.0f}."
        )
    return Section("programme", "The plan beside the programme's rules", text, (), scores, _SCORES)


def plan_sections(scores: list[Row], read: Callable[[str], list[Row]]) -> Iterator[Section]:
    """The sections on a plan. `read` loads a table by name. An exchange of budget 0 uses only tests that passed."""
    exchanges = read("exchanges")
    yield _now([row for row in exchanges if not row["budget"]])
    yield _tests(read("tests"), scores)
    yield _programme([row for row in scores if is_at_equal_tests(row)])
    yield from gain_sections(read("groups"), read("weights"))
    yield _best_case([row for row in exchanges if row["budget"]])
    yield _pairs(read("pairs"))
    yield _scores([row for row in scores if not is_at_equal_tests(row)])
