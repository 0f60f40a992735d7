"""What a synthetic population draws."""

from typing import NamedTuple

from matchbench.algorithms.jit.arrays import Array


class Newcomers(NamedTuple):
    """Some pairs and, after them, some altruists. Blood groups are numbers, whose bits are the antigens.

    Each patient has a `patient_group`, a `cpra`, and the chance of being `suited` by a donor of a fitting group.
    """

    patient_group: Array
    cpra: Array
    suited: Array
    donor_pair: Array
    donor_group: Array
    donor_age: Array
