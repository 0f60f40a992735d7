"""The omniscient optimum as an algorithm: it queries every edge."""

from dataclasses import dataclass

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.few_queries.referee import PlanAlgorithm


@dataclass(frozen=True)
class Omniscient(PlanAlgorithm):
    """Query every edge. A run estimates E[OPT] alone, and solves only one matching per replication."""

    _is_optimum = True
    deterministic = True

    def plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        return np.arange(instance.m)
