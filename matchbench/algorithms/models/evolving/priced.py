"""Build evolving instances from classes of twins, where each class has a price (a dual variable of `bound.py`).

Each class survives with the highest probabilities for which the prices remain feasible. So no policy gets more than the
sum of the vertices' prices, while the optimum, which knows who is about to die, matches nearly everyone.
"""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.bipartite import all_pairs
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.limits import check_life_days, check_size
from matchbench.algorithms.core.parts.lifetimes import Lifetimes
from matchbench.algorithms.jit.arrays import Array

_UNIT = 10_000
"""Survival probabilities are rounded down to multiples of 1 / _UNIT, that is, to four decimals."""


class Group(NamedTuple):
    """A class of `size` twins, which all arrive on the same `day` and have the same `price`."""

    size: int
    day: int
    price: Fraction


def _law(group: Group, neighbours: Sequence[Group]) -> list[float]:
    """The distribution of a class's last day.

    On the day that a neighbour of price b arrives, a vertex of price a is alive with probability at most a / (1 - b).
    """
    alive = [_UNIT]
    last_arrival = max((other.day for other in neighbours), default=0)
    for day in range(group.day + 1, last_arrival + 1):
        chances = (group.price / (1 - other.price) for other in neighbours if other.day == day and other.price < 1)
        alive.append(min([alive[-1], *(math.floor(chance * _UNIT) for chance in chances)]))
    law = [(now - then) / _UNIT for now, then in itertools.pairwise([*alive, 0])]
    return np.trim_zeros(law, "b")


def _edge_count(sizes: Array, upper: Array) -> float:
    """The number of edges if the pairs of classes that the `upper` triangle marks are completely joined."""
    pairs = np.outer(sizes, sizes * 1.0)
    np.fill_diagonal(pairs, sizes * (sizes - 1.0) / 2)
    return pairs[upper].sum()


def priced_instance(groups: Sequence[Group], joined: Array) -> Instance:
    """Build the instance in which groups i <= j are completely joined if `joined[i, j]`.

    Two groups are not joined if they are never alive together, or if they arrive on the same day and their prices add
    up to less than 1.
    """
    sizes = np.array([group.size for group in groups])
    days = np.array([group.day for group in groups])
    upper = np.triu(joined).astype(np.bool_)
    check_size("this instance", sizes.sum(dtype=float), _edge_count(sizes, upper))
    laws = []
    for group, is_neighbour in zip(groups, upper | upper.T, strict=True):
        laws.append(_law(group, list(itertools.compress(groups, is_neighbour))))
    check_life_days("this instance", sum(len(law) * group.size for law, group in zip(laws, groups, strict=True)))
    members = np.split(np.arange(sizes.sum()), np.cumsum(sizes)[:-1])
    ends = [np.zeros((2, 0), np.int64)]
    for i, j in zip(*np.nonzero(upper), strict=True):
        can_meet = max(days[i], days[j]) < min(days[i] + len(laws[i]), days[j] + len(laws[j]))
        is_feasible = days[i] != days[j] or groups[i].price + groups[j].price >= 1
        if not (can_meet and is_feasible):
            continue
        if i == j:
            ends.append(members[i][np.array(np.triu_indices(sizes[i], 1))])
        else:
            ends.append(all_pairs(members[i], members[j]))
    law_of_vertex = [law for law, size in zip(laws, sizes, strict=True) for _ in range(size)]
    u, v = np.hstack(ends)
    return Instance(sizes.sum(), u, v, lifetimes=Lifetimes.of(np.repeat(days, sizes), law_of_vertex))
