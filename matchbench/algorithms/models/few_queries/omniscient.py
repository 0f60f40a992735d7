"""The optimum itself, as an algorithm."""

from dataclasses import dataclass

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.few_queries.referee import PlanAlgorithm


@dataclass(frozen=True)
class Omniscient(PlanAlgorithm):
    """Query everything. A run of this estimates E[OPT] alone, at one matching per replication."""

    _is_optimum = True

    @property
    def deterministic(self) -> bool:
        return True

    def plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        return np.arange(instance.m)
