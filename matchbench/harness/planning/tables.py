"""A plan in the user's own labels: its tests and its exchanges."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.planners.protocol import Planner
from matchbench.harness.store.tables import Row

Plans = dict[int, list[int]]
"""The new tests, by budget."""

# The names, in the column `algorithm`, of the plan and of what it is compared with.
PLAN = "budgeted"
PROGRAMME = "programme"
EQUAL_TESTS = "budgeted_equal_tests"
EVERYTHING = "omniscient"


def _with_donor(planner: Planner, columns: list[str]) -> list[str]:
    return [*columns, "donor"] if planner.donors else columns


def columns_of_tests(planner: Planner) -> list[str]:
    return _with_donor(planner, ["source", "target", "p", "weight", "budget"])


def columns_of_exchange(planner: Planner) -> list[str]:
    return _with_donor(planner, ["exchange", "kind", "source", "target", "weight"])


def columns_of_programme(planner: Planner) -> list[str]:
    return _with_donor(planner, ["source", "target", "p", "weight", "in_exchange"])


def is_at_equal_tests(score: Row) -> bool:
    """Whether a row of `plan.parquet` is the programme's, or that of the plan with as many tests.

    The budget of these rows comes from the programme's tests, and not from the user.
    """
    return score["algorithm"] in (PROGRAMME, EQUAL_TESTS)


def edge_row(planner: Planner, edge: int) -> Row:
    instance = planner.instance
    row = {
        "source": instance.labels[instance.u[edge]],
        "target": instance.labels[instance.v[edge]],
        "p": float(instance.p_edge[edge]),
        "weight": float(instance.weight[edge]),
    }
    if planner.donors:
        row["donor"] = planner.donors[edge]
    return row


def _stored_row(planner: Planner, edge: int) -> Row:
    """An edge as it is stored in Parquet: its labels are text, and a drawing also needs the numbers of its ends."""
    row = edge_row(planner, edge)
    labels = {"source": str(row["source"]), "target": str(row["target"])}
    return row | labels | {"u": int(planner.instance.u[edge]), "v": int(planner.instance.v[edge])}


def drawn_tests(planner: Planner, plans: Plans) -> Iterator[Row]:
    """The rows of `tests.parquet`. After the tests come the edges to draw behind them, as budget 0."""
    for budget, tests in plans.items():
        for edge, facts in zip(tests, planner.drawing_facts(tests), strict=True):
            yield _stored_row(planner, edge) | {"budget": budget} | facts
    for edge in planner.background():
        yield _stored_row(planner, edge) | {"budget": 0}


def exchange_rows(planner: Planner, exchange: Array, row_of: Callable[[Planner, int], Row]) -> list[Row]:
    """A row for each edge of an exchange. A cycle's or a chain's rows are in order, and share a number."""
    rows = []
    for number, structure in enumerate(planner.structures_of(exchange), 1):
        for edge in structure.edges:
            rows.append({"exchange": number, "kind": structure.kind} | row_of(planner, edge))
    return rows


def best_exchange(planner: Planner, tests: Sequence[int]) -> list[Row]:
    """The best exchange if these tests pass, together with those that have passed already."""
    edges = np.array([*tests, *planner.passed], np.int64)
    possible = edges[planner.instance.p_realised[edges] > 0]
    return exchange_rows(planner, planner.best_exchange(possible), _stored_row)
