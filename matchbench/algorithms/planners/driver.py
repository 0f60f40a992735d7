"""The search that both planners run: take the best of some simple plans, and improve it by simulated annealing.

Each starting plan, and the plan at the end of each stage, is scored on the same sampled realisations. The plan with the
best score is returned, so a stage that makes the plan worse costs only time.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.progress import advance
from matchbench.algorithms.core.streams import fresh_key
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.few_queries.referee import AnySimulator
from matchbench.algorithms.planners.layout import Layout, edges_of


def indices_among(edges: Array, among: Array) -> Array:
    """The numbers that some edges have in the subgraph of the edges `among`."""
    return np.flatnonzero(np.isin(among, edges))


class Problem(NamedTuple):
    """Choose at most `budget` new tests at each vertex, and `total` in all, beside those that have `passed`."""

    instance: Instance
    passed: Array
    budget: int
    total: int


class ScoredPlan(NamedTuple):
    """A plan's mean value on the samples that score all plans, and its new tests."""

    value: float
    tests: Array


class Stage(NamedTuple):
    """One stage of the annealing schedule."""

    share: float
    """The stage's share of the search's work."""
    temperatures: Sequence[float]
    """The temperature of each equal slice of the stage's work, in the search's own unit."""


def _best(plans: Iterable[ScoredPlan]) -> ScoredPlan:
    """The plan with the greatest value, or the first such plan if there is a tie."""
    return max(plans, key=lambda plan: plan.value)


class AnnealingSearch(ABC):
    """The search for one problem. A subclass sets these attributes, and supplies the starting plans and the moves."""

    _problem: Problem
    _simulator: AnySimulator
    """Draws the realisations on which plans are scored."""
    _samples: int
    """The number of those realisations."""
    _stages: Sequence[Stage]
    _prefers_latest_on_ties: bool
    """Whether the latest of several equally good plans is returned, or the earliest."""
    _plan: Layout
    """The current plan, which `_begin` sets and `_anneal` edits."""
    _temperature_unit: float
    """The loss in value that a stage's temperature of 1 stands for."""

    @abstractmethod
    def _starts(self, rng: np.random.Generator) -> Iterable[Array]:
        """The starting plans, which are quick to compute."""

    @abstractmethod
    def _begin(self, stage: int, best: ScoredPlan, rng: np.random.Generator) -> None:
        """Prepare for the stage with this number. `best` is the best plan so far."""

    @abstractmethod
    def _anneal(self, stage: int, temperature: float) -> None:
        """Do one slice of the stage's work."""

    def run(self, seed: int) -> Array:
        """The new tests of the best plan that the search finds."""
        rng = np.random.default_rng(seed)
        scoring_key = fresh_key(rng)

        def score(tests: Array) -> ScoredPlan:
            edges = np.union1d(tests, self._problem.passed)
            values = self._simulator.optimum_among(edges, scoring_key, 0, self._samples)
            return ScoredPlan(float(values.mean()), np.setdiff1d(tests, self._problem.passed))

        found = [score(tests) for tests in self._starts(rng)]
        done = 0.0
        for number, stage in enumerate(self._stages):
            self._begin(number, _best(found), rng)
            for temperature in stage.temperatures:
                self._anneal(number, temperature)
                done += stage.share / len(stage.temperatures)
                advance(done)
            found.append(score(edges_of(self._plan)))
        return _best(reversed(found) if self._prefers_latest_on_ties else found).tests
