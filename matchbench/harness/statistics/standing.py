"""The progress of the last command's cells, as plain data for `matchbench status`."""

import itertools
from typing import Any

from matchbench.harness.statistics.naming import grouped, named
from matchbench.harness.statistics.rows import is_finished, some_rows
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.folder import RunFolder

MAX_ROWS = 100
"""To stay quick, a status lists at most this many each of estimates, violated expectations and failures."""
_ESTIMATES = ("cell", "replications", "opt_mean", "ratio", "ratio_low", "ratio_high", "note", "verdict")


def _estimate(row: Summary) -> dict[str, Any]:
    columns = row.columns()
    return {"instance": row.setting, "algorithm": row.variant} | {key: columns[key] for key in _ESTIMATES}


def _failure(row: Summary) -> dict[str, Any]:
    return {"instance": row.setting, "algorithm": row.variant, "cell": row.cell, "error": row.error}


def _absent_graphs(folder: RunFolder) -> tuple[int, int]:
    """The number of graphs of the folder's families that have no cell yet, and the replications that they need."""
    members = (cell for cell in folder.cells.values() if cell.current and cell.draws and not cell.shard)
    families = grouped(members, lambda cell: cell.family)
    absent = [(cells[0].draws - len(cells), cells[0].replications) for cells in families]
    return sum(count for count, _ in absent), sum(count * each for count, each in absent)


def _with_absent_cells(counts: dict[str, Any], folder: RunFolder, unnamed: int | None) -> dict[str, Any]:
    """Add the cells that the folder does not have yet, so that the totals are those of the whole run."""
    if unnamed is None and "cells_planned" in folder.manifest:
        unnamed = max(folder.manifest["cells_planned"] - counts["cells"], 0)
    if unnamed:
        return counts | {"cells": counts["cells"] + unnamed, "cells_unnamed": unnamed, "replications_wanted": None}
    graphs, replications = _absent_graphs(folder)
    wanted = counts["replications_wanted"] + replications
    return counts | {"cells": counts["cells"] + graphs, "cells_unnamed": 0, "replications_wanted": wanted}


def standing_of(folder: RunFolder, unnamed: int | None = None, max_rows: int | None = MAX_ROWS) -> dict[str, Any]:
    """The counts, estimates and failures of a run. Each graph of a family counts as a cell, but a family is one row.

    `unnamed` is the number of cells that are still to be added to the folder, if a running driver has reported it.
    """
    counts = dict.fromkeys(("cells", "cells_done", "cells_failed", "replications", "replications_wanted"), 0)
    # For each row that has results, whether it has an expectation to check.
    begun: dict[str, bool] = {}
    failed: dict[str, None] = {}
    has_precision = False
    for name, cell in folder.cells.items():
        if not cell.current:
            continue
        stored = folder.of(name, cell.block)
        counts["cells"] += 1
        counts["cells_failed"] += bool(cell.error)
        counts["cells_done"] += not cell.error and is_finished(cell, stored)
        counts["replications"] += stored.count_in(cell.share)
        counts["replications_wanted"] += len(cell.share)
        has_precision |= bool(cell.precision)
        if cell.error:
            failed[cell.family or name] = None
        elif stored.tally.count:
            begun[cell.family or name] = bool(cell.expect)
    estimated = [name for name in begun if name not in failed]
    judged = some_rows(folder, [name for name in estimated if begun[name]])
    violated = [row.cell for row in judged if row.verdict == "violated"]
    wanted = [name for names in (estimated, violated, failed) for name in itertools.islice(names, max_rows)]
    rows = named(some_rows(folder, dict.fromkeys(wanted)))
    standing = _with_absent_cells(counts, folder, unnamed)
    if has_precision:
        standing["replications_wanted"] = None
    return standing | {
        "gaps": [*folder.manifest.get("gaps", []), *(f"{part} is damaged" for part in folder.damaged)],
        "rows": len(estimated),
        "estimates": [_estimate(row) for row in rows if not row.error],
        "failures": [_failure(row) for row in rows if row.error],
    }
