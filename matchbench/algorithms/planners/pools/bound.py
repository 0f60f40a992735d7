"""An upper bound on the expected exchange of any plan within a budget, by a linear program.

A variable is the chance that an arc ends up in a swap, in a longer cycle, or at some place of a chain. If the arc is
tested, that chance has a cap: the budget lets only so many cycles and chains lead through it. So the chances over their
caps add up to at most the budget at each donor and patient. Besides, what enters a pair in a cycle leaves it, a chain
goes on only from where it got to, and nobody gives or receives unless one of their tests passes.
"""

import numpy as np

from matchbench.algorithms.core.instance import Instance, exchange_of
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.programs import best_under_failures
from matchbench.algorithms.kernels.exchange.survey import cycles_among, survey
from matchbench.algorithms.kernels.linear import Program
from matchbench.algorithms.planners.swaps.bound import Bound


def _any_of_best(owner: Array, chance: Array, allowed: Array) -> Array:
    """For each owner, the chance of at least one among as many of its likeliest events as it is allowed.

    All these events grow with the arcs that exist, so by Harris's inequality taking them as independent overstates it.
    """
    order = np.lexsort((-chance, owner))
    owner, chance = owner[order], chance[order]
    counts = np.arange(len(owner)) - np.searchsorted(owner, owner) < allowed[owner]
    missed = np.ones(len(allowed))
    np.multiply.at(missed, owner[counts], 1 - chance[counts])
    return np.minimum(1 - missed + 1e-15 * (missed < 1), 1)


class _Relaxation:
    def __init__(self, pool: Instance, budget: int, total: int | None, passed: Array) -> None:
        self.pool, self.program, self.is_new = pool, Program(), ~np.isin(np.arange(pool.m), passed)
        self.budget, self.total, self.passes = budget, total or np.inf, pool.p_edge * pool.p_vertex[pool.v]
        self.given, self.taken = (budget + np.bincount(ends[passed], minlength=pool.n) for ends in (pool.u, pool.v))
        self.uses: list[tuple[Array, Array]] = []

    def _within_budget(self, arcs: Array, variables: Array, cap: Array) -> None:
        for owner, limit in ((self.pool.u, self.budget), (self.pool.v, self.budget), (0 * self.pool.u, self.total)):
            self.program.add(self.program.sums(limit, self.pool.n)[owner[arcs]], variables, self.is_new[arcs] / cap)

    def _use(self, cap: Array) -> tuple[Array, Array]:
        arcs = np.flatnonzero(cap > 1e-12)
        self.uses.append((arcs, self.program.variables(self.pool.weight[arcs], cap[arcs])))
        self._within_budget(*self.uses[-1], cap[arcs])
        return self.uses[-1]

    def _flow(self, into: tuple[Array, Array], out: tuple[Array, Array]) -> None:
        sums = self.program.sums(0.0, self.pool.n)
        self.program.add(sums[self.pool.v[into[0]]], into[1], -1.0)
        self.program.add(sums[self.pool.u[out[0]]], out[1])

    def add_cycles(self) -> None:
        pool, cycles = self.pool, cycles_among(self.pool, np.arange(self.pool.m))
        length, chance = (cycles >= 0).sum(axis=1), np.append(self.passes, 1.0)[cycles].prod(axis=1)
        for size in np.unique(length).tolist():
            arcs = cycles[length == size, :size].ravel()
            own = pool.p_realised
            most = np.full(pool.m, min(float(self.given.max()) ** min(size - 2, 30), len(cycles)))
            use = self._use(
                own * _any_of_best(arcs, np.minimum(np.repeat(chance[length == size], size) / own[arcs], 1), most)
            )
            self._flow(use, use)

    def add_chains(self) -> None:
        pool, altruist, before = self.pool, exchange_of(self.pool).altruist, None
        reached, onward = pool.p_vertex * altruist, np.ones(pool.n)
        for _ in range(survey(pool).caps[1]):
            cap = reached[pool.u] * self.passes
            use = self._use(cap)
            if before:
                self._flow(before, use)
            onward = _any_of_best(pool.u, self.passes * onward[pool.v], self.given)
            self.program.add(self.program.sums((pool.p_vertex * onward)[altruist].sum(), 1), use[1])
            before, reached = use, _any_of_best(pool.v, cap, self.taken)

    def value(self) -> float:
        pool, (arcs, variables) = self.pool, map(np.concatenate, zip(*self.uses, strict=True))
        self._within_budget(arcs, variables, pool.p_realised[arcs])
        for ends, other, allowed in ((pool.u, pool.v, self.given), (pool.v, pool.u, self.taken)):
            chance = pool.p_vertex * _any_of_best(ends, pool.p_edge * pool.p_vertex[other], allowed)
            self.program.add(self.program.sums(chance, pool.n)[ends[arcs]], variables)
        return self.program.solve().value


def pool_bound(instance: Instance, budget: int, total: int | None, passed: Array) -> Bound:
    if budget == 1 and not len(passed):
        return Bound(best_under_failures(instance, total)[1], is_attained=True)
    if not len(useful := survey(instance).useful):
        return Bound(0.0, 0.0, True)
    relaxation = _Relaxation(
        instance.subgraph(useful), min(budget, instance.n), total, np.flatnonzero(np.isin(useful, passed))
    )
    relaxation.add_cycles()
    relaxation.add_chains()
    return Bound(relaxation.value())
