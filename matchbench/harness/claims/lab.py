"""What the claims share: a way to run their experiment files, and to solve small instances."""

import copy
import dataclasses
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from matchbench.harness.claims.fits import Shape, fit_limit
from matchbench.harness.claims.verdicts import Claim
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


class Control(NamedTuple):
    """A plausible algorithm that lacks a guarantee. `rule` says what it does, where its name does not."""

    name: str
    algorithm: Spec
    rule: str = ""


class Check(NamedTuple):
    """How one claim is judged. A `sampled` one has the experiment file of its name.

    A guarantee's grid must reject the first of its `controls`. Any others are tried too, and reported.
    `begin` starts a long computation that `judge` will ask for, so that it runs beside the experiments.
    """

    judge: Callable[["Lab", str], Claim]
    sampled: bool = False
    in_the_papers: bool = True
    controls: tuple[Control, ...] = ()
    begin: Callable[["Lab", str], None] | None = None


class Measured(NamedTuple):
    """One row of an experiment's summary, with its cell and tally. For a family those are only its first graph's."""

    cell: Cell
    row: Summary
    tally: Tally

    @property
    def point(self) -> tuple[int, float, float]:
        """For a fit: the size, the ratio and its standard error."""
        return cast(int, self.row.parameters["instance.n"]), self.row.ratio, ratio_standard_error(self.tally)

    @property
    def name(self) -> str:
        """The algorithm and the instance, each with the parameters that are set."""
        names = []
        for one in (algorithm_of(self.row), side("instance", self.row.instance, self.row.parameters)):
            names.append(one.described(key for key, value in one.parameters.items() if value not in (None, False)))
        return ", ".join(names)


def joint_limits(cells: Sequence[Measured]) -> list[Limits]:
    """The cells' ratios, with limits that hold for all of them together."""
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
        """The same lab, in which the control takes the place of each experiment's algorithms."""
        lab = copy.copy(self)
        lab.control = control
        return lab

    def cells(self, name: str, control: Control | None = None) -> list[Cell]:
        """What `matchbench run experiment=NAME` would run, or with `algorithm=` the control."""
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
        # The experiments' cells take turns.
        cells = [cell for row in itertools.zip_longest(*grids.values()) for cell in row if cell]
        # A control is meant to fall short, so its rows of the summary expect nothing.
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

    def problems(self, model: str, instances: list[Any], algorithm: Any = None) -> list[Problem]:
        (block,) = self._builder.blocks(GridSettings(instances=instances, algorithms=[algorithm] if algorithm else []))
        return [
            Problem.of(model, source, next(iter(block.entries), None), True) for source in self._builder.sources(block)
        ]

    def solve(self, problems: Sequence[Problem]) -> list[Row]:
        rows = solve_all(self.session, problems)
        _check_none_failed(rows)
        return rows

    def store_counterexample(self, name: str, instance: Any) -> str:
        write_json(
            self.session.folder.path / "counterexamples" / f"{name}.json",
            to_node_link(instance, refutes=name),
        )
        return f"counterexamples/{name}.json"

    def fit_limit(self, name: str, points: Sequence[tuple[int, float, float]], shape: Shape) -> Limits:
        """From each size's figure and standard error. The points are kept for the report."""
        n, value, error = map(np.array, zip(*points, strict=True))
        limits, fitted = fit_limit(n, value, error, shape)
        margin = Z_95 * error
        columns = {"n": n, "ratio": value, "low": value - margin, "high": value + margin, "fitted": fitted}
        for i in range(len(n)):
            self.convergence.append({"claim": name} | {key: column[i].item() for key, column in columns.items()})
        return limits


def _key(name: str, control: Control | None) -> tuple[str, str | None]:
    return name, control.name if control else None


def _check_none_failed(rows: list[Row]) -> None:
    for row in rows:
        if row["error"]:
            raise EngineError(f"{row['algorithm'] or 'the exact solver'} failed on {row['instance']}: {row['error']}")
