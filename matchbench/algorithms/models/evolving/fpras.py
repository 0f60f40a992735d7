"""A fully polynomial randomised approximation scheme (FPRAS) for OPT(G), OPT(G|e) and OPT(G|nothing).

This is Theorem 1 of Akrida et al., "Matching in Stochastically Evolving Graphs", with one change. The paper answers 0
when edges are unlikely, which gives no guarantee on the relative error. Here the stopping rule of Dagum, Karp, Luby and
Ross is applied to a random variable in [0, 1]. When edges are unlikely, that variable is sampled conditionally on some
edge existing, as in Karp and Luby's estimator. Its mean is then at least 1/m, so O(m log(1/delta) / epsilon^2) samples
suffice on every instance.
"""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.evolving.model import Evolving
from matchbench.algorithms.models.evolving.referee import lives_of
from matchbench.algorithms.models.evolving.scenarios import maximum_matchings

_BATCH_ENTRIES = 2_000_000
"""About how many vertices and edges are sampled at once, over all the samples of a batch. This bounds the memory."""


def _stopping_rule(sample: Callable[[int], Array], epsilon: float, delta: float, batch: int) -> float:
    """Estimate the mean of a variable in [0, 1] from the number of samples that its sum needs to reach a threshold."""
    threshold = 1 + (1 + epsilon) * 4 * (math.e - 2) * math.log(2 / delta) / epsilon**2
    total = 0.0
    drawn = 0
    while True:
        sums = total + np.cumsum(sample(min(batch, math.ceil(threshold))))
        if sums[-1] >= threshold:
            return threshold / (drawn + 1 + int(np.searchsorted(sums, threshold)))
        total = sums[-1]
        drawn += len(sums)


def _estimate(instance: Instance, opens: Array, epsilon: float, delta: float, rng: np.random.Generator) -> float:
    """Estimate E[OPT], where edge e exists if both its ends are alive on day `opens[e]`."""
    weight = instance.weight
    ends = np.array([instance.u, instance.v])
    # Each vertex draws one uniform number, and is alive on a day if that is below its survival probability.
    survival = lives_of(instance).survival(ends, opens)
    expected_weight = weight * survival[0] * survival[1]
    if not expected_weight.any():
        return 0.0
    # Both are upper bounds on E[OPT]. What is estimated is the ratio of E[OPT] to the smaller one.
    all_edges = expected_weight.sum()
    best_case = float((maximum_matchings(instance, expected_weight[None] > 0) @ weight)[0])
    is_conditioned = all_edges < best_case

    def sample(count: int) -> Array:
        uniforms = rng.random((count, instance.n))
        if is_conditioned:
            # Pick an edge in proportion to its expected weight, and condition on its existence.
            edge = rng.choice(instance.m, count, p=expected_weight / all_edges)
            uniforms[np.arange(count), ends[:, edge]] *= survival[:, edge]
        present = (uniforms[:, instance.u] < survival[0]) & (uniforms[:, instance.v] < survival[1])
        optimum = maximum_matchings(instance, present) @ weight
        return optimum / (present @ weight if is_conditioned else best_case)

    batch = 1 + _BATCH_ENTRIES // (instance.n + instance.m)
    return float(min(all_edges, best_case)) * _stopping_rule(sample, epsilon, delta, batch)


def fpras(
    instance: Instance,
    epsilon: float,
    delta: float,
    given: int | Literal["nothing"] | None = None,
    seed: int = 0,
) -> float:
    """Estimate E[OPT] of an evolving instance within a factor 1 +- `epsilon`, with probability at least 1 - `delta`.

    `given` is the number of an edge that is matched on the first day, or "nothing" if none is.
    """
    Evolving().check(instance)
    require(0 < epsilon < 1 and 0 < delta < 1, "epsilon and delta must be above 0 and below 1")
    opens = compiled(instance).opens
    lives = lives_of(instance)
    gained = 0.0
    first_day = lives.arrival.min(initial=2**62)
    if given == "nothing":
        opens = np.maximum(opens, first_day + 1)
    elif given is not None:
        require(given in range(instance.m), f"given must be an edge number or 'nothing', not {given!r}")
        require(opens[given] == first_day, f"{instance.edge_name(given)} is not there on the first day")
        pair = [instance.u[given], instance.v[given]]
        gained = float(instance.weight[given])
        # Remove the edges at the matched pair, by making them open only after every vertex has left.
        touches_pair = np.isin(instance.u, pair) | np.isin(instance.v, pair)
        opens = np.where(touches_pair, lives.deadline.max() + 1, opens)
    return gained + _estimate(instance, opens, epsilon, delta, np.random.default_rng(seed))
