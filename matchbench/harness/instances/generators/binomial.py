"""Binomial draws that are the same under every NumPy, so that a seed always stands for one graph.

`Generator.binomial` changed in NumPy 2.5, and for tiny chances before that. These are its draws in NumPy 2.4.
"""

import math

import numpy as np

_LARGEST_MEAN_BY_INVERSION = 30


def _by_inversion(trials: int, chance: float, rng: np.random.Generator) -> int:
    """Walk up the distribution function from 0. A walk that rounding lets go too far starts again."""
    mean = trials * chance
    furthest = int(min(trials, mean + 10 * math.sqrt(mean * (1 - chance) + 1)))
    while True:
        left = rng.random()
        mass = math.exp(trials * math.log1p(-chance))
        for count in range(furthest + 1):
            if left <= mass:
                return count
            left -= mass
            mass = (trials - count) * chance * mass / ((count + 1) * (1 - chance))


def binomial(trials: int, chance: float, rng: np.random.Generator) -> int:
    if not (trials and chance):
        return 0
    rarer = min(chance, 1 - chance)
    if trials * rarer > _LARGEST_MEAN_BY_INVERSION:
        # NumPy promises never to change the methods of RandomState. This one draws from the same stream.
        return int(np.random.RandomState(rng.bit_generator).binomial(trials, chance))
    count = _by_inversion(trials, rarer, rng)
    return count if chance <= 0.5 else trials - count
