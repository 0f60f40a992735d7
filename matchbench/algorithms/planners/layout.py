"""A plan that can be edited in place, with a cheap estimate of what each edge is worth to it.

The estimate is the cavity recursion for maximum matchings, which is exact on unweighted trees: a
vertex is free for one edge if it exists and no neighbour, free of it in turn, claims it through
another. It only proposes moves. Simulation decides them.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import NO_EDGES, Adjacency, Instance, compiled
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, routine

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
    stake: Array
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
    return range(plan.rows.start[v], plan.rows.start[v] + plan.degree[v])


@helper
def other_end(plan: Layout, edge: int, v: int) -> int:
    return as_int(plan.u[edge] ^ plan.v[edge] ^ v)


@helper
def _free_without(plan: Layout, v: int, left_out: int) -> float:
    chance = plan.p_vertex[v]
    for place in places(plan, v):
        edge = plan.slots[place]
        if edge != left_out:
            chance *= 1 - plan.p_edge[edge] * plan.free[edge, as_int(plan.u[edge] == v)]
    return chance


@helper
def worth(plan: Layout, edge: int) -> float:
    """The estimated gain from adding an edge, or loss from dropping one."""
    return plan.stake[edge] * _free_without(plan, plan.u[edge], edge) * _free_without(plan, plan.v[edge], edge)


@routine
def toggle(plan: Layout, edge: int) -> None:
    """Add the edge to the plan, or drop it."""
    adding = plan.position[edge] < 0
    for side, v in enumerate((plan.u[edge], plan.v[edge])):
        place = plan.rows.start[v]
        if adding:
            plan.free[edge, side] = _free_without(plan, v, edge)
            plan.slots[place + plan.degree[v]] = edge
            plan.degree[v] += 1
        else:
            plan.degree[v] -= 1
            while plan.slots[place] != edge:
                place += 1
            plan.slots[place] = plan.slots[plan.rows.start[v] + plan.degree[v]]
    if adding:
        plan.members[plan.size[0]], plan.position[edge] = edge, plan.size[0]
        plan.size[0] += 1
    else:
        plan.size[0] -= 1
        moved = plan.members[plan.position[edge]] = plan.members[plan.size[0]]
        plan.position[moved] = plan.position[edge]
        plan.position[edge] = -1


@routine
def relax(plan: Layout, v: int) -> None:
    """Move v's estimates half of the way to what its neighbours' imply."""
    for place in places(plan, v):
        edge = plan.slots[place]
        side = as_int(plan.v[edge] == v)
        plan.free[edge, side] = (plan.free[edge, side] + _free_without(plan, v, edge)) / 2
    plan.spare[v] = _free_without(plan, v, -1)


@routine
def _fill(plan: Layout, edges: Array) -> None:
    """Add the edges, then drop those of least worth until the total allows the rest."""
    for edge in edges:
        toggle(plan, edge)
    for _ in range(20):
        for v in range(len(plan.degree)):
            relax(plan, v)
    start = 0
    while plan.size[0] > plan.total:
        # In a large plan, each is the least of one stretch of its members.
        start = start + _STRETCH if start + _STRETCH < plan.size[0] else 0
        stretch = plan.members[max(min(start, plan.size[0] - _STRETCH), 0) : plan.size[0]][:_STRETCH]
        least = stretch[0]
        for edge in stretch:
            is_less = plan.fixed[least] or (not plan.fixed[edge] and worth(plan, edge) < worth(plan, least))
            least = edge if is_less else least
        if not plan.fixed[least]:
            toggle(plan, least)
        relax(plan, as_int(plan.u[least]))
        relax(plan, as_int(plan.v[least]))


def new_layout(instance: Instance, edges: Array, budget: int, total: int, passed: Array = NO_EDGES) -> Layout:
    """A plan of the given new edges, which respect `budget`, cut down to `total`."""
    graph, n, m = compiled(instance), instance.n, instance.m
    plan = Layout(
        u=graph.u,
        v=graph.v,
        p_edge=instance.p_edge.copy(),
        p_vertex=instance.p_vertex.copy(),
        stake=instance.p_edge * instance.weight,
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
    """With those that have passed."""
    return np.sort(plan.members[: plan.size[0]])
