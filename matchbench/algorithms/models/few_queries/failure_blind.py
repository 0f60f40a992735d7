"""The baseline of a kidney exchange programme that ignores failures when it chooses an exchange."""

from dataclasses import dataclass

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.simulator import shared_pool
from matchbench.algorithms.kernels.matching.matcher import maximum_matching
from matchbench.algorithms.models.few_queries.referee import PlanAlgorithm


@dataclass(frozen=True)
class FailureBlind(PlanAlgorithm):
    """Test an exchange that is optimal if nothing fails. Such optima can differ widely in expected value."""

    deterministic = True

    def plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        possible = np.flatnonzero(instance.p_realised > 0)
        return shared_pool(instance).best(possible) if instance.exchange else maximum_matching(instance, possible)
