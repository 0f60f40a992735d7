"""What a plan gives each vertex, and what one more test there would gain."""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.streams import stream_key
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kernels.matching.simulator import Simulator
from matchbench.algorithms.planners.layout import Layout, new_layout, worth
from matchbench.algorithms.planners.swaps.local_search import Race, new_race, sample_gain

_CANDIDATES, _WORK, _MOST_SAMPLES = 3, 20_000_000, 4096


class Prospects(NamedTuple):
    """For each vertex: its chance of being matched, its best untested edge or -1, and that test's gain and error."""

    chance: list[float]
    edge: list[int]
    gain: list[float]
    error: list[float]


@routine
def _next_test(plan: Layout, race: Race, v: int, work: int, estimate: Array) -> tuple[int, float, float]:
    """Race the few edges that the estimate likes best. The winner is measured afresh, so its gain is unbiased."""
    edges = plan.rows.edge[plan.rows.start[v] : plan.rows.start[v + 1]]
    for i, edge in enumerate(edges):
        estimate[i] = worth(plan, edge) + 1e-9 * plan.stake[edge] if plan.position[edge] < 0 else 0.0
    best, top = -1, -1.0
    for _ in range(min(_CANDIDATES, len(edges))):
        place = 0
        for i in range(len(edges)):
            place = i if estimate[i] > estimate[place] else place
        if estimate[place] > 0:
            gain = sample_gain(plan, race, as_int(edges[place]), work // 6, _MOST_SAMPLES // 4)[0]
            best, top = (as_int(edges[place]), gain) if gain > top else (best, top)
            estimate[place] = 0.0
    gain, error = sample_gain(plan, race, best, work // 2, _MOST_SAMPLES) if best >= 0 else (0.0, 0.0)
    return best, gain, error


def prospects(instance: Instance, edges: list[int], seed: int) -> Prospects:
    """The next test may take both its ends past the budget."""
    key, chosen = stream_key("prospects", seed), np.array(edges, np.int64)
    plan = new_layout(instance, chosen, instance.m, instance.m)
    race = new_race(instance, key)
    estimate = np.zeros(instance.n)
    found = [_next_test(plan, race, v, _WORK // instance.n, estimate) for v in range(instance.n)]
    tested, samples = instance.subgraph(chosen), 200 + min(_WORK // (1 + len(edges)), 20_000)
    uses = Simulator(tested).matched_edges(key, samples, True)[1] / samples
    chance = np.bincount(tested.u, uses, instance.n) + np.bincount(tested.v, uses, instance.n)
    return Prospects(chance.tolist(), [x[0] for x in found], [x[1] for x in found], [x[2] for x in found])
