"""Binomial draws that are the same under every version of NumPy, so that a seed always gives the same graph.

`Generator.binomial` changed in NumPy 2.5, and for tiny probabilities before that. These are its draws in NumPy 2.4.
"""

import math

import numpy as np

_MAX_MEAN_BY_INVERSION = 30
"""NumPy samples by inversion up to this mean, so the same threshold is needed to reproduce its draws."""


def _by_inversion(trials: int, chance: float, rng: np.random.Generator) -> int:
    """Inverse transform sampling, counting up from 0. If rounding errors carry the count too far, it draws again."""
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
    if trials * rarer > _MAX_MEAN_BY_INVERSION:
        # NumPy promises never to change the methods of RandomState. This one draws from the same stream.
        return int(np.random.RandomState(rng.bit_generator).binomial(trials, chance))
    count = _by_inversion(trials, rarer, rng)
    return count if chance <= 0.5 else trials - count
