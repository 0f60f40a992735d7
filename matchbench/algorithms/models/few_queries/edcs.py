"""Edge-degree constrained subgraphs (EDCS).

This is Definition 24 of Farhadi, Gilbert and Hajiaghayi, "Generalized Stochastic Matching". In an EDCS(beta, beta - 1),
the degrees of an edge's two ends add up to at most beta if the edge is in it, and to at least beta - 1 if it is not.
"""

from dataclasses import dataclass, replace
from typing import Literal, Self, cast

import numpy as np

from matchbench.algorithms.core.errors import at_least
from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.models.few_queries.capped import CappedPlan
from matchbench.algorithms.models.few_queries.formulas import practical_rounds, too_few_rounds


@routine
def _local_search(u: Array, v: Array, order: Array, beta: int, chosen: Array, degree: Array) -> None:
    """Fix violations until none is left; by a potential argument there are O(n beta^2) fixes."""
    changed = True
    while changed:
        changed = False
        for edge in order:
            load = degree[u[edge]] + degree[v[edge]]
            is_violated = load > beta if chosen[edge] else load < beta - 1
            if is_violated:
                chosen[edge] = not chosen[edge]
                step = 1 if chosen[edge] else -1
                degree[u[edge]] += step
                degree[v[edge]] += step
                changed = True


def is_edcs(instance: Instance, chosen: Array, beta: int) -> bool:
    """Whether the edges in the mask `chosen` are an EDCS(beta, beta - 1)."""
    degree = instance.degrees(chosen)
    load = degree[instance.u] + degree[instance.v]
    return bool((load[chosen] <= beta).all() and (load[~chosen] >= beta - 1).all())


@dataclass(frozen=True)
class Edcs(CappedPlan):
    """Query an EDCS(beta, beta - 1), found by local search over the edges in the given `order`.

    An unset `beta` is `factor` log(1/p) / p. The 2/3 guarantee needs a large beta: at beta = 3 the ratio can be 1/2.
    """

    beta: int | None = None
    order: Literal["listed", "random"] = "listed"
    factor: float = 3.0

    _takes_arcs = False

    def __post_init__(self) -> None:
        super().__post_init__()
        at_least(self, beta=2, factor=2)

    @property
    def deterministic(self) -> bool:
        return self.order == "listed"

    def settle(self, instance: Instance) -> Self:
        return replace(self, beta=self.beta or practical_rounds(instance, self.factor))

    def _caveat(self, instance: Instance) -> str | None:
        return too_few_rounds(instance, "beta", self.beta, self.factor)

    def _guarantee(self, instance: Instance) -> float | None:
        return None if self._capped or instance.weighted else 2 / 3

    def _uncapped_plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        graph = compiled(instance)
        beta = cast(int, self.settle(instance).beta)
        order = np.arange(instance.m) if self.deterministic else rng.permutation(instance.m)
        chosen = np.zeros(instance.m, np.bool_)
        _local_search(graph.u, graph.v, order, beta, chosen, np.zeros(instance.n, np.int64))
        if not is_edcs(instance, chosen, beta):
            raise RuntimeError("the local search did not end at an EDCS")
        return order[chosen[order]]
