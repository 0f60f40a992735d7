"""The part that marks an instance as hidden."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance, part_of
from matchbench.algorithms.core.part import Part
from matchbench.algorithms.jit.arrays import Array


@dataclass(frozen=True, eq=False)
class Hidden(Part):
    """Marks a graph as relabelled at random in each replication. Two sides are relabelled separately."""

    is_hidden: bool = True

    name = "hidden labels"
    how_to_drop = "set instance.hidden=false"
    # Relabelling changes no optimum, so a graph gets the same realisations whether it is hidden or not.
    decides_realisations = False
    is_certain = False

    @property
    def is_in_use(self) -> bool:
        return self.is_hidden

    def checked(self, instance: Instance) -> Self:
        left = instance.left
        if self.is_hidden and left is not None:
            has_sides = left.shape == (instance.n,) and (left[instance.u] != left[instance.v]).all()
            require(has_sides, "every edge of a hidden graph with sides must join the two sides")
        return self

    def for_vertices(self, vertices: Array) -> Self:
        return self

    def content(self, instance: Instance) -> Sequence[bytes]:
        return [self.name.encode(), b"" if instance.left is None else instance.left.tobytes()]


def is_hidden(instance: Instance) -> bool:
    part = part_of(instance, Hidden)
    return part is not None and part.is_hidden


def sides_of(instance: Instance) -> list[Array]:
    """The groups of vertices that are relabelled among themselves. Places are numbered group by group."""
    if instance.left is None:
        return [np.arange(instance.n)]
    return [np.flatnonzero(instance.left), np.flatnonzero(~instance.left)]


def check_patience(instance: Instance) -> None:
    """Require equal patience within each side, since a difference would reveal the labels."""
    if instance.patience is None:
        return
    for side in sides_of(instance):
        require(
            len(np.unique(instance.patience[side])) <= 1,
            "its vertices differ in patience, which would give away a hidden graph's labels; instance.patience=2 "
            "gives them all the same, and instance.patience=none drops it",
        )
