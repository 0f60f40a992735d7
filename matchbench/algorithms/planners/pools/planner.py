"""The `Planner` for a pool of arcs."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.labels import Chosen
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.programs import best_under_failures
from matchbench.algorithms.kernels.exchange.simulator import shared_pool
from matchbench.algorithms.kernels.exchange.structures import structures
from matchbench.algorithms.kernels.exchange.survey import cycles_among, listable_cycles, survey
from matchbench.algorithms.kidney.criteria import UK_CAPS
from matchbench.algorithms.kidney.match_run import MatchRun, with_lower_caps
from matchbench.algorithms.kidney.patient_weights import by_scores_alone
from matchbench.algorithms.kidney.pool import exchange_of
from matchbench.algorithms.models.few_queries.budgets import tests_at
from matchbench.algorithms.models.few_queries.programme import Programme
from matchbench.algorithms.planners import exhaustive
from matchbench.algorithms.planners.driver import Problem
from matchbench.algorithms.planners.pools.bound import pool_bound
from matchbench.algorithms.planners.pools.outlook import Outlook, groups_of, outlook_of
from matchbench.algorithms.planners.pools.search import PoolSearch, work_for
from matchbench.algorithms.planners.protocol import Bound, Facts, Ordered, Planner, Structure

_DEFAULT_REPLICATIONS = 10_000
"""The replications that score an algorithm, unless the user gives a number or the pool is too large for so many."""
_MIN_REPLICATIONS = 256
"""The limit on work never cuts the replications below this, or below half of it for a randomised algorithm."""
_MAX_SCORING_WORK = 20_000_000
"""About how many arcs may be sampled to score one algorithm."""
_WORK_OF_TEN_SECONDS = 400_000_000
"""A search of this many steps is expected to take ten seconds or more."""
_MAX_CYCLES_BY_DEFAULT = 100_000
"""In a pool with more cycles, the programme's match run is slow, and is solved only if the user asks for it."""


class PoolPlanner(Planner):
    """Plans the tests in a pool of arcs.

    The plan is optimal if the budget is 1 and no test has passed yet, or if the pool is small enough for `exhaustive`.
    Otherwise it comes from a search.
    """

    unit = "transplants"
    shows_best_case = True
    shows_who_loses = True
    caution = "A research tool: a plan is only as good as its probabilities."
    programme = Programme

    def check(self) -> None:
        listable_cycles(self.instance)

    def _useful(self) -> Array:
        useful = survey(self.instance).useful.astype(np.int64)
        return useful[np.lexsort((self.instance.v[useful], self.instance.u[useful]))]

    def _solve(self, problem: Problem, effort: float, seed: int) -> Array:
        if exhaustive.suits(self.instance, problem.instance.m):
            return exhaustive.best_plan(problem).edges
        return PoolSearch(problem, effort).run(seed)

    def new_tests(self, budget: int, total: int | None, effort: float, seed: int) -> list[int]:
        if budget == 1 and not len(self.passed):
            arcs, _ = best_under_failures(self.instance, total)
            return arcs.tolist()
        return super().new_tests(budget, total, effort, seed)

    def takes_long(self, budget: int, effort: float) -> bool:
        is_searched = budget > 1 or len(self.passed) > 0
        return is_searched and work_for(len(survey(self.instance).useful), effort) >= _WORK_OF_TEN_SECONDS

    def bound(self, budget: int, total: int | None) -> Bound:
        return pool_bound(self.instance, budget, total, self.passed)

    def rivals(self, budget: int, total: int | None) -> list[Facts]:
        """The failure-aware and failure-blind exchanges, and the other non-adaptive algorithms capped at the budget."""
        caps = {"max_degree": budget, "total": total}
        return [
            {"name": "failure_aware"},
            {"name": "failure_blind"},
            {"name": "sampling", "rounds": 10 * min(budget, 100)} | caps,
            {"name": "matching_cover", "rounds": budget} | caps,
            {"name": "random_k", "k": budget} | caps,
        ]

    def replications(self, algorithm: Any, asked: int | None) -> int:
        affordable = max(_MAX_SCORING_WORK // max(self.instance.m, 1), _MIN_REPLICATIONS)
        count = asked or min(_DEFAULT_REPLICATIONS, affordable)
        if algorithm.deterministic:
            return count
        # A random plan solves the whole pool again for every few replications.
        return min(count, max(affordable // 4, _MIN_REPLICATIONS // 2))

    def check_quick_match_run(self) -> None:
        # The UK's rules have no use for longer cycles.
        cycles = listable_cycles(with_lower_caps(self.instance, *UK_CAPS))
        require(
            cycles <= _MAX_CYCLES_BY_DEFAULT,
            f"a match run among {cycles:,} cycles can take many minutes; objective=uk asks for it all the same",
        )

    def ordered_by(self, programme: Any) -> Ordered:
        tests = np.setdiff1d(programme.tests(self.instance), self.passed)
        max_degree = int(tests_at(self.instance, tests).max(initial=0))
        run = programme.match_run(self.instance)
        return Ordered(tests.tolist(), max_degree, list(run.arcs), list(run.values))

    def as_solved(self, programme: Any, ordered: Ordered) -> Programme:
        return programme.solved(self.instance, MatchRun(tuple(ordered.chosen), tuple(ordered.values)))

    @cached_property
    def without_patient_weights(self) -> Planner | None:
        if exchange_of(self.instance).score is None:
            return None
        return PoolPlanner(by_scores_alone(self.instance), self.passed)

    def _starts_a_chain(self, arc: int) -> bool:
        return bool(exchange_of(self.instance).altruist[self.instance.u[arc]])

    def best_exchange(self, edges: Array) -> Array:
        return shared_pool(self.instance).best(edges)

    def structures_of(self, exchange: Array) -> list[Structure]:
        found = structures(self.instance, exchange)
        longest_first = sorted(found, key=len, reverse=True)
        return [Structure("chain" if self._starts_a_chain(arcs[0]) else "cycle", arcs) for arcs in longest_first]

    @cached_property
    def donors(self) -> Sequence[str] | None:
        donors = exchange_of(self.instance).donors
        if donors is None or donors.name is None:
            return None
        return Chosen(donors.name, donors.of_arc)

    def drawing_facts(self, tests: list[int]) -> list[Facts]:
        cycles = cycles_among(self.instance, np.array([*tests, *self.passed], np.int64))
        in_cycles = set(cycles.ravel().tolist())
        return [{"in_cycle": arc in in_cycles, "altruist": self._starts_a_chain(arc)} for arc in tests]

    def outlook(self, tested: list[int], seed: int) -> Outlook:
        return outlook_of(self.instance, tested, seed)

    def pair_rows(self, tests: list[int], outlook: Any, if_all_tested: Any) -> dict[int, Facts]:
        """A row for every patient, even one who has no compatible donor."""
        instance = self.instance
        chances = Outlook(*outlook).chance
        samples = len(self.transplants_in(outlook))
        best_chances = Outlook(*if_all_tested).chance
        donor_tests = np.bincount(instance.u[tests], minlength=instance.n).tolist()
        patient_tests = np.bincount(instance.v[tests], minlength=instance.n).tolist()
        rows = {}
        for v in np.flatnonzero(~exchange_of(instance).altruist).tolist():
            rows[v] = {
                "tests": patient_tests[v],
                "donor_tests": donor_tests[v],
                "chance": chances[v],
                "chance_se": (chances[v] * (1 - chances[v]) / samples) ** 0.5,
                "chance_if_all_tested": best_chances[v],
            }
        return rows

    def group_rows(self, outlook: Any) -> list[Facts]:
        found = Outlook(*outlook)
        rows = []
        for group, error in zip(groups_of(self.instance), found.group_errors, strict=True):
            patients = int(group.members.sum())
            transplants = float(np.array(found.chance)[group.members].sum())
            figures = {"transplants": transplants, "chance": transplants / patients, "chance_se": error / patients}
            rows.append({"grouping": group.grouping, "group": group.name, "patients": patients} | figures)
        return rows

    def transplants_in(self, outlook: Any) -> list[int]:
        return Outlook(*outlook).transplants
