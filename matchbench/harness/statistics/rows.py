"""Compute the summary's rows from a run folder, and load the scores behind them."""

import dataclasses
import math
from collections.abc import Collection, Iterable
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from matchbench.harness.statistics.families import family_row
from matchbench.harness.statistics.figures import figure_limits
from matchbench.harness.statistics.intervals import (
    estimate,
    is_precise,
    mean_limits,
    opt_standard_error,
    possible_means,
)
from matchbench.harness.statistics.measures import measure_limits, measure_means
from matchbench.harness.statistics.scores import Scores
from matchbench.harness.statistics.summary import COLUMN_TYPES, NO_RATIO, UNFINISHED, Summary, shard_note
from matchbench.harness.store.cell_record import CellRecord
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.parts import Rows, Stored
from matchbench.harness.store.tables import Row, write_parquet
from matchbench.harness.store.tally import divided
from matchbench.harness.terminal.console import counted, working

MAX_PAIRED = 1 << 17
"""Paired differences use at most this many of a cell's replications, from the first on."""


class _CachedRow(NamedTuple):
    state: object
    row: Summary
    draws: list[Row]


_row_cache: WeakKeyDictionary[RunFolder, dict[str, _CachedRow]] = WeakKeyDictionary()
"""The rows already computed for each folder. A command may summarise its folder many times, while few rows change."""


def _add_estimates(row: Summary, cell: CellRecord, stored: Stored) -> None:
    tally = stored.tally
    sums = tally.sums
    row.alg_mean = divided(sums["alg"], tally.count)
    row.opt_mean = divided(sums["opt"], tally.count)
    row.queries_mean = divided(sums["queries"], tally.count)
    row.alg_over_opt = divided(sums["alg_over_opt"], tally.count)
    row.opt_se = opt_standard_error(tally)
    row.max_degree = int(tally.peaks["max_degree"])
    for name, kind in cell.extras.items():
        if kind == "max":
            row.extras[name] = tally.peaks[name]
            continue
        whole = sums["alg"] if kind == "share" else tally.count
        row.extras[name] = divided(sums[name], whole) if whole else math.nan
    row.figures = {name: figure_limits(tally, cell, name) for name in cell.figures}
    row.measures = {measure: measure_limits(tally, cell, measure) for measure in cell.measures}
    row.measure_means = {measure: measure_means(tally, measure) for measure in cell.measures}
    if cell.policy_bound:
        # A ratio above 1 is clipped if sampling error can explain it. Otherwise it shows a bug, and is reported.
        cap = 1.0
        if possible_means(tally, cell)[0] > cell.policy_bound:
            cap = math.inf
            row.note = "its mean is above the bound on every policy, so one of the two is wrong"
        shares = (min(x / cell.policy_bound, cap) for x in mean_limits(tally, cell, "alg"))
        row.alg_over_bound, row.alg_over_bound_low, row.alg_over_bound_high = shares
    if found := estimate(tally, cell):
        row.ratio, row.ratio_low, row.ratio_high = found


def is_finished(cell: CellRecord, stored: Stored) -> bool:
    """Whether the cell has all the replications that were last requested, or has reached the requested precision."""
    share = cell.share
    if stored.count_in(share) == len(share):
        return True
    has_no_gaps = 0 < stored.tally.count == stored.end
    return bool(cell.precision and has_no_gaps and is_precise(stored.tally, cell, cell.precision))


def _note(cell: CellRecord, stored: Stored) -> str | None:
    count = stored.tally.count
    if count and not stored.tally.sums["opt"]:
        return NO_RATIO
    if not is_finished(cell, stored):
        return UNFINISHED
    if cell.precision and not is_precise(stored.tally, cell, cell.precision):
        return "the cap on replications came before the precision"
    return shard_note(cell) or cell.caveat


def _cell_row(name: str, cell: CellRecord, stored: Stored) -> Summary:
    """A cell's row. A failed cell has no estimates, since the replications that succeeded are a biased sample."""
    row = Summary.without_results(name, cell)
    row.replications = stored.tally.count
    row.seconds = stored.seconds
    row.note = None if cell.error else _note(cell, stored)
    if stored.tally.count and not cell.error:
        _add_estimates(row, cell, stored)
    if row.bound_note:
        row.caveat = "; ".join(filter(None, (row.caveat, row.bound_note)))
        row.note = UNFINISHED if row.note == UNFINISHED else "; ".join(filter(None, (row.note, row.bound_note)))
    if cell.unrepeatable:
        row.mark_unrepeatable(cell.unrepeatable)
    if cell.policy_bound is not None:
        row.policy_bound, row.policy_bound_ratio = cell.policy_bound, cell.policy_bound / (row.opt_mean or math.nan)
    row.add_verdict(cell, partial(estimate, stored.tally, cell))
    return row


def _draw_row(graph: Summary, cell: CellRecord) -> Row:
    """A row of `draws.parquet`. A run with its two seeds, and without `instance.draws`, reproduces its replications."""
    columns = graph.columns() | {"family": cell.family, "seed": cell.draw_seed, "instance.seed": cell.draw_seed}
    return {key: value for key, value in columns.items() if key not in ("instance_hash", "expected", "verdict")}


def _summarised(names: list[str], cells: list[CellRecord], stored: list[Stored]) -> tuple[Summary, list[Row]]:
    if not cells[0].family:
        return _cell_row(names[0], cells[0], stored[0]), []
    # An expectation applies to the whole family, and not to each graph.
    graphs = list(map(_cell_row, names, (dataclasses.replace(cell, expect={}) for cell in cells), stored))
    return family_row(graphs, cells, [one.tally for one in stored]), list(map(_draw_row, graphs, cells))


def _cached_rows(folder: RunFolder, members: Iterable[tuple[str, list[str]]]) -> list[_CachedRow]:
    cached = _row_cache.setdefault(folder, {})
    found = []
    for row, names in members:
        cells = [folder.cells[name] for name in names]
        stored = [folder.of(name, cell.block) for name, cell in zip(names, cells, strict=True)]
        # A replication's results never change, so the ranges of replications identify them.
        state = [(*vars(cell).values(), x.ranges, x.seconds) for cell, x in zip(cells, stored, strict=True)]
        if row not in cached or cached[row].state != state:
            cached[row] = _CachedRow(state, *_summarised(names, cells, stored))
        found.append(cached[row])
    return found


def some_rows(folder: RunFolder, names: Collection[str]) -> list[Summary]:
    """The summary's rows whose `cell` is one of these names."""
    members = folder.members() if any(name not in folder.cells for name in names) else {}
    return [cached.row for cached in _cached_rows(folder, ((name, members.get(name, [name])) for name in names))]


def _all_cached_rows(folder: RunFolder) -> list[_CachedRow]:
    return _cached_rows(folder, counted(folder.members().items(), "working out the estimates"))


def summary_rows(folder: RunFolder) -> list[Summary]:
    return [cached.row for cached in _all_cached_rows(folder)]


def write_summary(folder: RunFolder) -> list[Summary]:
    """Write `summary.parquet`, and `draws.parquet`, which has a row for each graph of a family."""
    found = _all_cached_rows(folder)
    rows = [cached.row for cached in found]
    with working("writing the summary"):
        names = [] if rows else list(Summary("", "", "", "", 0, 0, 0).columns())
        write_parquet(folder.path / "summary.parquet", [row.columns() for row in rows], COLUMN_TYPES, names)
        if draws := [draw for cached in found for draw in cached.draws]:
            write_parquet(folder.path / "draws.parquet", draws, COLUMN_TYPES)
    return rows


def first_replications(folder: RunFolder, names: Collection[str]) -> dict[str, Rows]:
    """For each named cell, the replications that paired differences use. A missing replication is NaN."""
    ends = {name: min(folder.of(name, folder.cells[name].block).end, MAX_PAIRED) for name in names}
    found = {name: Rows(*np.full((3, end), np.nan)) for name, end in ends.items()}
    for segment, rows in folder.rows_of(ends):
        count = min(segment.end, ends[segment.cell]) - segment.first
        for whole, part in zip(found[segment.cell], rows, strict=True):
            whole[segment.first : segment.first + count] = part[:count]
    return found


def load_scores(folder: RunFolder, row_names: Collection[str]) -> dict[str, Scores]:
    """The scores behind the named rows of the summary, keyed by the row's `cell`."""
    members = folder.members()
    scores = {}
    for name, rows in first_replications(folder, [name for name in row_names if name in folder.cells]).items():
        cell = folder.cells[name]
        scores[name] = Scores(*rows, cell.block, (cell,))
    for family in set(row_names) - scores.keys():
        cells = {name: folder.cells[name] for name in members[family]}
        tallies = [folder.of(name, cell.block).tally for name, cell in cells.items()]
        scores[family] = Scores.of_family(list(cells.values()), tallies)
    return scores
