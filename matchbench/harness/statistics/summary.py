"""The summary: one row for each cell of a run folder, or for each family of them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from matchbench.algorithms.core.measures import BOUND_SHARE, Measure
from matchbench.harness.config.command_keys import Expectation
from matchbench.harness.statistics.expectations import in_words, judged
from matchbench.harness.statistics.intervals import Limits, tail_for
from matchbench.harness.store.cell_record import CellRecord, Value
from matchbench.harness.store.tables import Row

NO_RATIO = "OPT was 0 in every replication, so there is no ratio"
UNFINISHED = "unfinished"
NOT_REPEATABLE = "not repeatable"
_NO_COLUMNS = frozenset(
    {
        "extras",
        "figures",
        "measures",
        "measure_means",
        "parameters",
        "origin",
        "guarantee",
        "unfair_optimum",
        "caveat",
        "setting",
        "variant",
    }
)


_BOUND_COLUMNS = ("policy_bound", "alg_over_bound")
"""How their names begin."""


def _is_missing(value: Any) -> bool:
    # Only NaN differs from itself.
    return value is None or value != value


def shard_note(cell: CellRecord) -> str | None:
    return f"shard {cell.shard} only" if cell.shard else None


def figure_columns(name: str) -> tuple[str, str, str]:
    return name, f"{name}_low", f"{name}_high"


@dataclass
class Summary:
    """A row of `summary.parquet`, whose columns docs/results.md explains. A figure that is missing is NaN.

    `extras` and `parameters` have a column for each key, and `figures` three. `setting` and `variant` are the
    instance's and the algorithm's names among the rows that they are shown with.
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
    role: str = "rival"
    repeatable: bool = True
    current: bool = True
    seed: int = 0
    instance_hash: str = ""
    code_version: str = ""
    extras: dict[str, float] = field(default_factory=dict)
    figures: dict[str, Limits] = field(default_factory=dict)
    measures: dict[Measure, Limits] = field(default_factory=dict)
    measure_means: dict[Measure, tuple[float, float]] = field(default_factory=dict)
    parameters: dict[str, Value] = field(default_factory=dict)
    origin: str | None = None
    guarantee: float | None = None
    unfair_optimum: str | None = None
    caveat: str | None = None
    setting: str = ""
    variant: str = ""

    @classmethod
    def without_results(cls, name: str, cell: CellRecord) -> "Summary":
        return cls(
            cell=name,
            model=cell.model,
            instance=cell.instance,
            algorithm=cell.algorithm,
            vertices=cell.vertices,
            edges=cell.edges,
            replications=0,
            error=cell.error,
            role="ceiling" if cell.is_optimum else cell.role,
            repeatable=not cell.unrepeatable,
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

    @property
    def has_ratio(self) -> bool:
        return not math.isnan(self.ratio)

    @property
    def measured(self) -> dict[str, Limits]:
        """Those of the model's `measures` that are columns, by their names."""
        return {measure.name: limits for measure, limits in self.measures.items() if measure.is_column}

    @property
    def bound_note(self) -> str | None:
        """What to say if the optimum was too hard to find in some replications."""
        bounded = round(self.extras.get(BOUND_SHARE, 0) * self.replications)
        if not bounded:
            return None
        where = f"{bounded:,} of {self.replications:,} replications"
        return f"OPT is an upper bound in {where}, so the true ratio may be higher"

    def add_verdict(self, cell: CellRecord, limits_at: Callable[[float], Limits | None]) -> None:
        """Hold the ratio to what the cell expects, if anything. `limits_at` gives its limits for a tail.

        Shards are judged together, once they are merged.
        """
        if cell.expect and not cell.shard and (expect := Expectation(**cell.expect)):
            tail = tail_for(cell.expected_of)
            self.expected = in_words(expect)
            self.verdict = judged(expect, None if self.error else limits_at(tail), tail)

    def mark_unrepeatable(self, cause: str) -> None:
        """Its replications are no independent samples of one algorithm, so none of its means has limits."""
        self.note = f"{NOT_REPEATABLE}. {cause}"
        self.figures = {name: Limits(x.value, -math.inf, math.inf) for name, x in self.figures.items()}
        for measure, limits in self.measures.items():
            if not math.isnan(limits.value):
                self.measures[measure] = Limits(limits.value, 0.0, math.inf)

    def columns(self) -> Row:
        """The row as it is stored, with None for NaN. The columns of a bound are there only if it has one."""
        left_out = _LEFT_OUT_WITHOUT_BOUND if math.isnan(self.policy_bound) else _NO_COLUMNS
        row = {name: value for name, value in vars(self).items() if name not in left_out} | self.extras
        for name, limits in (self.measured | self.figures).items():
            row |= zip(figure_columns(name), limits, strict=True)
        return {name: None if value != value else value for name, value in row.items()} | self.parameters

    @classmethod
    def from_columns(cls, row: Mapping[str, Any]) -> "Summary":
        given = {name: value for name, value in row.items() if not _is_missing(value)}
        names = {item.name for item in fields(cls)} - _NO_COLUMNS
        own = {name: value for name, value in given.items() if name in names}
        return cls(**own, parameters={name: value for name, value in given.items() if "." in name})


_LEFT_OUT_WITHOUT_BOUND = _NO_COLUMNS | {item.name for item in fields(Summary) if item.name.startswith(_BOUND_COLUMNS)}
COLUMN_TYPES = {item.name: "float64" for item in fields(Summary) if item.type is float} | {"max_degree": "int64"}
COLUMN_TYPES |= dict.fromkeys(("error", "note", "expected", "verdict"), "string")
_FREE_NAMES = {"measures", "measure_means", "repeatable"}
"""Fields whose names an earlier release left free for a user's figures."""
COLUMN_NAMES = frozenset(item.name for item in fields(Summary)) - _FREE_NAMES | {"family", "remark"}
"""What no figure of a user's may be called."""
