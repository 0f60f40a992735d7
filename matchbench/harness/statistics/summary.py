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
_BOUND_PREFIXES = ("policy_bound", "alg_over_bound")
"""The columns whose names start with these are stored only for a cell that has a bound."""


def shard_note(cell: CellRecord) -> str | None:
    return f"shard {cell.shard} only" if cell.shard else None


def figure_columns(name: str) -> tuple[str, str, str]:
    return name, f"{name}_low", f"{name}_high"


@dataclass
class Summary:
    """A row of `summary.parquet`, whose columns docs/results.md explains. A missing number is NaN.

    Each field before `extras` is a column of the same name, and none from `extras` on is.
    """

    cell: str
    """The name of the cell or family: a hash of the instance, the model, the algorithm, its code and the seed."""
    model: str
    """The name of the model."""
    instance: str
    """The instance's label."""
    algorithm: str
    """The algorithm's label."""
    vertices: int
    """The number of vertices. For a family it is the rounded mean."""
    edges: int
    """The number of edges. For a family it is the rounded mean."""
    replications: int
    """The number of replications that are stored."""
    alg_mean: float = math.nan
    """The estimate of E[ALG]."""
    opt_mean: float = math.nan
    """The estimate of E[OPT]."""
    opt_se: float = math.nan
    """The standard error of `opt_mean`."""
    ratio: float = math.nan
    """The estimate of E[ALG] / E[OPT]."""
    ratio_low: float = math.nan
    """The lower limit of the ratio's 95% confidence interval."""
    ratio_high: float = math.nan
    """The upper limit of the ratio's 95% confidence interval."""
    alg_over_opt: float = math.nan
    """The estimate of E[ALG / OPT], counting 0/0 as 1."""
    queries_mean: float = math.nan
    """The mean number of queries in a replication."""
    max_degree: int | None = None
    """The most queries that any vertex had in any replication."""
    seconds: float = 0.0
    """The workers' time for the replications, without compilation."""
    error: str | None = None
    """Why the cell failed, in which case it has no estimates."""
    note: str | None = None
    """That the cell is unfinished or has no ratio, or why its ratio may mislead."""
    policy_bound: float = math.nan
    """An upper bound on the expected value of every policy."""
    policy_bound_ratio: float = math.nan
    """That bound divided by `opt_mean`."""
    alg_over_bound: float = math.nan
    """`alg_mean` divided by the bound."""
    alg_over_bound_low: float = math.nan
    """The lower limit of the 95% confidence interval of `alg_over_bound`."""
    alg_over_bound_high: float = math.nan
    """The upper limit of the 95% confidence interval of `alg_over_bound`."""
    expected: str | None = None
    """The expectation for the ratio in words, such as "at least 0.5"."""
    verdict: str | None = None
    """Whether the ratio meets that expectation: "consistent", "inconclusive" or "violated"."""
    role: str = "rival"
    """Either "rival", or "ceiling" for an exact solver or the optimum, or "oracle" if it sees the realisation."""
    repeatable: bool = True
    """False if playing some replications again gave different results."""
    current: bool = True
    """Whether the last command asked for this cell."""
    seed: int = 0
    """The run's seed."""
    instance_hash: str = ""
    """A hash of the instance's content."""
    code_version: str = ""
    """A hash of the algorithm's code."""
    extras: dict[str, float] = field(default_factory=dict)
    """Further statistics of the algorithm or the model, such as `stage1_share`. Each is stored as a column."""
    figures: dict[str, Limits] = field(default_factory=dict)
    """The figures that a user's algorithm records. Each is stored as three columns: the mean and its limits."""
    measures: dict[Measure, Limits] = field(default_factory=dict)
    """The model's own measures, such as a market's loss, with their limits."""
    measure_means: dict[Measure, tuple[float, float]] = field(default_factory=dict)
    """The means, per replication, of each measure's numerator and denominator."""
    parameters: dict[str, Value] = field(default_factory=dict)
    """The parameters of the instance and the algorithm. Each is stored as a column."""
    origin: str | None = None
    """A hash of the file or graph that the instance came from."""
    guarantee: float | None = None
    """The ratio that the algorithm's paper proves."""
    unfair_optimum: str | None = None
    """Why the algorithm should be measured against `policy_bound` rather than OPT, if it should."""
    caveat: str | None = None
    """Why the ratio may mislead, if it may."""
    setting: str = ""
    """A name that tells the instance from those of the other rows that are shown. `naming.named` sets it."""
    variant: str = ""
    """A name that tells the algorithm from those of the other rows that are shown. `naming.named` sets it."""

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
        """The model's measures that are stored as columns, keyed by name."""
        return {measure.name: limits for measure, limits in self.measures.items() if measure.is_column}

    @property
    def bound_note(self) -> str | None:
        """The warning to show if, in some replications, the optimum was too hard to find and a bound was used."""
        bounded = round(self.extras.get(BOUND_SHARE, 0) * self.replications)
        if not bounded:
            return None
        where = f"{bounded:,} of {self.replications:,} replications"
        return f"OPT is an upper bound in {where}, so the true ratio may be higher"

    def add_verdict(self, cell: CellRecord, limits_at: Callable[[float], Limits | None]) -> None:
        """Test the ratio against the cell's expectation, if it has one.

        `limits_at` returns the ratio's limits for a tail probability. Shards get no verdict until they are merged.
        """
        if cell.expect and not cell.shard and (expect := Expectation(**cell.expect)):
            tail = tail_for(cell.expected_of)
            self.expected = in_words(expect)
            self.verdict = judged(expect, None if self.error else limits_at(tail), tail)

    def mark_unrepeatable(self, cause: str) -> None:
        """Note the cause and make the intervals uninformative, since the replications are not independent samples."""
        self.note = f"{NOT_REPEATABLE}. {cause}"
        self.figures = {name: Limits(x.value, -math.inf, math.inf) for name, x in self.figures.items()}
        for measure, limits in self.measures.items():
            if not math.isnan(limits.value):
                self.measures[measure] = Limits(limits.value, 0.0, math.inf)

    def columns(self) -> Row:
        """The row as it is stored, with None for NaN. The bound's columns are included only if there is a bound."""
        names = _COLUMNS_WITHOUT_BOUND if math.isnan(self.policy_bound) else _COLUMNS
        row = {name: getattr(self, name) for name in names} | self.extras
        for name, limits in (self.measured | self.figures).items():
            row |= zip(figure_columns(name), limits, strict=True)
        return {name: None if value != value else value for name, value in row.items()} | self.parameters

    @classmethod
    def from_columns(cls, row: Mapping[str, Any]) -> "Summary":
        # Only NaN differs from itself.
        given = {name: value for name, value in row.items() if value is not None and value == value}
        own = {name: given[name] for name in _COLUMNS if name in given}
        return cls(**own, parameters={name: value for name, value in given.items() if "." in name})


_FIELDS = [item.name for item in fields(Summary)]
_COLUMNS = _FIELDS[: _FIELDS.index("extras")]
"""The fields that are stored as columns of the same name."""
_COLUMNS_WITHOUT_BOUND = [name for name in _COLUMNS if not name.startswith(_BOUND_PREFIXES)]

COLUMN_TYPES = {item.name: "float64" for item in fields(Summary) if item.type is float} | {"max_degree": "int64"}
COLUMN_TYPES |= dict.fromkeys(("error", "note", "expected", "verdict"), "string")
_UNRESERVED_FIELDS = {"measures", "measure_means", "repeatable"}
"""Fields whose names a user's figure may also have, for backward compatibility."""
COLUMN_NAMES = frozenset(_FIELDS) - _UNRESERVED_FIELDS | {"family", "remark"}
"""The reserved names, which a user's figure may not have."""
