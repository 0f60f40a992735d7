"""The algorithms by which `plan` scores its tests: a plan that is already made, and a plan for a later round."""

from dataclasses import dataclass, field

import numpy as np

from matchbench.algorithms.core.errors import at_least, require
from matchbench.algorithms.core.instance import NO_EDGES, Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.few_queries.referee import AnySimulator, PlanAlgorithm, Scorer, legal_plan, scorer_of


@dataclass(frozen=True)
class WithinBudget(PlanAlgorithm):
    """The parameters of `budgeted`, which explains them. A subclass defines `_plan_after`."""

    budget: int = 3
    total: int | None = None
    effort: float = 1.0
    plan_seed: int = 0

    def __post_init__(self) -> None:
        at_least(self, budget=1, total=1, plan_seed=0)
        require(0 <= self.effort <= 1e6, f"effort must be between 0 and 1e6, not {self.effort}")

    @property
    def deterministic(self) -> bool:
        return True

    @property
    def _uses_numpy(self) -> bool:
        return True

    def plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        return self._plan_after(instance, rng, NO_EDGES)


@dataclass(frozen=True)
class Chosen(WithinBudget):
    """`budgeted` with its plan already made, so that each worker need not search again."""

    _tests: tuple[int, ...] = field(default=(), repr=False)

    def _plan_after(self, instance: Instance, rng: np.random.Generator, passed: Array) -> Array:
        return np.array(self._tests, np.int64)


@dataclass(frozen=True)
class NextRound(PlanAlgorithm):
    """A non-adaptive algorithm in a later round, when some tests have passed already."""

    planner: PlanAlgorithm
    """The algorithm that chooses the new tests."""
    _passed: tuple[int, ...] = field(repr=False)
    """The edges whose tests have passed. The matching may use them, but they do not count as tests."""
    _code: str = field(repr=False)
    """The version of `planner`'s code."""

    @property
    def deterministic(self) -> bool:
        return self.planner.deterministic

    def _caveat(self, instance: Instance) -> str | None:
        return self.planner._caveat(instance)

    def plan_cost(self, instance: Instance) -> float:
        return max(self.planner.plan_cost(instance), super().plan_cost(instance))

    def _new_scorer(self, simulator: AnySimulator, rng: np.random.Generator) -> Scorer:
        instance = simulator.instance
        passed = np.array(self._passed, np.int64)
        tests = self.planner._plan_after(instance, rng, passed)
        return scorer_of(simulator, legal_plan(self.planner, instance, tests), {}, passed)
