"""A plan in the user's own labels: its tests, its exchanges, and what each pair can expect."""

from collections.abc import Iterator, Sequence

import numpy as np

from matchbench.algorithms.planners.protocol import Planner
from matchbench.harness.engine.session import Session, call, succeeded
from matchbench.harness.store.tables import Row

Plans = dict[int, list[int]]
"""The new tests, by budget."""


def _with_donor(planner: Planner, columns: list[str]) -> list[str]:
    return [*columns, "donor"] if planner.donors else columns


def columns_of_tests(planner: Planner) -> list[str]:
    return _with_donor(planner, ["source", "target", "p", "weight", "budget"])


def columns_of_exchange(planner: Planner) -> list[str]:
    return _with_donor(planner, ["exchange", "kind", "source", "target", "weight"])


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
    """An edge as Parquet keeps it: its labels are text, and a drawing also needs the numbers of its ends."""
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


def best_exchange(planner: Planner, tests: Sequence[int]) -> list[Row]:
    """The best exchange if these tests pass, beside those that have. A cycle's or a chain's rows are in order."""
    edges = np.array([*tests, *planner.passed], np.int64)
    possible = edges[planner.instance.p_realised[edges] > 0]
    rows = []
    for number, structure in enumerate(planner.best_exchange(possible), 1):
        for edge in structure.edges:
            rows.append({"exchange": number, "kind": structure.kind} | _stored_row(planner, edge))
    return rows


def pairs(session: Session, planner: Planner, plans: Plans, seed: int) -> list[Row]:
    """The rows of `pairs.parquet`."""
    instance = planner.instance
    tested = [tests + planner.passed.tolist() for tests in plans.values()]
    if planner.shows_who_loses:
        # It is the slowest to work out, so it starts first.
        tested.insert(0, list(range(instance.m)))
    calls = [call((instance.digest, edges, seed), planner.outlook, edges, seed) for edges in tested]
    outlooks = succeeded(session.compute(calls, "each pair's chance"))
    if_all_tested = outlooks.pop(0) if planner.shows_who_loses else None
    rows = []
    for (budget, tests), outlook in zip(plans.items(), outlooks, strict=True):
        for vertex, facts in planner.pair_rows(tests, outlook, if_all_tested).items():
            rows.append({"pair": str(instance.labels[vertex]), "budget": budget} | facts)
    return rows
