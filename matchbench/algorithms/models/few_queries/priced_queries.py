"""Adaptive rounds of maximum matchings in which each query has a price.

An edge of probability p takes 1 / p queries for each success. So in each round's matching a found edge counts at its
weight, and an untested one at its weight less the price of that many queries. What has been found is then given up only
for a gain that pays for its tests.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import at_least
from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, matcher_for, maximum_matching
from matchbench.algorithms.models.few_queries.referee import QueryAlgorithm
from matchbench.algorithms.models.few_queries.rules import Game, next_replication, query

_UNTESTED, _FOUND, _ABSENT = range(3)
_BREAK_EVEN_EFFORT = 4
"""At this effort, a query's price is the expected weight of a typical matched edge."""
_TIE_BREAK = 0.01
"""An untested edge's price rises by up to this share with its ends' expected degrees, so that the least go first."""


class Workspace(NamedTuple):
    """The instance's arrays, and what is known in the present replication."""

    matcher: Matcher
    """The solver. Its weights are overwritten in each round."""
    weight: Array
    """Each edge's true weight."""
    p_edge: Array
    """Each edge's probability, given both its ends."""
    p_vertex: Array
    """Each vertex's probability before any query."""
    price: float
    """The price of one query."""
    state: Array
    """Whether each edge is _UNTESTED, _FOUND or _ABSENT."""
    alive: Array
    """Each vertex's probability given the answers at it, as if the vertices were still independent."""
    degree: Array
    """Each vertex's expected number of edges."""


@helper
def _chance(space: Workspace, edge: int) -> float:
    if space.state[edge] != _UNTESTED:
        return 1.0 if space.state[edge] == _FOUND else 0.0
    return space.p_edge[edge] * space.alive[space.matcher.u[edge]] * space.alive[space.matcher.v[edge]]


@helper
def _list_worthwhile(space: Workspace) -> int:
    """Give the matcher the edges whose weights exceed their prices, less those prices. Returns their number."""
    matcher = space.matcher
    space.degree[:] = 0.0
    for edge in range(len(space.state)):
        space.degree[matcher.u[edge]] += _chance(space, edge)
        space.degree[matcher.v[edge]] += _chance(space, edge)
    count = 0
    for edge in range(len(space.state)):
        chance = _chance(space, edge)
        if chance == 0:
            continue
        matcher.weight[edge] = space.weight[edge]
        if space.state[edge] == _UNTESTED:
            crowding = 1 - 0.5 / (1 + space.degree[matcher.u[edge]]) - 0.5 / (1 + space.degree[matcher.v[edge]])
            matcher.weight[edge] -= space.price / chance * (1 + _TIE_BREAK * crowding)
        matcher.edges[count] = edge
        count += matcher.weight[edge] > 0
    return count


@helper
def _note_answer(space: Workspace, edge: int, exists: bool) -> None:
    u = space.matcher.u[edge]
    v = space.matcher.v[edge]
    chance = _chance(space, edge)
    space.state[edge] = _FOUND if exists else _ABSENT
    for end in (u, v):
        # By Bayes' rule, a failure makes it likelier that an end has dropped out.
        space.alive[end] = 1.0 if exists else (space.alive[end] - chance) / (1 - chance)


@routine
def _play(game: Game, space: Workspace) -> None:
    matcher = space.matcher
    while next_replication(game):
        space.state[:] = _UNTESTED
        for v in range(len(space.alive)):
            space.alive[v] = space.p_vertex[v]
        has_failed = True
        while has_failed:
            has_failed = False
            for i in range(match(matcher, _list_worthwhile(space), FIXED_TIES)):
                edge = as_int(matcher.matched[i])
                if space.state[edge] == _UNTESTED:
                    exists = query(game, edge)
                    _note_answer(space, edge, exists)
                    has_failed |= not exists


def _typical_expected_weight(instance: Instance) -> float:
    """The mean expected weight of an edge in a matching of the greatest expected weight."""
    expected = instance.weight * instance.p_realised
    matched = maximum_matching(instance, expected > 0, expected)
    return math.fsum(expected[matched]) / max(len(matched), 1)


@dataclass(frozen=True)
class PricedQueries(QueryAlgorithm):
    """In each round, query the untested edges of a maximum matching by weight less the expected price of the tests."""

    effort: int = 12
    """A query costs 4 / effort of the expected weight of a typical matched edge, so more effort makes more queries."""

    deterministic = True
    _takes_arcs = False

    def __post_init__(self) -> None:
        at_least(self, effort=1)

    def _price(self, instance: Instance) -> float:
        return _typical_expected_weight(instance) * _BREAK_EVEN_EFFORT / self.effort

    def _caveat(self, instance: Instance) -> str | None:
        if self.effort > _BREAK_EVEN_EFFORT:
            return None
        best = (instance.weight * instance.p_realised).max(initial=0)
        if best > self._price(instance) * (1 + _TIE_BREAK):
            return None
        return f"at effort={self.effort} hardly any edge is worth its query; some are at an effort of 5 or more"

    def prepare(self, instance: Instance) -> Any:
        graph = compiled(instance)
        return Workspace(
            matcher=matcher_for(instance.n, graph.u, graph.v, instance.weight),
            weight=graph.weight,
            p_edge=instance.p_edge.copy(),
            p_vertex=instance.p_vertex.copy(),
            price=self._price(instance),
            state=np.zeros(instance.m, np.int8),
            alive=np.zeros(instance.n),
            degree=np.zeros(instance.n),
        )

    def _play_all(self, game: Game, state: Any) -> None:
        _play(game, state)
