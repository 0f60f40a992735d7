"""Check the prices' favourite against maximum matchings of sampled futures, where most edges are likely.

Prices that are passed between neighbours cannot see parity: that a clique of five, say, needs its one edge to the rest.
That matters when few probes fail. An edge's regret in a future is how much taking it lowers the maximum matching. If
the favourite's regret is large, the edge that those matchings use most often takes its place, if it has far less.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.core.streams import draw, uniform
from matchbench.algorithms.jit.arrays import Array, Key, as_int
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, matched_weight, matcher_for
from matchbench.algorithms.models.commit.lookahead.component import Component
from matchbench.algorithms.models.commit.position import Position, score

LIKELY = 0.7
"""A component is checked if the mean probability of its edges is at least this."""
_RARE = 0.1
"""Matchings ignore patience. So it is not checked if a vertex may run out of probes with a greater chance than this."""
_FUTURES = 8
"""The number of futures."""
_FIRST_FUTURES = 2
"""The favourite is accepted at once if it has hardly any regret in so many."""
_LARGE_REGRET = 0.2
"""A regret, or a difference of two, counts if its mean is at least this share of the favourite's weight."""


class Hindsight(NamedTuple):
    """The workspace of the check."""

    matcher: Matcher
    """The solver, with the position's weights."""
    uses: Array
    """For each edge of the component, by its number in the instance, how many of the matchings have used it."""


def new_hindsight(instance: Instance, position: Position, is_needed: bool) -> Hindsight:
    graph = compiled(instance)
    n, m = (instance.n, instance.m) if is_needed else (0, 0)
    return Hindsight(matcher_for(n, graph.u[:m], graph.v[:m], position.weight[:m]), np.zeros(m))


@helper
def _may_run_out(position: Position, v: int, p: float) -> bool:
    """Whether a vertex could well use up its patience on edges of this probability."""
    patience = position.state.patience[v]
    return patience < position.state.length[v] and (1 - p) ** patience > _RARE


@helper
def is_likely(position: Position, component: Component) -> bool:
    total = 0.0
    for edge in component.edges[: component.size[0].edges]:
        total += position.p[edge]
        for half in range(2 * edge, 2 * edge + 2):
            if _may_run_out(position, as_int(position.vertex[half]), position.p[edge]):
                return False
    # The margin keeps rounding from deciding when every edge has just that probability.
    return total > (LIKELY - 1e-9) * component.size[0].edges


@subroutine
def _match_future(position: Position, component: Component, matcher: Matcher, key: Key, edge: int, takes: bool) -> int:
    """Match a future in which the edge exists, or with `takes` the rest of it once the edge is taken."""
    u = matcher.u[edge]
    v = matcher.v[edge]
    count = 0
    for other in component.edges[: component.size[0].edges]:
        exists = other == edge or uniform(key, other) < position.p[other]
        is_blocked = matcher.u[other] in (u, v) or matcher.v[other] in (u, v)
        matcher.edges[count] = other
        count += exists and not (takes and is_blocked)
    return match(matcher, count, FIXED_TIES)


@helper
def _regret(position: Position, component: Component, hindsight: Hindsight, key: Key, edge: int) -> float:
    """The edge's regret in one future. The edges of that future's maximum matching are counted in `uses`."""
    matcher = hindsight.matcher
    size = _match_future(position, component, matcher, key, edge, False)
    optimum = matched_weight(matcher, size)
    is_used = False
    for used in matcher.matched[:size]:
        hindsight.uses[used] += 1
        is_used |= used == edge
    if is_used:
        return 0.0
    size = _match_future(position, component, matcher, key, edge, True)
    return optimum - position.weight[edge] - matched_weight(matcher, size)


@helper
def _most_used(position: Position, edges: Array, uses: Array) -> int:
    """The edge that the matchings have used most often. Of equals, it is the one of the highest score."""
    best = as_int(edges[0])
    for edge in edges:
        if uses[edge] > uses[best] or (uses[edge] == uses[best] and score(position, edge) > score(position, best)):
            best = as_int(edge)
    return best


@subroutine
def best_in_hindsight(position: Position, component: Component, hindsight: Hindsight, favourite: int, key: Key) -> int:
    """The edge to probe in the favourite's component. `key` must come from the algorithm's own stream."""
    edges = component.edges[: component.size[0].edges]
    for edge in edges:
        hindsight.uses[edge] = 0.0
    large = _LARGE_REGRET * position.weight[favourite]
    regret = 0.0
    for future in range(_FUTURES):
        regret += _regret(position, component, hindsight, draw(key, future), favourite)
        if future + 1 == _FIRST_FUTURES and regret < large:
            return favourite
    if regret < _FUTURES * large:
        return favourite
    rival = _most_used(position, edges, hindsight.uses)
    for future in range(_FUTURES):
        regret -= _regret(position, component, hindsight, draw(key, future), rival)
    return rival if regret >= _FUTURES * large else favourite
