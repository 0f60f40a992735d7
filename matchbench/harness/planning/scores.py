"""A plan's score, beside the other algorithms' under the same caps and beside the bound."""

from collections.abc import Iterator
from dataclasses import replace

from matchbench.algorithms.planners.protocol import Bound, Planner
from matchbench.harness.config.command_keys import PlanSettings
from matchbench.harness.config.entries import as_spec
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.grid.cells import Cell, NamedAlgorithm
from matchbench.harness.instances.building.build import NamedInstance
from matchbench.harness.statistics.intervals import Z_95, possible_means
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.tables import Row

_SCORES = ("cell", "instance", "algorithm", "alg_mean", "opt_mean", "ratio", "ratio_low", "ratio_high")


def _in_next_round(builder: GridBuilder, planner: Planner, entry: NamedAlgorithm) -> NamedAlgorithm:
    algorithm = planner.in_next_round(entry.algorithm, entry.code.version)
    (later,) = builder.algorithms(as_spec("algorithm", algorithm))
    return replace(later, label=entry.label)


def contest(
    builder: GridBuilder,
    settings: PlanSettings,
    source: NamedInstance,
    planner: Planner,
    budgeted: NamedAlgorithm,
    tests: list[int],
    rivals: list[NamedAlgorithm],
) -> Iterator[Cell]:
    """The cell of the plan that `budgeted` chose, and then its rivals'."""
    entries = [replace(budgeted, algorithm=planner.as_algorithm(tests, budgeted.parameters)), *rivals]
    if len(planner.passed):
        entries = [_in_next_round(builder, planner, entry) for entry in entries]
    for entry in entries:
        yield Cell(source, entry, settings.seed, planner.replications(entry.algorithm, settings.replications))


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
    """The row with no figure above the bound, whose `share` of the optimum is given. A solved plan's are exact."""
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


def score(folder: RunFolder, row: Summary, budget: int, total: int | None, bound: Bound, is_plan: bool) -> Row:
    """A row of `plan.parquet`. The bound is exact and the scores are sampled, so they are first put on one footing.

    Where the best plan was solved, its figures and E[OPT] are exact. Otherwise the bound is divided by the lower
    limit of E[OPT]. An estimate that luck took past the bound is cut to it, which brings it nearer to the truth.
    One that is further off is left as it is, and fails.
    """
    share = _share_of_optimum(bound, row)
    if bound.optimum is not None:
        row = replace(row, opt_mean=bound.optimum)
    # Under a total, the two simple exchanges are not held to it, and so not to the bound.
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
