"""The kidney pool generator of Saidman, Roth, Sonmez, Unver and Delmonico (2006), with PrefLib's figures."""

from typing import Literal

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.limits import check_size
from matchbench.algorithms.core.people import blood_suits
from matchbench.algorithms.core.pool import Exchange
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.few_queries.keys import caps_of
from matchbench.algorithms.models.market.part import Newcomers
from matchbench.harness.instances.generated_pools import check_counts, labels_of
from matchbench.harness.instances.reading import SWAPS_ONLY

_BLOOD_TYPES = (0.4814, 0.3373, 0.1428, 0.0385)
"""The shares of O, A, B and AB."""
_CROSSMATCH = (0.05, 0.45, 0.90)
"""A patient's chance of a positive crossmatch, which rules a donor out, at each of three levels of sensitisation."""
_CROSSMATCH_SHARES = (0.7019, 0.2, 0.0981)
_FEMALE = 0.4090
_SPOUSE = 0.4897
_SPOUSE_FACTOR = 0.75
"""What is left of the chance of a negative crossmatch, for a wife whose donor is her husband."""


def _incompatible_pairs(n: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Blood types of patients and donors, and each patient's chance of a positive crossmatch."""
    pairs = np.zeros((3, 0))
    while pairs.shape[1] < n:
        patient, donor = rng.choice(4, (2, 2 * n), p=_BLOOD_TYPES)
        positive = rng.choice(_CROSSMATCH, 2 * n, p=_CROSSMATCH_SHARES)
        wife = (rng.random(2 * n) < _FEMALE) & (rng.random(2 * n) < _SPOUSE)
        positive = np.where(wife, 1 - _SPOUSE_FACTOR * (1 - positive), positive)
        enters = ~blood_suits(donor, patient) | (rng.random(2 * n) < positive)
        pairs = np.hstack([pairs, np.array([patient, donor, positive])[:, enters]])
    return pairs[0, :n].astype(np.int8), pairs[1, :n].astype(np.int8), pairs[2, :n]


def newcomers(n: int, altruists: int, rng: np.random.Generator) -> Newcomers:
    """For a market. A patient's cPRA is their chance of a positive crossmatch, and no donor has an age."""
    patient, donor, positive = _incompatible_pairs(n, rng)
    donors = np.append(donor, rng.choice(4, altruists, p=_BLOOD_TYPES).astype(np.int8))
    return Newcomers(patient, positive, 1 - positive, np.arange(len(donors)), donors, np.full(len(donors), np.nan))


def saidman(
    n: int = 100,
    crossmatch: Literal["drawn", "probability"] = "drawn",
    seed: int = 0,
    altruists: int = 0,
    max_cycle: int | None = None,
    max_chain: int | None = None,
) -> Instance:
    """n incompatible pairs: their two-way swaps, or with a cap their arcs, among which are the same swaps.

    Crossmatches are either drawn now, or left as the edges' probabilities for tests to find out.
    """
    check_counts("saidman", n, altruists)
    rng = np.random.default_rng(seed)
    patient, donor, positive = _incompatible_pairs(n, rng)
    # A row for each donor, and a column for each patient.
    suits = blood_suits(donor[:, None], patient)
    negative = 1 - positive
    u, v = np.nonzero(np.triu(suits & suits.T, 1))
    both_negative = negative[u] * negative[v]
    luck = rng.random(len(u))
    caps = caps_of(max_cycle, max_chain)
    if caps is None:
        note = f"{SWAPS_ONLY}; its altruists were left out" if altruists else SWAPS_ONLY
        swaps = Instance(n, u, v, p_edge=both_negative, notes=[note])
        return swaps if crossmatch == "probability" else swaps.subgraph(luck < both_negative).replace(p_edge=1.0)

    check_size("saidman", n + altruists, int(np.count_nonzero(suits)) + altruists * n)
    altruist_types = rng.choice(4, (altruists, 1), p=_BLOOD_TYPES).astype(np.int8)
    suits = np.vstack([suits, blood_suits(altruist_types, patient)])
    np.fill_diagonal(suits, False)
    if crossmatch == "drawn":
        suits &= rng.random(suits.shape, np.float32) < negative
        # One number decides both arcs of a possible swap. They stay independent, and the swaps are those above.
        suits[u, v] = luck < negative[v]
        only_back = (luck >= negative[v]) & (luck < negative[v] + negative[u] - both_negative)
        suits[v, u] = (luck < both_negative) | only_back
    giver, taker = np.nonzero(suits)
    return Instance(
        n + altruists,
        giver,
        taker,
        p_edge=1.0 if crossmatch == "drawn" else negative[taker],
        labels=labels_of(n, altruists),
        exchange=Exchange(*caps, altruist=np.arange(n + altruists) >= n),
    )
