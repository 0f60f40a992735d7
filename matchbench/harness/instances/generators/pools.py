"""Synthetic kidney pools, whose people come from one of the `kidney.populations`."""

from typing import Literal

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.limits import check_size
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kidney.keys import caps_of
from matchbench.algorithms.kidney.people import Donors, blood_suits
from matchbench.algorithms.kidney.pool import Exchange
from matchbench.algorithms.kidney.populations import saidman as saidman_population
from matchbench.algorithms.kidney.populations import uk as uk_population
from matchbench.harness.instances.readers.assemble import Vertices
from matchbench.harness.instances.readers.kidney.conversion import arcs, swaps
from matchbench.harness.instances.readers.kidney.listed_pool import Pool
from matchbench.harness.instances.readers.reading import SWAPS_ONLY, Account, Reading

_MAX_PAIRS = 12_000
"""The most pairs, and the most altruists, in a pool. The compatibility matrix is dense, so memory is quadratic."""


def _check_counts(generator: str, n: int, altruists: int) -> None:
    require(1 <= n <= _MAX_PAIRS, f"instance.n must be from 1 to {_MAX_PAIRS:,} for {generator}, not {n}")
    require(0 <= altruists <= _MAX_PAIRS, f"instance.altruists must be from 0 to {_MAX_PAIRS:,}, not {altruists}")


def _labels(n: int, altruists: int) -> list[int | str]:
    return [*range(n), *(f"altruist {number}" for number in range(altruists))]


def saidman(
    n: int = 100,
    crossmatch: Literal["drawn", "probability"] = "drawn",
    seed: int = 0,
    altruists: int = 0,
    max_cycle: int | None = None,
    max_chain: int | None = None,
) -> Instance:
    """A pool of n incompatible pairs: its two-way swaps or, if a cap is set, its arcs, which contain the same swaps.

    With `crossmatch="drawn"` the crossmatches are decided here. With "probability" they become the edges'
    probabilities, and only a test reveals them.
    """
    _check_counts("saidman", n, altruists)
    rng = np.random.default_rng(seed)
    patient, donor, positive = saidman_population.incompatible_pairs(n, rng)
    # A row for each donor, and a column for each patient.
    suits = blood_suits(donor[:, None], patient)
    negative = 1 - positive
    u, v = np.nonzero(np.triu(suits & suits.T, 1))
    both_negative = negative[u] * negative[v]
    uniform = rng.random(len(u))
    caps = caps_of(max_cycle, max_chain)
    if caps is None:
        note = f"{SWAPS_ONLY}; its altruists were left out" if altruists else SWAPS_ONLY
        swaps = Instance(n, u, v, p_edge=both_negative, notes=[note])
        return swaps if crossmatch == "probability" else swaps.subgraph(uniform < both_negative).replace(p_edge=1.0)

    check_size("saidman", n + altruists, int(np.count_nonzero(suits)) + altruists * n)
    altruist_types = saidman_population.altruists_groups(altruists, rng)[:, None]
    suits = np.vstack([suits, blood_suits(altruist_types, patient)])
    np.fill_diagonal(suits, False)
    if crossmatch == "drawn":
        suits &= rng.random(suits.shape, np.float32) < negative
        # One uniform draw decides both arcs of a possible swap. They stay independent, and give the swaps above.
        suits[u, v] = uniform < negative[v]
        only_back = (uniform >= negative[v]) & (uniform < negative[v] + negative[u] - both_negative)
        suits[v, u] = (uniform < both_negative) | only_back
    giver, taker = np.nonzero(suits)
    return Instance(
        n + altruists,
        giver,
        taker,
        p_edge=1.0 if crossmatch == "drawn" else negative[taker],
        labels=_labels(n, altruists),
        exchange=Exchange(*caps, altruist=np.arange(n + altruists) >= n),
    )


def _donor_names(labels: list[int | str], pair: Array) -> list[str]:
    """Pair 7 has the donors 7a, 7b and so on. An altruist's name is their label."""
    place_in_pair = np.arange(len(pair)) - np.searchsorted(pair, pair)
    names = []
    for v, place in zip(pair.tolist(), place_in_pair.tolist(), strict=True):
        label = labels[v]
        names.append(label if isinstance(label, str) else f"{label}{'abcd'[place]}")
    return names


def uk(
    n: int = 150,
    crossmatch: Literal["drawn", "probability"] = "drawn",
    seed: int = 0,
    altruists: int = 0,
    max_cycle: int | None = None,
    max_chain: int | None = None,
) -> Instance:
    """n patients with their donors: the two-way swaps, or with a cap the arcs. The keys are those of `saidman`."""
    _check_counts("uk", n, altruists)
    rng = np.random.default_rng(seed)
    people = uk_population.newcomers(n, altruists, rng)
    suits = blood_suits(people.donor_group[:, None], people.patient_group)
    suits &= people.donor_pair[:, None] != np.arange(n)
    suits &= rng.random(suits.shape, np.float32) < people.suited if crossmatch == "drawn" else people.suited > 0
    check_size("uk", n + altruists, int(np.count_nonzero(suits)))
    donor, patient = np.nonzero(suits)

    labels = _labels(n, altruists)
    vertices = Vertices(labels, lambda row: "uk", altruist=np.arange(n + altruists) >= n)
    vertices.attributes = dict(people.patients(np.arange(n), n + altruists))
    pool = Pool(vertices, people.donor_pair[donor], patient, vertices.where)
    pool.p = None if crossmatch == "drawn" else people.suited[patient]
    pool.donors = Donors(_donor_names(labels, people.donor_pair), people.donor_pair, people.donors, donor)
    caps = caps_of(max_cycle, max_chain)
    account = Account("uk", Reading(caps=caps))
    instance = arcs(pool, caps, account) if caps else swaps(pool, account)
    return instance.replace(notes=account.notes)
