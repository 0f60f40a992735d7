"""The planners as an algorithm: a test plan that is fitted to the instance's own probabilities."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.planners.known_tests import WithinBudget
from matchbench.algorithms.planners.registry import planner_for


@dataclass(frozen=True)
class Budgeted(WithinBudget):
    """Search for the best plan with at most `budget` tests at each vertex, and `total` in all.

    In a pool of arcs, each donor and each patient has the budget. `effort` scales the number of search steps, and 0
    skips the search and keeps the best simple starting plan. The plan depends on `plan_seed` and not on the run's seed,
    so a run measures this one plan. `swaps.search` and `pools.search` describe the methods.
    """

    def settle(self, instance: Instance) -> Self:
        planner_for(instance).check()
        return self

    def _plan_after(self, instance: Instance, rng: np.random.Generator, passed: Array) -> Array:
        tests = planner_for(instance, passed).new_tests(self.budget, self.total, self.effort, self.plan_seed)
        return np.array(tests, np.int64)
