"""`instance.shuffle`: renumber the vertices and edges at random, so that an algorithm cannot exploit their order."""

import numpy as np

from matchbench.algorithms.core.instance import Instance, renumbered
from matchbench.algorithms.jit.arrays import Array


def _permutation(count: int, bits: np.random.PCG64) -> Array:
    """A uniformly random permutation. NumPy keeps `random_raw` stable across versions, but not `permutation`."""
    return np.argsort(bits.random_raw(count), kind="stable")


def _vertex_order(instance: Instance, bits: np.random.PCG64) -> Array:
    if instance.arrivals is None:
        return _permutation(instance.n, bits)
    # An online algorithm knows the sides anyway, so each side is shuffled within itself. With listed arrivals, the
    # types' numbers are the arrival order, and are kept.
    is_type = np.asarray(instance.left)
    sides = [~is_type] if instance.arrivals == "listed" else [~is_type, is_type]
    order = np.arange(instance.n)
    for side in sides:
        order[side] = order[side][_permutation(int(side.sum()), bits)]
    return order


def shuffled(instance: Instance, seed: int, is_generated: bool) -> Instance:
    """The same instance, randomly renumbered. A user's labels stay with their vertices."""
    # The size is part of the seed, so that a suite's graphs get unrelated orders within one draw.
    bits = np.random.PCG64([seed, 3, instance.n, instance.m])
    result = renumbered(instance, _vertex_order(instance, bits), _permutation(instance.m, bits))
    if is_generated and isinstance(instance.labels, range):
        # These labels would reveal the generator's numbering.
        result = result.replace(labels=None)
    if instance.left is None and instance.exchange is None:
        # The order of an edge's two ends could reveal the structure too.
        result = result.replace(u=np.minimum(result.u, result.v), v=np.maximum(result.u, result.v))
    return result
