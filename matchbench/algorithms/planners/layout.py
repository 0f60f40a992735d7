"""A plan that can be edited in place, with a cheap estimate of what each edge is worth to it.

The estimate is the cavity recursion for maximum matchings, which is exact on unweighted trees: a vertex is free for
one edge if it exists and no neighbour, free of it in turn, claims it through another. The estimate only proposes
moves. Simulation decides them.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.graph import Adjacency
from matchbench.algorithms.core.instance import NO_EDGES, Instance, compiled
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, routine

_FIRST_SWEEPS = 20
_STRETCH = 2048


class Layout(NamedTuple):
    """The plan's edges at v are `slots[rows.start[v]:][:degree[v]]`, and all are in `members[:size[0]]`.

    `position[e]` is e's place in `members`, or -1. `free[e, side]` is the chance that the end on that
    side (0 for u) is free for e, and `spare[v]` that v is free for one more edge. The `fixed` edges have passed
    already: they stay, and `budget[v]` and `total` have room for them.
    """

    u: Array
    v: Array
    p_edge: Array
    p_vertex: Array
    expected_weight: Array
    rows: Adjacency
    slots: Array
    degree: Array
    members: Array
    position: Array
    size: Array
    free: Array
    spare: Array
    fixed: Array
    budget: Array
    total: int


@helper
def places(plan: Layout, v: int) -> range:
    """Where the plan's edges at v stand in `slots`."""
    return range(plan.rows.start[v], plan.rows.start[v] + plan.degree[v])


@helper
def other_end(plan: Layout, edge: int, v: int) -> int:
    return as_int(plan.u[edge] ^ plan.v[edge] ^ v)


@helper
def is_planned(plan: Layout, edge: int) -> bool:
    return plan.position[edge] >= 0


@helper
def has_room(plan: Layout, v: int) -> bool:
    return plan.degree[v] < plan.budget[v]


@helper
def _free_without(plan: Layout, v: int, left_out: int) -> float:
    """The estimated chance that v exists, and is claimed through none of its tests other than `left_out`."""
    chance = plan.p_vertex[v]
    for place in places(plan, v):
        edge = plan.slots[place]
        if edge != left_out:
            other_side = as_int(plan.u[edge] == v)
            chance *= 1 - plan.p_edge[edge] * plan.free[edge, other_side]
    return chance


@helper
def worth(plan: Layout, edge: int) -> float:
    """The estimated gain from adding an edge, or loss from dropping one."""
    return (
        plan.expected_weight[edge] * _free_without(plan, plan.u[edge], edge) * _free_without(plan, plan.v[edge], edge)
    )


@helper
def _add(plan: Layout, edge: int) -> None:
    for side, v in enumerate((plan.u[edge], plan.v[edge])):
        plan.free[edge, side] = _free_without(plan, v, edge)
        plan.slots[plan.rows.start[v] + plan.degree[v]] = edge
        plan.degree[v] += 1
    plan.members[plan.size[0]] = edge
    plan.position[edge] = plan.size[0]
    plan.size[0] += 1


@helper
def _drop(plan: Layout, edge: int) -> None:
    """In each list that has the edge, the last entry takes its place."""
    for v in (plan.u[edge], plan.v[edge]):
        plan.degree[v] -= 1
        place = plan.rows.start[v]
        while plan.slots[place] != edge:
            place += 1
        plan.slots[place] = plan.slots[plan.rows.start[v] + plan.degree[v]]
    plan.size[0] -= 1
    moved = plan.members[plan.size[0]]
    plan.members[plan.position[edge]] = moved
    plan.position[moved] = plan.position[edge]
    plan.position[edge] = -1


@routine
def toggle(plan: Layout, edge: int) -> None:
    """Add the edge to the plan, or drop it."""
    if is_planned(plan, edge):
        _drop(plan, edge)
    else:
        _add(plan, edge)


@routine
def relax(plan: Layout, v: int) -> None:
    """Move v's estimates half of the way to what its neighbours' imply."""
    for place in places(plan, v):
        edge = plan.slots[place]
        side = as_int(plan.v[edge] == v)
        plan.free[edge, side] = (plan.free[edge, side] + _free_without(plan, v, edge)) / 2
    plan.spare[v] = _free_without(plan, v, -1)


@helper
def relax_ends(plan: Layout, edge: int) -> None:
    relax(plan, as_int(plan.u[edge]))
    relax(plan, as_int(plan.v[edge]))


@helper
def _least_worth(plan: Layout, edges: Array) -> int:
    """The new test that is worth least among the edges; or if none is new, the last of them."""
    least = edges[0]
    for edge in edges:
        if plan.fixed[least] or (not plan.fixed[edge] and worth(plan, edge) < worth(plan, least)):
            least = edge
    return least


@routine
def _fill(plan: Layout, edges: Array) -> None:
    """Add the edges, then drop those of least worth until the total allows the rest."""
    for edge in edges:
        toggle(plan, edge)
    for _ in range(_FIRST_SWEEPS):
        for v in range(len(plan.degree)):
            relax(plan, v)
    start = 0
    while plan.size[0] > plan.total:
        # In a large plan only one stretch of the members is searched each time, and the stretches take turns.
        start += _STRETCH
        if start >= plan.size[0]:
            start = 0
        end = min(start + _STRETCH, plan.size[0])
        least = _least_worth(plan, plan.members[max(end - _STRETCH, 0) : end])
        if not plan.fixed[least]:
            toggle(plan, least)
        relax_ends(plan, least)


def new_layout(instance: Instance, edges: Array, budget: int, total: int, passed: Array = NO_EDGES) -> Layout:
    """A plan of the given new edges, which respect `budget`, cut down to `total`."""
    graph = compiled(instance)
    n = instance.n
    m = instance.m
    plan = Layout(
        u=graph.u,
        v=graph.v,
        p_edge=instance.p_edge.copy(),
        p_vertex=instance.p_vertex.copy(),
        expected_weight=instance.p_edge * instance.weight,
        rows=instance.adjacency,
        slots=np.zeros(2 * m, np.int64),
        degree=np.zeros(n, np.int64),
        members=np.zeros(m, np.int64),
        position=np.full(m, -1, np.int64),
        size=np.zeros(1, np.int64),
        free=np.zeros((m, 2)),
        spare=np.zeros(n),
        fixed=np.bincount(passed, minlength=m) > 0,
        budget=budget + instance.degrees(passed),
        total=total + len(passed),
    )
    _fill(plan, np.concatenate([passed, edges]).astype(np.int64))
    return plan


def edges_of(plan: Layout) -> Array:
    """The plan's edges in increasing order, with those that have passed."""
    return np.sort(plan.members[: plan.size[0]])
