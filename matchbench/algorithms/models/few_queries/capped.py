"""Optional caps on a plan, shared by the papers' non-adaptive algorithms."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from matchbench.algorithms.core.errors import at_least
from matchbench.algorithms.core.instance import NO_EDGES, Instance, budget_ends
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kernels.exchange.structures import structures, whole_within_caps
from matchbench.algorithms.models.few_queries.referee import PlanAlgorithm


@routine
def _first_that_fit(u: Array, v: Array, edges: Array, room: Array, total: int) -> int:
    kept = 0
    for edge in edges:
        if kept < total and room[u[edge]] > 0 and room[v[edge]] > 0:
            room[u[edge]] -= 1
            room[v[edge]] -= 1
            edges[kept] = edge
            kept += 1
    return kept


def within_caps(instance: Instance, edges: Array, max_degree: int | None, total: int | None) -> Array:
    """Go through distinct edges in order, and keep each that still fits under both caps."""
    if max_degree is None and total is None:
        return edges
    (u, v, size), edges = budget_ends(instance), np.array(edges, np.int64)
    degree, total = (instance.m if cap is None else min(cap, instance.m) for cap in (max_degree, total))
    return edges[: _first_that_fit(u, v, edges, np.full(size, degree), total)]


@dataclass(frozen=True, kw_only=True)
class CappedPlan(PlanAlgorithm):
    """At most `max_degree` queries at a vertex and `total` in all; edges chosen earlier take precedence."""

    max_degree: int | None = None
    total: int | None = None

    def __post_init__(self) -> None:
        at_least(self, max_degree=0, total=0)

    @property
    def _capped(self) -> bool:
        return self.max_degree is not None or self.total is not None

    def _wanted(self, instance: Instance, rng: np.random.Generator) -> Array:
        """The distinct edges that the algorithm would query without caps, in order of choice."""
        raise NotImplementedError

    def _exchanges(self, instance: Instance, rng: np.random.Generator) -> Iterable[Array] | None:
        """In a pool of arcs, the exchanges whose union it wants, if that is how it chooses. They are not broken up."""
        return None

    def _plan_after(self, instance: Instance, rng: np.random.Generator, passed: Array) -> Array:
        if instance.exchange and (exchanges := self._exchanges(instance, rng)) is not None:
            wanted = (arcs for exchange in exchanges for arcs in structures(instance, exchange))
            return whole_within_caps(instance, wanted, self.max_degree, self.total, passed)
        edges = self._wanted(instance, rng)
        edges = edges[~np.isin(edges, passed)] if len(passed) else edges
        return within_caps(instance, edges, self.max_degree, self.total)

    def plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        return self._plan_after(instance, rng, NO_EDGES)
