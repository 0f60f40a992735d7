"""A kidney pool of arcs, whose optimum is made of cycles and chains, and not of two-way swaps alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, cast

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.part import Part, read_only
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kidney.people import Donors, Patients


class Exchange(NamedTuple):
    """What makes an instance a kidney pool of arcs: edge e leads from a donor of `u[e]` to the patient of `v[e]`."""

    max_cycle: int
    """The most pairs in a cycle."""
    max_chain: int
    """The most arcs in a chain."""
    altruist: Array
    """A mask of the vertices that have no patient."""
    donors: Donors | None = None
    """None if the input has no data on donors."""
    patients: Patients | None = None
    """None if the input has no data on patients."""
    score: Array | None = None
    """The arcs' weights before they were multiplied by the patients' weights, or None if they were not."""

    @property
    def caps(self) -> tuple[int, int]:
        return self.max_cycle, self.max_chain

    @property
    def allows_parallel_arcs(self) -> bool:
        return self.donors is not None

    def as_part(self) -> "PoolOfArcs":
        return PoolOfArcs(self)


@dataclass(frozen=True, eq=False)
class PoolOfArcs(Part):
    """The part of an instance that makes it a pool of arcs."""

    exchange: Exchange

    name = "cycles and chains"
    how_to_drop = "without instance.max_cycle and instance.max_chain, a pool is its two-way swaps"
    directs_edges = True
    chance_key = "p_arc"
    arguments = ("exchange",)

    @property
    def allows_parallel_edges(self) -> bool:
        return self.exchange.allows_parallel_arcs

    def checked(self, instance: Instance) -> Self:
        altruist = read_only(np.array(self.exchange.altruist, np.bool_))
        require(altruist.shape == (instance.n,), "altruist needs a value for each vertex")
        require(not altruist[instance.v].any(), "an arc leads to an altruist")
        if donors := self.exchange.donors:
            require(np.array_equal(donors.pair[donors.of_arc], instance.u), "an arc's donor is not of its pair")
            codes = np.sort(donors.of_arc.astype(np.int64) * instance.n + instance.v)
            require((codes[1:] != codes[:-1]).all(), "a donor's arc is listed twice")
        return replace(self, exchange=self.exchange._replace(altruist=altruist))

    def for_edges(self, edges: Array) -> Self:
        exchange = self.exchange
        if exchange.donors:
            exchange = exchange._replace(donors=exchange.donors._replace(of_arc=exchange.donors.of_arc[edges]))
        if exchange.score is not None:
            exchange = exchange._replace(score=exchange.score[edges])
        return replace(self, exchange=exchange)

    def for_vertices(self, vertices: Array) -> Self:
        exchange = self.exchange._replace(altruist=self.exchange.altruist[vertices])
        if exchange.donors:
            exchange = exchange._replace(donors=exchange.donors.for_vertices(vertices))
        if exchange.patients:
            exchange = exchange._replace(patients=exchange.patients.for_vertices(vertices))
        return replace(self, exchange=exchange)

    def content(self, instance: Instance) -> Sequence[bytes]:
        return [f"caps {self.exchange.caps}".encode(), self.exchange.altruist.tobytes()]

    def further_content(self, instance: Instance) -> Sequence[bytes]:
        """The people and the scores, which affect no realisation, but which a programme or an algorithm may read."""
        pieces = []
        for people in (self.exchange.donors, self.exchange.patients):
            if people:
                pieces += people.content()
        if self.exchange.score is not None:
            pieces += [b"scores", self.exchange.score.tobytes()]
        return pieces


def exchange_of(instance: Instance) -> Exchange:
    """The caps and the people of an instance that is known to be a pool of arcs."""
    return cast(Exchange, instance.exchange)


def patients_of(pool: Instance) -> Patients:
    """The pool's patients, with no attributes if the input has no data on them."""
    return exchange_of(pool).patients or Patients({}, np.ones(pool.n))


def donors_of(pool: Instance) -> Donors:
    """The pool's donors, with one nameless donor for each vertex if the input has no data on them."""
    return exchange_of(pool).donors or Donors(None, np.arange(pool.n), {}, pool.u)


def empty_pool(caps: tuple[int, int]) -> Instance:
    return Instance(0, [], [], exchange=Exchange(*caps, np.zeros(0, np.bool_)))
