"""An upper bound on the expected exchange of any plan within a budget, by a linear program.

A variable is the probability that an arc ends up in a swap, in a longer cycle, or at some position of a chain. If the
arc is tested, that probability has a cap, since the budget lets only a limited number of cycles and chains lead through
it. So the probabilities divided by their caps add up to at most the budget at each donor and patient. Besides, what
enters a pair in a cycle leaves it, a chain continues only from a pair that it reached, and nobody gives or receives
unless one of their tests passes.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.parallel import alternatives
from matchbench.algorithms.kernels.exchange.programs import best_under_failures
from matchbench.algorithms.kernels.exchange.structures import passing_chance, product_along
from matchbench.algorithms.kernels.exchange.survey import cycles_among, survey
from matchbench.algorithms.kernels.linear import Program
from matchbench.algorithms.kidney.pool import exchange_of
from matchbench.algorithms.models.few_queries.budgets import tests_at
from matchbench.algorithms.planners import exhaustive
from matchbench.algorithms.planners.driver import Problem, indices_among
from matchbench.algorithms.planners.protocol import Bound


def _any_of_best(owner: Array, chance: Array, allowed: Array) -> Array:
    """For each owner, the probability that at least one of its `allowed` likeliest events occurs.

    All these events are increasing in the arcs that exist, so by Harris's inequality, treating them as independent
    gives an upper bound.
    """
    order = np.lexsort((-chance, owner))
    owner = owner[order]
    chance = chance[order]
    rank = np.arange(len(owner)) - np.searchsorted(owner, owner)
    counts = rank < allowed[owner]
    missed = np.ones(len(allowed))
    np.multiply.at(missed, owner[counts], 1 - chance[counts])
    # The small term makes up for rounding.
    return np.minimum(1 - missed + 1e-15 * (missed < 1), 1)


class _Use(NamedTuple):
    """One way to use arcs, such as in a swap: the arcs that can be so used, and a variable for each."""

    arcs: Array
    variables: Array


class _Relaxation:
    """The linear program, built up one use at a time."""

    def __init__(self, pool: Instance, budget: int, total: int | None, passed: Array) -> None:
        self.pool = pool
        self.budget = budget
        self.total = total or np.inf
        self.program = Program()
        self.uses: list[_Use] = []
        self.is_new = ~np.isin(np.arange(pool.m), passed)
        self.passes = passing_chance(pool)
        self.donor_tests = budget + np.bincount(pool.u[passed], minlength=pool.n)
        self.patient_tests = budget + np.bincount(pool.v[passed], minlength=pool.n)

    def _keep_within_budget(self, use: _Use, cap: Array) -> None:
        """Add the budget: an arc that is used with probability x is tested with probability at least x / `cap`."""
        pool = self.pool
        all_together = np.zeros(pool.m, np.int64)
        for owner, limit in ((pool.u, self.budget), (pool.v, self.budget), (all_together, self.total)):
            sums = self.program.sums(limit, pool.n)
            self.program.add(sums[owner[use.arcs]], use.variables, self.is_new[use.arcs] / cap)

    def _add_use(self, cap: Array) -> _Use:
        arcs = np.flatnonzero(cap > 1e-12)
        use = _Use(arcs, self.program.variables(self.pool.weight[arcs], cap[arcs]))
        self._keep_within_budget(use, cap[arcs])
        self.uses.append(use)
        return use

    def _keep_flow(self, into: _Use, out: _Use) -> None:
        """A pair's donor gives no more often than its patient receives."""
        sums = self.program.sums(0.0, self.pool.n)
        self.program.add(sums[self.pool.v[into.arcs]], into.variables, -1.0)
        self.program.add(sums[self.pool.u[out.arcs]], out.variables)

    def add_cycles(self) -> None:
        """Add one use for each length of cycle."""
        pool = self.pool
        cycles = cycles_among(pool, np.arange(pool.m))
        lengths = (cycles >= 0).sum(axis=1)
        chances = product_along(cycles, self.passes)
        own_chance = pool.p_realised
        # A cycle through an arc ends with one of the parallel arcs into that arc's own pair.
        ways_in = np.ones(pool.n)
        np.maximum.at(ways_in, pool.v, alternatives(pool))
        ways_back = np.minimum(ways_in, self.patient_tests)[pool.u]
        for length in np.unique(lengths).tolist():
            arcs = cycles[lengths == length, :length].ravel()
            rest_passes = np.minimum(np.repeat(chances[lengths == length], length) / own_chance[arcs], 1)
            # The budget limits the number of tests by which each further vertex of a cycle is reached.
            max_paths = min(float(self.donor_tests.max()) ** min(length - 2, 30), len(cycles))
            use = self._add_use(own_chance * _any_of_best(arcs, rest_passes, max_paths * ways_back))
            self._keep_flow(use, use)

    def add_chains(self) -> None:
        """Add one use for each position in a chain."""
        pool = self.pool
        altruist = exchange_of(pool).altruist
        # Upper bounds on the probabilities that a chain has come this far to a vertex, and that one could go this far
        # from it.
        reached = pool.p_vertex * altruist
        onward = np.ones(pool.n)
        before = None
        _, longest_chain = survey(pool).caps
        for _ in range(longest_chain):
            cap = reached[pool.u] * self.passes
            use = self._add_use(cap)
            if before:
                self._keep_flow(before, use)
            onward = _any_of_best(pool.u, self.passes * onward[pool.v], self.donor_tests)
            chains_this_long = (pool.p_vertex * onward)[altruist].sum()
            self.program.add(self.program.sums(chains_this_long, 1), use.variables)
            reached = _any_of_best(pool.v, cap, self.patient_tests)
            before = use

    def value(self) -> float:
        """Add the limits on all uses together, and solve."""
        pool = self.pool
        arcs = np.concatenate([use.arcs for use in self.uses])
        variables = np.concatenate([use.variables for use in self.uses])
        self._keep_within_budget(_Use(arcs, variables), pool.p_realised[arcs])
        for ends, other, allowed in ((pool.u, pool.v, self.donor_tests), (pool.v, pool.u, self.patient_tests)):
            some_test_passes = pool.p_vertex * _any_of_best(ends, pool.p_edge * pool.p_vertex[other], allowed)
            self.program.add(self.program.sums(some_test_passes, pool.n)[ends[arcs]], variables)
        return self.program.solve().value


def pool_bound(instance: Instance, budget: int, total: int | None, passed: Array) -> Bound:
    """An upper bound on the value of every plan. Where the best plan is known, the bound is its value."""
    useful = survey(instance).useful
    pool = instance.subgraph(useful)
    free = indices_among(passed, useful)
    if exhaustive.suits(instance, pool.m):
        return exhaustive.best_plan(Problem(pool, free, budget, total or pool.m)).bound
    if budget == 1 and not len(passed):
        _, value = best_under_failures(instance, total)
        return Bound(value, is_attained=True)
    if not pool.m:
        return Bound(0.0, 0.0, is_attained=True)
    max_at_a_vertex = int(tests_at(pool, np.arange(pool.m)).max())
    relaxation = _Relaxation(pool, min(budget, max(pool.n, max_at_a_vertex)), total, free)
    relaxation.add_cycles()
    relaxation.add_chains()
    return Bound(relaxation.value())
