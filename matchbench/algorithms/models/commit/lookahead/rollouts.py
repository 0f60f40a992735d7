"""Test the edges of a small component by rollouts: probe each first, and then follow the prices to the end.

Every edge challenges the prices' favourite on the same sampled futures. The rollouts are shared out by successive
halving: each round has the same number of them, and after it the worse half of the challengers drop out. The prices are
nearly always right, so the favourite gives way only to a last challenger whose lead is clear.
"""

import math
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.streams import draw, uniform
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.jit.sorting import sort_by_decreasing
from matchbench.algorithms.models.commit.lookahead.component import Component
from matchbench.algorithms.models.commit.lookahead.prices import Scratch, update_prices
from matchbench.algorithms.models.commit.position import (
    NO_EDGE,
    Position,
    State,
    copy_of,
    copy_vertex,
    note_answer,
    score,
)

_ROUNDS_OF_PRICES = 2
"""After a probe in a rollout, changes of price spread at most this many steps."""
_FULL_EDGES = 12
"""In a component of up to this many edges, a round has `samples` rollouts. A larger one gets fewer in proportion."""
_MIN_FIRST_FUTURES = 2
"""A larger component gets no rollouts unless its first round would give every edge about this many."""
_SAMPLES_PER_SQUARED_VERTEX = 2.5
"""Nor does it unless `samples` is at least this times the square of its vertices. Prices go wrong on short cycles, and
a component with many vertices for its edges has few."""
_PRIOR_FUTURES = 3
"""The difference between two edges' scores counts as much as this many futures."""
_CLEAR_LEAD = 1.5
"""The number of standard errors by which a challenger must lead."""
_FUTURES_TO_GIVE_UP = 32
"""The test ends early if no challenger leads after this many futures."""


class Rollouts(NamedTuple):
    """The workspace of the rollouts. An edge is known here by its place in the component."""

    samples: int
    """The most rollouts in one round."""
    saved: State
    """The component's real state, while the position is played forward."""
    challengers: Array
    """The edges that are still in the test come first in this array."""
    lead: Array
    """The sum of each edge's leads over the favourite."""
    squares: Array
    """The sum of the squares of those leads."""
    sort_key: Array
    """The leads of the challengers, in their order."""


def largest_component(samples: int) -> int:
    """The most edges of a component that gets rollouts."""
    return max(math.isqrt(_FULL_EDGES * samples // _MIN_FIRST_FUTURES), _FULL_EDGES)


def new_rollouts(position: Position, samples: int) -> Rollouts:
    room = min(largest_component(samples), len(position.p)) + 1
    return Rollouts(samples, copy_of(position.state), np.zeros(room, np.int64), *np.zeros((3, room)))


@helper
def _best_open(position: Position, component: Component) -> int:
    best = NO_EDGE
    highest = 0.0
    for i in range(component.size[0].edges):
        edge = component.edges[np.uint32(i)]
        if position.state.is_open[np.uint32(edge)] and (best == NO_EDGE or score(position, edge) > highest):
            best = edge
            highest = score(position, edge)
    return best


@helper
def _copy_component(position: Position, component: Component, source: State, target: State) -> None:
    for v in component.vertices[: component.size[0].vertices]:
        copy_vertex(position.start, source, target, v)


@subroutine
def _roll_out(position: Position, scratch: Scratch, component: Component, saved: State, edge: int, key: Key) -> float:
    """An unbiased estimate, from the future `key`, of the weight that is matched if this edge is probed first.

    An edge's score is about what its success gains over its failure. Taking that luck out again, as a control variate,
    leaves the mean as it is and removes most of the noise. The position is restored afterwards.
    """
    total = 0.0
    while edge != NO_EDGE:
        exists = uniform(key, edge) < position.p[edge]
        luck = (exists - position.p[edge]) * max(score(position, edge), 0.0)
        total += position.weight[edge] * exists - luck
        note_answer(position, edge, exists)
        update_prices(position, scratch, _ROUNDS_OF_PRICES, False)
        edge = _best_open(position, component)
    _copy_component(position, component, saved, position.state)
    return total


@helper
def gets_rollouts(component: Component, rollouts: Rollouts) -> bool:
    size = component.size[0]
    is_compact = _SAMPLES_PER_SQUARED_VERTEX * size.vertices**2 <= rollouts.samples
    return size.edges <= _FULL_EDGES or (is_compact and size.edges < len(rollouts.lead))


@helper
def _list_challengers(position: Position, component: Component, rollouts: Rollouts, favourite: int) -> int:
    count = 0
    for i in range(component.size[0].edges):
        edge = component.edges[i]
        rollouts.challengers[count] = i
        rollouts.lead[i] = _PRIOR_FUTURES * (score(position, edge) - score(position, favourite))
        rollouts.squares[i] = 0.0
        count += edge != favourite
    return count


@helper
def _rank_challengers(rollouts: Rollouts, count: int) -> None:
    for place in range(count):
        rollouts.sort_key[place] = rollouts.lead[rollouts.challengers[place]]
    sort_by_decreasing(rollouts.sort_key, rollouts.challengers, 0, count)


@subroutine
def best_by_rollouts(
    position: Position, scratch: Scratch, component: Component, rollouts: Rollouts, favourite: int, key: Key
) -> int:
    """The edge to probe in the favourite's component. `key` must come from the algorithm's own stream."""
    count = _list_challengers(position, component, rollouts, favourite)
    per_round = rollouts.samples * _FULL_EDGES // max(component.size[0].edges, _FULL_EDGES)
    if count == 0 or per_round == 0:
        return favourite
    _copy_component(position, component, position.state, rollouts.saved)
    futures = 0
    while count:
        for _ in range(max(per_round // (count + 1), 1)):
            future = draw(key, futures)
            futures += 1
            baseline = _roll_out(position, scratch, component, rollouts.saved, favourite, future)
            for i in rollouts.challengers[:count]:
                lead = _roll_out(position, scratch, component, rollouts.saved, component.edges[i], future) - baseline
                rollouts.lead[i] += lead
                rollouts.squares[i] += lead * lead
        _rank_challengers(rollouts, count)
        if futures >= _FUTURES_TO_GIVE_UP and rollouts.sort_key[0] <= 0:
            return favourite
        count //= 2
    best = rollouts.challengers[0]
    # If the two edges were equally good, this root would be the standard error of the sum of the leads.
    is_clear = rollouts.lead[best] > _CLEAR_LEAD * math.sqrt(rollouts.squares[best])
    return component.edges[best] if is_clear else favourite
