"""A baseline that waits as long as it can."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.kernels.matching.matcher import matcher_for
from matchbench.algorithms.models.evolving.greedy_evolving import GreedyEvolving
from matchbench.algorithms.models.evolving.referee import lives_of


@dataclass(frozen=True)
class Patient(GreedyEvolving):
    """Each day, take only edges with an end at its deadline, covering as many such vertices as possible."""

    def _guarantee(self, instance: Instance) -> None:
        return None

    def prepare(self, instance: Instance) -> Any:
        matcher = matcher_for(instance.n, instance.u, instance.v, np.zeros(instance.m))
        return matcher, np.arange(instance.m, dtype=np.uint32), lives_of(instance).deadline
