"""Who gains from a plan: each pair, each group of patients, and what favouring some of them costs."""

import statistics
from typing import Any, NamedTuple

from matchbench.algorithms.planners.protocol import Planner
from matchbench.harness.engine.driver import call, succeeded
from matchbench.harness.engine.jobs import Task
from matchbench.harness.engine.session import Session
from matchbench.harness.planning.tables import EVERYTHING, PLAN, Plans
from matchbench.harness.store.tables import Row

_SAMPLING = Task("sampling each pair's chance", "fewer budgets would shorten it")


class Tested(NamedTuple):
    """The edges that an `algorithm` may use, under a `budget` if it has one. The `planner` values an exchange."""

    algorithm: str
    budget: int | None
    planner: Planner
    edges: list[int]

    @classmethod
    def after(cls, algorithm: str, budget: int, planner: Planner, tests: list[int]) -> "Tested":
        """These new tests, and those that have passed already."""
        return cls(algorithm, budget, planner, tests + planner.passed.tolist())


class Gains(NamedTuple):
    """The rows of `pairs.parquet`, `groups.parquet` and `weights.parquet`."""

    pairs: list[Row]
    groups: list[Row]
    weights: list[Row]


_Outlooks = dict[tuple[str, int | None], Any]


def _everything_and(planner: Planner, plans: Plans) -> list[Tested]:
    """Testing everything is the slowest to work out, so it starts first."""
    planned = [Tested.after(PLAN, budget, planner, tests) for budget, tests in plans.items()]
    if not planner.shows_who_loses:
        return planned
    return [Tested(EVERYTHING, None, planner, list(range(planner.instance.m))), *planned]


def _outlooks(session: Session, cases: list[Tested], seed: int) -> list[Any]:
    calls = []
    for _, _, planner, edges in cases:
        calls.append(call((planner.instance.digest, edges, seed), planner.outlook, edges, seed, task=_SAMPLING))
    return succeeded(session.compute(calls, "each pair's chance"))


def _pairs(planner: Planner, plans: Plans, outlooks: _Outlooks) -> list[Row]:
    rows = []
    for budget, tests in plans.items():
        found = planner.pair_rows(tests, outlooks[PLAN, budget], outlooks.get((EVERYTHING, None)))
        for vertex, facts in found.items():
            rows.append({"pair": str(planner.instance.labels[vertex]), "budget": budget} | facts)
    return rows


def _groups(planner: Planner, outlooks: _Outlooks, without_weights: bool) -> list[Row]:
    rows = []
    for (algorithm, budget), outlook in outlooks.items():
        names = {"algorithm": algorithm, "budget": budget, "without_weights": without_weights}
        rows += [names | facts for facts in planner.group_rows(outlook)]
    return rows


def _cost(with_weights: list[int], without: list[int]) -> Row:
    """From the transplants of each sample. Both lists begin with the same samples, so those are paired."""
    count = min(len(with_weights), len(without))
    lost = [other - own for own, other in zip(with_weights[:count], without[:count], strict=True)]
    return {
        "transplants": statistics.fmean(with_weights[:count]),
        "transplants_without_weights": statistics.fmean(without[:count]),
        "cost": statistics.fmean(lost),
        "cost_se": statistics.stdev(lost) / count**0.5,
    }


def gains_of(
    session: Session, planner: Planner, plans: Plans, rivals: list[Tested], plain_plans: Plans, seed: int
) -> Gains:
    """`plain_plans` are those made without the patients' weights, if they have any."""
    cases = _everything_and(planner, plans) + rivals
    plain = planner.without_patient_weights
    plain_cases = _everything_and(plain, plain_plans) if plain else []
    results = iter(_outlooks(session, cases + plain_cases, seed))
    outlooks = {(case.algorithm, case.budget): next(results) for case in cases}
    plain_outlooks = {(case.algorithm, case.budget): next(results) for case in plain_cases}

    groups = _groups(planner, outlooks, without_weights=False)
    groups += _groups(planner, plain_outlooks, without_weights=True)
    weights = []
    for (algorithm, budget), outlook in plain_outlooks.items():
        cost = _cost(planner.transplants_in(outlooks[algorithm, budget]), planner.transplants_in(outlook))
        weights.append({"algorithm": algorithm, "budget": budget} | cost)
    return Gains(_pairs(planner, plans, outlooks), groups, weights)
