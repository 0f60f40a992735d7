"""A baseline that waits as long as it can."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from matchbench.algorithms.evolving.greedy_evolving import GreedyEvolving
from matchbench.algorithms.evolving.referee import lives_of
from matchbench.algorithms.instance import Instance
from matchbench.algorithms.matching.matcher import matcher_for


@dataclass(frozen=True)
class Patient(GreedyEvolving):
    """Each day, take only edges with an end at its deadline, covering as many such vertices as possible."""

    def prepare(self, instance: Instance) -> Any:
        matcher = matcher_for(instance.n, instance.u, instance.v, np.zeros(instance.m))
        return matcher, np.arange(instance.m, dtype=np.uint32), lives_of(instance).deadline
