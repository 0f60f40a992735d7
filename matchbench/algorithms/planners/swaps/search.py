"""The search for a plan of two-way swaps.

It starts from the maximum b-matching by expected weight, or from a capped plan of the papers if one simulates better.
The first stage anneals on the layout's fast estimate. In the second, each move must also win a race on samples.
"""

from collections.abc import Iterator

import numpy as np

from matchbench.algorithms.core.streams import fresh_key
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.matching.b_matching import maximum_b_matching
from matchbench.algorithms.kernels.matching.simulator import shared_simulator
from matchbench.algorithms.models.few_queries.matching_cover import MatchingCover
from matchbench.algorithms.models.few_queries.sampling import Sampling
from matchbench.algorithms.planners.driver import Judged, Problem, Stage
from matchbench.algorithms.planners.layout import Layout, edges_of, new_layout
from matchbench.algorithms.planners.swaps.local_search import Race, improve, new_race

_WORK_PER_EDGE = 100_000
_MOST_WORK = 80_000_000
"""Unless the graph is so large that each vertex would get less than one edge's work."""
_SLICES = 40
_RISING = [done / _SLICES for done in range(1, _SLICES + 1)]
# Annealing cools. The races instead grow bolder, to reach what the estimate gets wrong.
_ON_THE_ESTIMATE = Stage(0.5, [1 - share for share in _RISING])
_BY_RACES = Stage(0.5, _RISING)


class SwapSearch:
    """A `driver.Search`, in which each stage goes on from the best plan so far."""

    stages = (_ON_THE_ESTIMATE, _BY_RACES)
    ties_go_to_the_latest = False
    _plan: Layout
    _race: Race
    _heat_unit: float

    def __init__(self, problem: Problem, effort: float) -> None:
        instance = problem.instance
        self._problem = problem
        self.simulator = shared_simulator(instance)
        largest_plan = min(problem.total, instance.n * problem.budget // 2)
        self.samples = 100 + 5_000_000 // (500 + largest_plan)
        work = min(_WORK_PER_EDGE * instance.m, max(_MOST_WORK, _WORK_PER_EDGE * instance.n))
        self._work_per_slice = int(effort * work / _SLICES)

    def _layout(self, tests: Array) -> Layout:
        instance, passed, budget, total = self._problem
        return new_layout(instance, tests, budget, total, passed)

    def _simple_plans(self, rng: np.random.Generator) -> Iterator[Array]:
        """Plans that keep to the budget at each vertex, though perhaps not to the total."""
        instance, passed, budget, _ = self._problem
        new = np.setdiff1d(np.arange(instance.m), passed)
        untested = instance.subgraph(new) if len(passed) else instance
        yield new[maximum_b_matching(untested, budget, untested.p_realised * untested.weight)]
        if len(passed):
            yield np.setdiff1d(maximum_b_matching(instance, budget, instance.p_realised * instance.weight), passed)
        yield new[MatchingCover(rounds=budget).plan(untested, rng)]
        yield Sampling(rounds=20 * budget, max_degree=budget)._plan_after(instance, rng, passed)

    def starts(self, rng: np.random.Generator) -> Iterator[Array]:
        for tests in self._simple_plans(rng):
            yield edges_of(self._layout(tests))

    def begin(self, stage: int, best: Judged, rng: np.random.Generator) -> None:
        if stage == 0:
            instance = self._problem.instance
            self._race = new_race(instance, fresh_key(rng))
            expected_weights = (instance.p_realised * instance.weight)[np.union1d(best.tests, self._problem.passed)]
            self._heat_unit = 0.1 * expected_weights.mean() if len(expected_weights) else 0.0
        self._plan = self._layout(best.tests)

    def anneal(self, stage: int, heat: float) -> None:
        simulate = self.stages[stage] is _BY_RACES
        improve(self._plan, self._race, self._work_per_slice, float(self._heat_unit * heat), simulate)

    def tests(self) -> Array:
        return edges_of(self._plan)
