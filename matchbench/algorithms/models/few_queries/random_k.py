"""A baseline that ignores the graph's structure."""

from dataclasses import dataclass

import numpy as np

from matchbench.algorithms.core.errors import at_least
from matchbench.algorithms.core.instance import Adjacency, Instance
from matchbench.algorithms.core.streams import draw, shuffle, uniform
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kernels.matching.simulator import Simulator
from matchbench.algorithms.models.few_queries.compiled_plans import CompiledPlan, Sheet, next_plan, offer


@routine
def _pick_plans(sheet: Sheet, rows: Adjacency, k: int, taken: Array, picks: Array) -> None:
    """Floyd's way to draw k of a vertex's places. An edge counts once, at the end that comes first."""
    while next_plan(sheet):
        key, count = sheet.state[0].key, 0
        for v in range(len(rows.start) - 1):
            low, high, before = rows.start[v], rows.start[v + 1], count
            for top in range(max(high - k, low), high):
                place = low + int(uniform(key, top) * (top - low + 1))
                place = top if taken[place] else place
                taken[place], picks[count] = True, place
                count += 1
            for i in range(before, count):
                taken[picks[i]], picks[i] = False, rows.edge[picks[i]]
        distinct = 0
        for i in range(count):
            edge = picks[distinct] = picks[i]
            distinct += not taken[edge]
            taken[edge] = True
        shuffle(picks, distinct, draw(key, -2))
        for edge in picks[:distinct]:
            taken[edge] = False
            offer(sheet, edge)


@dataclass(frozen=True)
class RandomK(CompiledPlan):
    """Every vertex picks `k` of its edges at random. A vertex may be picked by many others.

    In a pool of arcs, every donor picks `k`, and so does every patient.
    """

    k: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        at_least(self, k=1)

    def plan_cost(self, instance: Instance) -> int:
        return 1

    def _wanted(self, instance: Instance, rng: np.random.Generator) -> Array:
        if not instance.exchange:
            return super()._wanted(instance, rng)
        picked = np.zeros(instance.m, np.bool_)
        for ends in (instance.u, instance.v):
            order = np.argsort(ends + rng.random(instance.m) / 2)
            picked[order[np.arange(instance.m) - np.searchsorted(ends[order], ends[order]) < self.k]] = True
        return rng.permutation(np.flatnonzero(picked))

    def _make_plans(self, simulator: Simulator, sheet: Sheet) -> None:
        instance = simulator.instance
        scratch = np.zeros(2 * instance.m, np.bool_), np.zeros(2 * instance.m, np.int64)
        _pick_plans(sheet, instance.adjacency, min(self.k, instance.n), *scratch)
