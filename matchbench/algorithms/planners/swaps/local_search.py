"""Improve a plan by moves that win a race on fresh simulated realisations.

A move adds an edge, drops one at each end that is full, and gives the vertices so released their best new edges. On
each sample, only the realised components that it touches are matched, with and without it. Sampling goes on until the
mean difference is clearly positive, or no longer promising.
"""

import math
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.graph import Graph
from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.core.realisation import edge_coin, last_day
from matchbench.algorithms.jit.arrays import Array, Key, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, matched_weight, new_matcher
from matchbench.algorithms.planners.coins import least_gain, next_key, random_below, random_new_test
from matchbench.algorithms.planners.layout import (
    Layout,
    has_room,
    is_planned,
    other_end,
    places,
    relax_ends,
    toggle,
    worth,
)

_FIRST_LOOK = 128
_LAST_LOOK = 16384
"""A race is judged after the first so many samples, and again each time that they have doubled."""
_LONGEST_MOVE = 8
_PROPOSAL_COST = 10


class Race(NamedTuple):
    """The workspace of the search. `move[:state.changes]` lists the edges that differ, and `changed` marks them.

    `nearby`, `queue` and `seen` serve `_gather`. `state.work` counts steps taken, so that no result depends on a clock.
    """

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
    return Race(
        graph=compiled(instance),
        matcher=new_matcher(instance),
        move=np.zeros(_LONGEST_MOVE, np.int64),
        changed=np.zeros(instance.m, np.bool_),
        nearby=np.zeros(instance.m + 1, np.int64),
        queue=np.zeros(instance.n, np.int64),
        seen=np.zeros(instance.n, np.int64),
        state=state,
    )


@subroutine
def _change(plan: Layout, race: Race, edge: int) -> float:
    """Toggle an edge as part of the move, and return the estimated gain."""
    state = race.state[0]
    gain = -worth(plan, edge) if is_planned(plan, edge) else worth(plan, edge)
    toggle(plan, edge)
    race.changed[edge] = True
    race.move[state.changes] = edge
    state.changes += 1
    return gain


@helper
def _refill(plan: Layout, race: Race, v: int) -> float:
    """Give v the most promising new edge for which there is room, and return the estimated gain."""
    if not has_room(plan, v) or plan.size[0] >= plan.total:
        return 0.0
    edges = plan.rows.edge[plan.rows.start[v] : plan.rows.start[v + 1]]
    race.state[0].work += len(edges) // 8
    best = -1
    best_value = 0.0
    for edge in edges:
        w = other_end(plan, edge, v)
        value = plan.expected_weight[edge] * (plan.spare[w] + 1e-3)
        if value > best_value and has_room(plan, w) and not is_planned(plan, edge) and not race.changed[edge]:
            best = as_int(edge)
            best_value = value
    return _change(plan, race, best) if best >= 0 else 0.0


@helper
def _propose(plan: Layout, race: Race, edge: int) -> float:
    """Apply a move that adds `edge`, and return its estimated gain."""
    gain = 0.0
    for v in (plan.u[edge], plan.v[edge]):
        if not has_room(plan, v):
            old = random_new_test(plan, race, plan.slots[plan.rows.start[v] :], plan.degree[v])
            gain += _change(plan, race, old)
    if plan.size[0] == plan.total:
        old = random_new_test(plan, race, plan.members, plan.total)
        gain += _change(plan, race, old)
    dropped = race.move[: race.state[0].changes]
    gain += _change(plan, race, edge)
    for old in dropped:
        for v in (plan.u[old], plan.v[old]):
            gain += _refill(plan, race, v)
    return gain


@helper
def _is_realised(graph: Graph, sample: Key, edge: int) -> bool:
    if not edge_coin(graph, sample, edge):
        return False
    return min(last_day(graph, sample, graph.u[edge], 0), last_day(graph, sample, graph.v[edge], 0)) >= 0


@helper
def _enqueue(race: Race, v: int, queued: int) -> int:
    """Queue a vertex unless this search has met it, and return the queue's length."""
    if race.seen[v] >= race.state[0].stamp:
        return queued
    race.seen[v] = race.state[0].stamp
    race.queue[queued] = v
    return queued + 1


@helper
def _gather(plan: Layout, race: Race, sample: Key) -> int:
    """List in `nearby` the realised edges of the move, and those of the plan that are connected to them.

    A vertex's `seen` is the stamp while it is queued, and one more once its edges have been listed.
    """
    state = race.state[0]
    state.stamp += 2
    count = 0
    queued = 0
    for edge in race.move[: state.changes]:
        if _is_realised(race.graph, sample, edge):
            race.nearby[count] = edge
            count += 1
            queued = _enqueue(race, plan.u[edge], queued)
            queued = _enqueue(race, plan.v[edge], queued)
    while queued:
        queued -= 1
        v = race.queue[queued]
        race.seen[v] += 1
        state.work += 1
        for place in places(plan, v):
            edge = plan.slots[place]
            w = other_end(plan, edge, v)
            if race.seen[w] <= state.stamp and not race.changed[edge] and _is_realised(race.graph, sample, edge):
                race.nearby[count] = edge
                count += 1
                queued = _enqueue(race, w, queued)
    return count


@helper
def _matched_nearby(plan: Layout, race: Race, listed: int, with_move: bool) -> float:
    """The weight of a maximum matching of the gathered edges, as the plan has them after the move or before it."""
    count = 0
    for edge in race.nearby[:listed]:
        race.matcher.edges[count] = edge
        count += not race.changed[edge] or is_planned(plan, edge) == with_move
    return matched_weight(race.matcher, match(race.matcher, count, FIXED_TIES))


@subroutine
def _sample_difference(plan: Layout, race: Race) -> float:
    """What the move gains in one fresh realisation."""
    listed = _gather(plan, race, next_key(race))
    race.state[0].work += 1 + listed
    if listed == 0:
        return 0.0
    return _matched_nearby(plan, race, listed, True) - _matched_nearby(plan, race, listed, False)


@helper
def _error_of_sum(total: float, squares: float, count: int) -> float:
    return math.sqrt(max(squares - total * total / count, 0.0))


@helper
def _wins(plan: Layout, race: Race, expected: float) -> bool:
    """Race the move. One that is `expected` to gain needs less evidence to win, and more to lose."""
    # The limits on the total gain, in standard errors.
    if expected > 0:
        to_lose = -1.5
        to_win = 2.0
        to_win_at_last = 0.0
    else:
        to_lose = 0.0
        to_win = 3.0
        to_win_at_last = 1.5
    total = 0.0
    squares = 0.0
    count = 0
    look = _FIRST_LOOK
    while True:
        while count < look:
            difference = _sample_difference(plan, race)
            total += difference
            squares += difference * difference
            count += 1
        error = _error_of_sum(total, squares, count)
        if total <= to_lose * error:
            return False
        if look == _LAST_LOOK:
            return total > to_win_at_last * error
        if total > to_win * error:
            return True
        look *= 2


@helper
def _finish_move(plan: Layout, race: Race, keep: bool) -> None:
    """Keep the move or undo it, and bring the estimates near it up to date."""
    state = race.state[0]
    move = race.move[: state.changes]
    for edge in move[::-1]:
        race.changed[edge] = False
        if not keep:
            toggle(plan, edge)
    for edge in move:
        relax_ends(plan, edge)
    state.changes = 0


@subroutine
def sample_gain(plan: Layout, race: Race, edge: int, work: int, most: int) -> tuple[float, float]:
    """The mean gain from adding an edge, and its standard error, from as many samples as `work` steps allow."""
    _change(plan, race, edge)
    until = race.state[0].work + work
    total = 0.0
    squares = 0.0
    count = 0
    while count < most and (count < 64 or race.state[0].work < until):
        difference = _sample_difference(plan, race)
        total += difference
        squares += difference * difference
        count += 1
    _finish_move(plan, race, False)
    return total / count, _error_of_sum(total, squares, count) / count


@routine
def improve(plan: Layout, race: Race, work: int, heat: float, simulate: bool) -> None:
    """Try moves for `work` steps.

    A move that is estimated to lose x goes ahead with chance exp(-x / `heat`). With `simulate` it must then win its
    race; without, this is annealing on the estimate alone.
    """
    state = race.state[0]
    until = state.work + work
    while state.work < until:
        state.work += _PROPOSAL_COST
        edge = random_below(race, len(plan.u))
        if is_planned(plan, edge):
            relax_ends(plan, edge)
            continue
        expected = _propose(plan, race, edge)
        keep = expected > least_gain(race, heat)
        if keep and simulate:
            keep = _wins(plan, race, expected)
        _finish_move(plan, race, keep)
