"""What an input says of a kidney pool's donors and patients, beside who suits whom."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array

BLOOD_GROUPS = ("O", "A", "B", "AB")
"""In this order, the bits of a group's number are its antigens."""
SENSITISED = 0.8
"""The cPRA from which a patient counts as hard to match."""
CPRA_BANDS = {"0 to 19%": 0.0, "20 to 79%": 0.2, "80 to 94%": 0.8, "95 to 100%": 0.95}
"""Each band runs from its cPRA up to the next band's."""
_PASSES_IF_SENSITISED = 0.1
_PASSES_IF_NOT = 0.9


class Donors(NamedTuple):
    """Donor d belongs to the vertex `pair[d]`, and `age[d]` is in years, or NaN. Arc e is from the donor `of_arc[e]`.

    `name` is None if the input names only the pairs. Each vertex then has one donor.
    """

    name: Sequence[str] | None
    pair: Array
    age: Array
    of_arc: Array

    @property
    def tell_more_than_names(self) -> bool:
        """Whether any age is known, or any pair has several donors."""
        return bool(not np.isnan(self.age).all() or np.bincount(self.pair).max(initial=0) > 1)

    def for_vertices(self, vertices: Array) -> "Donors":
        """The donors of a pool whose vertex i is the one that was `vertices[i]`, in the order of their pairs."""
        pair = np.argsort(vertices)[self.pair].astype(self.pair.dtype)
        order = np.argsort(pair, kind="stable")
        name = None if self.name is None else [self.name[donor] for donor in order]
        of_arc = np.argsort(order)[self.of_arc].astype(self.of_arc.dtype)
        return Donors(name, pair[order], self.age[order], of_arc)


class Patients(NamedTuple):
    """For each vertex: the `cpra` from 0 to 1, or NaN; the `blood_group`, or ""; and the `weight` of a transplant."""

    cpra: Array
    blood_group: Array
    weight: Array

    @classmethod
    def unknown(cls, n: int) -> "Patients":
        return cls(np.full(n, np.nan), np.full(n, "", "U2"), np.ones(n))

    @property
    def is_unknown(self) -> bool:
        return bool(np.isnan(self.cpra).all() and (self.blood_group == "").all() and (self.weight == 1).all())


def blood_suits(donor: Array, patient: Array) -> Array:
    """Whether the donor has no antigen that the patient lacks. O, A, B and AB are 0 to 3, whose bits are antigens."""
    return (donor & ~patient) == 0


def chance_by_cpra(cpra: Array) -> Array:
    """The chance that a test passes, for patients of these cPRAs."""
    return np.where(cpra < SENSITISED, _PASSES_IF_NOT, _PASSES_IF_SENSITISED)


def cpra_band(cpra: Array) -> Array:
    """Each cPRA's place in CPRA_BANDS, or -1 if it is not known."""
    return np.where(np.isnan(cpra), -1, np.searchsorted(list(CPRA_BANDS.values()), cpra, "right") - 1)
