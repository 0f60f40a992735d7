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


class Search(NamedTuple):
    """A plan to be made: by which planner, and with the parameters of which `budgeted`."""

    planner: Planner
    entry: NamedAlgorithm

    @property
    def budget(self) -> int:
        return self.entry.parameters["budget"]

    @property
    def total(self) -> int | None:
        return self.entry.parameters["total"]


class Made(NamedTuple):
    search: Search
    tests: list[int]
    bound: Bound


def _with_equal_tests(budgeted: NamedAlgorithm, rules: Rules) -> NamedAlgorithm:
    """`budgeted` under the least limits that the programme's tests keep to."""
    algorithm: Any = budgeted.algorithm
    limited = replace(algorithm, budget=rules.ordered.budget, total=len(rules.ordered.tests))
    return replace(budgeted, algorithm=limited, label=tables.EQUAL_TESTS)


def _make(session: Session, searches: list[Search]) -> list[Made]:
    """Each search's tests and bound, all computed side by side."""
    plans = []
    bounds = []
    long_ones = []
    for planner, entry in searches:
        pool = planner.instance.digest, planner.passed.tolist()
        budget, total, effort, seed = (entry.parameters[key] for key in ("budget", "total", "effort", "plan_seed"))
        plans.append(call((pool, entry.identity), planner.new_tests, budget, total, effort, seed, task=_PLANNING))
        bounds.append(call((pool, budget, total), planner.bound, budget, total, task=_BOUNDING))
        if planner.takes_long(budget, effort):
            long_ones.append(plans[-1])
    session.expect_long(long_ones)
    results = succeeded(session.compute(plans + bounds, "planning"))
    return [Made(search, results[i], Bound(*results[len(searches) + i])) for i, search in enumerate(searches)]


class AllMade(NamedTuple):
    """The plan of each budget, the one with the programme's number of tests, and those without patients' weights."""

    asked: list[Made]
    equal: Made | None
    plain: list[Made]


def make_all(session: Session, planner: Planner, budgeted: list[NamedAlgorithm], rules: Rules | None) -> AllMade:
    asked = [Search(planner, entry) for entry in budgeted]
    equal = [Search(planner, _with_equal_tests(budgeted[0], rules))] if rules else []
    plain_planner = planner.without_patient_weights
    plain = [Search(plain_planner, entry) for entry in budgeted] if plain_planner else []
    made = _make(session, asked + equal + plain)
    return AllMade(made[: len(asked)], made[len(asked)] if equal else None, made[len(asked) + len(equal) :])


def by_budget(made: list[Made]) -> tables.Plans:
    return {one.search.budget: one.tests for one in made}
