"""The kidney pool generator of Saidman, Roth, Sonmez, Unver and Delmonico (2006), with PrefLib's figures."""

from typing import Literal

import numpy as np

from matchbench.algorithms.errors import require
from matchbench.algorithms.instance import Instance
from matchbench.algorithms.jit import Array

_BLOOD_TYPES = (0.4814, 0.3373, 0.1428, 0.0385)
"""O, A, B and AB. As numbers 0 to 3, their bits are the antigens."""
_CROSSMATCH, _CROSSMATCH_SHARES = (0.05, 0.45, 0.90), (0.7019, 0.2, 0.0981)
_FEMALE, _SPOUSE, _SPOUSE_FACTOR = 0.4090, 0.4897, 0.75
MAX_PAIRS = 12_000


def _incompatible_pairs(n: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Blood types of patients and donors, and each patient's chance of a positive crossmatch."""
    pairs = np.zeros((3, 0))
    while pairs.shape[1] < n:
        patient, donor = rng.choice(4, (2, 2 * n), p=_BLOOD_TYPES)
        positive = rng.choice(_CROSSMATCH, 2 * n, p=_CROSSMATCH_SHARES)
        wife = (rng.random(2 * n) < _FEMALE) & (rng.random(2 * n) < _SPOUSE)
        positive = np.where(wife, 1 - _SPOUSE_FACTOR * (1 - positive), positive)
        enters = (donor & ~patient != 0) | (rng.random(2 * n) < positive)
        pairs = np.hstack([pairs, np.array([patient, donor, positive])[:, enters]])
    return pairs[0, :n].astype(np.int8), pairs[1, :n].astype(np.int8), pairs[2, :n]


def saidman(n: int = 100, crossmatch: Literal["drawn", "probability"] = "drawn", seed: int = 0) -> Instance:
    """Two-way swaps among n incompatible pairs.

    Crossmatches are either drawn now, or left as the edges' probabilities for tests to find out.
    """
    require(1 <= n <= MAX_PAIRS, f"instance.n must be from 1 to {MAX_PAIRS:,} for saidman, not {n}")
    rng = np.random.default_rng(seed)
    patient, donor, positive = _incompatible_pairs(n, rng)
    suits = donor[:, None] & ~patient == 0
    u, v = np.nonzero(np.triu(suits & suits.T, 1))
    both_negative = (1 - positive[u]) * (1 - positive[v])
    if crossmatch == "probability":
        return Instance(n, u, v, p_edge=both_negative)
    kept = rng.random(len(u)) < both_negative
    return Instance(n, u[kept], v[kept])
