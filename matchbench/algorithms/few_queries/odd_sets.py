"""The odd-set constraints of Lemma 6 in Farhadi, Gilbert and Hajiaghayi, by enumeration on small graphs."""

import itertools

import numpy as np

from matchbench.algorithms.instance import Instance
from matchbench.algorithms.jit import Array


def odd_set_load(instance: Instance, matchings: Array, largest: int) -> float:
    """The most that any row of edge values puts inside a set U of at most `largest` vertices, over floor(|U|/2).

    A set of even size is within its limit whenever its vertices are, so only odd ones are tried.
    """
    worst = 0.0
    for size in range(3, min(largest, instance.n) + 1, 2):
        sets = np.array(list(itertools.combinations(range(instance.n), size)))
        member = np.zeros((len(sets), instance.n), np.bool_)
        np.put_along_axis(member, sets, True, axis=1)
        inside = member[:, instance.u] & member[:, instance.v]
        worst = max(worst, float((matchings @ inside.T).max(initial=0)) / (size // 2))
    return worst
