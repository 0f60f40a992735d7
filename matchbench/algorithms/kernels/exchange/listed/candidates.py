"""Every cycle and every chain of a pool, for rules that value each of them as a whole."""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance, exchange_rules
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.parallel import alternatives
from matchbench.algorithms.kernels.exchange.structures import sum_along
from matchbench.algorithms.kernels.exchange.survey import cycles_among, survey

MAX_CHAIN_ARCS = 30_000_000
"""The most entries in a list of chains: their number times the length of the longest."""


class Candidates(NamedTuple):
    """A row of `arcs` for each cycle or chain, in order along it, and padded with -1."""

    arcs: Array
    is_chain: Array

    @property
    def length(self) -> Array:
        return (self.arcs >= 0).sum(axis=1)

    @property
    def size(self) -> Array:
        """The number of members of each candidate, counting a chain's altruist."""
        return self.length + self.is_chain

    def sums_of(self, by_arc: Array) -> Array:
        """For each candidate, the sum of some values over its arcs."""
        return sum_along(self.arcs, by_arc)


class Outgoing:
    """Some of a pool's arcs, by the vertex that they leave."""

    def __init__(self, pool: Instance, arcs: Array) -> None:
        self._arcs = arcs[np.argsort(pool.u[arcs], kind="stable")]
        self._first = np.searchsorted(pool.u[self._arcs], np.arange(pool.n + 1))

    def count(self, vertices: Array) -> int:
        """How many steps `steps` would give."""
        return int(np.diff(self._first)[vertices].sum())

    def steps(self, vertices: Array) -> tuple[Array, Array]:
        """One step for each of the vertices and each arc out of it: the vertex's place in the list, and the arc."""
        degree = np.diff(self._first)[vertices]
        place = np.repeat(np.arange(len(vertices)), degree)
        first_step = np.cumsum(degree) - degree
        return place, self._arcs[np.arange(len(place)) + (self._first[vertices] - first_step)[place]]


def check_chains(pool: Instance) -> None:
    """Raise `InputError` if a pool has too many chains to list. It counts walks, which may repeat a pair."""
    useful, _, (_, longest) = survey(pool)
    walks_to = exchange_rules(pool).altruist.astype(float)
    patients = np.count_nonzero(np.bincount(pool.v[useful]))
    max_parallel = float(alternatives(pool).max(initial=1))
    in_complete_pool = walks_to.sum()
    chains = 0.0
    for length in range(longest):
        walks_to = np.bincount(pool.v[useful], walks_to[pool.u[useful]], pool.n)
        # In a small pool most long walks do repeat a pair, so the count for a complete pool is the lower of the two.
        in_complete_pool *= (patients - length) * max_parallel
        chains += min(walks_to.sum(), in_complete_pool)
        require(
            chains * longest <= MAX_CHAIN_ARCS,
            f"it may have {chains:.2g} chains of up to {length + 1} arcs, which is too many to list; "
            "lower algorithm.max_chain",
        )


def _chains(pool: Instance) -> list[Array]:
    """The chains of each length. Each is a chain that is one arc shorter, extended to a new patient."""
    useful, _, (_, longest) = survey(pool)
    outgoing = Outgoing(pool, useful.astype(np.int64))
    ends = np.flatnonzero(exchange_rules(pool).altruist)
    chains = np.zeros((len(ends), 0), np.int64)
    by_length = []
    for _ in range(longest):
        place, arc = outgoing.steps(ends)
        is_new_patient = (pool.v[chains[place]] != pool.v[arc, None]).all(axis=1)
        chains = np.column_stack([chains[place], arc])[is_new_patient]
        ends = pool.v[chains[:, -1]]
        by_length.append(chains)
    return by_length


def list_candidates(pool: Instance) -> Candidates:
    """The cycles and chains whose probability of success is above zero.

    Call `check_chains` first, unless the pool is known to be tiny.
    """
    cycles = cycles_among(pool, survey(pool).useful)
    tables = [cycles, *_chains(pool)]
    width = max(table.shape[1] for table in tables)
    arcs = np.vstack([np.pad(table, [(0, 0), (0, width - table.shape[1])], constant_values=-1) for table in tables])
    return Candidates(arcs, is_chain=np.arange(len(arcs)) >= len(cycles))
