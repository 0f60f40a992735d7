"""A kidney pool of arcs, whose optimum is made of cycles and chains, and not of two-way swaps alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.part import Part, read_only
from matchbench.algorithms.jit.arrays import Array

if TYPE_CHECKING:
    from matchbench.algorithms.core.instance import Instance


class Exchange(NamedTuple):
    """What makes an instance a kidney pool of arcs: edge e leads from the donor of `u[e]` to the patient of `v[e]`.

    `altruist` marks the vertices that have no patient. `donors[e]` lists each donor who could give on arc e, with the
    score, best first, where the input names them.
    """

    max_cycle: int
    max_chain: int
    altruist: Array
    donors: Sequence[tuple[tuple[str, float], ...]] | None = None


@dataclass(frozen=True, eq=False)
class PoolOfArcs(Part):
    """The few-queries model's part of an instance."""

    exchange: Exchange

    name = "cycles and chains"
    how_to_drop = "without instance.max_cycle and instance.max_chain, a pool is its two-way swaps"
    directs_edges = True

    @property
    def chance_key(self) -> str:
        return "p_arc"

    def checked(self, instance: "Instance") -> Self:
        altruist = read_only(np.array(self.exchange.altruist, np.bool_))
        require(altruist.shape == (instance.n,), "altruist needs a value for each vertex")
        require(not altruist[instance.v].any(), "an arc leads to an altruist")
        return replace(self, exchange=self.exchange._replace(altruist=altruist))

    def for_edges(self, edges: Array) -> Self:
        donors = self.exchange.donors
        if not donors:
            return self
        return replace(self, exchange=self.exchange._replace(donors=[donors[edge] for edge in edges]))

    def content(self, instance: "Instance") -> Sequence[bytes]:
        caps = self.exchange.max_cycle, self.exchange.max_chain
        return [f"caps {caps}".encode(), self.exchange.altruist.tobytes()]
