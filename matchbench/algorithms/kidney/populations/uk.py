"""Kidney pools like the UK's, after Delorme et al., "Improved Instance Generation for Kidney Exchange Programmes".

The parameters are those that kep_solver gives for that paper's rule "Band-PRA0". It has no ages, so those are uniform.
"""

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kidney.people import blood_suits
from matchbench.algorithms.kidney.populations.newcomers import Newcomers

# Shares of the blood groups O, A, B and AB.
_PATIENTS = (0.6293, 0.2325, 0.1119, 0.0263)
_ALTRUISTS = (0.493, 0.399, 0.0939, 0.0141)
_DONORS_BY_PATIENT = (
    (0.3721, 0.4899, 0.1219, 0.0161),
    (0.2783, 0.6039, 0.0907, 0.0271),
    (0.2910, 0.2719, 0.3689, 0.0682),
    (0.3166, 0.4271, 0.1910, 0.0653),
)
_DONOR_COUNTS = (0.9112, 0.0769, 0.0105, 0.0014)
"""The shares of patients with one to four donors."""
_AGES = (25, 70)
"""The youngest and the oldest age of a donor."""

_CPRA = np.array(
    [
        # A band of cPRA (from, to), and its share among patients with and without an ABO-compatible donor.
        (0.00, 0.00, 0.04346, 0.35676),
        (0.01, 0.10, 0.00635, 0.03896),
        (0.10, 0.20, 0.00267, 0.01337),
        (0.20, 0.30, 0.00602, 0.01070),
        (0.30, 0.40, 0.00836, 0.02101),
        (0.40, 0.50, 0.01070, 0.02445),
        (0.50, 0.60, 0.02173, 0.03361),
        (0.60, 0.70, 0.02909, 0.03056),
        (0.70, 0.80, 0.03912, 0.04278),
        (0.80, 0.85, 0.02574, 0.03552),
        (0.85, 0.90, 0.03076, 0.04584),
        (0.90, 0.90, 0.01137, 0.00649),
        (0.91, 0.91, 0.01070, 0.01261),
        (0.92, 0.92, 0.01571, 0.02865),
        (0.93, 0.93, 0.03176, 0.00649),
        (0.94, 0.94, 0.01906, 0.00764),
        (0.95, 0.95, 0.01973, 0.01566),
        (0.96, 0.96, 0.02407, 0.02368),
        (0.97, 0.97, 0.05349, 0.01528),
        (0.98, 0.98, 0.09295, 0.02521),
        (0.99, 0.99, 0.18021, 0.09664),
        (1.00, 1.00, 0.31695, 0.10810),
    ]
)
_SUITED_AT_NO_CPRA = np.array(
    [
        # Bands (from, to, share) of the probability that an ABO-compatible donor suits a patient whose cPRA is 0.
        (0.00, 0.00, 0.18907),
        (0.00, 0.01, 0.06834),
        (0.01, 0.02, 0.07745),
        (0.02, 0.03, 0.03872),
        (0.03, 0.04, 0.02050),
        (0.04, 0.10, 0.05467),
        (0.10, 0.25, 0.05923),
        (0.25, 0.50, 0.09112),
        (0.50, 0.75, 0.14123),
        (0.75, 1.01, 0.25968),
    ]
)
_SUITED_BY_CPRA = np.array(
    [
        # Rows of (start, constant, slope): from the cPRA `start` on, that probability is constant - slope * cPRA.
        (0.01, 0.5651, 0.33012),
        (0.50, 0.6578, 0.64194),
        (0.95, 0.058, 0),
        (0.96, 0.053, 0),
        (0.97, 0.025, 0),
        (0.98, 0.015, 0),
        (1.00, 0.012, 0),
    ]
)


def _from_bands(low: Array, high: Array, share: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw `count` values: pick a band with the probability `share`, then a uniform value in it, capped at 1."""
    band = rng.choice(len(share), count, p=share / share.sum())
    return np.minimum(rng.uniform(low[band], high[band]), 1.0)


def _chance_to_be_suited(cpra: Array, rng: np.random.Generator) -> Array:
    low, high, share = _SUITED_AT_NO_CPRA.T
    at_no_cpra = _from_bands(low, high, share, len(cpra), rng)
    start, constant, slope = _SUITED_BY_CPRA.T
    band = np.searchsorted(start, cpra, "right") - 1
    return np.where(band < 0, at_no_cpra, constant[band] - slope[band] * cpra)


def newcomers(n: int, altruists: int, rng: np.random.Generator) -> Newcomers:
    patient_group = rng.choice(4, n, p=_PATIENTS).astype(np.int8)
    pair = np.repeat(np.arange(n), 1 + rng.choice(4, n, p=_DONOR_COUNTS))
    donor_group = np.zeros(len(pair), np.int8)
    for group, shares in enumerate(_DONORS_BY_PATIENT):
        donors = np.flatnonzero(patient_group[pair] == group)
        donor_group[donors] = rng.choice(4, len(donors), p=shares)

    # A patient whose own donor is ABO-compatible has usually joined because of antibodies.
    suits_own_patient = blood_suits(donor_group, patient_group[pair])
    has_suitable_group = np.bincount(pair, suits_own_patient, n) > 0
    low, high, *shares_of_bands = _CPRA.T
    if_so, if_not = (_from_bands(low, high, share, n, rng) for share in shares_of_bands)
    cpra = np.where(has_suitable_group, if_so, if_not)
    suited = _chance_to_be_suited(cpra, rng)
    donor_pair = np.append(pair, n + np.arange(altruists))
    donor_group = np.append(donor_group, rng.choice(4, altruists, p=_ALTRUISTS).astype(np.int8))
    donor_age = rng.integers(*_AGES, len(donor_pair), endpoint=True).astype(float)
    return Newcomers(patient_group, cpra, suited, donor_pair, donor_group, donor_age)
