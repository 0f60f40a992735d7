"""What the claims share: their sizes, and a way to measure."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from matchbench.harness.catalogue import Catalogue
from matchbench.harness.claims.fits import Shape, fit_limit
from matchbench.harness.engine.base import EngineError
from matchbench.harness.exact_values import Problem, solve_all
from matchbench.harness.grid import Cell, GridBuilder
from matchbench.harness.instances.networks import to_node_link
from matchbench.harness.naming import described
from matchbench.harness.session import Session
from matchbench.harness.settings import GridSettings, RunSettings
from matchbench.harness.statistics import Limits, estimate, ratio_standard_error, tail_for
from matchbench.harness.store.files import write_json
from matchbench.harness.store.tables import Row
from matchbench.harness.tally import Tally

AKRIDA, ASSADI, COSTELLO, FARHADI = "Akrida et al.", "Assadi et al.", "Costello et al.", "Farhadi et al."


class Profile(NamedTuple):
    """`size` scales the guarantees' instances, and `effort` every number of replications."""

    size: int
    effort: int
    s_n: tuple[int, ...]
    coronas: tuple[int, ...]


PROFILES = {
    "quick": Profile(40, 1, (2, 3, 4, 6, 8, 16, 32, 64), (28, 36, 50, 72, 110, 200)),
    "paper": Profile(100, 8, (2, 3, 4, 6, 8, 16, 32, 64, 128), (36, 50, 72, 110, 200, 320)),
}


class Measured(NamedTuple):
    cell: Cell
    row: Row
    tally: Tally

    @property
    def point(self) -> tuple[int, float, float]:
        """For a fit: the size, the ratio and its standard error."""
        return self.row["instance.n"], self.row["ratio"], ratio_standard_error(self.tally)

    @property
    def name(self) -> str:
        shown = [key for key, value in self.cell.record.parameters.items() if value not in (None, False)]
        return ", ".join(
            described(self.row, group, [key for key in shown if key.startswith(group)])
            for group in ("algorithm", "instance")
        )


def joint_limits(cells: Sequence[Measured]) -> list[Limits]:
    """The cells' ratios, with limits that hold for all of them together."""
    return [found for m in cells if (found := estimate(m.tally, m.cell.record, tail_for(len(cells))))]


class Lab:
    def __init__(self, session: Session, profile: Profile, seed: int) -> None:
        self.session, self.profile, self.seed = session, profile, seed
        self.builder = GridBuilder(Catalogue())
        self.convergence: list[Row] = []
        self.remarks: list[str] = []

    def cells(self, instances: list[Any], algorithms: list[Any], replications: int) -> list[Cell]:
        count = replications * self.profile.effort
        return self.builder.cells(
            [RunSettings(seed=self.seed, instances=instances, algorithms=algorithms, replications=count)]
        )

    def measure(self, cells: Sequence[Cell]) -> list[Measured]:
        rows = _whole(self.session.replicate(cells))
        return [
            Measured(cell, row, self.session.folder.stored[row["cell"]].tally)
            for cell, row in zip(cells, rows, strict=True)
        ]

    def problems(self, model: str, instances: list[Any], algorithm: Any = None) -> list[Problem]:
        settings = GridSettings(instances=instances, algorithms=[algorithm] if algorithm else [])
        ((sources, entries),) = self.builder.blocks(settings)
        return [Problem.of(model, source, entries[0] if entries else None, True) for source in sources]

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
