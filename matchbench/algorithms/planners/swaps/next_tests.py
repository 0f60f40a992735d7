"""Each vertex's probability of being matched under a plan, and the gain from one more test at that vertex."""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.streams import stream_key
from matchbench.algorithms.jit.arrays import Array, Key, as_int
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kernels.matching.simulator import Simulator
from matchbench.algorithms.planners.layout import Layout, is_planned, marginal_value, new_layout
from matchbench.algorithms.planners.swaps.local_search import Race, new_race, sample_gain

_MAX_CANDIDATES = 3
"""How many of a vertex's untested edges are compared by sampling."""
_WORK = 20_000_000
"""The steps of work for all vertices' next tests. About as many edges are sampled for the probabilities."""
_MAX_SAMPLES = 4096
"""The most samples that measure the gain of a vertex's best candidate. The comparison uses a quarter as many."""


class Prospects(NamedTuple):
    """What each vertex can expect from a plan. Each list has one entry for each vertex."""

    chance: list[float]
    """The probability that the vertex is matched."""
    edge: list[int]
    """Its best untested edge, or -1 if it has none."""
    gain: list[float]
    """The expected gain from also testing that edge."""
    error: list[float]
    """The standard error of that gain."""


@routine
def _next_test(plan: Layout, race: Race, v: int, work: int, estimate: Array) -> tuple[int, float, float]:
    """The best untested edge at v, its gain, and the gain's standard error.

    The few edges with the highest estimates are compared by sampling. The best is then measured on new samples, so that
    its gain is unbiased.
    """
    edges = plan.rows.edge[plan.rows.start[v] : plan.rows.start[v + 1]]
    for i, edge in enumerate(edges):
        # The tiny term keeps an edge as a candidate even if the estimate says that one of its ends is never free.
        estimate[i] = 0.0 if is_planned(plan, edge) else marginal_value(plan, edge) + 1e-9 * plan.expected_weight[edge]
    best = -1
    best_gain = -1.0
    for _ in range(min(_MAX_CANDIDATES, len(edges))):
        place = estimate[: len(edges)].argmax()
        if estimate[place] > 0:
            estimate[place] = 0.0
            candidate = as_int(edges[place])
            gain = sample_gain(plan, race, candidate, work // 6, _MAX_SAMPLES // 4)[0]
            if gain > best_gain:
                best = candidate
                best_gain = gain
    if best < 0:
        return best, 0.0, 0.0
    gain, error = sample_gain(plan, race, best, work // 2, _MAX_SAMPLES)
    return best, gain, error


def _match_probabilities(tested: Instance, key: Key) -> Array:
    samples = 200 + min(_WORK // (1 + tested.m), 20_000)
    uses = Simulator(tested).edge_uses(key, samples)
    shares = uses / samples
    return np.bincount(tested.u, shares, tested.n) + np.bincount(tested.v, shares, tested.n)


def prospects(instance: Instance, edges: list[int], seed: int) -> Prospects:
    """Each vertex's prospects if these edges are tested. Its next test may take both its ends past the budget."""
    key = stream_key("prospects", seed)
    tested = np.array(edges, np.int64)
    plan = new_layout(instance, tested, budget=instance.m, total=instance.m)
    race = new_race(instance, key)
    scratch = np.zeros(instance.n)
    found = Prospects(_match_probabilities(instance.subgraph(tested), key).tolist(), [], [], [])
    for v in range(instance.n):
        edge, gain, error = _next_test(plan, race, v, _WORK // instance.n, scratch)
        found.edge.append(edge)
        found.gain.append(gain)
        found.error.append(error)
    return found
