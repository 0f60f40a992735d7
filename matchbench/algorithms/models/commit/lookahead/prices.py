"""Prices by message passing, which is also called the cavity method.

To a vertex, an edge's gain is its weight less the price that the other end asks. Alone with its edges, the vertex would
probe them by decreasing gain, and under patience it would skip some. Its price for an edge is what it would expect from
doing so without that edge. So each price depends on those of the neighbours, and a change spreads until it is small.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.jit.sorting import sort_by_decreasing
from matchbench.algorithms.models.commit.least_degree import price_by_degree, totals_at
from matchbench.algorithms.models.commit.position import (
    Position,
    failures_per_success,
    half_at,
    mark_stale,
    next_stale,
    rank,
)

ROUNDS_AFTER_PROBE = 4
"""After a probe, changes of price spread at most this many steps."""
_OPENING_ROUNDS = 40
"""The same limit for the prices before the first probe, which all replications share."""
_TOLERANCE = 0.003
"""A price that changes by less than this share of its edge's weight is not passed on."""
_AVAILABLE = 0.65
"""The chance that a neighbour is taken to be still free when its edge's turn comes."""
_AVAILABLE_UNDER_PATIENCE = 0.75
"""The same for a vertex that cannot probe all its edges. Both were fitted on random graphs."""
_DEGREE_SHARE = 0.3
"""The share of `least_degree`'s price in that of a vertex that can probe all its edges.

Such a vertex can wait until its neighbours have failed elsewhere and ask less, which their present prices do not show.
"""
_MAX_PATIENCE = 32
"""A vertex with more probes left is priced as if it had no limit, since the work grows with their number."""


class Scratch(NamedTuple):
    """The workspace for the prices of one vertex. Its edges are numbered by decreasing gain."""

    gain: Array
    """Each edge's gain."""
    value: Array
    """`value[i, t]` is what the vertex expects from edge i and the later ones, with t probes."""
    reach: Array
    """The chance of coming to the present edge unmatched, by the probes left: with all probes, and with one fewer."""


def new_scratch(position: Position) -> Scratch:
    state = position.state
    degree = int(state.length.max(initial=0))
    is_limited = bool((state.patience < state.length).any())
    width = _MAX_PATIENCE + 1 if is_limited else 1
    return Scratch(gain=np.zeros(degree), value=np.zeros((degree + 1, width)), reach=np.zeros((2, width)))


@helper
def _sort_by_gain(position: Position, gain: Array, v: int) -> None:
    first = position.start[v]
    length = position.state.length[v]
    for i in range(length):
        half = half_at(position, first + i)
        gain[np.uint32(i)] = position.weight[np.uint32(half >> 1)] - position.state.price[np.uint32(half ^ 1)]
    sort_by_decreasing(gain, position.state.row, first, length)


@helper
def _set_price(position: Position, half: int, price: float, passes_on: bool) -> None:
    change = abs(price - position.state.price[np.uint32(half)])
    position.state.price[np.uint32(half)] = price
    if passes_on and change > _TOLERANCE * position.weight[np.uint32(half >> 1)]:
        mark_stale(position, as_int(position.vertex[np.uint32(half ^ 1)]))


@helper
def _chance_at(position: Position, place: int) -> float:
    return position.p[np.uint32(half_at(position, place) >> 1)]


@helper
def _price_without_limit(position: Position, scratch: Scratch, v: int, passes_on: bool) -> None:
    first = position.start[v]
    length = position.state.length[v]
    later = 0.0
    for i in range(length - 1, -1, -1):
        scratch.value[np.uint32(i), 0] = later
        later += _AVAILABLE * _chance_at(position, first + i) * max(scratch.gain[np.uint32(i)] - later, 0.0)
    totals = totals_at(position, v)
    earlier = 0.0
    unmatched = 1.0
    for i in range(length):
        expected = earlier + unmatched * scratch.value[np.uint32(i), 0]
        half = half_at(position, first + i)
        p = _chance_at(position, first + i)
        by_degree = price_by_degree(totals, p, position.weight[np.uint32(half >> 1)])
        _set_price(position, half, expected + _DEGREE_SHARE * (by_degree - expected), passes_on)
        chance = _AVAILABLE * p
        earlier += unmatched * chance * max(scratch.gain[np.uint32(i)], 0.0)
        unmatched *= 1 - chance


@helper
def _rise(scratch: Scratch, i: int, p: float, t: int) -> float:
    """What a vertex with t probes gains by probing edge i, over going on to the later edges."""
    later = scratch.value[np.uint32(i + 1)]
    if_failed = later[np.uint32(t - 1)]
    return max(if_failed + p * (scratch.gain[np.uint32(i)] - if_failed) - later[np.uint32(t)], 0.0)


@helper
def _share_of_edge(scratch: Scratch, reach: Array, i: int, p: float, patience: int) -> float:
    """What edge i adds to a vertex's plan. `reach` is moved on from that edge to the next."""
    share = 0.0
    for t in range(1, patience + 1):
        rise = _rise(scratch, i, p, t)
        probed = _AVAILABLE_UNDER_PATIENCE * reach[np.uint32(t)] * (rise > 0)
        share += probed * rise
        reach[np.uint32(t)] -= probed
        reach[np.uint32(t - 1)] += probed * (1 - p)
    return share


@subroutine
def _price_under_patience(position: Position, scratch: Scratch, v: int, passes_on: bool) -> None:
    first = position.start[v]
    length = position.state.length[v]
    patience = position.state.patience[v]
    value = scratch.value
    for t in range(patience + 1):
        value[length, t] = 0.0
        scratch.reach[0, t] = t == patience
        scratch.reach[1, t] = t == patience - 1
    for i in range(length - 1, -1, -1):
        value[i, 0] = 0.0
        for t in range(1, patience + 1):
            rise = _rise(scratch, i, _chance_at(position, first + i), t)
            value[i, t] = value[i + 1, t] + _AVAILABLE_UNDER_PATIENCE * rise
    for i in range(length):
        p = _chance_at(position, first + i)
        expected = value[0, patience] - _share_of_edge(scratch, scratch.reach[0], i, p, patience)
        with_one_fewer = value[0, patience - 1] - _share_of_edge(scratch, scratch.reach[1], i, p, patience - 1)
        failures = max(expected - with_one_fewer, 0.0) * failures_per_success(p)
        _set_price(position, half_at(position, first + i), expected + failures, passes_on)


@routine
def update_prices(position: Position, scratch: Scratch, rounds: int, is_real: bool) -> None:
    """Price the stale vertices, then those whom that affects, and so on. Only in real play is the heap kept up."""
    for number in range(rounds):
        passes_on = number + 1 < rounds
        for _ in range(position.queue[0].size):
            v = next_stale(position)
            _sort_by_gain(position, scratch.gain, v)
            patience = position.state.patience[v]
            if patience < position.state.length[v] and patience <= _MAX_PATIENCE:
                _price_under_patience(position, scratch, v, passes_on)
            else:
                _price_without_limit(position, scratch, v, passes_on)
            if is_real:
                rank(position, v)


def set_opening_prices(position: Position, scratch: Scratch) -> None:
    n = len(position.is_stale)
    position.stale[:n] = np.arange(n)
    position.is_stale[:] = True
    position.queue["size"] = n
    update_prices(position, scratch, _OPENING_ROUNDS, False)
