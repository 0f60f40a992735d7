"""Measure the odd-set constraints of a fractional matching, by enumeration on small graphs.

They are those of Lemma 6 in Farhadi, Gilbert and Hajiaghayi, "Generalized Stochastic Matching".
"""

import itertools
import math

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array

_MAX_WORK = 1e7
"""The limit on the number of odd sets times the number of edges, which bounds the enumeration's time and memory."""


def check_odd_sets(instance: Instance, largest: int) -> None:
    """Refuse a graph on which trying every odd set of up to `largest` vertices would take too long."""
    # Sizes above 41 need not be counted, because the smaller ones then exceed the limit by themselves.
    work = instance.m * sum(math.comb(instance.n, size) for size in range(3, min(largest, instance.n, 41) + 1, 2))
    require(work <= _MAX_WORK, "there are too many odd sets to try; take a smaller graph or a larger epsilon")


def odd_set_loads(instance: Instance, matchings: Array, largest: int) -> Array:
    """For each fractional matching (a row), the largest ratio of its value inside a set U to floor(|U|/2).

    U ranges over the sets of at most `largest` vertices. The constraint of an even set follows from those of its
    vertices, so only odd sets are tried.
    """
    worst = np.zeros(len(matchings))
    for size in range(3, min(largest, instance.n) + 1, 2):
        sets = np.array(list(itertools.combinations(range(instance.n), size)))
        member = np.zeros((len(sets), instance.n), np.bool_)
        np.put_along_axis(member, sets, True, axis=1)
        inside = member[:, instance.u] & member[:, instance.v]
        loads = np.einsum("re,se->rs", matchings, inside.astype(float))
        worst = np.maximum(worst, loads.max(axis=1) / (size // 2))
    return worst
