"""The summary: one row for each cell of a run folder."""

from matchbench.harness.expectations import in_words, judged
from matchbench.harness.records import CellRecord
from matchbench.harness.settings import Expectation
from matchbench.harness.statistics import estimate, is_precise, opt_standard_error, tail_for
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.parts import Stored
from matchbench.harness.store.tables import Row

_NAMES = ("model", "instance", "algorithm", "vertices", "edges")
_ESTIMATES = ("alg_mean", "opt_mean", "opt_se", "ratio", "ratio_low", "ratio_high", "alg_over_opt", "queries_mean")
COLUMN_TYPES = (
    dict.fromkeys(_ESTIMATES, "float64")
    | {"max_degree": "int64"}
    | dict.fromkeys(("error", "note", "expected", "verdict"), "string")
)


def _estimates(cell: CellRecord, stored: Stored) -> Row:
    tally, sums = stored.tally, stored.tally.sums
    row: Row = {f"{name}_mean": float(sums[name] / tally.count) for name in ("alg", "opt", "queries")}
    row["alg_over_opt"], row["opt_se"] = float(sums["alg_over_opt"] / tally.count), opt_standard_error(tally)
    row["max_degree"] = int(tally.peaks["max_degree"])
    for name, kind in cell.extras.items():
        whole = sums["alg"] if kind == "share" else tally.count
        row[name] = tally.peaks[name] if kind == "max" else float(sums[name] / whole) if whole else None
    if found := estimate(tally, cell):
        row["ratio"], row["ratio_low"], row["ratio_high"] = found
    return row


def _note(cell: CellRecord, stored: Stored) -> str | None:
    count, precision = stored.tally.count, cell.precision
    if count and not stored.tally.sums["opt"]:
        return "OPT was 0 in every replication, so there is no ratio"
    if precision and count >= cell.replications and not is_precise(stored.tally, cell, precision):
        return "the cap on replications came before the precision"
    if count < cell.replications and not (precision and is_precise(stored.tally, cell, precision)):
        return "unfinished"
    return None


def _summary_row(name: str, cell: CellRecord, stored: Stored) -> Row:
    """A failed cell has no estimates: the replications that did not fail are no fair sample."""
    row: Row = {"cell": name, **{key: getattr(cell, key) for key in _NAMES}, "replications": stored.tally.count}
    row |= dict.fromkeys((*_ESTIMATES, "max_degree"))
    if stored.tally.count and not cell.error:
        row |= _estimates(cell, stored)
    row |= {"seconds": stored.seconds, "error": cell.error, "note": None if cell.error else _note(cell, stored)}
    if cell.policy_bound is not None:
        row |= {
            "policy_bound": cell.policy_bound,
            "policy_bound_ratio": cell.policy_bound / row["opt_mean"] if row["opt_mean"] else None,
        }
    expect, tail = Expectation(**cell.expect), tail_for(cell.expected_of)
    limits = estimate(stored.tally, cell, tail) if expect and not cell.error else None
    row |= {"expected": in_words(expect) or None, "verdict": judged(expect, limits, tail)}
    names = ("current", "seed", "instance_hash", "code_version")
    return row | {key: getattr(cell, key) for key in names} | cell.parameters


def summary_rows(folder: RunFolder) -> list[Row]:
    return [_summary_row(name, cell, folder.of(name, cell.block)) for name, cell in folder.cells.items()]
