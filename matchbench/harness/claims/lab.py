"""The tools that all claims share, to run their experiment files and to solve small instances exactly."""

import copy
import dataclasses
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from matchbench.harness.claims.fits import Shape, fit_limit
from matchbench.harness.claims.verdicts import Claim, estimated_value
from matchbench.harness.config.command_keys import Expectation, GridSettings, RunSettings
from matchbench.harness.config.entries import Spec
from matchbench.harness.config.overrides import load
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.engine.base import EngineError
from matchbench.harness.engine.exact_jobs import Problem, solve_all
from matchbench.harness.engine.session import Session
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.grid.cells import Cell
from matchbench.harness.instances.readers.graphs.networks import to_node_link
from matchbench.harness.statistics.intervals import Z_95, Limits, estimate, ratio_standard_error, tail_for
from matchbench.harness.statistics.naming import algorithm_of, side
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.files import write_json
from matchbench.harness.store.tables import Row
from matchbench.harness.store.tally import Tally

AKRIDA = "Akrida et al."
ASSADI = "Assadi et al."
COSTELLO = "Costello et al."
FARHADI = "Farhadi et al."

Point = tuple[int, float, float]
"""An instance's size, the value measured on it, and that value's standard error."""


class Control(NamedTuple):
    """A negative control: a plausible algorithm that lacks the guarantee, and so should fail its test."""

    name: str
    """Its name in the results."""
    algorithm: Spec
    """Its configuration."""
    rule: str = ""
    """A clause that says what it does, if its name does not."""


class Check(NamedTuple):
    """How one claim is tested."""

    judge: Callable[["Lab", str], Claim]
    """Computes the result, given the lab and the claim's name."""
    sampled: bool = False
    """Whether the claim is tested by simulation, with the experiment file of its name."""
    in_the_papers: bool = True
    """Whether the claim concerns the four main papers. Only those claims are checked by default."""
    controls: tuple[Control, ...] = ()
    """A guarantee's grid must reject the first of these. Any others are run too, and reported."""
    begin: Callable[["Lab", str], None] | None = None
    """Starts a long computation that `judge` will need, so that it runs in parallel with the experiments."""


def from_other_papers(checks: dict[str, Check]) -> dict[str, Check]:
    """Mark these checks as not belonging to the four main papers."""
    return {name: check._replace(in_the_papers=False) for name, check in checks.items()}


class Measured(NamedTuple):
    """One row of an experiment's summary, with its cell and tally.

    For a family of random graphs, the cell and the tally are those of the first graph only.
    """

    cell: Cell
    row: Summary
    tally: Tally

    @property
    def point(self) -> Point:
        """The size, the ratio and its standard error, for fitting a curve."""
        return cast(int, self.row.parameters["instance.n"]), self.row.ratio, ratio_standard_error(self.tally)

    @property
    def name(self) -> str:
        """The algorithm and the instance, each with the parameters that are set."""
        names = []
        for one in (algorithm_of(self.row), side("instance", self.row.instance, self.row.parameters)):
            names.append(one.described(key for key, value in one.parameters.items() if value not in (None, False)))
        return ", ".join(names)


def joint_limits(cells: Sequence[Measured]) -> list[Limits]:
    """The cells' ratios, with simultaneous confidence limits (Bonferroni)."""
    return [found for m in cells if (found := estimate(m.tally, m.cell.record, tail_for(len(cells))))]


class Lab:
    """Runs the experiments and solves the instances that claims ask for, each once."""

    def __init__(self, session: Session, profile: str, seed: int) -> None:
        self.session = session
        self.profile = profile
        self.seed = seed
        self._catalogue = Catalogue(nearby=False)
        self._builder = GridBuilder(self._catalogue)
        self._experiments: dict[str, RunSettings] = {}
        self._measured: dict[tuple[str, str | None], list[Measured]] = {}
        self.convergence: list[Row] = []
        self.control: Control | None = None

    def with_control(self, control: Control) -> "Lab":
        """A view of this lab in which the control replaces each experiment's algorithms. Results are shared."""
        lab = copy.copy(self)
        lab.control = control
        return lab

    def cells(self, name: str, control: Control | None = None) -> list[Cell]:
        """The cells of `matchbench run experiment=NAME`, with the control as their algorithm if one is given."""
        if name not in self._experiments:
            keys = [f"experiment={name}", f"profile={self.profile}", f"seed={self.seed}"]
            (self._experiments[name],) = load("run", keys, self._catalogue)
        settings = copy.deepcopy(self._experiments[name])
        if control:
            settings.algorithm = control.algorithm
        return self._builder.cells([settings])

    def measure_all(self, wanted: Sequence[tuple[str, Control | None]]) -> None:
        """Run experiments together, so that cells of one instance share OPT, and kernels compile side by side."""
        grids = {_key(*pair): self.cells(*pair) for pair in wanted if _key(*pair) not in self._measured}
        if not grids:
            return
        # Interleave the experiments' cells.
        cells = [cell for row in itertools.zip_longest(*grids.values()) for cell in row if cell]
        # A control is meant to fall short, so its rows of the summary get no expectation to violate.
        controls = {cell for (_, control), grid in grids.items() if control for cell in grid}
        asked = [dataclasses.replace(cell, expect=Expectation()) if cell in controls else cell for cell in cells]
        rows = dict(zip(cells, self.session.replicate(asked), strict=True))
        _check_none_failed([row.columns() for row in rows.values() if row.error])
        folder = self.session.folder
        members = folder.members()
        for key, grid in grids.items():
            self._measured[key] = []
            for cell in grid:
                if cell.leads_row:
                    first_member = members[rows[cell].cell][0]
                    self._measured[key].append(Measured(cell, rows[cell], folder.stored[first_member].tally))

    def measure(self, name: str) -> list[Measured]:
        self.measure_all([(name, self.control)])
        return self._measured[_key(name, self.control)]

    def problems(self, model: str, instance: Spec, algorithm: Spec | None = None) -> list[Problem]:
        """A problem, to be solved in exact fractions, for each instance that the spec describes."""
        (block,) = self._builder.blocks(GridSettings(instances=[instance], algorithms=[algorithm] if algorithm else []))
        entry = next(iter(block.entries), None)
        return [Problem.of(model, source, entry, True) for source in self._builder.sources(block)]

    def solve(self, problems: Sequence[Problem]) -> list[Row]:
        rows = solve_all(self.session, problems)
        _check_none_failed(rows)
        return rows

    def store_counterexample(self, name: str, instance: Any) -> str:
        """Write the instance that refutes a claim, and return its path within the run folder."""
        write_json(self.session.folder.path / "counterexamples" / f"{name}.json", to_node_link(instance, refutes=name))
        return f"counterexamples/{name}.json"

    def extrapolate(
        self, name: str, paper: str, published: float, digits: int, points: Sequence[Point], shape: Shape, method: str
    ) -> Claim:
        """Test a published limit for large n against a curve fitted to the points, which are kept for the report.

        In `method`, "{sizes}" stands for the range of n, and "{shape}" for the description of the curve.
        """
        sizes, values, errors = map(np.array, zip(*points, strict=True))
        limits, curve = fit_limit(sizes, values, errors, shape)
        for (n, value, error), fitted in zip(points, curve.tolist(), strict=True):
            interval = {"low": value - Z_95 * error, "high": value + Z_95 * error}
            self.convergence.append({"claim": name, "n": n, "ratio": value, **interval, "fitted": fitted})
        method = method.format(sizes=f"n = {sizes[0]} to {sizes[-1]}", shape=shape)
        return estimated_value(name, paper, published, digits, limits, method)


def _key(name: str, control: Control | None) -> tuple[str, str | None]:
    return name, control.name if control else None


def _check_none_failed(rows: list[Row]) -> None:
    for row in rows:
        if row["error"]:
            raise EngineError(f"{row['algorithm'] or 'the exact solver'} failed on {row['instance']}: {row['error']}")
