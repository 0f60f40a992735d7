"""Count tests against the budget of each vertex, and truncate a list of tests to fit the budgets."""

from collections.abc import Iterable

import numpy as np

from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kidney.pool import exchange_of


def budget_ends(instance: Instance) -> tuple[Array, Array, int]:
    """The two budgets that each edge's test counts against, and how many budgets there are.

    In a pool of arcs, the donors of pair v share budget v, and its patient has budget n + v.
    """
    graph = compiled(instance)
    if instance.exchange:
        return graph.u, graph.v + np.uint32(instance.n), 2 * instance.n
    return graph.u, graph.v, instance.n


def tests_at(instance: Instance, edges: Array) -> Array:
    """How many of the edges count against each budget."""
    u, v, budgets = budget_ends(instance)
    return np.bincount(u[edges], minlength=budgets) + np.bincount(v[edges], minlength=budgets)


def limit_of(cap: int | None, instance: Instance) -> int:
    """Convert an optional cap on tests to an integer for compiled code. No cap becomes the number of edges."""
    return instance.m if cap is None else min(cap, instance.m)


@routine
def _first_that_fit(u: Array, v: Array, edges: Array, room: Array, total: int) -> int:
    """Greedily move the edges that fit the budgets to the front of `edges`, and return how many there are."""
    kept = 0
    for edge in edges:
        if kept < total and room[u[edge]] > 0 and room[v[edge]] > 0:
            room[u[edge]] -= 1
            room[v[edge]] -= 1
            edges[kept] = edge
            kept += 1
    return kept


def within_caps(instance: Instance, edges: Array, max_degree: int | None, total: int | None) -> Array:
    """Go through distinct edges in order, and keep each that still fits under both caps."""
    if max_degree is None and total is None:
        return edges
    u, v, budgets = budget_ends(instance)
    room = np.full(budgets, limit_of(max_degree, instance))
    kept = np.array(edges, np.int64)
    count = _first_that_fit(u, v, kept, room, limit_of(total, instance))
    return kept[:count]


def whole_within_caps(
    instance: Instance, wanted: Iterable[list[int]], max_degree: int | None, total: int | None, passed: Array
) -> Array:
    """Choose tests for the `wanted` cycles and chains in order, without exceeding the caps.

    A cycle is kept only if all its untested arcs fit. A chain is kept up to its first arc that does not fit. Arcs in
    `passed` have been tested already, so they cost nothing and are not returned.
    """
    donor, patient, budgets = budget_ends(instance)
    room = [limit_of(max_degree, instance)] * budgets
    max_tests = limit_of(total, instance)
    starts_a_chain = exchange_of(instance).altruist[instance.u]
    tested = set(passed.tolist())
    chosen: list[int] = []
    for arcs in wanted:
        new = [arc for arc in arcs if arc not in tested]
        fitting = []
        for arc in new[: max_tests - len(chosen)]:
            if not (room[donor[arc]] and room[patient[arc]]):
                break
            fitting.append(arc)
        if len(fitting) < len(new) and not starts_a_chain[arcs[0]]:
            continue
        for arc in fitting:
            room[donor[arc]] -= 1
            room[patient[arc]] -= 1
        tested.update(fitting)
        chosen += fitting
    return np.array(chosen, np.int64)
