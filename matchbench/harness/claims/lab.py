"""What the claims share: a way to run their experiment files, and to solve small instances."""

import copy
import dataclasses
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from matchbench.harness.claims.fits import Shape, fit_limit
from matchbench.harness.claims.verdicts import Claim
from matchbench.harness.config.command_keys import Expectation, GridSettings
from matchbench.harness.config.entries import Spec
from matchbench.harness.config.overrides import load
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.engine.base import EngineError
from matchbench.harness.engine.exact_jobs import Problem, solve_all
from matchbench.harness.engine.session import Session
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.grid.cells import Cell
from matchbench.harness.instances.networks import to_node_link
from matchbench.harness.statistics.intervals import Limits, estimate, ratio_standard_error, tail_for
from matchbench.harness.statistics.naming import side
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.files import write_json
from matchbench.harness.store.tables import Row
from matchbench.harness.store.tally import Tally

AKRIDA, ASSADI, COSTELLO, FARHADI = "Akrida et al.", "Assadi et al.", "Costello et al.", "Farhadi et al."


class Control(NamedTuple):
    """A plausible algorithm that lacks a guarantee. `rule` says what it does, where its name does not."""

    name: str
    algorithm: Spec
    rule: str = ""


class Check(NamedTuple):
    """How one claim is judged. A `sampled` one has the experiment file of its name.

    A guarantee's grid must reject the first of its `controls`. Any others are tried too, and reported.
    """

    judge: Callable[["Lab", str], Claim]
    sampled: bool = False
    in_the_papers: bool = True
    controls: tuple[Control, ...] = ()


class Measured(NamedTuple):
    """For a family, `cell` and `tally` are only its first graph's."""

    cell: Cell
    row: Summary
    tally: Tally

    @property
    def point(self) -> tuple[int, float, float]:
        """For a fit: the size, the ratio and its standard error."""
        return cast(int, self.row.parameters["instance.n"]), self.row.ratio, ratio_standard_error(self.tally)

    @property
    def name(self) -> str:
        sides = (side(group, getattr(self.row, group), self.row.parameters) for group in ("algorithm", "instance"))
        return ", ".join(
            one.described(k for k, value in one.parameters.items() if value not in (None, False)) for one in sides
        )


def joint_limits(cells: Sequence[Measured]) -> list[Limits]:
    """The cells' ratios, with limits that hold for all of them together."""
    return [found for m in cells if (found := estimate(m.tally, m.cell.record, tail_for(len(cells))))]


class Lab:
    def __init__(self, session: Session, profile: str, seed: int) -> None:
        self.session, self.profile, self.seed = session, profile, seed
        self._catalogue = Catalogue(nearby=False)
        self._builder = GridBuilder(self._catalogue)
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
        keys = [f"experiment={name}", f"profile={self.profile}", f"seed={self.seed}"]
        (settings,) = load("run", keys, self._catalogue)
        if control:
            settings.algorithm = control.algorithm
        return self._builder.cells([settings])

    def measure_all(self, wanted: Sequence[tuple[str, Control | None]]) -> None:
        """At once, so that cells of one instance share OPT, and workers compile different kernels side by side."""
        grids = {_key(*pair): self.cells(*pair) for pair in wanted if _key(*pair) not in self._measured}
        if not grids:
            return
        cells = [cell for row in itertools.zip_longest(*grids.values()) for cell in row if cell]
        # A control is meant to fall short, so its rows of the summary expect nothing.
        controls = {cell for (_, control), grid in grids.items() if control for cell in grid}
        asked = [dataclasses.replace(cell, expect=Expectation()) if cell in controls else cell for cell in cells]
        rows = dict(zip(cells, self.session.replicate(asked), strict=True))
        _whole([row.columns() for row in rows.values() if row.error])
        folder = self.session.folder
        members = folder.members()
        for key, grid in grids.items():
            leading = [cell for cell in grid if cell.leads_row]
            tallies = [folder.stored[members[rows[cell].cell][0]].tally for cell in leading]
            self._measured[key] = [*map(Measured, leading, (rows[cell] for cell in leading), tallies)]

    def measure(self, name: str) -> list[Measured]:
        self.measure_all([(name, self.control)])
        return self._measured[_key(name, self.control)]

    def problems(self, model: str, instances: list[Any], algorithm: Any = None) -> list[Problem]:
        (block,) = self._builder.blocks(GridSettings(instances=instances, algorithms=[algorithm] if algorithm else []))
        return [Problem.of(model, source, next(iter(block.entries), None), True) for source in block.sources]

    def solve(self, problems: Sequence[Problem]) -> list[Row]:
        return _whole(solve_all(self.session, problems))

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
        columns = {"n": n, "ratio": value, "low": value - 1.96 * error, "high": value + 1.96 * error, "fitted": fitted}
        self.convergence += [{"claim": name} | {key: x[i].item() for key, x in columns.items()} for i in range(len(n))]
        return limits


def _key(name: str, control: Control | None) -> tuple[str, str | None]:
    return name, control.name if control else None


def _whole(rows: list[Row]) -> list[Row]:
    for row in rows:
        if row["error"]:
            raise EngineError(f"{row['algorithm'] or 'the exact solver'} failed on {row['instance']}: {row['error']}")
    return rows
