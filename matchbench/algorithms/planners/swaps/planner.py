"""The answers to the `Planner` protocol, for two-way swaps."""

from typing import Any

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.matching.matcher import maximum_matching
from matchbench.algorithms.planners.driver import Problem, places_of, run_search
from matchbench.algorithms.planners.protocol import Bound, Facts, Planner, Structure
from matchbench.algorithms.planners.swaps import exhaustive
from matchbench.algorithms.planners.swaps.bound import upper_bound
from matchbench.algorithms.planners.swaps.next_tests import Prospects, prospects
from matchbench.algorithms.planners.swaps.search import SwapSearch
from matchbench.algorithms.planners.swaps.shortlist import shortlist

_USUAL_REPLICATIONS = 10_000
_FEWEST_REPLICATIONS = 128
_RIVALS_WORK = 400_000_000
"""About how many edges a rival may look at, in all the matchings that its plans take."""
_MOST_UNTESTED_DRAWN = 2000


class SwapPlanner(Planner):
    """Up to `all_plans.MAX_EDGES` useful edges the plan is exactly the best. Beyond that it comes from a search."""

    unit = "matches"

    def _useful(self) -> Array:
        return np.flatnonzero(self.instance.p_realised * self.instance.weight > 0)

    def _solve(self, problem: Problem, effort: float, seed: int) -> Array:
        instance, passed, budget, total = problem
        if exhaustive.suits(instance):
            return exhaustive.best_plan(instance, budget, total, passed).edges
        kept = np.union1d(shortlist(instance, budget, np.random.default_rng(seed)), passed)
        smaller = Problem(instance.subgraph(kept), places_of(passed, kept), budget, total)
        return kept[run_search(SwapSearch(smaller, effort), smaller, seed)]

    def bound(self, budget: int, total: int | None) -> Bound:
        return upper_bound(self.instance, budget, total, self.passed)

    def rivals(self, budget: int, total: int | None) -> list[Facts]:
        """The other non-adaptive algorithms, set to fill the budget and held to it."""
        caps = {"max_degree": budget, "total": total}
        return [
            {"name": "sampling", "rounds": 10 * min(budget, 100)} | caps,
            {"name": "matching_cover", "rounds": budget} | caps,
            {"name": "beating_half", "rounds": budget} | caps,
            {"name": "edcs", "beta": 2 * budget} | caps,
            {"name": "random_k", "k": budget} | caps,
        ]

    def replications(self, algorithm: Any, asked: int | None) -> int:
        count = asked or _USUAL_REPLICATIONS
        if algorithm.deterministic:
            return count
        matchings_each = max(algorithm.plan_cost(self.instance) / algorithm._block(self.instance), 1)
        affordable = int(_RIVALS_WORK / max(self.instance.m, 1) / matchings_each)
        return min(count, max(affordable, _FEWEST_REPLICATIONS))

    def best_exchange(self, edges: Array) -> Array:
        return maximum_matching(self.instance, edges)

    def structures_of(self, exchange: Array) -> list[Structure]:
        return [Structure("swap", [edge]) for edge in exchange.tolist()]

    def background(self) -> list[int]:
        if self.instance.m > _MOST_UNTESTED_DRAWN:
            return []
        return np.flatnonzero(self.instance.p_edge).tolist()

    def outlook(self, tested: list[int], seed: int) -> Prospects:
        return prospects(self.instance, tested, seed)

    def pair_rows(self, tests: list[int], outlook: Any, if_all_tested: Any) -> dict[int, Facts]:
        """The pairs that have any edge, each with the test that it would gain most from."""
        instance = self.instance
        found = Prospects(*outlook)
        test_counts = instance.degrees(tests)
        rows = {}
        for v in np.flatnonzero(instance.degrees()).tolist():
            edge = found.edge[v]
            partner = None
            if edge >= 0:
                partner = str(instance.labels[instance.v[edge] if instance.u[edge] == v else instance.u[edge]])
            rows[v] = {
                "tests": int(test_counts[v]),
                "chance": found.chance[v],
                "next_test": partner,
                "gain": found.gain[v],
                "gain_se": found.error[v],
            }
        return rows
