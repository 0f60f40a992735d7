"""A baseline that ignores the graph's structure."""

from dataclasses import dataclass

import numpy as np

from matchbench.algorithms.core.errors import at_least
from matchbench.algorithms.core.graph import Adjacency
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.streams import draw, shuffle, uniform
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.kernels.matching.simulator import Simulator
from matchbench.algorithms.models.few_queries.compiled_plans import CompiledPlan, PlanBuffer, next_plan, offer


@helper
def _pick_at(rows: Adjacency, v: int, k: int, key: Key, taken: Array, picks: Array) -> int:
    """Write k random edges of v, or all if it has fewer, to `picks`, and return their number.

    This is Floyd's sampling algorithm, on v's positions in `rows`. `taken` is all false before and after.
    """
    low = rows.start[v]
    high = rows.start[v + 1]
    count = 0
    for top in range(max(high - k, low), high):
        place = low + int(uniform(key, top) * (top - low + 1))
        if taken[place]:
            place = top
        taken[place] = True
        picks[count] = place
        count += 1
    for i in range(count):
        taken[picks[i]] = False
        picks[i] = rows.edge[picks[i]]
    return count


@routine
def _pick_plans(buffer: PlanBuffer, rows: Adjacency, k: int, taken: Array, picks: Array) -> None:
    while next_plan(buffer):
        key = buffer.state[0].key
        count = 0
        for v in range(len(rows.start) - 1):
            count += _pick_at(rows, v, k, key, taken, picks[count:])
        # An edge that both its ends have picked counts once.
        distinct = 0
        for i in range(count):
            edge = picks[i]
            picks[distinct] = edge
            distinct += not taken[edge]
            taken[edge] = True
        # Caps favour what comes first, so the order is random.
        shuffle(picks, distinct, draw(key, -2))
        for edge in picks[:distinct]:
            taken[edge] = False
            offer(buffer, edge)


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

    def _uncapped_plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        if not instance.exchange:
            return super()._uncapped_plan(instance, rng)
        picked = np.zeros(instance.m, np.bool_)
        for ends in (instance.u, instance.v):
            # The arcs by their end, and at each end in a random order.
            order = np.argsort(ends + rng.random(instance.m) / 2)
            rank_at_end = np.arange(instance.m) - np.searchsorted(ends[order], ends[order])
            picked[order[rank_at_end < self.k]] = True
        return rng.permutation(np.flatnonzero(picked))

    def _make_plans(self, simulator: Simulator, buffer: PlanBuffer) -> None:
        instance = simulator.instance
        taken = np.zeros(2 * instance.m, np.bool_)
        picks = np.zeros(2 * instance.m, np.int64)
        _pick_plans(buffer, instance.adjacency, min(self.k, instance.n), taken, picks)
