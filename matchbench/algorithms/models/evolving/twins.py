"""Exact values of large evolving instances whose vertices fall into a few classes of twins.

Twins have the same arrival, law and weighted neighbourhood, so a state need only count the
vertices that remain in each class, and a scenario those with each last day.
"""

import itertools
import math
from collections import Counter
from fractions import Fraction
from typing import Any

import numpy as np

from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.core.rationals import numbers
from matchbench.algorithms.models.evolving.referee import lives_of
from matchbench.algorithms.models.evolving.scenarios import hazard, mean_optimum, outcomes

MAX_VERTICES = 200
MAX_STATES = 2**15
"""For the states of all days together, and also for the scenarios."""

Classes = list[list[int]]


def _weights(instance: Instance) -> Any:
    """The matrix of weights, with -1 where there is no edge."""
    matrix = np.full((instance.n, instance.n), -1.0)
    matrix[instance.u, instance.v] = matrix[instance.v, instance.u] = instance.weight
    return matrix


def twin_classes(instance: Instance) -> Classes | None:
    """The classes, or None if they leave too many states or scenarios."""
    if instance.n > MAX_VERTICES:
        return None
    lives, matrix, found = lives_of(instance), _weights(instance), dict[int, list[int]]()

    def twins(a: int, b: int) -> bool:
        alike = lives.arrival[a] == lives.arrival[b] and np.array_equal(lives.law(a), lives.law(b))
        return alike and set(np.flatnonzero(matrix[a] != matrix[b])) <= {a, b}

    for v in range(instance.n):
        found.setdefault(next((first for first in found if twins(first, v)), v), []).append(v)
    ends = outcomes(instance, False)
    states = len(lives.days()) * math.prod(len(members) + 1 for members in found.values())
    scenarios = math.prod(math.comb(len(members) + len(ends[v]) - 1, len(members)) for v, members in found.items())
    return list(found.values()) if max(states, scenarios) <= MAX_STATES else None


def expected_optimum(instance: Instance, classes: Classes, exact: bool) -> Any:
    chances, lasts, masses = outcomes(instance, exact), [], []
    spreads = [itertools.combinations_with_replacement(chances[members[0]], len(members)) for members in classes]
    for scenario in itertools.product(*spreads):
        last, mass = np.zeros(instance.n, np.int64), Fraction(1) if exact else 1.0
        for members, days in zip(classes, scenario, strict=True):
            last[members], left = days, len(members)
            for day, count in Counter(days).items():
                mass, left = mass * math.comb(left, count) * chances[members[0]][day] ** count, left - count
        lasts.append(np.minimum(last[instance.u], last[instance.v]) >= compiled(instance).opens)
        masses.append(mass)
    return mean_optimum(instance, np.array(lasts), np.array(masses), exact)


def best_value(instance: Instance, classes: Classes, exact: bool) -> Any:
    """Lemma 1's recursion of Akrida et al., on counts."""
    lives, matrix = lives_of(instance), _weights(instance)
    shape, laws = [len(members) + 1 for members in classes], [numbers(lives.law(c[0]), exact).tolist() for c in classes]
    value = np.zeros(shape, object if exact else float)
    for day in lives.days().tolist()[::-1]:
        here = [
            i for i, members in enumerate(classes) if lives.arrival[members[0]] <= day <= lives.deadline[members[0]]
        ]
        for i in here:
            dies, counts = hazard(laws[i], day - int(lives.arrival[classes[i][0]])), range(shape[i])
            survive = [[math.comb(k, j) * (1 - dies) ** j * dies ** max(k - j, 0) for j in counts] for k in counts]
            value = np.moveaxis(np.tensordot(np.array(survive, value.dtype), value, (1, i)), 0, i)
        for i, j in itertools.combinations_with_replacement(here, 2):
            (weight,) = numbers(matrix[classes[i][0], classes[j][-1:]], exact)
            # States come in increasing order, so each may build on one that already took such an edge.
            for state in np.ndindex(*shape) if weight > 0 else ():
                rest = tuple(count - (k == i) - (k == j) for k, count in enumerate(state))
                if min(rest) >= 0:
                    value[state] = max(value[state], weight + value[rest])
    return value.flat[-1]
