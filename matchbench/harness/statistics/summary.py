"""The summary: one row for each cell of a run folder."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from matchbench.harness.config.command_keys import Expectation
from matchbench.harness.statistics.expectations import in_words, judged
from matchbench.harness.statistics.intervals import (
    estimate,
    is_precise,
    mean_limits,
    opt_standard_error,
    possible_means,
    tail_for,
)
from matchbench.harness.store.cell_record import CellRecord, Value
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.parts import Stored
from matchbench.harness.store.tables import Row

_NO_COLUMNS = ("extras", "parameters", "origin", "guarantee", "unfair_optimum", "caveat", "setting", "variant")


@dataclass
class Summary:
    """A row of `summary.parquet`, whose columns docs/results.md explains. A figure that is missing is NaN.

    `extras` and `parameters` have a column for each key. `setting` and `variant` are the instance's and the
    algorithm's names among the rows that they are shown with.
    """

    cell: str
    model: str
    instance: str
    algorithm: str
    vertices: int
    edges: int
    replications: int
    alg_mean: float = math.nan
    opt_mean: float = math.nan
    opt_se: float = math.nan
    ratio: float = math.nan
    ratio_low: float = math.nan
    ratio_high: float = math.nan
    alg_over_opt: float = math.nan
    queries_mean: float = math.nan
    max_degree: int | None = None
    seconds: float = 0.0
    error: str | None = None
    note: str | None = None
    policy_bound: float = math.nan
    policy_bound_ratio: float = math.nan
    alg_over_bound: float = math.nan
    alg_over_bound_low: float = math.nan
    alg_over_bound_high: float = math.nan
    expected: str | None = None
    verdict: str | None = None
    current: bool = True
    seed: int = 0
    instance_hash: str = ""
    code_version: str = ""
    extras: dict[str, float] = field(default_factory=dict)
    parameters: dict[str, Value] = field(default_factory=dict)
    origin: str | None = None
    guarantee: float | None = None
    unfair_optimum: str | None = None
    caveat: str | None = None
    setting: str = ""
    variant: str = ""

    @property
    def has_ratio(self) -> bool:
        return not math.isnan(self.ratio)

    def columns(self) -> Row:
        row = {name: value for name, value in vars(self).items() if name not in _NO_COLUMNS} | self.extras
        if math.isnan(self.policy_bound):
            row = {
                name: value for name, value in row.items() if not name.startswith(("policy_bound", "alg_over_bound"))
            }
        return {name: None if value != value else value for name, value in row.items()} | self.parameters

    @classmethod
    def from_columns(cls, row: Mapping[str, Any]) -> "Summary":
        given = {name: value for name, value in row.items() if value is not None and value == value}
        own = {item.name: given[item.name] for item in fields(cls) if item.name in given}
        return cls(**own, parameters={name: value for name, value in given.items() if "." in name})


COLUMN_TYPES = {item.name: "float64" for item in fields(Summary) if item.type is float} | {"max_degree": "int64"}
COLUMN_TYPES |= dict.fromkeys(("error", "note", "expected", "verdict"), "string")


def _add_estimates(row: Summary, cell: CellRecord, stored: Stored) -> None:
    tally, sums = stored.tally, stored.tally.sums
    row.alg_mean, row.opt_mean, row.queries_mean, row.alg_over_opt = (
        float(sums[name] / tally.count) for name in ("alg", "opt", "queries", "alg_over_opt")
    )
    row.opt_se, row.max_degree = opt_standard_error(tally), int(tally.peaks["max_degree"])
    for name, kind in cell.extras.items():
        whole = sums["alg"] if kind == "share" else tally.count
        row.extras[name] = tally.peaks[name] if kind == "max" else float(sums[name] / whole) if whole else math.nan
    if cell.policy_bound:
        # A share that luck took past 1 is cut. One that luck cannot explain must be seen.
        most = 1.0
        if possible_means(tally, cell)[0] > cell.policy_bound:
            most, row.note = math.inf, "its mean is above the bound on every policy, so one of the two is wrong"
        shares = (min(x / cell.policy_bound, most) for x in mean_limits(tally, cell, "alg"))
        row.alg_over_bound, row.alg_over_bound_low, row.alg_over_bound_high = shares
    if found := estimate(tally, cell):
        row.ratio, row.ratio_low, row.ratio_high = found


def _note(cell: CellRecord, stored: Stored) -> str | None:
    count, precision = stored.tally.count, cell.precision
    if count and not stored.tally.sums["opt"]:
        return "OPT was 0 in every replication, so there is no ratio"
    if precision and count >= cell.replications and not is_precise(stored.tally, cell, precision):
        return "the cap on replications came before the precision"
    if count < cell.replications and not (precision and is_precise(stored.tally, cell, precision)):
        return "unfinished"
    return cell.caveat


def _summary(name: str, cell: CellRecord, stored: Stored) -> Summary:
    """A failed cell has no estimates: the replications that did not fail are no fair sample."""
    row = Summary(
        cell=name,
        model=cell.model,
        instance=cell.instance,
        algorithm=cell.algorithm,
        vertices=cell.vertices,
        edges=cell.edges,
        replications=stored.tally.count,
        seconds=stored.seconds,
        error=cell.error,
        note=None if cell.error else _note(cell, stored),
        current=cell.current,
        seed=cell.seed,
        instance_hash=cell.instance_hash,
        code_version=cell.code_version,
        parameters=cell.parameters,
        origin=cell.origin,
        guarantee=cell.guarantee,
        unfair_optimum=cell.unfair_optimum,
        caveat=cell.caveat,
    )
    if stored.tally.count and not cell.error:
        _add_estimates(row, cell, stored)
    if cell.policy_bound is not None:
        row.policy_bound, row.policy_bound_ratio = cell.policy_bound, cell.policy_bound / (row.opt_mean or math.nan)
    if expect := Expectation(**cell.expect):
        tail = tail_for(cell.expected_of)
        row.expected = in_words(expect)
        row.verdict = judged(expect, None if cell.error else estimate(stored.tally, cell, tail), tail)
    return row


def summary_rows(folder: RunFolder) -> list[Summary]:
    return [_summary(name, cell, folder.of(name, cell.block)) for name, cell in folder.cells.items()]
