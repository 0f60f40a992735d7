"""The failure-aware exchange of Dickerson, Procaccia and Sandholm, "Failure-Aware Kidney Exchange" (2013)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.programs import best_under_failures
from matchbench.algorithms.kernels.exchange.survey import listable_cycles
from matchbench.algorithms.kernels.matching.matcher import maximum_matching
from matchbench.algorithms.models.few_queries.referee import PlanAlgorithm


@dataclass(frozen=True)
class FailureAware(PlanAlgorithm):
    """Test the exchange of the greatest expected value. A cycle is all or nothing, and a chain ends where it fails."""

    deterministic = True

    def settle(self, instance: Instance) -> Self:
        if instance.exchange:
            listable_cycles(instance)
        return self

    def plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        if instance.exchange:
            arcs, _ = best_under_failures(instance, None)
            return arcs
        return maximum_matching(instance, instance.p_realised > 0, instance.p_realised * instance.weight)
