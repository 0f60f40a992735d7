"""`instance.shuffle`: number an instance's vertices and edges at random, so that no order gives an answer away."""

import numpy as np

from matchbench.algorithms.core.instance import Instance, renumbered
from matchbench.algorithms.jit.arrays import Array


def _permutation(count: int, bits: np.random.PCG64) -> Array:
    """A uniformly random order. NumPy promises to keep a generator's raw words, but not its own `permutation`."""
    return np.argsort(bits.random_raw(count), kind="stable")


def _vertex_order(instance: Instance, bits: np.random.PCG64) -> Array:
    if instance.arrivals is None:
        return _permutation(instance.n, bits)
    # An online algorithm is told the sides anyway, so each keeps its numbers. The types' numbers are a listed order.
    is_type = np.asarray(instance.left)
    sides = [~is_type] if instance.arrivals == "listed" else [~is_type, is_type]
    order = np.arange(instance.n)
    for side in sides:
        order[side] = order[side][_permutation(int(side.sum()), bits)]
    return order


def shuffled(instance: Instance, seed: int, is_generated: bool) -> Instance:
    """The same instance under random numbers. A user's labels go with their vertices."""
    # The size is part of the seed, so that the graphs of one draw in a suite get unrelated orders.
    bits = np.random.PCG64([seed, 3, instance.n, instance.m])
    result = renumbered(instance, _vertex_order(instance, bits), _permutation(instance.m, bits))
    if is_generated and isinstance(instance.labels, range):
        # These labels would be the generator's own numbers.
        result = result.replace(labels=None)
    if instance.left is None and instance.exchange is None:
        # Which end of an edge is named first could tell as much as a number.
        result = result.replace(u=np.minimum(result.u, result.v), v=np.maximum(result.u, result.v))
    return result
