"""Who gains from a plan: each pair and each group of patients, and what favouring some patients costs."""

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
    """The edges that one algorithm tests, for which an outlook is computed."""

    algorithm: str
    """The algorithm's name in the tables."""
    budget: int | None
    """Its budget, or None if it has none."""
    planner: Planner
    """The planner that computes the outlook."""
    edges: list[int]
    """The edges that an exchange may use."""

    @classmethod
    def after(cls, algorithm: str, budget: int, planner: Planner, tests: list[int]) -> "Tested":
        """Combine the new tests with those that have passed already."""
        return cls(algorithm, budget, planner, tests + planner.passed.tolist())


class Gains(NamedTuple):
    """The rows of `pairs.parquet`, `groups.parquet` and `weights.parquet`."""

    pairs: list[Row]
    groups: list[Row]
    weights: list[Row]


_Outlooks = dict[tuple[str, int | None], Any]


def _cases(planner: Planner, plans: Plans) -> list[Tested]:
    """The tested edges of each plan and, if the planner needs it, the case in which every edge is tested.

    That case is the slowest to compute, so it comes first.
    """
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
    """The transplants that the patients' weights cost, from each sample's transplants with and without the weights.

    Both lists begin with the same samples, so the differences are paired.
    """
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
    """Compute the tables of pairs, groups and weights.

    `plain_plans` are the plans made without the patients' weights, if the pool has such weights.
    """
    cases = _cases(planner, plans) + rivals
    plain = planner.without_patient_weights
    plain_cases = _cases(plain, plain_plans) if plain else []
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
