"""A plan's score, beside the other algorithms' under the same caps and beside the bound."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.few_queries.referee import PlanAlgorithm
from matchbench.algorithms.planners.budgeted import Budgeted
from matchbench.algorithms.planners.known_tests import NextRound
from matchbench.algorithms.planners.pools.bound import pool_bound
from matchbench.algorithms.planners.swaps.bound import Bound, upper_bound
from matchbench.harness.config.command_keys import PlanSettings
from matchbench.harness.config.entries import Spec, as_spec
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.grid.cells import Cell, NamedAlgorithm
from matchbench.harness.instances.build import NamedInstance
from matchbench.harness.statistics.intervals import possible_means
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.tables import Row

_SCORES = ("cell", "instance", "algorithm", "alg_mean", "opt_mean", "ratio", "ratio_low", "ratio_high")
_SURE, _USUAL_REPLICATIONS, _RIVALS_WORK, _POOL_WORK = 1.96, 10_000, 400_000_000, 20_000_000


@dataclass(frozen=True)
class Chosen(Budgeted):
    """`budgeted` with its plan already made, so that each worker need not search again."""

    _edges: tuple[int, ...] = field(default=(), repr=False)

    def _plan_after(self, instance: Instance, rng: np.random.Generator, passed: Array) -> Array:
        return np.array(self._edges, np.int64)


def bound_of(instance: Instance, budget: int, total: int | None, passed: list[int]) -> Bound:
    return (pool_bound if instance.exchange else upper_bound)(instance, budget, total, np.array(passed, np.int64))


def _rivals(instance: Instance, budget: int, total: int | None) -> list[Spec]:
    """The other non-adaptive algorithms, set to fill the budget and held to it; and what programmes do today."""
    specs: list[Spec] = [
        {"name": "sampling", "rounds": 10 * min(budget, 100)},
        {"name": "matching_cover", "rounds": budget},
    ]
    if not instance.exchange:
        specs += [{"name": "beating_half", "rounds": budget}, {"name": "edcs", "beta": 2 * budget}]
    specs = [spec | {"max_degree": budget, "total": total} for spec in (*specs, {"name": "random_k", "k": budget})]
    return [{"name": "failure_aware"}, {"name": "failure_blind"}, *specs] if instance.exchange else specs


def _affordable(entry: NamedAlgorithm, instance: Instance, asked: int | None) -> int:
    """A rival that solves the whole pool again for every few replications gets fewer of them on a large one."""
    size = max(instance.m, 1)
    usual = min(_USUAL_REPLICATIONS, max(_POOL_WORK // size, 256)) if instance.exchange else _USUAL_REPLICATIONS
    count = asked or usual
    if entry.algorithm.deterministic:
        return count
    if instance.exchange:
        return min(count, max(_POOL_WORK // (4 * size), 128))
    cost = cast(PlanAlgorithm, entry.algorithm).plan_cost(instance)
    solves = max(cost / entry.model.traits(entry.algorithm, instance).block, 1)
    return min(count, max(int(_RIVALS_WORK / size / solves), 128))


def contest(
    builder: GridBuilder,
    settings: PlanSettings,
    source: NamedInstance,
    planner: NamedAlgorithm,
    edges: list[int],
    passed: list[int],
) -> Iterator[Cell]:
    """The plan's cell, and then its rivals'."""
    chosen = replace(planner, algorithm=Chosen(**planner.parameters, _edges=tuple(edges)))
    specs = _rivals(source.instance, planner.parameters["budget"], settings.total)
    for entry in (chosen, *(entry for spec in specs for entry in builder.algorithms(spec))):
        if passed:
            later = NextRound(cast(PlanAlgorithm, entry.algorithm), tuple(passed), entry.code.version)
            entry = replace(builder.algorithms(as_spec("algorithm", later))[0], label=entry.label)
        yield Cell(source, entry, settings.seed, _affordable(entry, source.instance, settings.replications))


def _contradiction(row: Summary, possible: tuple[float, float], bound: Bound, is_plan: bool) -> str | None:
    """What is wrong, if sampling error cannot reconcile a score with its bound."""
    least, most = possible
    if least > bound.value:
        claim = "no plan can exceed"
    elif is_plan and (bound.optimum or bound.is_attained) and most < bound.value:
        claim = "the plan was worked out to be worth"
    else:
        return None
    return f"it scores {row.alg_mean:.6g}, but {claim} {bound.value:.6g}: a fault of matchbench, not of luck"


def _cut_to(bound: Bound, share: float, row: Summary, is_plan: bool) -> Summary:
    if bound.optimum and is_plan:
        return replace(row, alg_mean=bound.value, ratio=share, ratio_low=share, ratio_high=share)
    return replace(
        row,
        alg_mean=bound.value if bound.is_attained and is_plan else min(row.alg_mean, bound.value),
        ratio=min(row.ratio, share),
        ratio_low=min(row.ratio_low, share),
        ratio_high=min(row.ratio_high, share),
    )


def score(folder: RunFolder, row: Summary, budget: int, total: int | None, bound: Bound, is_plan: bool) -> Row:
    """The bound is exact and the scores are sampled, so they are first put on one footing.

    Where the best plan was solved, its figures and E[OPT] are exact. Otherwise the bound is divided by the lower
    limit of E[OPT]. An estimate that luck took past the bound is cut to it, which brings it nearer to the truth.
    One that is further off is left as it is, and fails.
    """
    optimum = bound.optimum or row.opt_mean - _SURE * (row.opt_se if row.opt_se > 0 else 0)
    share = min(bound.value / optimum, 1.0) if optimum > 0 else 1.0 if row.opt_mean > 0 else None
    row = replace(row, opt_mean=row.opt_mean if bound.optimum is None else bound.optimum)
    # Under a total, the exchanges that programmes use today are not held to it, and so not to the bound.
    is_held = total is None or row.queries_mean <= total
    if share is not None and row.has_ratio and is_held:
        cell = folder.cells[row.cell]
        possible = possible_means(folder.of(row.cell, cell.block).tally, cell)
        error = _contradiction(row, possible, bound, is_plan)
        row = replace(row, error=error) if error else _cut_to(bound, share, row, is_plan)
    columns = row.columns()
    return {
        "budget": budget,
        **{key: columns[key] for key in _SCORES},
        "upper_bound": bound.value,
        "upper_bound_ratio": share,
        "tests": columns["queries_mean"],
        "max_degree": row.max_degree,
        "error": row.error,
        "replications": row.replications,
    }
