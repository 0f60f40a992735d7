"""A test plan fitted to the instance's own probabilities, under a cap at each vertex."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from matchbench.algorithms.core.errors import at_least, require
from matchbench.algorithms.core.instance import NO_EDGES, Instance
from matchbench.algorithms.core.progress import advance
from matchbench.algorithms.core.streams import fresh_key
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.matching.b_matching import maximum_b_matching
from matchbench.algorithms.kernels.matching.simulator import shared_simulator
from matchbench.algorithms.models.few_queries.matching_cover import MatchingCover
from matchbench.algorithms.models.few_queries.referee import PlanAlgorithm
from matchbench.algorithms.models.few_queries.sampling import Sampling
from matchbench.algorithms.planners.layout import edges_of, new_layout
from matchbench.algorithms.planners.pools.search import plan_pool
from matchbench.algorithms.planners.swaps import exhaustive
from matchbench.algorithms.planners.swaps.local_search import improve, new_race
from matchbench.algorithms.planners.swaps.shortlist import shortlist

_WORK_PER_EDGE, _MOST_WORK, _SLICES = 100_000, 80_000_000, 40


@dataclass(frozen=True)
class Budgeted(PlanAlgorithm):
    """At most `budget` tests at each vertex, and `total` in all.

    It starts from the maximum b-matching weighted by each edge's expected realised weight (or a
    capped plan of the papers, if one simulates better), anneals it on a fast estimate, and then improves
    it by local search on simulated samples. `effort`
    scales the number of steps; 0 keeps the start. Up to 18 edges the plan is exactly the best.
    The plan depends on `plan_seed` and not on the run's seed, so a run measures this one plan.
    In a pool of arcs, each donor and each patient has the budget; `pool_planner` has the method.
    """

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

    def _starts(self, instance: Instance, budget: int, rng: np.random.Generator, passed: Array) -> Iterator[Array]:
        new = np.setdiff1d(np.arange(instance.m), passed)
        rest = instance.subgraph(new) if len(passed) else instance
        yield new[maximum_b_matching(rest, budget, rest.p_realised * rest.weight)]
        if len(passed):
            yield np.setdiff1d(maximum_b_matching(instance, budget, instance.p_realised * instance.weight), passed)
        yield new[MatchingCover(rounds=budget).plan(rest, rng)]
        yield Sampling(rounds=20 * budget, max_degree=budget)._plan_after(instance, rng, passed)

    def _search(self, instance: Instance, budget: int, total: int, passed: Array) -> Array:
        rng, simulator = np.random.default_rng(self.plan_seed), shared_simulator(instance)
        judge, samples = fresh_key(rng), 100 + 5_000_000 // (500 + min(total, instance.n * budget // 2))

        def score(edges: Array) -> float:
            return float(simulator.optimum_among(edges, judge, 0, samples).mean())

        starts = (
            edges_of(new_layout(instance, x, budget, total, passed))
            for x in self._starts(instance, budget, rng, passed)
        )
        best, race = max(starts, key=score), new_race(instance, fresh_key(rng))
        work = int(
            self.effort * min(_WORK_PER_EDGE * instance.m, max(_MOST_WORK, _WORK_PER_EDGE * instance.n)) / _SLICES
        )
        heat = 0.1 * (instance.p_realised * instance.weight)[best].mean() if len(best) else 0.0
        for simulate in (False, True):
            plan = new_layout(instance, np.setdiff1d(best, passed), budget, total, passed)
            for done in range(1, _SLICES + 1):
                # Annealing cools. The races instead grow bolder, to reach what the estimate gets wrong.
                share = done / _SLICES if simulate else 1 - done / _SLICES
                improve(plan, race, work, float(heat * share), simulate)
                advance((simulate + done / _SLICES) / 2)
            best = max(best, edges_of(plan), key=score)
        return np.setdiff1d(best, passed)

    def _plan_after(self, instance: Instance, rng: np.random.Generator, passed: Array) -> Array:
        if instance.exchange:
            return plan_pool(instance, self.budget, self.total, passed, self.effort, self.plan_seed)
        useful = np.flatnonzero(instance.p_realised * instance.weight > 0)
        part, is_new = instance.subgraph(useful), ~np.isin(useful, passed)
        most, count = int(part.degrees(is_new).max(initial=0)), int(is_new.sum())
        budget, total, free = min(self.budget, most), min(self.total or count, count), np.flatnonzero(~is_new)
        if budget == most and total == count:
            return useful[is_new]
        if part.m <= exhaustive.MAX_EDGES:
            return useful[exhaustive.best_plan(part, budget, total, free)[0]]
        useful = useful[np.union1d(shortlist(part, budget, np.random.default_rng(self.plan_seed)), free)]
        return useful[self._search(instance.subgraph(useful), budget, total, np.flatnonzero(np.isin(useful, passed)))]

    def plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        return self._plan_after(instance, rng, NO_EDGES)
