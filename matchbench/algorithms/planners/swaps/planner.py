"""The `Planner` for two-way swaps."""

from typing import Any

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.matching.matcher import maximum_matching
from matchbench.algorithms.planners import exhaustive
from matchbench.algorithms.planners.driver import Problem, indices_among
from matchbench.algorithms.planners.protocol import Bound, Facts, Planner, Structure
from matchbench.algorithms.planners.swaps.bound import upper_bound
from matchbench.algorithms.planners.swaps.next_tests import Prospects, prospects
from matchbench.algorithms.planners.swaps.search import SwapSearch
from matchbench.algorithms.planners.swaps.shortlist import shortlist

_DEFAULT_REPLICATIONS = 10_000
"""The replications that score an algorithm, unless the user gives a number."""
_MIN_REPLICATIONS = 128
"""The limit on work never cuts a randomised rival to fewer replications than this."""
_MAX_RIVAL_WORK = 400_000_000
"""About how many edges a randomised rival may process, over all the matchings that its plans need."""
_MAX_BACKGROUND_EDGES = 2000
"""The untested edges are drawn behind a plan only if the graph has at most this many edges."""


class SwapPlanner(Planner):
    """Plans two-way swaps: optimally up to `exhaustive.MAX_EDGES` useful edges, and by a search beyond that."""

    unit = "matches"

    def _useful(self) -> Array:
        return np.flatnonzero(self.instance.p_realised * self.instance.weight > 0)

    def _solve(self, problem: Problem, effort: float, seed: int) -> Array:
        instance, passed, budget, total = problem
        if exhaustive.suits(instance, instance.m):
            return exhaustive.best_plan(problem).edges
        kept = np.union1d(shortlist(instance, budget, np.random.default_rng(seed)), passed)
        smaller = Problem(instance.subgraph(kept), indices_among(passed, kept), budget, total)
        return kept[SwapSearch(smaller, effort).run(seed)]

    def bound(self, budget: int, total: int | None) -> Bound:
        return upper_bound(self.instance, budget, total, self.passed)

    def rivals(self, budget: int, total: int | None) -> list[Facts]:
        """The other non-adaptive algorithms, with parameters that fill the budget and caps that enforce it."""
        caps = {"max_degree": budget, "total": total}
        return [
            {"name": "sampling", "rounds": 10 * min(budget, 100)} | caps,
            {"name": "matching_cover", "rounds": budget} | caps,
            {"name": "beating_half", "rounds": budget} | caps,
            {"name": "edcs", "beta": 2 * budget} | caps,
            {"name": "random_k", "k": budget} | caps,
        ]

    def replications(self, algorithm: Any, asked: int | None) -> int:
        count = asked or _DEFAULT_REPLICATIONS
        if algorithm.deterministic:
            return count
        matchings_each = max(algorithm.plan_cost(self.instance) / algorithm._block(self.instance), 1)
        affordable = int(_MAX_RIVAL_WORK / max(self.instance.m, 1) / matchings_each)
        return min(count, max(affordable, _MIN_REPLICATIONS))

    def best_exchange(self, edges: Array) -> Array:
        return maximum_matching(self.instance, edges)

    def structures_of(self, exchange: Array) -> list[Structure]:
        return [Structure("swap", [edge]) for edge in exchange.tolist()]

    def background(self) -> list[int]:
        if self.instance.m > _MAX_BACKGROUND_EDGES:
            return []
        return np.flatnonzero(self.instance.p_edge).tolist()

    def outlook(self, tested: list[int], seed: int) -> Prospects:
        return prospects(self.instance, tested, seed)

    def pair_rows(self, tests: list[int], outlook: Any, if_all_tested: Any) -> dict[int, Facts]:
        """A row for each pair that has any edge, with the further test that would gain the most."""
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
