"""What a report says of a plan."""

from collections.abc import Iterator, Sequence

from matchbench.harness.report import views
from matchbench.harness.report.exchange_drawing import ExchangeDrawing
from matchbench.harness.report.pool_drawing import pool_drawings
from matchbench.harness.report.section import MOST_FIGURES, RATIO_COLUMNS, Section, plain
from matchbench.harness.statistics.naming import grouped
from matchbench.harness.store.tables import Row

_EXCHANGE = plain("exchange", "kind", "source", "target", "donor", "weight")


def _without_numbers(rows: Sequence[Row]) -> list[Row]:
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


def plan_sections(scores: list[Row], tests: list[Row], exchanges: list[Row], pairs: list[Row]) -> Iterator[Section]:
    """Exchanges of budget 0 use only tests that have passed."""
    now, hoped = ([row for row in exchanges if bool(row["budget"]) == later] for later in (False, True))
    drawings = [ExchangeDrawing("Among the tests that have passed", now)] if now else []
    text = "It needs no further test. The plan below assumes that you wait for the next round instead."
    yield Section("now", "The best exchange available now", text, drawings, _without_numbers(now), _EXCHANGE)
    ours = [row for row in scores if row["algorithm"] == "budgeted" and row["ratio"] is not None]
    text = " ".join(
        f"With a budget of {row['budget']}, these {row['tests']:.0f} tests are expected to give "
        f"{row['alg_mean']:.2f}, which is {row['ratio']:.1%} of what testing everything would."
        for row in ours[:MOST_FIGURES]
    )
    text += " This is a research tool, and a plan is only as good as its probabilities."
    columns = plain("budget", "source", "target", "donor") | {"p": "chance of passing", "weight": "weight"}
    listed = _without_numbers([row for row in tests if row["budget"]])
    yield Section("tests", "The tests to order", text, pool_drawings(tests), listed, columns)
    drawings = [
        ExchangeDrawing(f"With a budget of {x[0]['budget']}", x) for x in grouped(hoped, lambda row: row["budget"])
    ]
    text = "The best exchange if every planned test passed. Fewer will; other tests of the plan then stand in."
    yield Section(
        "exchanges", "The cycles and chains", text, drawings, _without_numbers(hoped), plain("budget") | _EXCHANGE
    )
    yield _pairs(pairs)
    columns = plain("budget", "algorithm", "tests") | {"alg_mean": "expected"} | RATIO_COLUMNS | plain("upper_bound")
    text = "Scored on samples that the planner never saw."
    yield Section("plan", "The plan beside other algorithms", text, views.trade_off(scores), scores, columns)
