"""What the claims share: a way to run their experiment files, and to solve small instances."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from matchbench.harness.claims.fits import Shape, fit_limit
from matchbench.harness.claims.verdicts import Claim
from matchbench.harness.config.command_keys import GridSettings
from matchbench.harness.config.overrides import load
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.engine.base import EngineError
from matchbench.harness.engine.exact_jobs import Problem, solve_all
from matchbench.harness.engine.session import Session
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.grid.cells import Cell
from matchbench.harness.instances.networks import to_node_link
from matchbench.harness.report.naming import side
from matchbench.harness.statistics.intervals import Limits, estimate, ratio_standard_error, tail_for
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.statistics.tally import Tally
from matchbench.harness.store.files import write_json
from matchbench.harness.store.tables import Row

AKRIDA, ASSADI, COSTELLO, FARHADI = "Akrida et al.", "Assadi et al.", "Costello et al.", "Farhadi et al."


class Check(NamedTuple):
    """How one claim is judged. A `sampled` one has the experiment file of its name."""

    judge: Callable[["Lab", str], Claim]
    sampled: bool = False
    in_the_papers: bool = True


class Measured(NamedTuple):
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
        self._builder, self._measured = GridBuilder(self._catalogue), dict[str, list[Measured]]()
        self.convergence: list[Row] = []

    def cells(self, name: str) -> list[Cell]:
        """What `matchbench run experiment=NAME` would run."""
        keys = [f"experiment={name}", f"profile={self.profile}", f"seed={self.seed}"]
        return self._builder.cells(load("run", keys, self._catalogue))

    def measure_all(self, names: Sequence[str]) -> None:
        """At once, so that cells of one instance share OPT, and workers compile different kernels side by side."""
        grids = {name: self.cells(name) for name in names if name not in self._measured}
        cells = [cell for row in itertools.zip_longest(*grids.values()) for cell in row if cell]
        rows, stored = self.session.replicate(cells) if cells else [], self.session.folder.stored
        _whole([row.columns() for row in rows if row.error])
        found = {cell: Measured(cell, row, stored[row.cell].tally) for cell, row in zip(cells, rows, strict=True)}
        self._measured |= {name: [found[cell] for cell in grid] for name, grid in grids.items()}

    def measure(self, name: str) -> list[Measured]:
        self.measure_all([name])
        return self._measured[name]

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


def _whole(rows: list[Row]) -> list[Row]:
    for row in rows:
        if row["error"]:
            raise EngineError(f"{row['algorithm'] or 'the exact solver'} failed on {row['instance']}: {row['error']}")
    return rows
