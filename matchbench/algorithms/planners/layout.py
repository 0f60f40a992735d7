"""A plan that can be edited in place, with a cheap estimate of each edge's marginal value.

The estimate is the cavity recursion (belief propagation) for maximum matchings, which is exact on unweighted trees. A
vertex is free for an edge if it exists and none of its other tests succeeds with a neighbour that is itself free for
that test. The estimate only proposes moves. Simulation decides whether they are kept.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.graph import Adjacency
from matchbench.algorithms.core.instance import NO_EDGES, Instance, compiled
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, routine

_INITIAL_SWEEPS = 20
"""Sweeps of the recursion over all vertices that initialise the estimates of a new plan."""
_MAX_WINDOW = 2048
"""The most edges that are compared in order to drop one, when a plan is cut down to its total."""


class Layout(NamedTuple):
    """A graph, the edges of it that a plan tests, and the estimates for that plan."""

    u: Array
    """The first end of each edge."""
    v: Array
    """The second end of each edge."""
    p_edge: Array
    """The probability that each edge's test succeeds."""
    p_vertex: Array
    """The probability that each vertex exists."""
    expected_weight: Array
    """Each edge's weight times its `p_edge`."""
    rows: Adjacency
    """The adjacency lists of the whole graph."""
    slots: Array
    """The plan's edges at v are `slots[rows.start[v]:][:degree[v]]`."""
    degree: Array
    """The number of the plan's edges at each vertex."""
    members: Array
    """The plan's edges are `members[:size[0]]`, in no particular order."""
    position: Array
    """Each edge's index in `members`, or -1 if it is not in the plan."""
    size: Array
    """The number of edges in the plan, in an array of length one."""
    free: Array
    """`free[e, side]` is the estimated probability that the end of e on that side (0 for u) is free for e."""
    spare: Array
    """The estimated probability that each vertex is free for one more edge."""
    fixed: Array
    """Whether each edge's test has passed already. Such an edge always stays in the plan."""
    budget: Array
    """The most edges that the plan may have at each vertex, including the fixed ones."""
    total: int
    """The most edges that the plan may have in all, including the fixed ones."""


@helper
def places(plan: Layout, v: int) -> range:
    """The indices in `slots` of the plan's edges at v."""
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
    """The estimated probability that v exists and is matched through none of its tests other than `left_out`."""
    probability = plan.p_vertex[v]
    for place in places(plan, v):
        edge = plan.slots[place]
        if edge != left_out:
            other_side = as_int(plan.u[edge] == v)
            probability *= 1 - plan.p_edge[edge] * plan.free[edge, other_side]
    return probability


@helper
def marginal_value(plan: Layout, edge: int) -> float:
    """The estimated gain from adding an edge, or loss from dropping one."""
    u, v = plan.u[edge], plan.v[edge]
    return plan.expected_weight[edge] * _free_without(plan, u, edge) * _free_without(plan, v, edge)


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
    """Remove an edge from the plan. In each list that holds it, the last entry takes its place."""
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
    """Update v's estimates from its neighbours', moving each `free` value half of the way (a damped update)."""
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
def _least_valuable(plan: Layout, edges: Array) -> int:
    """The new test with the lowest marginal value among the edges, or the last edge if none of them is new."""
    least = edges[0]
    for edge in edges:
        if plan.fixed[least] or (not plan.fixed[edge] and marginal_value(plan, edge) < marginal_value(plan, least)):
            least = edge
    return least


@routine
def _fill(plan: Layout, edges: Array) -> None:
    """Add the edges, then drop those of lowest marginal value until the plan is within its total."""
    for edge in edges:
        toggle(plan, edge)
    for _ in range(_INITIAL_SWEEPS):
        for v in range(len(plan.degree)):
            relax(plan, v)
    start = 0
    while plan.size[0] > plan.total:
        # In a large plan only one window of `members` is searched each time, and the window moves on cyclically.
        start += _MAX_WINDOW
        if start >= plan.size[0]:
            start = 0
        end = min(start + _MAX_WINDOW, plan.size[0])
        least = _least_valuable(plan, plan.members[max(end - _MAX_WINDOW, 0) : end])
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
