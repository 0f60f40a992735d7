"""Improve a plan by exchanges that win a race on fresh simulated realisations.

A move adds an edge, drops one at each end that is full, and gives the vertices so released their
best new edges. On each sample, only the realised components that it touches are matched, with and
without it. Sampling goes on until the mean difference is clearly positive, or no longer promising.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Graph, Instance, compiled
from matchbench.algorithms.core.realisation import edge_coin, last_day
from matchbench.algorithms.core.streams import draw, uniform
from matchbench.algorithms.jit.arrays import Array, Key, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, matched_weight, new_matcher
from matchbench.algorithms.planners.layout import Layout, other_end, places, relax, toggle, worth

_FIRST_LOOK, _LAST_LOOK = 128, 16384
_PROPOSAL_COST = 10


class Race(NamedTuple):
    """`move[:state.changes]` lists the edges that differ; `state.work` counts steps taken, not seconds."""

    graph: Graph
    matcher: Matcher
    move: Array
    changed: Array
    nearby: Array
    queue: Array
    seen: Array
    state: Records


def new_race(instance: Instance, key: Key) -> Race:
    state = records(1, key="u8", draws="i8", changes="i8", stamp="i8", work="i8")
    state["key"] = key
    nearby, queue, seen = (np.zeros(size, np.int64) for size in (instance.m + 1, instance.n, instance.n))
    changed = np.zeros(instance.m, np.bool_)
    return Race(compiled(instance), new_matcher(instance), np.zeros(8, np.int64), changed, nearby, queue, seen, state)


@helper
def next_key(race: Any) -> Key:
    race.state[0].draws += 1
    return draw(race.state[0].key, race.state[0].draws)


@helper
def below(race: Any, count: int) -> int:
    return int(uniform(next_key(race), 0) * count)


@helper
def any_new(plan: Layout, race: Any, edges: Array, count: int) -> int:
    """One of the first `count` edges that is not fixed."""
    while True:
        edge = edges[below(race, count)]
        if not plan.fixed[edge]:
            return edge


@subroutine
def _change(plan: Layout, race: Race, edge: int) -> float:
    """Make one toggle part of the move, and return its estimated gain."""
    gain = worth(plan, edge) if plan.position[edge] < 0 else -worth(plan, edge)
    toggle(plan, edge)
    race.changed[edge], race.move[race.state[0].changes] = True, edge
    race.state[0].changes += 1
    return gain


@helper
def _refill(plan: Layout, race: Race, v: int) -> float:
    best, top = -1, 0.0
    if plan.degree[v] < plan.budget[v] and plan.size[0] < plan.total:
        race.state[0].work += (plan.rows.start[v + 1] - plan.rows.start[v]) // 8
        for edge in plan.rows.edge[plan.rows.start[v] : plan.rows.start[v + 1]]:
            w = other_end(plan, edge, v)
            value = plan.stake[edge] * (plan.spare[w] + 1e-3)
            if value > top and plan.degree[w] < plan.budget[w] and plan.position[edge] < 0 and not race.changed[edge]:
                best, top = as_int(edge), value
    return _change(plan, race, best) if best >= 0 else 0.0


@helper
def _propose(plan: Layout, race: Race, edge: int) -> float:
    """Apply a move that adds `edge`, and return its estimated gain."""
    gain = 0.0
    for v in (plan.u[edge], plan.v[edge]):
        if plan.degree[v] == plan.budget[v]:
            gain += _change(plan, race, any_new(plan, race, plan.slots[plan.rows.start[v] :], plan.degree[v]))
    if plan.size[0] == plan.total:
        gain += _change(plan, race, any_new(plan, race, plan.members, plan.total))
    dropped = race.state[0].changes
    gain += _change(plan, race, edge)
    for old in race.move[:dropped]:
        for v in (plan.u[old], plan.v[old]):
            gain += _refill(plan, race, v)
    return gain


@helper
def _realised(graph: Graph, sample: Key, edge: int) -> bool:
    if not edge_coin(graph, sample, edge):
        return False
    return min(last_day(graph, sample, graph.u[edge], 0), last_day(graph, sample, graph.v[edge], 0)) >= 0


@helper
def _gather(plan: Layout, race: Race, sample: Key) -> int:
    """List the realised edges of the move, then those of the plan that are connected to them."""
    state, count, queued = race.state[0], 0, 0
    state.stamp += 2
    for edge in race.move[: state.changes]:
        if _realised(race.graph, sample, edge):
            race.nearby[count] = edge
            count += 1
            for v in (plan.u[edge], plan.v[edge]):
                if race.seen[v] < state.stamp:
                    race.seen[v], race.queue[queued] = state.stamp, v
                    queued += 1
    while queued:
        queued -= 1
        v = race.queue[queued]
        race.seen[v] += 1
        state.work += 1
        for place in places(plan, v):
            edge = plan.slots[place]
            w = other_end(plan, edge, v)
            if race.seen[w] <= state.stamp and not race.changed[edge] and _realised(race.graph, sample, edge):
                race.nearby[count] = edge
                count += 1
                if race.seen[w] < state.stamp:
                    race.seen[w], race.queue[queued] = state.stamp, w
                    queued += 1
    return count


@subroutine
def _difference(plan: Layout, race: Race, sample: Key) -> float:
    """What the move gains in one realisation."""
    listed, difference = _gather(plan, race, sample), 0.0
    race.state[0].work += 1 + listed
    for sign in range(-1, 2 if listed else -1, 2):
        count = 0
        for edge in race.nearby[:listed]:
            race.matcher.edges[count] = edge
            count += not race.changed[edge] or (plan.position[edge] >= 0) == (sign > 0)
        difference += sign * matched_weight(race.matcher, match(race.matcher, count, FIXED_TIES))
    return difference


@helper
def _wins(plan: Layout, race: Race, expected: float) -> bool:
    """Race the move. The estimate `expected` sets how much evidence is needed either way."""
    total, squares, count, look = 0.0, 0.0, 0, _FIRST_LOOK
    while True:
        while count < look:
            difference = _difference(plan, race, next_key(race))
            total, squares, count = total + difference, squares + difference * difference, count + 1
        error = math.sqrt(max(squares - total * total / count, 0.0))
        if total <= (-1.5 if expected > 0 else 0.0) * error:
            return False
        if look == _LAST_LOOK:
            return total > (0.0 if expected > 0 else 1.5) * error
        if total > (2.0 if expected > 0 else 3.0) * error:
            return True
        look *= 2


@helper
def _finish_move(plan: Layout, race: Race, keep: bool) -> None:
    state = race.state[0]
    for edge in race.move[: state.changes][::-1]:
        race.changed[edge] = False
        if not keep:
            toggle(plan, edge)
    for edge in race.move[: state.changes]:
        relax(plan, as_int(plan.u[edge]))
        relax(plan, as_int(plan.v[edge]))
    state.changes = 0


@subroutine
def sample_gain(plan: Layout, race: Race, edge: int, work: int, most: int) -> tuple[float, float]:
    """The mean gain from adding an edge, and its standard error, from as many samples as `work` steps allow."""
    _change(plan, race, edge)
    total, squares, count, until = 0.0, 0.0, 0, race.state[0].work + work
    while count < most and (count < 64 or race.state[0].work < until):
        difference = _difference(plan, race, next_key(race))
        total, squares, count = total + difference, squares + difference * difference, count + 1
    _finish_move(plan, race, False)
    return total / count, math.sqrt(max(squares - total * total / count, 0.0)) / count


@routine
def improve(plan: Layout, race: Race, work: int, temperature: float, simulate: bool) -> None:
    """Try moves for `work` steps.

    A move that is estimated to lose x goes ahead with chance exp(-x / `temperature`). With
    `simulate` it must then win its race; without, this is annealing on the estimate alone.
    """
    until = race.state[0].work + work
    state = race.state[0]
    while state.work < until:
        state.work += _PROPOSAL_COST
        edge = below(race, len(plan.u))
        if plan.position[edge] >= 0:
            relax(plan, as_int(plan.u[edge]))
            relax(plan, as_int(plan.v[edge]))
            continue
        expected = _propose(plan, race, edge)
        hopeful = expected > temperature * math.log(1 - uniform(next_key(race), 0))
        _finish_move(plan, race, hopeful and (not simulate or _wins(plan, race, expected)))
