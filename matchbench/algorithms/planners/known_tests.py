"""A plan for a pool in which some tests have passed already."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Outcome
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.few_queries.referee import AnySimulator, PlanAlgorithm, Scorer, legal_plan


@dataclass(frozen=True)
class NextRound(PlanAlgorithm):
    """The new tests are `planner`'s, whose code has the version `_code`. The `_passed` are used, but not counted."""

    planner: PlanAlgorithm
    _passed: tuple[int, ...] = field(repr=False)
    _code: str = field(repr=False)

    @property
    def deterministic(self) -> bool:
        return self.planner.deterministic

    def plan_cost(self, instance: Instance) -> float:
        return max(self.planner.plan_cost(instance), super().plan_cost(instance))

    def _scorer(self, simulator: AnySimulator, rng: np.random.Generator) -> Scorer:
        instance, passed = simulator.instance, np.array(self._passed, np.int64)
        new, most = legal_plan(self.planner, instance, self.planner._plan_after(instance, rng, passed))
        usable = np.union1d(new, passed)

        def score(world: Any, first: int, opt: Array) -> Outcome:
            return Outcome(simulator.optimum_among(usable, world, first, len(opt)), np.full(len(opt), len(new)), most)

        return score


def new_tests(planner: PlanAlgorithm, instance: Instance, passed: list[int]) -> list[int]:
    """Of a planner that uses no randomness of the run's."""
    return planner._plan_after(instance, np.random.default_rng(0), np.array(passed, np.int64)).tolist()
