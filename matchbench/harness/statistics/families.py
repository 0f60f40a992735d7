"""Summarise a family, the graphs that `instance.draws` generates, in one row. Each graph is an independent sample."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from matchbench.harness.statistics.figures import family_figure_limits
from matchbench.harness.statistics.scores import Scores, ratio_limits
from matchbench.harness.statistics.summary import NO_RATIO, UNFINISHED, Summary, shard_note
from matchbench.harness.store.cell_record import CellRecord, hash_of_graphs
from matchbench.harness.store.tally import Tally

_MEANS = ("alg_mean", "opt_mean", "queries_mean", "alg_over_opt")


def precision_of_each(precision: float, draws: int) -> float:
    """The half-width to which each graph is run, so that within-graph error is half of the family's `precision`."""
    return precision * math.sqrt(draws) / 2


def _mean(rows: Sequence[Summary], name: str) -> float:
    return statistics.fmean(getattr(row, name) for row in rows)


def _extra(rows: Sequence[Summary], name: str, kind: str) -> float:
    if kind == "max":
        return max(row.extras[name] for row in rows)
    if kind == "mean":
        return statistics.fmean(row.extras[name] for row in rows)
    matching = [row for row in rows if row.alg_mean]
    if not matching:
        return math.nan
    return statistics.fmean([row.extras[name] for row in matching], [row.alg_mean for row in matching])


def _add_estimates(row: Summary, graphs: Sequence[Summary], scores: Scores, tallies: Sequence[Tally]) -> None:
    played = [graph for graph in graphs if graph.replications]
    cell = scores.cells[0]
    for name in _MEANS:
        setattr(row, name, _mean(played, name))
    if len(played) > 1:
        row.opt_se = statistics.stdev(graph.opt_mean for graph in played) / math.sqrt(len(played))
    row.max_degree = max(graph.max_degree or 0 for graph in played)
    row.extras = {name: _extra(played, name, kind) for name, kind in cell.extras.items()}
    block = max(member.block for member in scores.cells)
    filled = [tally for tally in tallies if tally.count]
    row.figures = {name: family_figure_limits(filled, block, name) for name in cell.figures}
    if found := ratio_limits(scores):
        row.ratio, row.ratio_low, row.ratio_high = found
    if cell.policy_bound is not None:
        row.policy_bound = _mean(played, "policy_bound")
        row.policy_bound_ratio = row.policy_bound / (row.opt_mean or math.nan)
        if shares := ratio_limits(scores.against_bound()):
            row.alg_over_bound, row.alg_over_bound_low, row.alg_over_bound_high = shares


def _note(row: Summary, graphs: Sequence[Summary], cell: CellRecord) -> str | None:
    lacks_graphs = len(graphs) < cell.draws and not cell.shard
    if lacks_graphs or any(graph.note == UNFINISHED for graph in graphs):
        return UNFINISHED
    if cell.shard:
        return shard_note(cell)
    if not row.has_ratio:
        return NO_RATIO
    if len(graphs) == 1:
        return "one graph says nothing of the others; raise instance.draws"
    if cell.precision:
        wanted = cell.precision / precision_of_each(1.0, len(graphs))
        if row.ratio_high - row.ratio_low > 2 * wanted:
            return "the graphs differ by more than the precision; raise instance.draws"
    return row.caveat


def family_row(graphs: Sequence[Summary], cells: Sequence[CellRecord], tallies: Sequence[Tally]) -> Summary:
    """Combine the row, the cell and the tally of each graph. A parameter that varies between graphs is left empty."""
    cell, first = cells[0], graphs[0]
    shared = {
        key: value if all(other.parameters.get(key) == value for other in cells) else None
        for key, value in cell.parameters.items()
    }
    errors = (f"with seed and instance.seed {one.draw_seed}: {one.error}" for one in cells if one.error)
    row = replace(
        Summary.without_results(str(cell.family), cell),
        vertices=round(_mean(graphs, "vertices")),
        edges=round(_mean(graphs, "edges")),
        replications=sum(graph.replications for graph in graphs),
        seconds=sum(graph.seconds for graph in graphs),
        error=next(errors, None),
        parameters=shared,
        guarantee=first.guarantee if all(graph.guarantee == first.guarantee for graph in graphs) else None,
        caveat=next((graph.caveat for graph in graphs if graph.caveat), None),
    )
    if len(cells) == cell.draws:
        # The cells' own hash may be that of the generator and its parameters, taken before any graph was built.
        row.instance_hash = hash_of_graphs(str(one.draw_hash) for one in cells)
    scores = Scores.of_family(cells, tallies)
    if not row.error:
        if row.replications:
            _add_estimates(row, graphs, scores, tallies)
        row.note = _note(row, graphs, cell)
    if cell.unrepeatable:
        row.mark_unrepeatable(cell.unrepeatable)
    row.add_verdict(cell, partial(ratio_limits, scores))
    return row
