"""What the claims share: their sizes, a way to measure, and the rules for verdicts."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from matchbench.harness.catalogue import Catalogue
from matchbench.harness.console import described
from matchbench.harness.engine.base import EngineError
from matchbench.harness.exact_values import Problem, solve_all
from matchbench.harness.grid import Cell, GridBuilder
from matchbench.harness.instances.networks import to_node_link
from matchbench.harness.session import Session
from matchbench.harness.settings import GridSettings, RunSettings
from matchbench.harness.statistics import LEVEL
from matchbench.harness.store.files import write_json
from matchbench.harness.store.tables import Row
from matchbench.harness.tally import Tally

AKRIDA, ASSADI, COSTELLO, FARHADI = "Akrida et al.", "Assadi et al.", "Costello et al.", "Farhadi et al."
FAILURES = ("violated", "failed")
FIT_TOLERANCE = 0.005
_ROUNDING = 1e-12


class Profile(NamedTuple):
    """`size` scales the guarantees' instances, and `effort` every number of replications."""

    size: int
    effort: int
    s_n: tuple[int, ...]
    coronas: tuple[int, ...]


PROFILES = {
    "quick": Profile(40, 1, (2, 3, 4, 6, 8, 16, 32, 64), (50, 70, 100, 140, 200)),
    "paper": Profile(100, 8, (2, 3, 4, 6, 8, 16, 32, 64, 128), (50, 100, 200, 400)),
}


class Measured(NamedTuple):
    cell: Cell
    row: Row
    tally: Tally

    @property
    def name(self) -> str:
        shown = [key for key, value in self.cell.description["parameters"].items() if value not in (None, False)]
        return ", ".join(
            described(self.row, group, [key for key in shown if key.startswith(group)])
            for group in ("algorithm", "instance")
        )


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
            Measured(cell, row, self.session.folder.stored[cell.id].tally)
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

    def fit_limit(
        self, name: str, points: Sequence[Measured], power: float, reciprocal: bool
    ) -> tuple[float, float, float]:
        """Fit the ratio (or its reciprocal) as a line in n^-power. Returns the limit with its 95% interval.

        The points' own errors weight the fit; if they scatter more than that, the interval widens.
        """
        n, ratio, high, low = (
            np.array([p.row[key] for p in points]) for key in ("instance.n", "ratio", "ratio_high", "ratio_low")
        )
        y, error = (1 / ratio, (high - low) / 2 / ratio**2) if reciprocal else (ratio, (high - low) / 2)
        line, covariance = np.polyfit(n**-power, y, 1, w=1 / error, cov="unscaled")
        fitted = np.polyval(line, n**-power)
        scatter = (((y - fitted) / (error / 1.96)) ** 2).sum() / (len(n) - 2)
        half = math.sqrt(covariance[1, 1] * max(scatter, 1))
        limits = np.array([line[1], line[1] - half, line[1] + half])
        if reciprocal:
            fitted, limits = 1 / fitted, 1 / limits[[0, 2, 1]]
        names, columns = ("n", "ratio", "low", "high", "fitted"), (n, ratio, low, high, fitted)
        self.convergence += [
            {"claim": name, **dict(zip(names, row, strict=True))}
            for row in zip(*(c.tolist() for c in columns), strict=True)
        ]
        return float(limits[0]), float(limits[1]), float(limits[2])


def _whole(rows: list[Row]) -> list[Row]:
    for row in rows:
        if row["error"]:
            raise EngineError(f"{row['algorithm'] or 'the exact solver'} failed on {row['instance']}: {row['error']}")
    return rows


def claim(
    name: str, paper: str, kind: str, published: float, limits: Sequence[float], verdict: str, method: str
) -> Row:
    """`limits` is (value, low, high), or just the value if it is exact."""
    value, low, high = map(float, limits if len(limits) == 3 else [limits[0]] * 3)
    figures = {"published": float(published), "value": value, "low": low, "high": high}
    return {"claim": name, "paper": paper, "kind": kind, **figures, "verdict": verdict, "method": method}


def exact_value(name: str, paper: str, published: float, digits: int, value: float, method: str) -> Row:
    """Reproduced if the published figure is the value, rounded or cut to its digits."""
    agrees = -0.5 * 10.0**-digits <= value - published < 10.0**-digits
    return claim(name, paper, "value", published, [value], "reproduced" if agrees else "corrected", method)


def estimated_value(name: str, paper: str, published: float, limits: Sequence[float], method: str) -> Row:
    value, low, high = limits
    verdict = "inconclusive" if low - FIT_TOLERANCE <= published <= high + FIT_TOLERANCE else "failed"
    verdict = "reproduced" if abs(value - published) <= FIT_TOLERANCE else verdict
    return claim(name, paper, "value", published, limits, verdict, f"{method} Reproduced means within {FIT_TOLERANCE}.")


def tail_for(cells: int) -> float:
    """Bonferroni: all the cells' limits hold together with 95% confidence."""
    return (1 - LEVEL) / 2 / cells


def lower_bound(name: str, paper: str, bound: float, limits: Sequence[Sequence[float]], method: str) -> Row:
    """A guarantee that every (value, low, high) is at least `bound`. Each figure shown is the least."""
    value, low, high = (min(cell[i] for cell in limits) for i in range(3))
    verdict = "consistent" if low >= bound - _ROUNDING else "violated" if high < bound - _ROUNDING else "inconclusive"
    return claim(name, paper, "guarantee", bound, (value, low, high), verdict, method)
