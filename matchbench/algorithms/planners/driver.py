"""The search that both planners run: take the best of some simple plans, and improve it by simulated annealing.

Each starting plan, and the plan at the end of each stage, is scored on the same sampled realisations. The plan with the
best score is returned, so a stage that makes the plan worse costs only time.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.progress import advance
from matchbench.algorithms.core.streams import fresh_key
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.few_queries.referee import AnySimulator


def places_of(edges: Array, among: Array) -> Array:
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


class AnnealingSearch(Protocol):
    """What the driver needs from a search. Its plans are scored on `samples` realisations from the `simulator`."""

    @property
    def simulator(self) -> AnySimulator: ...

    @property
    def samples(self) -> int: ...

    @property
    def stages(self) -> Sequence[Stage]: ...

    @property
    def prefers_latest_on_ties(self) -> bool: ...

    def starts(self, rng: np.random.Generator) -> Iterable[Array]:
        """The starting plans, which are quick to compute."""

    def begin(self, stage: int, best: ScoredPlan, rng: np.random.Generator) -> None:
        """Prepare for the stage with this number. `best` is the best plan so far."""

    def anneal(self, stage: int, temperature: float) -> None:
        """Do one slice of the stage's work."""

    def tests(self) -> Array:
        """The edges of the current plan."""


def _best(plans: Iterable[ScoredPlan]) -> ScoredPlan:
    """The plan with the greatest value, or the first such plan if there is a tie."""
    return max(plans, key=lambda plan: plan.value)


def run_search(search: AnnealingSearch, problem: Problem, seed: int) -> Array:
    """The new tests of the best plan that the search finds."""
    rng = np.random.default_rng(seed)
    scoring_key = fresh_key(rng)

    def score(tests: Array) -> ScoredPlan:
        values = search.simulator.optimum_among(np.union1d(tests, problem.passed), scoring_key, 0, search.samples)
        return ScoredPlan(float(values.mean()), np.setdiff1d(tests, problem.passed))

    found = [score(tests) for tests in search.starts(rng)]
    done = 0.0
    for number, stage in enumerate(search.stages):
        search.begin(number, _best(found), rng)
        for temperature in stage.temperatures:
            search.anneal(number, temperature)
            done += stage.share / len(stage.temperatures)
            advance(done)
        found.append(score(search.tests()))
    return _best(reversed(found) if search.prefers_latest_on_ties else found).tests
