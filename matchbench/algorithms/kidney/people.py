"""The donors and the patients of a kidney pool, and the rules of compatibility."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kidney.attributes import Columns, column_of, known_among, select

SENSITISED = 0.8
"""The lowest cPRA at which a patient counts as highly sensitised, and so hard to match."""
_PASSES_IF_SENSITISED = 0.1
"""With `p_arc=cpra`, the probability that a highly sensitised patient's crossmatch test passes."""
_PASSES_IF_NOT = 0.9
"""The same probability for any other patient."""


def _further_columns(attributes: Columns, *hashed: str) -> list[bytes]:
    """The bytes of the known attributes other than `hashed`. Declaring a new attribute thus changes no hash."""
    return [f"{name} {attributes[name].tolist()}".encode() for name in known_among(attributes) if name not in hashed]


class Donors(NamedTuple):
    """The donors of a pool. A pair may have several."""

    name: Sequence[str] | None
    """None if the input names only the pairs. Each vertex then has one donor."""
    pair: Array
    """The vertex of each donor."""
    attributes: Columns
    """The attributes of each donor, such as age."""
    of_arc: Array
    """The donor of each arc."""

    def column(self, name: str) -> Array:
        return column_of(self.attributes, name, len(self.pair))

    @property
    def age(self) -> Array:
        """Each donor's age in years, or NaN."""
        return self.column("donor_age")

    def content(self) -> list[bytes]:
        """The donors' bytes in an instance's hash. There are none if each pair has one donor, with no attributes."""
        if not known_among(self.attributes) and np.bincount(self.pair).max(initial=0) <= 1:
            return []
        arrays = self.pair, self.age, self.of_arc
        return [b"donors", *(array.tobytes() for array in arrays), *_further_columns(self.attributes, "donor_age")]

    def for_vertices(self, vertices: Array) -> "Donors":
        """The donors of the renumbered pool whose vertex i is the old `vertices[i]`, in the order of their pairs."""
        pair = np.argsort(vertices)[self.pair].astype(self.pair.dtype)
        order = np.argsort(pair, kind="stable")
        name = None if self.name is None else [self.name[donor] for donor in order]
        of_arc = np.argsort(order)[self.of_arc].astype(self.of_arc.dtype)
        return Donors(name, pair[order], select(self.attributes, order), of_arc)


class Patients(NamedTuple):
    """The patients of a pool, with an entry for each vertex. An altruist's values are missing."""

    attributes: Columns
    """The attributes of each patient, such as cPRA."""
    weight: Array
    """The factor on the score of each patient's transplant."""

    def column(self, name: str) -> Array:
        return column_of(self.attributes, name, len(self.weight))

    @property
    def cpra(self) -> Array:
        """Each patient's cPRA from 0 to 1, or NaN."""
        return self.column("cpra")

    @property
    def blood_group(self) -> Array:
        return self.column("blood_group")

    def content(self) -> list[bytes]:
        """The patients' bytes in an instance's hash."""
        arrays = self.cpra, self.blood_group, self.weight
        further = _further_columns(self.attributes, "cpra", "blood_group")
        return [b"patients", *(array.tobytes() for array in arrays), *further]

    def for_vertices(self, vertices: Array) -> "Patients":
        return Patients(select(self.attributes, vertices), self.weight[vertices])


def blood_suits(donor: Array, patient: Array) -> Array:
    """Whether the donor has no antigen that the patient lacks. O, A, B and AB are 0 to 3, whose bits are antigens."""
    return (donor & ~patient) == 0


def chance_by_cpra(cpra: Array) -> Array:
    """The probability that a crossmatch test passes, for patients with these cPRAs."""
    return np.where(cpra < SENSITISED, _PASSES_IF_NOT, _PASSES_IF_SENSITISED)
