"""The part of an instance that says which vertices arrive online, and in what order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.limits import MAX_WEIGHT
from matchbench.algorithms.core.part import Part, checked_array
from matchbench.algorithms.jit.arrays import Array

if TYPE_CHECKING:
    from matchbench.algorithms.core.instance import Instance


@dataclass(frozen=True, eq=False)
class Arrivals(Part):
    """The online model's part of an instance. The types are the vertices that the instance's `left` marks."""

    arrivals: str | None
    """The arrival order: iid, random_order or listed. None if the instance is not (yet) an online one."""
    rate: Any
    """Each type's relative arrival rate, or None. A file or a generator may set it before an order is chosen."""

    name = "arrivals"
    how_to_drop = "leave out instance.arrivals"
    chance_key = None
    arguments = ("arrivals", "rate")

    @property
    def is_in_use(self) -> bool:
        return self.arrivals is not None

    @property
    def is_certain(self) -> bool:
        return self.arrivals == "listed"

    def checked(self, instance: "Instance") -> Self:
        rate = None if self.rate is None else checked_array(self.rate, instance.n, "rate", MAX_WEIGHT)
        if self.is_in_use:
            require(self.arrivals in ("iid", "random_order", "listed"), "arrivals must be iid, random_order or listed")
            left = instance.left
            if left is None or left.shape != (instance.n,) or (left[instance.u] == left[instance.v]).any():
                raise InputError("arrivals need a bipartite graph, whose types are marked by left")
            require(rate is None or rate[left].any(), "no type has a rate above 0")
        return replace(self, rate=rate)

    def for_vertices(self, vertices: Array) -> Self:
        return self if self.rate is None else replace(self, rate=self.rate[vertices])

    def content(self, instance: "Instance") -> Sequence[bytes]:
        arrays = [array for array in (instance.left, self.rate) if array is not None]
        return [str(self.arrivals).encode(), *(array.tobytes() for array in arrays)]
