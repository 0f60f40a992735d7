"""A sample of people from a synthetic population."""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kidney.attributes import ATTRIBUTES, BLOOD_GROUPS, Columns


class Newcomers(NamedTuple):
    """Some pairs and, after them, some altruists. A blood group is an index into `BLOOD_GROUPS`."""

    patient_group: Array
    """Each patient's blood group."""
    cpra: Array
    """Each patient's cPRA, from 0 to 1."""
    suited: Array
    """For each patient, the probability that an ABO-compatible donor is also tissue-compatible."""
    donor_pair: Array
    """The pair or the altruist that each donor belongs to."""
    donor_group: Array
    """Each donor's blood group."""
    donor_age: Array
    """Each donor's age in years, or NaN."""

    def patients(self, places: Array, count: int) -> Columns:
        """The patients' attributes for `count` vertices, of which the pairs are those at the indices `places`."""
        drawn = {"cpra": self.cpra, "blood_group": np.array(BLOOD_GROUPS)[self.patient_group]}
        columns = {name: ATTRIBUTES[name].unknown(count) for name in drawn}
        for name, values in drawn.items():
            columns[name][places] = values
        return columns

    @property
    def donors(self) -> Columns:
        return {"donor_age": self.donor_age}
