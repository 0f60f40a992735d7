"""From a run folder to the rows of its summary, and to their scores."""

import dataclasses
import math
from collections.abc import Collection, Iterable
from functools import partial
from typing import Any, NamedTuple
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

MOST_PAIRED = 1 << 17
"""The replications of a cell that paired differences look at."""


class _Known(NamedTuple):
    state: object
    row: Summary
    draws: list[Row]


_known: WeakKeyDictionary[RunFolder, dict[str, _Known]] = WeakKeyDictionary()
"""A command may summarise its folder many times, while few of the rows change."""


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
        # A share that luck took past 1 is cut. One that luck cannot explain must be seen.
        most = 1.0
        if possible_means(tally, cell)[0] > cell.policy_bound:
            most = math.inf
            row.note = "its mean is above the bound on every policy, so one of the two is wrong"
        shares = (min(x / cell.policy_bound, most) for x in mean_limits(tally, cell, "alg"))
        row.alg_over_bound, row.alg_over_bound_low, row.alg_over_bound_high = shares
    if found := estimate(tally, cell):
        row.ratio, row.ratio_low, row.ratio_high = found


def is_finished(cell: CellRecord, stored: Stored) -> bool:
    """Whether it has all that was last asked of it."""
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
    """A cell's row. A failed cell has no estimates: the replications that did not fail are no fair sample."""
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
    """A row of `draws.parquet`. With its two seeds, and no `instance.draws`, a run gives the same replications."""
    columns = graph.columns() | {"family": cell.family, "seed": cell.draw_seed, "instance.seed": cell.draw_seed}
    return {key: value for key, value in columns.items() if key not in ("instance_hash", "expected", "verdict")}


def _summarised(folder: RunFolder, names: list[str]) -> tuple[Summary, list[Row]]:
    cells = [folder.cells[name] for name in names]
    stored = [folder.of(name, cell.block) for name, cell in zip(names, cells, strict=True)]
    if not cells[0].family:
        return _cell_row(names[0], cells[0], stored[0]), []
    # What is expected is expected of the family, and not of each graph.
    graphs = list(map(_cell_row, names, (dataclasses.replace(cell, expect={}) for cell in cells), stored))
    return family_row(graphs, cells, [one.tally for one in stored]), list(map(_draw_row, graphs, cells))


def _state(folder: RunFolder, names: list[str]) -> list[tuple[Any, ...]]:
    """All that a row is made from: a replication's results never change, so their numbers stand for them."""
    cells = [folder.cells[name] for name in names]
    stored = [folder.of(name, cell.block) for name, cell in zip(names, cells, strict=True)]
    return [(*vars(cell).values(), x.ranges, x.seconds) for cell, x in zip(cells, stored, strict=True)]


def _known_rows(folder: RunFolder, members: Iterable[tuple[str, list[str]]]) -> list[_Known]:
    known = _known.setdefault(folder, {})
    found = []
    for name, cells in members:
        state = _state(folder, cells)
        if name not in known or known[name].state != state:
            known[name] = _Known(state, *_summarised(folder, cells))
        found.append(known[name])
    return found


def some_rows(folder: RunFolder, names: Collection[str]) -> list[Summary]:
    """Rows of the summary, by their `cell`."""
    members = folder.members() if any(name not in folder.cells for name in names) else {}
    return [known.row for known in _known_rows(folder, ((name, members.get(name, [name])) for name in names))]


def _all_known(folder: RunFolder) -> list[_Known]:
    return _known_rows(folder, counted(folder.members().items(), "working out the estimates"))


def summary_rows(folder: RunFolder) -> list[Summary]:
    return [known.row for known in _all_known(folder)]


def write_summary(folder: RunFolder) -> list[Summary]:
    """Write `summary.parquet`, and `draws.parquet`, which has a row for each graph of a family."""
    found = _all_known(folder)
    rows = [known.row for known in found]
    with working("writing the summary"):
        names = [] if rows else list(Summary("", "", "", "", 0, 0, 0).columns())
        write_parquet(folder.path / "summary.parquet", [row.columns() for row in rows], COLUMN_TYPES, names)
        if draws := [draw for known in found for draw in known.draws]:
            write_parquet(folder.path / "draws.parquet", draws, COLUMN_TYPES)
    return rows


def first_replications(folder: RunFolder, names: Collection[str]) -> dict[str, Rows]:
    """The rows that paired differences look at, for each of some cells. A missing replication is NaN."""
    ends = {name: min(folder.of(name, folder.cells[name].block).end, MOST_PAIRED) for name in names}
    found = {name: Rows(*np.full((3, end), np.nan)) for name, end in ends.items()}
    for segment, rows in folder.rows_of(ends):
        count = min(segment.end, ends[segment.cell]) - segment.first
        for whole, part in zip(found[segment.cell], rows, strict=True):
            whole[segment.first : segment.first + count] = part[:count]
    return found


def load_scores(folder: RunFolder, row_names: Collection[str]) -> dict[str, Scores]:
    """The scores of some rows of the summary, by their `cell`."""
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
