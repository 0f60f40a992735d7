"""How far the last command's cells are, as plain data: what `matchbench status` shows."""

import itertools
from typing import Any

from matchbench.harness.statistics.naming import named
from matchbench.harness.statistics.rows import is_finished, some_rows
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.folder import RunFolder

MOST_ROWS = 100
"""Of estimates, and of failures, in a status that is to be quick."""
_ESTIMATES = ("cell", "replications", "opt_mean", "ratio", "ratio_low", "ratio_high", "note")


def _estimate(row: Summary) -> dict[str, Any]:
    columns = row.columns()
    return {"instance": row.setting, "algorithm": row.variant} | {key: columns[key] for key in _ESTIMATES}


def _failure(row: Summary) -> dict[str, Any]:
    return {"instance": row.setting, "algorithm": row.variant, "cell": row.cell, "error": row.error}


def standing_of(folder: RunFolder, unnamed: int = 0, most_rows: int | None = MOST_ROWS) -> dict[str, Any]:
    """`unnamed` more cells are still to come. Each graph of a family counts as a cell, but the family has one row."""
    counts = dict.fromkeys(("cells", "cells_done", "cells_failed", "replications", "replications_wanted"), 0)
    begun: dict[str, None] = {}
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
            begun[cell.family or name] = None
    estimated = [name for name in begun if name not in failed]
    wanted = [*itertools.islice(estimated, most_rows), *itertools.islice(failed, most_rows)]
    rows = named(some_rows(folder, wanted))
    standing: dict[str, Any] = counts | {"cells": counts["cells"] + unnamed, "cells_unnamed": unnamed}
    if has_precision or unnamed:
        standing["replications_wanted"] = None
    return standing | {
        "rows": len(estimated),
        "estimates": [_estimate(row) for row in rows if not row.error],
        "failures": [_failure(row) for row in rows if row.error],
    }
