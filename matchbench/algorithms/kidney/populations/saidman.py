"""The kidney pool generator of Saidman, Roth, Sonmez, Unver and Delmonico (2006), with PrefLib's parameters."""

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kidney.people import blood_suits
from matchbench.algorithms.kidney.populations.newcomers import Newcomers

_BLOOD_TYPES = (0.4814, 0.3373, 0.1428, 0.0385)
"""The shares of O, A, B and AB."""
_CROSSMATCH = (0.05, 0.45, 0.90)
"""The probability of a positive crossmatch, which rules a donor out, at each of three levels of sensitisation."""
_CROSSMATCH_SHARES = (0.7019, 0.2, 0.0981)
"""The share of patients at each of those levels."""
_FEMALE = 0.4090
"""The share of patients who are female."""
_SPOUSE = 0.4897
"""The probability that a patient's donor is their spouse."""
_SPOUSE_FACTOR = 0.75
"""The factor on the probability of a negative crossmatch, for a wife whose donor is her husband."""


def incompatible_pairs(n: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Blood types of patients and donors, and each patient's probability of a positive crossmatch."""
    pairs = np.zeros((3, 0))
    while pairs.shape[1] < n:
        patient, donor = rng.choice(4, (2, 2 * n), p=_BLOOD_TYPES)
        positive = rng.choice(_CROSSMATCH, 2 * n, p=_CROSSMATCH_SHARES)
        wife = (rng.random(2 * n) < _FEMALE) & (rng.random(2 * n) < _SPOUSE)
        positive = np.where(wife, 1 - _SPOUSE_FACTOR * (1 - positive), positive)
        enters = ~blood_suits(donor, patient) | (rng.random(2 * n) < positive)
        pairs = np.hstack([pairs, np.array([patient, donor, positive])[:, enters]])
    return pairs[0, :n].astype(np.int8), pairs[1, :n].astype(np.int8), pairs[2, :n]


def altruists_groups(count: int, rng: np.random.Generator) -> Array:
    return rng.choice(4, count, p=_BLOOD_TYPES).astype(np.int8)


def newcomers(n: int, altruists: int, rng: np.random.Generator) -> Newcomers:
    """Draw people for a market. A patient's cPRA is their probability of a positive crossmatch. Donors have no ages."""
    patient, donor, positive = incompatible_pairs(n, rng)
    donors = np.append(donor, altruists_groups(altruists, rng))
    return Newcomers(patient, positive, 1 - positive, np.arange(len(donors)), donors, np.full(len(donors), np.nan))
