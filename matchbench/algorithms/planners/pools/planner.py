"""The answers to the `Planner` protocol, for a pool of arcs."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from matchbench.algorithms.core.instance import exchange_of
from matchbench.algorithms.core.labels import Chosen
from matchbench.algorithms.core.progress import advance
from matchbench.algorithms.core.streams import stream_key
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.programs import best_under_failures
from matchbench.algorithms.kernels.exchange.simulator import shared_pool
from matchbench.algorithms.kernels.exchange.structures import structures
from matchbench.algorithms.kernels.exchange.survey import cycles_among, listable_cycles, survey
from matchbench.algorithms.planners.driver import Problem, run_search
from matchbench.algorithms.planners.pools import exhaustive
from matchbench.algorithms.planners.pools.bound import pool_bound
from matchbench.algorithms.planners.pools.search import PoolSearch
from matchbench.algorithms.planners.protocol import Bound, Facts, Planner, Structure

_USUAL_REPLICATIONS = 10_000
_FEWEST_REPLICATIONS = 256
_SCORING_WORK = 20_000_000
"""About how many arcs may be drawn to score one algorithm."""
_OUTLOOK_WORK = 2_000_000
_FEWEST_OUTLOOK_SAMPLES = 100
_MOST_OUTLOOK_SAMPLES = 10_000


class PoolPlanner(Planner):
    """With one test for each donor and patient, and none done, the plan is exactly the best. Otherwise it searches."""

    unit = "transplants"
    shows_best_case = True
    shows_who_loses = True
    caution = "A research tool: a plan is only as good as its probabilities."

    def check(self) -> None:
        listable_cycles(self.instance)

    def _useful(self) -> Array:
        useful = survey(self.instance).useful.astype(np.int64)
        return useful[np.lexsort((self.instance.v[useful], self.instance.u[useful]))]

    def _solve(self, problem: Problem, effort: float, seed: int) -> Array:
        if exhaustive.suits(problem.instance):
            return exhaustive.best_plan(problem.instance, problem.budget, problem.total, problem.passed).edges
        return run_search(PoolSearch(problem, effort), problem, seed)

    def new_tests(self, budget: int, total: int | None, effort: float, seed: int) -> list[int]:
        if budget == 1 and not len(self.passed):
            arcs, _ = best_under_failures(self.instance, total)
            return arcs.tolist()
        return super().new_tests(budget, total, effort, seed)

    def bound(self, budget: int, total: int | None) -> Bound:
        return pool_bound(self.instance, budget, total, self.passed)

    def rivals(self, budget: int, total: int | None) -> list[Facts]:
        """What programmes do today; and the other non-adaptive algorithms, set to fill the budget and held to it."""
        caps = {"max_degree": budget, "total": total}
        return [
            {"name": "failure_aware"},
            {"name": "failure_blind"},
            {"name": "sampling", "rounds": 10 * min(budget, 100)} | caps,
            {"name": "matching_cover", "rounds": budget} | caps,
            {"name": "random_k", "k": budget} | caps,
        ]

    def replications(self, algorithm: Any, asked: int | None) -> int:
        affordable = max(_SCORING_WORK // max(self.instance.m, 1), _FEWEST_REPLICATIONS)
        count = asked or min(_USUAL_REPLICATIONS, affordable)
        if algorithm.deterministic:
            return count
        # A random plan solves the whole pool again for every few replications.
        return min(count, max(affordable // 4, _FEWEST_REPLICATIONS // 2))

    def _starts_a_chain(self, arc: int) -> bool:
        return bool(exchange_of(self.instance).altruist[self.instance.u[arc]])

    def best_exchange(self, edges: Array) -> list[Structure]:
        found = structures(self.instance, shared_pool(self.instance).best(edges))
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

    def outlook(self, tested: list[int], seed: int) -> tuple[list[float], int]:
        """Each patient's chance of a transplant, and the number of samples. Ties between exchanges go at random."""
        simulator = shared_pool(self.instance)
        key = stream_key("chances", seed)
        arcs = simulator.useful_among(np.array(tested, np.int64))
        samples = min(_FEWEST_OUTLOOK_SAMPLES + _OUTLOOK_WORK // (1 + len(arcs)), _MOST_OUTLOOK_SAMPLES)
        received = np.zeros(self.instance.n)
        for number, exchange in enumerate(simulator.exchanges(arcs, key, samples, random_ties=True)):
            received[self.instance.v[exchange]] += 1
            advance(number / samples)
        return (received / samples).tolist(), samples

    def pair_rows(self, tests: list[int], outlook: Any, if_all_tested: Any) -> dict[int, Facts]:
        """Every patient, even one whom no donor suits."""
        instance = self.instance
        chances, samples = outlook
        best_chances, _ = if_all_tested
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
