"""How much an event that no sample has shown could still change a cell's total."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array


class Stake(NamedTuple):
    """One way to bound what is unseen: events worth up to `lump` each, and besides them `drift` in each replication."""

    lump: float
    drift: float = 0.0


def stakes_of(weight: Array, chance: Array, block: int) -> tuple[Stake, ...]:
    """The stakes of items, such as edges, that are worth `weight` when present, under plans of `block` replications.

    A plan that misses an item loses it wherever it is present in the block: w (1 + (block - 1) p) for each loss
    seen. But the heaviest items can add no more than their expected weight, so each stake counts those above some
    size as drift instead. That keeps an item that is never, or hardly ever, present from widening an interval.
    """
    possible = (chance > 0) & (weight > 0)
    weight = weight[possible]
    chance = chance[possible]
    if not len(weight):
        return (Stake(0.0),)
    lump = weight * (1 + (block - 1) * chance)
    # The items fall into classes by powers of two, with the largest lumps in class 0.
    _, exponent = np.frexp(lump)
    size_class = exponent.max() - exponent
    largest = np.zeros(size_class.max() + 1)
    np.maximum.at(largest, size_class, lump)
    expected = np.bincount(size_class, weight * chance)
    expected_above = np.concatenate([[0.0], np.cumsum(expected)[:-1]])
    is_useful = (largest > 0) & (expected_above < largest[0])
    return tuple(map(Stake, largest[is_useful].tolist(), expected_above[is_useful].tolist()))


def allowance(stakes: Sequence[Stake], count: int, tail: float) -> float:
    """What may be missing from a total over `count` replications: an unseen event is expected log(1/tail) times."""
    return min(-math.log(tail) * lump + count * drift for lump, drift in stakes)
