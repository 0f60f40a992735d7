"""Bounds on how much rare events that occurred in no sample could change a cell's total."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array


class Stake(NamedTuple):
    """One bound on unobserved events: each is worth at most `lump`, and the rest add `drift` per replication."""

    lump: float
    drift: float = 0.0


def stakes_of(weight: Array, chance: Array, block: int) -> tuple[Stake, ...]:
    """The bounds for items, such as edges, that are worth `weight` if present. `block` replications share a plan.

    A plan that misses an item loses it in every replication of the block in which it is present, which is w (1 + (block
    - 1) p) for each observed loss. But the heaviest items can add no more than their expected weight, so each bound
    counts the items above some size as drift instead. That keeps an item that is never, or hardly ever, present from
    widening an interval.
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
    """The most that a total over `count` replications may be missing, by the tightest of the bounds.

    An event that never occurred is expected at most log(1/tail) times, with error probability `tail`.
    """
    return min(-math.log(tail) * lump + count * drift for lump, drift in stakes)
