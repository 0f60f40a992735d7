"""Make all the plans that one `plan` command needs."""

from dataclasses import replace
from typing import Any, NamedTuple

from matchbench.algorithms.planners.protocol import Bound, Planner
from matchbench.harness.engine.driver import call, succeeded
from matchbench.harness.engine.jobs import Task
from matchbench.harness.engine.session import Session
from matchbench.harness.grid.cells import NamedAlgorithm
from matchbench.harness.planning import tables
from matchbench.harness.planning.rules import Rules

_PLANNING = Task("searching for a plan", "a lower effort would shorten it")
_BOUNDING = Task("finding the bound on every plan", "a smaller pool would shorten it")


class PlanResult(NamedTuple):
    """One plan, and the upper bound under the same limits."""

    planner: Planner
    """The planner that made it."""
    entry: NamedAlgorithm
    """The `budgeted` algorithm that holds its parameters."""
    tests: list[int]
    """The new tests."""
    bound: Bound
    """What no plan with this budget and total can exceed."""

    @property
    def budget(self) -> int:
        return self.entry.parameters["budget"]

    @property
    def total(self) -> int | None:
        return self.entry.parameters["total"]


def _with_equal_tests(budgeted: NamedAlgorithm, rules: Rules) -> NamedAlgorithm:
    """`budgeted` with the smallest budget and total that allow the programme's tests."""
    algorithm: Any = budgeted.algorithm
    limited = replace(algorithm, budget=rules.ordered.budget, total=len(rules.ordered.tests))
    return replace(budgeted, algorithm=limited, label=tables.EQUAL_TESTS)


def _make(session: Session, requests: list[tuple[Planner, NamedAlgorithm]]) -> list[PlanResult]:
    """Compute the tests and the upper bound for each planner and `budgeted` algorithm, all in parallel."""
    plans = []
    bounds = []
    long_calls = []
    for planner, entry in requests:
        pool = planner.instance.digest, planner.passed.tolist()
        budget, total, effort, seed = (entry.parameters[key] for key in ("budget", "total", "effort", "plan_seed"))
        plans.append(call((pool, entry.identity), planner.new_tests, budget, total, effort, seed, task=_PLANNING))
        bounds.append(call((pool, budget, total), planner.bound, budget, total, task=_BOUNDING))
        if planner.takes_long(budget, effort):
            long_calls.append(plans[-1])
    session.expect_long(long_calls)
    results = succeeded(session.compute(plans + bounds, "planning"))
    return [PlanResult(*request, results[i], Bound(*results[len(requests) + i])) for i, request in enumerate(requests)]


class PlanResults(NamedTuple):
    """All the plans of one `plan` command."""

    asked: list[PlanResult]
    """The plan for each budget that the user asked for."""
    equal: PlanResult | None
    """The plan that may order as many tests as the programme, if the programme is compared."""
    plain: list[PlanResult]
    """The plan for each budget without the patients' weights, if the pool has such weights."""


def make_all(session: Session, planner: Planner, budgeted: list[NamedAlgorithm], rules: Rules | None) -> PlanResults:
    asked = [(planner, entry) for entry in budgeted]
    equal = [(planner, _with_equal_tests(budgeted[0], rules))] if rules else []
    plain_planner = planner.without_patient_weights
    plain = [(plain_planner, entry) for entry in budgeted] if plain_planner else []
    made = _make(session, asked + equal + plain)
    return PlanResults(made[: len(asked)], made[len(asked)] if equal else None, made[len(asked) + len(equal) :])


def by_budget(made: list[PlanResult]) -> tables.Plans:
    return {one.budget: one.tests for one in made}
