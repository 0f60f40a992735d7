"""Local search for a plan of swaps, in which each move is tested on fresh samples.

A move adds an edge, drops one edge at each end whose budget is full, and gives the vertices that lost an edge their
best new edges. The move is then raced against the current plan, which is a sequential test on common random numbers. In
each sample, only the realised components that the move touches are matched, with and without it. Sampling continues
until the mean difference is clearly positive, or too low to be promising.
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
from matchbench.algorithms.planners.coins import acceptance_threshold, next_key, random_below, random_new_test
from matchbench.algorithms.planners.layout import (
    Layout,
    has_room,
    is_planned,
    marginal_value,
    other_end,
    places,
    relax_ends,
    toggle,
)

_MIN_SAMPLES = 128
"""A race is first checked after this many samples, and again each time that their number has doubled."""
_MAX_SAMPLES = 16384
"""A race is decided after this many samples at the latest. It must be `_MIN_SAMPLES` times a power of two."""
_Z_IF_PROMISING = (-1.5, 2.0, 0.0)
"""Standard errors of gain at which a move that is estimated to gain is rejected, accepted, and accepted at the end."""
_Z_OTHERWISE = (0.0, 3.0, 1.5)
"""The stricter thresholds for a move that is not estimated to gain, in the same order as `_Z_IF_PROMISING`."""
_MIN_GAIN_SAMPLES = 64
"""The number of samples that `sample_gain` draws before its limit on work applies."""
_MAX_MOVE_EDGES = 8
"""The capacity of the list of edges that one move changes."""
_PROPOSAL_COST = 10
"""The steps of work that proposing one move counts as."""


class Race(NamedTuple):
    """The workspace of the search."""

    graph: Graph
    """The instance, in the form that compiled code reads."""
    matcher: Matcher
    """Matches the edges near a move."""
    move: Array
    """`move[:state.changes]` lists the edges that the current move adds or drops."""
    changed: Array
    """Whether each edge is in `move`."""
    nearby: Array
    """The output of `_gather`: the realised edges that are connected to the move."""
    queue: Array
    """The vertices that `_gather` has still to visit."""
    seen: Array
    """Each vertex's visit mark in `_gather`."""
    state: Records
    """One record of scalars.

    `key` and `draws` give the random numbers, `changes` is the length of `move`, and `stamp` is the current visit mark.
    `work` counts the steps taken, so that no result depends on a clock.
    """


def new_race(instance: Instance, key: Key) -> Race:
    state = records(1, key="u8", draws="i8", changes="i8", stamp="i8", work="i8")
    state["key"] = key
    return Race(
        graph=compiled(instance),
        matcher=new_matcher(instance),
        move=np.zeros(_MAX_MOVE_EDGES, np.int64),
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
    gain = -marginal_value(plan, edge) if is_planned(plan, edge) else marginal_value(plan, edge)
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
    """Queue a vertex unless this search has seen it, and return the queue's length."""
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
    """The weight of a maximum matching of the gathered edges, in the plan with the move or without it."""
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
    """Race the move, and return whether to accept it. A positive `expected` gain lowers the evidence that it needs."""
    z_reject, z_accept, z_accept_at_end = _Z_IF_PROMISING if expected > 0 else _Z_OTHERWISE
    total = 0.0
    squares = 0.0
    count = 0
    next_check = _MIN_SAMPLES
    while True:
        while count < next_check:
            difference = _sample_difference(plan, race)
            total += difference
            squares += difference * difference
            count += 1
        error = _error_of_sum(total, squares, count)
        if total <= z_reject * error:
            return False
        if next_check == _MAX_SAMPLES:
            return total > z_accept_at_end * error
        if total > z_accept * error:
            return True
        next_check *= 2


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
def sample_gain(plan: Layout, race: Race, edge: int, work: int, max_samples: int) -> tuple[float, float]:
    """The mean gain from adding an edge, and its standard error.

    It draws as many samples as `work` steps allow, up to `max_samples`.
    """
    _change(plan, race, edge)
    until = race.state[0].work + work
    total = 0.0
    squares = 0.0
    count = 0
    while count < max_samples and (count < _MIN_GAIN_SAMPLES or race.state[0].work < until):
        difference = _sample_difference(plan, race)
        total += difference
        squares += difference * difference
        count += 1
    _finish_move(plan, race, False)
    return total / count, _error_of_sum(total, squares, count) / count


@routine
def improve(plan: Layout, race: Race, work: int, temperature: float, simulate: bool) -> None:
    """Try moves for `work` steps.

    A move that is estimated to lose x is accepted with probability exp(-x / `temperature`). With `simulate` it must
    then also win its race. Without it, this is annealing on the estimate alone.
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
        keep = expected > acceptance_threshold(race, temperature)
        if keep and simulate:
            keep = _wins(plan, race, expected)
        _finish_move(plan, race, keep)
