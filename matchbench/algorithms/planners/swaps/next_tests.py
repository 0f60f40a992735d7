"""What a plan gives each vertex, and what one more test there would gain."""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.streams import stream_key
from matchbench.algorithms.jit.arrays import Array, Key, as_int
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.kernels.matching.simulator import Simulator
from matchbench.algorithms.planners.layout import Layout, is_planned, new_layout, worth
from matchbench.algorithms.planners.swaps.local_search import Race, new_race, sample_gain

_CANDIDATES = 3
_WORK = 20_000_000
_MOST_SAMPLES = 4096


class Prospects(NamedTuple):
    """For each vertex: its chance of being matched, its best untested edge or -1, and that test's gain and error."""

    chance: list[float]
    edge: list[int]
    gain: list[float]
    error: list[float]


@helper
def _place_of_largest(values: Array) -> int:
    place = 0
    for i in range(len(values)):
        if values[i] > values[place]:
            place = i
    return place


@routine
def _next_test(plan: Layout, race: Race, v: int, work: int, estimate: Array) -> tuple[int, float, float]:
    """Race the few edges that the estimate likes best. The winner is measured afresh, so its gain is unbiased."""
    edges = plan.rows.edge[plan.rows.start[v] : plan.rows.start[v + 1]]
    for i, edge in enumerate(edges):
        # The tiny term keeps an edge in the running whose ends the estimate takes to be never free.
        estimate[i] = 0.0 if is_planned(plan, edge) else worth(plan, edge) + 1e-9 * plan.expected_weight[edge]
    best = -1
    best_gain = -1.0
    for _ in range(min(_CANDIDATES, len(edges))):
        place = _place_of_largest(estimate[: len(edges)])
        if estimate[place] > 0:
            estimate[place] = 0.0
            candidate = as_int(edges[place])
            gain = sample_gain(plan, race, candidate, work // 6, _MOST_SAMPLES // 4)[0]
            if gain > best_gain:
                best = candidate
                best_gain = gain
    if best < 0:
        return best, 0.0, 0.0
    gain, error = sample_gain(plan, race, best, work // 2, _MOST_SAMPLES)
    return best, gain, error


def _chances_of_a_match(tested: Instance, key: Key) -> Array:
    samples = 200 + min(_WORK // (1 + tested.m), 20_000)
    _, uses = Simulator(tested).matched_edges(key, samples, True)
    shares = uses / samples
    return np.bincount(tested.u, shares, tested.n) + np.bincount(tested.v, shares, tested.n)


def prospects(instance: Instance, edges: list[int], seed: int) -> Prospects:
    """Each vertex's prospects if these edges are tested. Its next test may take both its ends past the budget."""
    key = stream_key("prospects", seed)
    tested = np.array(edges, np.int64)
    plan = new_layout(instance, tested, budget=instance.m, total=instance.m)
    race = new_race(instance, key)
    scratch = np.zeros(instance.n)
    found = Prospects(_chances_of_a_match(instance.subgraph(tested), key).tolist(), [], [], [])
    for v in range(instance.n):
        edge, gain, error = _next_test(plan, race, v, _WORK // instance.n, scratch)
        found.edge.append(edge)
        found.gain.append(gain)
        found.error.append(error)
    return found
