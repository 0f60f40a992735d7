"""Exact values of large evolving instances whose vertices fall into a few classes of twins.

Twins have the same arrival day, lifetime distribution and weighted neighbourhood. So a state need only count the
remaining vertices of each class, and a scenario need only count those with each last day.
"""

import itertools
import math
from collections import Counter
from fractions import Fraction
from typing import Any

import numpy as np

from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.core.rationals import numbers
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.evolving.referee import lives_of
from matchbench.algorithms.models.evolving.scenarios import hazard, mean_optimum, outcomes

MAX_VERTICES = 200
"""The most vertices among which twins are looked for. The search compares rows of a dense matrix of weights."""
MAX_STATES = 2**15
"""The most states, summed over all days, and also the most scenarios. Both are enumerated in Python."""

Classes = list[list[int]]


def _weights(instance: Instance) -> Any:
    """The matrix of weights, with -1 where there is no edge."""
    matrix = np.full((instance.n, instance.n), -1.0)
    matrix[instance.u, instance.v] = matrix[instance.v, instance.u] = instance.weight
    return matrix


def twin_classes(instance: Instance) -> Classes | None:
    """The classes of twins, or None if they leave too many states or scenarios."""
    if instance.n > MAX_VERTICES:
        return None
    lives = lives_of(instance)
    matrix = _weights(instance)

    def are_twins(a: int, b: int) -> bool:
        same_life = lives.arrival[a] == lives.arrival[b] and np.array_equal(lives.law(a), lives.law(b))
        return same_life and set(np.flatnonzero(matrix[a] != matrix[b])) <= {a, b}

    by_first_member: dict[int, list[int]] = {}
    for v in range(instance.n):
        first = next((other for other in by_first_member if are_twins(other, v)), v)
        by_first_member.setdefault(first, []).append(v)
    classes = list(by_first_member.values())

    last_days = outcomes(instance, False)
    states = len(lives.days())
    scenarios = 1
    for members in classes:
        states *= len(members) + 1
        scenarios *= math.comb(len(members) + len(last_days[members[0]]) - 1, len(members))
    return classes if max(states, scenarios) <= MAX_STATES else None


def expected_optimum(instance: Instance, classes: Classes, exact: bool) -> Any:
    """E[OPT], by enumerating the ways to distribute each class's members over its possible last days."""
    chances = outcomes(instance, exact)
    spreads = [itertools.combinations_with_replacement(chances[members[0]], len(members)) for members in classes]
    present = []
    masses = []
    for scenario in itertools.product(*spreads):
        last = np.zeros(instance.n, np.int64)
        mass = Fraction(1) if exact else 1.0
        for members, days in zip(classes, scenario, strict=True):
            last[members] = days
            # The multinomial probability of these counts.
            left = len(members)
            for day, count in Counter(days).items():
                mass = mass * math.comb(left, count) * chances[members[0]][day] ** count
                left -= count
        present.append(np.minimum(last[instance.u], last[instance.v]) >= compiled(instance).opens)
        masses.append(mass)
    return mean_optimum(instance, np.array(present), np.array(masses), exact)


def _overnight(value: Array, axis: int, dies: Any) -> Array:
    """The expectation of tomorrow's values over one class's survivors. Each member dies with probability `dies`."""
    counts = range(value.shape[axis])
    j_of_k_survive = [[math.comb(k, j) * (1 - dies) ** j * dies ** max(k - j, 0) for j in counts] for k in counts]
    return np.moveaxis(np.tensordot(np.array(j_of_k_survive, value.dtype), value, (1, axis)), 0, axis)


def _allow_edges(value: Array, i: int, j: int, weight: Any) -> None:
    """Update the table in place to allow any number of edges between classes i and j, which may be equal."""
    # States come in increasing order, so each may build on one that already took such an edge.
    for state in np.ndindex(*value.shape):
        rest = list(state)
        rest[i] -= 1
        rest[j] -= 1
        if min(rest) >= 0:
            value[state] = max(value[state], weight + value[tuple(rest)])


def best_value(instance: Instance, classes: Classes, exact: bool) -> Any:
    """The best policy's value, by Lemma 1 of Akrida et al. The table has an axis for each class's count."""
    lives = lives_of(instance)
    matrix = _weights(instance)
    arrival = [int(lives.arrival[members[0]]) for members in classes]
    laws = [numbers(lives.law(members[0]), exact).tolist() for members in classes]
    value = np.zeros([len(members) + 1 for members in classes], object if exact else float)
    for day in reversed(lives.days().tolist()):
        here = [i for i in range(len(classes)) if arrival[i] <= day < arrival[i] + len(laws[i])]
        for i in here:
            value = _overnight(value, i, hazard(laws[i], day - arrival[i]))
        for i, j in itertools.combinations_with_replacement(here, 2):
            # Within one class, the first and the last member show whether it is a clique.
            (weight,) = numbers(matrix[classes[i][0], classes[j][-1:]], exact)
            if weight > 0:
                _allow_edges(value, i, j, weight)
    return value.flat[-1]
