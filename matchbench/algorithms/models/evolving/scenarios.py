"""Enumerate the scenarios of a small evolving instance: the combinations of last days, with their probabilities."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.core.rationals import numbers
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, new_matcher
from matchbench.algorithms.models.evolving.referee import lives_of

Outcomes = list[dict[int, Any]]
"""For each vertex, a map from its last days to their probabilities. Days that give the same edges are merged."""


def outcomes(instance: Instance, exact: bool, alive_on: int = 0) -> Outcomes:
    """The distribution of each vertex's last day, conditional on its being alive until `alive_on`.

    A last day matters only through the edges that have opened by then. So it is rounded down to the latest day on which
    one of the vertex's edges opens, or to -1 if there is none.
    """
    lives = lives_of(instance)
    opens = compiled(instance).opens
    rows = instance.adjacency
    result = []
    for v, arrival in enumerate(lives.arrival.tolist()):
        opening_days = set(opens[rows.edge[rows.start[v] : rows.start[v + 1]]].tolist())
        chances: dict[int, Any] = {}
        for day, chance in enumerate(numbers(lives.law(v), exact).tolist(), arrival):
            if chance and day >= alive_on:
                reached = max((opening for opening in opening_days if opening <= day), default=-1)
                chances[reached] = chances.get(reached, 0) + chance
        total = sum(chances.values())
        result.append({day: chance / total for day, chance in chances.items()} if chances else {-1: 1})
    return result


def scenario_count(instance: Instance) -> int:
    return math.prod(map(len, outcomes(instance, False)))


def scenarios(instance: Instance, exact: bool, alive_on: int = 0) -> tuple[Array, Array]:
    """Which edges exist in each scenario, and each scenario's probability."""
    classes = outcomes(instance, exact, alive_on)
    opens = compiled(instance).opens
    mass = np.array([Fraction(1)] if exact else [1.0])
    present = np.ones((1, instance.m), np.bool_)
    for v, chances in enumerate(classes):
        elsewhere = (instance.u != v) & (instance.v != v)
        present = np.concatenate([present & (elsewhere | (opens <= day)) for day in chances])
        mass = np.concatenate([mass * chance for chance in chances.values()])
    return present, mass


@routine
def _keep_matchings(matcher: Matcher, present: Array) -> None:
    """Overwrite each row of `present`, a mask of edges, with the mask of a maximum matching among those edges."""
    for row in present:
        count = 0
        for edge in range(len(row)):
            matcher.edges[count] = edge
            count += row[edge]
        row[:] = False
        for i in range(match(matcher, count, FIXED_TIES)):
            row[matcher.matched[i]] = True


def maximum_matchings(instance: Instance, present: Array) -> Array:
    """For each row of `present`, a mask of edges, return the mask of a maximum-weight matching among those edges."""
    matched = np.array(present, np.bool_, order="C")
    _keep_matchings(new_matcher(instance), matched)
    return matched


def mean_optimum(instance: Instance, present: Array, mass: Array, exact: bool) -> Any:
    """The mean weight of the scenarios' maximum matchings, as a fraction if `exact`."""
    matched = maximum_matchings(instance, present)
    chances = [mass[column].sum() for column in matched.T] if exact else np.einsum("s,se->e", mass, matched)
    return sum(numbers(instance.weight, exact) * chances, Fraction(0) if exact else 0.0)


def hazard(law: list[Any], age: int) -> Any:
    """The probability that a vertex dies tonight, given that it arrived `age` days ago and is still alive."""
    return law[age] / sum(law[age:])
