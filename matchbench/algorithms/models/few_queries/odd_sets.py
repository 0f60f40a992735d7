"""The odd-set constraints of Lemma 6 in Farhadi, Gilbert and Hajiaghayi, by enumeration on small graphs."""

import itertools
import math

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array


def check_odd_sets(instance: Instance, largest: int) -> None:
    """Refuse a graph on which trying every odd set of up to `largest` vertices would take too long."""
    sets = sum(math.comb(instance.n, size) for size in range(3, min(largest, instance.n, 41) + 1, 2))
    require(sets * instance.m <= 1e7, "there are too many odd sets to try; take a smaller graph or a larger epsilon")


def odd_set_loads(instance: Instance, matchings: Array, largest: int) -> Array:
    """The most that each row of edge values puts inside a set U of at most `largest` vertices, over floor(|U|/2).

    A set of even size is within its limit whenever its vertices are, so only odd ones are tried.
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
