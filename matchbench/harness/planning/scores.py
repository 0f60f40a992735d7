"""A plan's score, compared with the other algorithms under the same caps and with the upper bound."""

from collections.abc import Iterator
from dataclasses import replace

from matchbench.algorithms.planners.protocol import Bound, Planner
from matchbench.harness.config.command_keys import PlanSettings
from matchbench.harness.config.entries import as_spec
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.grid.cells import Cell, NamedAlgorithm
from matchbench.harness.instances.building.build import NamedInstance
from matchbench.harness.planning.searches import PlanResult
from matchbench.harness.statistics.intervals import Z_95, possible_means
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.tables import Row

_SCORES = ("cell", "instance", "algorithm", "alg_mean", "opt_mean", "ratio", "ratio_low", "ratio_high")


def _in_next_round(builder: GridBuilder, planner: Planner, entry: NamedAlgorithm) -> NamedAlgorithm:
    algorithm = planner.in_next_round(entry.algorithm, entry.code.version)
    (later,) = builder.algorithms(as_spec("algorithm", algorithm))
    return replace(later, label=entry.label)


def comparison_cells(
    builder: GridBuilder, settings: PlanSettings, source: NamedInstance, plan: PlanResult, rivals: list[NamedAlgorithm]
) -> Iterator[Cell]:
    """The cells to run: first the plan's, and then one for each rival."""
    planner = plan.planner
    entries = [replace(plan.entry, algorithm=planner.as_algorithm(plan.tests, plan.entry.parameters)), *rivals]
    if len(planner.passed):
        entries = [_in_next_round(builder, planner, entry) for entry in entries]
    for entry in entries:
        yield Cell(source, entry, settings.seed, planner.replications(entry.algorithm, settings.replications))


def _contradiction(row: Summary, possible: tuple[float, float], bound: Bound, is_plan: bool) -> str | None:
    """An error message if a score contradicts the bound by more than sampling error can explain, or else None."""
    least, most = possible
    if least > bound.value:
        claim = "no plan can exceed"
    elif is_plan and (bound.optimum or bound.is_attained) and most < bound.value:
        claim = "the plan was worked out to be worth"
    else:
        return None
    return f"it scores {row.alg_mean:.6g}, but {claim} {bound.value:.6g}: a fault of matchbench, not of luck"


def _clip_to(bound: Bound, share: float, row: Summary, is_plan: bool) -> Summary:
    """The row with every figure clipped to the bound, which is `share` of the optimum.

    The figures of a plan that was solved exactly are replaced by their exact values.
    """
    if bound.optimum and is_plan:
        return replace(row, alg_mean=bound.value, ratio=share, ratio_low=share, ratio_high=share)
    return replace(
        row,
        alg_mean=bound.value if bound.is_attained and is_plan else min(row.alg_mean, bound.value),
        ratio=min(row.ratio, share),
        ratio_low=min(row.ratio_low, share),
        ratio_high=min(row.ratio_high, share),
    )


def _share_of_optimum(bound: Bound, row: Summary) -> float | None:
    """The bound as a ratio, or None if nothing can be matched."""
    # With one replication the standard error is NaN.
    margin = Z_95 * row.opt_se if row.opt_se > 0 else 0
    optimum = bound.optimum or row.opt_mean - margin
    if optimum > 0:
        return min(bound.value / optimum, 1.0)
    return 1.0 if row.opt_mean > 0 else None


def score(folder: RunFolder, row: Summary, plan: PlanResult, is_plan: bool) -> Row:
    """A row of `plan.parquet`, in which the sampled scores are made consistent with the exact bound.

    Where the best plan was solved exactly, its figures and E[OPT] are exact. Otherwise the bound is divided by the
    lower confidence limit of E[OPT]. An estimate that exceeds the bound within sampling error is clipped to it, which
    brings it nearer to the true value. One that is further off is left as it is, and the row gets an error.
    """
    bound = plan.bound
    share = _share_of_optimum(bound, row)
    if bound.optimum is not None:
        row = replace(row, opt_mean=bound.optimum)
    # The failure-aware and failure-blind exchanges ignore `total`. If they exceed it, the bound does not apply to them.
    is_within_total = plan.total is None or row.queries_mean <= plan.total
    if share is not None and row.has_ratio and is_within_total:
        cell = folder.cells[row.cell]
        possible = possible_means(folder.of(row.cell, cell.block).tally, cell)
        error = _contradiction(row, possible, bound, is_plan)
        row = replace(row, error=error) if error else _clip_to(bound, share, row, is_plan)
    columns = row.columns()
    return {
        "budget": plan.budget,
        **{key: columns[key] for key in _SCORES},
        "upper_bound": bound.value,
        "upper_bound_ratio": share,
        "tests": columns["queries_mean"],
        "max_degree": row.max_degree,
        "error": row.error,
        "replications": row.replications,
    }
