"""The search for a plan of two-way swaps.

It starts from the maximum b-matching by expected weight, or from the plan of `matching_cover` or `sampling` within the
budget if that scores better on samples. The first stage anneals on the layout's fast estimate. In the second stage each
move must also win a race on samples (see `local_search`).
"""

from collections.abc import Iterator

import numpy as np

from matchbench.algorithms.core.streams import fresh_key
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.matching.b_matching import maximum_b_matching
from matchbench.algorithms.kernels.matching.simulator import shared_simulator
from matchbench.algorithms.models.few_queries.matching_cover import MatchingCover
from matchbench.algorithms.models.few_queries.sampling import Sampling
from matchbench.algorithms.planners.driver import AnnealingSearch, Problem, ScoredPlan, Stage
from matchbench.algorithms.planners.layout import Layout, edges_of, new_layout
from matchbench.algorithms.planners.swaps.local_search import Race, improve, new_race

_WORK_PER_EDGE = 100_000
"""Steps of the search for each edge of the graph, at effort 1."""
_MAX_WORK = 80_000_000
"""The most steps at effort 1, except that a large graph gets `_WORK_PER_EDGE` steps for each vertex."""
_SLICES = 40
"""The number of temperatures in each stage."""
_TEMPERATURE_SCALE = 0.1
"""The highest temperature, as a share of the mean expected weight of the starting plan's edges."""
_SCORING_WORK = 5_000_000
"""About how many edges are sampled to score one plan, beyond a minimum of 100 samples."""

_RISING = [done / _SLICES for done in range(1, _SLICES + 1)]
# The first stage cools. The second heats up instead, so that it also races the moves that the estimate undervalues.
_ESTIMATE_STAGE = Stage(0.5, [1 - share for share in _RISING])
_RACING_STAGE = Stage(0.5, _RISING)


class SwapSearch(AnnealingSearch):
    """A search in which each stage starts from the best plan so far."""

    _stages = (_ESTIMATE_STAGE, _RACING_STAGE)
    _prefers_latest_on_ties = False
    _race: Race

    def __init__(self, problem: Problem, effort: float) -> None:
        instance = problem.instance
        self._problem = problem
        self._simulator = shared_simulator(instance)
        largest_plan = min(problem.total, instance.n * problem.budget // 2)
        self._samples = 100 + _SCORING_WORK // (500 + largest_plan)
        work = min(_WORK_PER_EDGE * instance.m, max(_MAX_WORK, _WORK_PER_EDGE * instance.n))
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

    def _starts(self, rng: np.random.Generator) -> Iterator[Array]:
        for tests in self._simple_plans(rng):
            yield edges_of(self._layout(tests))

    def _begin(self, stage: int, best: ScoredPlan, rng: np.random.Generator) -> None:
        if stage == 0:
            instance = self._problem.instance
            self._race = new_race(instance, fresh_key(rng))
            expected_weights = (instance.p_realised * instance.weight)[np.union1d(best.tests, self._problem.passed)]
            self._temperature_unit = _TEMPERATURE_SCALE * expected_weights.mean() if len(expected_weights) else 0.0
        self._plan = self._layout(best.tests)

    def _anneal(self, stage: int, temperature: float) -> None:
        simulate = self._stages[stage] is _RACING_STAGE
        improve(self._plan, self._race, self._work_per_slice, float(self._temperature_unit * temperature), simulate)
