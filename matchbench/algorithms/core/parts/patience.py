"""Patience: how often each vertex may be probed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.part import Part, checked_array
from matchbench.algorithms.jit.arrays import Array

if TYPE_CHECKING:
    from matchbench.algorithms.core.instance import Instance


@dataclass(frozen=True, eq=False)
class Patience(Part):
    """Each vertex's limit on probes in the commit model: an integer, or infinity."""

    patience: Any

    name = "patience"
    how_to_drop = "instance.patience=none drops it"
    arguments = ("patience",)
    decides_realisations = False

    def checked(self, instance: "Instance") -> Self:
        patience = checked_array(self.patience, instance.n, "patience", np.inf)
        require((patience == np.floor(patience)).all(), "patience must be whole numbers")
        return replace(self, patience=patience)

    def for_vertices(self, vertices: Array) -> Self:
        return replace(self, patience=self.patience[vertices])

    def content(self, instance: "Instance") -> Sequence[bytes]:
        return [self.patience.tobytes()]


def probes_allowed(instance: "Instance") -> Array:
    """Each vertex's patience as an integer, capped at its degree plus one, which stands for no limit."""
    unlimited = instance.degrees() + 1
    if instance.patience is None:
        return unlimited
    return np.minimum(instance.patience, unlimited).astype(np.int64)
