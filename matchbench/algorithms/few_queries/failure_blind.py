"""What a programme does if it ignores failures."""

from dataclasses import dataclass

import numpy as np

from matchbench.algorithms.exchange.simulator import shared_pool
from matchbench.algorithms.few_queries.referee import PlanAlgorithm
from matchbench.algorithms.instance import Instance
from matchbench.algorithms.jit import Array
from matchbench.algorithms.matching.matcher import maximum_matching


@dataclass(frozen=True)
class FailureBlind(PlanAlgorithm):
    """Test an exchange that is best if nothing fails. Such exchanges can differ widely in what they then give."""

    @property
    def deterministic(self) -> bool:
        return True

    def plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        possible = np.flatnonzero(instance.p_realised > 0)
        return shared_pool(instance).best(possible) if instance.exchange else maximum_matching(instance, possible)
