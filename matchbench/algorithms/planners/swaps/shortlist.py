"""Reduce a dense pool to a few promising edges at each vertex, to which the search is then restricted."""

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.few_queries.budgets import within_caps

_MAX_UNFILTERED_EDGES = 20_000
"""A pool with at most this many edges is searched without a shortlist."""
_MAX_CAP_FACTOR = 6
"""The largest cap at a vertex, as a multiple of the budget."""
_NOISE = 0.05
"""The largest relative random increase of an edge's score, which orders nearly equal edges differently in each set."""


def shortlist(instance: Instance, budget: int, rng: np.random.Generator) -> Array:
    """The union of several greedy edge sets, under increasing caps on the degree.

    The edges are ranked once by expected weight, and once by expected weight divided by the geometric mean of their
    ends' degrees. The caps keep a few attractive vertices from filling every other vertex's list. Each set breaks ties
    in its own random order, so the union leaves many alternative exchanges.
    """
    if instance.m <= max(_MAX_UNFILTERED_EDGES, 2 * _MAX_CAP_FACTOR * budget * instance.n):
        return np.arange(instance.m)
    expected_weight = instance.p_realised * instance.weight
    degree = instance.degrees()
    popularity = np.sqrt(degree[instance.u] * degree[instance.v])
    chosen = np.zeros(instance.m, np.bool_)
    for score in (expected_weight, expected_weight / popularity):
        for cap in (budget, 2 * budget, _MAX_CAP_FACTOR * budget):
            order = np.argsort(-score * (1 + _NOISE * rng.random(instance.m)), kind="stable")
            chosen[within_caps(instance, order, cap, None)] = True
    return np.flatnonzero(chosen)
