"""A baseline that ignores the graph's structure."""

from dataclasses import dataclass

import numpy as np

from matchbench.algorithms.errors import at_least
from matchbench.algorithms.few_queries.capped import CappedPlan
from matchbench.algorithms.instance import Instance
from matchbench.algorithms.jit import Array, Key, routine
from matchbench.algorithms.streams import fresh_key, uniform


@routine
def _pick(start: Array, edge: Array, k: int, key: Key, chosen: Array) -> None:
    for v in range(len(start) - 1):
        for place in range(start[v], min(start[v] + k, start[v + 1])):
            other = place + int(uniform(key, place) * (start[v + 1] - place))
            edge[place], edge[other] = edge[other], edge[place]
            chosen[edge[place]] = True


@dataclass(frozen=True)
class RandomK(CappedPlan):
    """Every vertex picks `k` of its edges at random. A vertex may be picked by many others."""

    k: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        at_least(self, k=1)

    def _wanted(self, instance: Instance, rng: np.random.Generator) -> Array:
        rows, chosen = instance.adjacency, np.zeros(instance.m, np.bool_)
        _pick(rows.start, rows.edge.copy(), min(self.k, instance.n), fresh_key(rng), chosen)
        return rng.permutation(np.flatnonzero(chosen))
