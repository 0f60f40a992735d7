"""Optional caps on a plan, shared by the papers' non-adaptive algorithms."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from matchbench.algorithms.core.errors import at_least
from matchbench.algorithms.core.instance import NO_EDGES, Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.structures import structures
from matchbench.algorithms.models.few_queries.budgets import whole_within_caps, within_caps
from matchbench.algorithms.models.few_queries.referee import PlanAlgorithm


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

    def _uncapped_plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        """The distinct edges that the algorithm would query without caps, in order of choice."""
        raise NotImplementedError

    def _exchanges(self, instance: Instance, rng: np.random.Generator) -> Iterable[Array] | None:
        """In a pool of arcs, the exchanges whose union is the plan, or None if the plan is not made of exchanges.

        The caps then drop whole cycles and the tails of chains, instead of single arcs.
        """
        return None

    def _plan_after(self, instance: Instance, rng: np.random.Generator, passed: Array) -> Array:
        exchanges = self._exchanges(instance, rng) if instance.exchange else None
        if exchanges is not None:
            wanted = (arcs for exchange in exchanges for arcs in structures(instance, exchange))
            return whole_within_caps(instance, wanted, self.max_degree, self.total, passed)
        edges = self._uncapped_plan(instance, rng)
        if len(passed):
            edges = edges[~np.isin(edges, passed)]
        return within_caps(instance, edges, self.max_degree, self.total)

    def plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        return self._plan_after(instance, rng, NO_EDGES)
