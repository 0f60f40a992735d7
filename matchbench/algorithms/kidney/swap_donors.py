"""The donors behind a pool's two-way swaps, which matter once a test has failed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from matchbench.algorithms.core.part import Part
from matchbench.algorithms.jit.arrays import Array


class Offer(NamedTuple):
    """One donor's arc to a patient."""

    donor: str
    score: float
    chance: float


@dataclass(frozen=True, eq=False)
class SwapDonors(Part):
    """The alternative donors of the swaps that have a choice of donors.

    A swap's own weight and probability are those of its best donors, so this part affects no run.
    """

    offers: Mapping[tuple[int, int], tuple[Offer, ...]]
    """For both directions (giver, patient) of each such swap, the donors' arcs, best first."""

    name = "donors of swaps"
    is_in_use = False

    def for_vertices(self, vertices: Array) -> Self:
        new_number = np.argsort(vertices).tolist()
        return replace(self, offers={(new_number[u], new_number[v]): x for (u, v), x in self.offers.items()})
