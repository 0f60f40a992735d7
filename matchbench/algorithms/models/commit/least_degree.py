"""Probe the edge whose ends have the least to lose, judged by their expected degrees.

Without weights or failures this is the minimum-degree heuristic for maximum matchings. Here a vertex of expected degree
d is taken to be matched by its other edges with the chance d / (d + 1). That chance, times the typical weight of those
edges, is its price for an edge.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.models.commit.position import (
    NO_EDGE,
    Position,
    State,
    best_edge,
    copy_of,
    failures_per_success,
    half_at,
    mark_stale,
    new_position,
    next_stale,
    note_answer,
    places,
    rank,
    restart,
)
from matchbench.algorithms.models.commit.priced import Priced
from matchbench.algorithms.models.commit.rules import Game, next_replication, probe

_OWN_SHARE = 0.5
"""The share of an edge's own probability that counts in its ends' degrees. Of two equal edges, the less likely is then
probed first, since the likelier one makes the better second choice."""
_FAILURE_FACTOR = 1.5
"""A failed probe is charged this many times the fall in its vertex's price. Both constants were fitted on random
graphs."""


class Totals(NamedTuple):
    """Sums over a vertex's open edges."""

    edges: int
    """Their number."""
    patience: int
    """The probes that the vertex has left for them."""
    degree: float
    """The sum of their probabilities."""
    weights: float
    """The sum of their expected weights."""
    squares: float
    """The sum of the expected squares of their weights."""


@helper
def _chance_of_match(degree: float) -> float:
    return degree / (degree + 1)


@helper
def totals_at(position: Position, v: int) -> Totals:
    degree = 0.0
    weights = 0.0
    squares = 0.0
    for place in places(position, v):
        edge = np.uint32(half_at(position, place) >> 1)
        expected_weight = position.p[edge] * position.weight[edge]
        degree += position.p[edge]
        weights += expected_weight
        squares += expected_weight * position.weight[edge]
    return Totals(position.state.length[v], position.state.patience[v], degree, weights, squares)


@helper
def price_by_degree(totals: Totals, p: float, weight: float) -> float:
    """A vertex's price for one of its edges, which has this probability and weight."""
    other_weights = totals.weights - p * weight
    if totals.edges == 1 or other_weights <= 0:
        return 0.0
    # A vertex would choose among its edges, so each counts in this mean by its own expected weight.
    typical_weight = max(totals.squares - p * weight * weight, 0.0) / other_weights
    if totals.patience >= totals.edges:
        return typical_weight * _chance_of_match(totals.degree - p + _OWN_SHARE * p)
    mean_p = (totals.degree - p) / (totals.edges - 1)
    chance = _chance_of_match(totals.patience * mean_p)
    fall = chance - _chance_of_match((totals.patience - 1) * mean_p)
    return typical_weight * (chance + _FAILURE_FACTOR * fall * failures_per_success(p))


@helper
def _set_prices(position: Position, v: int) -> None:
    totals = totals_at(position, v)
    for place in places(position, v):
        half = half_at(position, place)
        edge = np.uint32(half >> 1)
        position.state.price[np.uint32(half)] = price_by_degree(totals, position.p[edge], position.weight[edge])


@subroutine
def _update_prices(position: Position) -> None:
    while position.queue[0].size:
        v = next_stale(position)
        _set_prices(position, v)
        rank(position, v)


@routine
def _play(game: Game, position: Position, opening: State) -> None:
    while next_replication(game):
        restart(position, opening)
        edge = best_edge(position)
        while edge != NO_EDGE:
            note_answer(position, edge, probe(game, edge))
            _update_prices(position)
            edge = best_edge(position)


@routine
def _set_opening_prices(position: Position) -> None:
    for v in range(len(position.is_stale)):
        mark_stale(position, v)
    while position.queue[0].size:
        _set_prices(position, next_stale(position))


@dataclass(frozen=True)
class LeastDegree(Priced):
    """Probe the edge whose weight most exceeds its ends' prices, which follow their expected degrees as those fall."""

    deterministic = True

    def prepare(self, instance: Instance) -> Any:
        position = new_position(instance)
        _set_opening_prices(position)
        return position, copy_of(position.state)

    def _play_all(self, game: Game, state: Any) -> None:
        _play(game, *state)
