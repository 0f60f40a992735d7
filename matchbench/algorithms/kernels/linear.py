"""Linear and integer programs, solved by HiGHS. Each gets a solver of its own, so none depends on an earlier one."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from matchbench.algorithms.jit.arrays import Array

_LARGEST_VALUE, _GAP, _FEW_COLUMNS, _PRIMAL = 1e3, 1e-7, 500, 4
_OPTIONS = {"output_flag": False, "parallel": "off", "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": _GAP}
"""Workers are the parallelism. Left to itself, HiGHS starts threads for half the machine in each of them."""


class Solution(NamedTuple):
    value: float
    x: Array


class Program:
    """Maximise a weighted sum of variables that are at least 0, under upper limits on other sums."""

    def __init__(self) -> None:
        self.width, self.height = 0, 0
        self._columns: list[tuple[Array, ...]] = [(np.zeros(0), np.zeros(0), np.zeros(0, np.bool_))]
        self._entries: list[tuple[Array, ...]] = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
        self._limits = [np.zeros(0)]

    def variables(self, value: Array, most: ArrayLike = 1.0, whole: bool = False) -> Array:
        """Add a variable for each value, and return their numbers."""
        self._columns.append(tuple(np.broadcast_arrays(value, most, whole)))
        self.width += len(value)
        return np.arange(self.width - len(value), self.width)

    def sums(self, limit: ArrayLike, count: int) -> Array:
        """Add empty sums, each of which may be at most its limit, and return their numbers."""
        self._limits.append(np.broadcast_to(limit, count))
        self.height += count
        return np.arange(self.height - count, self.height)

    def add(self, sums: ArrayLike, variables: ArrayLike, factor: ArrayLike = 1.0) -> None:
        self._entries.append(tuple(x.ravel() for x in np.broadcast_arrays(sums, variables, factor)))

    def assembled(self) -> "Assembled":
        from scipy.sparse import csc_array

        value, most, whole = map(np.concatenate, zip(*self._columns, strict=True))
        row, column, factor = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = csc_array((factor.astype(float), (row, column)), (self.height, self.width))
        unit = math.ldexp(1, math.frexp(value.max(initial=0) / _LARGEST_VALUE)[1])
        return Assembled(value / unit, most, whole, matrix, np.concatenate(self._limits), unit)

    def solve(self) -> Solution:
        """The relaxation comes first: it is far cheaper, and often whole. If not, its prices rule variables out."""
        program = self.assembled()
        if not program.value.any():
            return Solution(0.0, np.zeros(self.width))
        best, gain, columns = program.relax()
        if (abs(best.x - best.x.round())[program.whole] > 1e-9).any():
            bound, columns = best.value, np.union1d(columns, np.flatnonzero(~program.whole))
            best = program.run(program.solver(columns), columns)
            needed = np.union1d(columns, np.flatnonzero(gain > best.value - bound + _GAP))
            if bound - best.value > _GAP and len(needed) > len(columns):
                best = program.run(program.solver(needed), needed)
        return Solution(best.value * program.unit, best.x)


class Assembled(NamedTuple):
    """A program's arrays. Its values are in a `unit` that suits the solver's tolerances, which are absolute."""

    value: Array
    most: Array
    whole: Array
    matrix: Any
    limit: Array
    unit: float

    def _add(self, solver: Any, columns: Array) -> None:
        part, count = self.matrix[:, columns], len(columns)
        entries = part.nnz, part.indptr[:-1].astype(np.int32), part.indices.astype(np.int32), part.data
        solver.addCols(count, -self.value[columns], np.zeros(count), self.most[columns], *entries)

    def solver(self, columns: Array, relaxed: bool = False) -> Any:
        """HiGHS, holding the program in which all other variables are 0. It minimises the negative."""
        import highspy

        solver: Any = highspy.Highs()
        for name, setting in _OPTIONS.items():
            solver.setOptionValue(name, setting)
        height, nothing = len(self.limit), np.zeros(0, np.int32)
        solver.addRows(height, np.full(height, -np.inf), self.limit, 0, nothing, nothing, np.zeros(0))
        self._add(solver, columns)
        if not relaxed:
            solver.changeColsIntegrality(
                len(columns), np.arange(len(columns), dtype=np.int32), self.whole[columns].astype(np.uint8)
            )
        return solver

    def run(self, solver: Any, columns: Array) -> Solution:
        # HiGHS keeps one pool of threads for each thread that calls it, and refuses a later call that wants another
        # size. From a thread of our own, neither the user's calls nor ours can be refused.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(solver.run).result()
        if (status := solver.modelStatusToString(solver.getModelStatus())) != "Optimal":
            raise ArithmeticError(f"HiGHS found no optimum: {status}")
        x = np.zeros(len(self.value))
        x[columns] = solver.getSolution().col_value
        return Solution(0.0 - solver.getObjectiveValue(), x)

    def relax(self) -> tuple[Solution, Array, Array]:
        """The linear program's solution, each variable's gain at its prices, and the variables that it was solved on.

        Of many variables, those that gain most are brought in round by round. Ties among them are scattered.
        """
        gain, width, batch = self.value, len(self.value), _FEW_COLUMNS + len(self.limit)
        solver, columns = self.solver(np.zeros(0, np.int64), relaxed=True), np.zeros(0, np.int64)
        wanted, jitter = np.arange(width), 1 + 0.2 * ((np.arange(width) % 100_003) ** 2 % 1009) / 1009
        while len(wanted):
            if width > 8 * batch:
                wanted = wanted[np.argsort(-gain[wanted] * jitter[wanted], kind="stable")[:batch]]
            self._add(solver, wanted)
            solution = self.run(solver, columns := np.append(columns, wanted))
            gain = self.value + self.matrix.T @ np.array(solver.getSolution().row_dual)
            wanted = np.setdiff1d(np.flatnonzero(gain > _GAP), columns)
            solver.setOptionValue("simplex_strategy", _PRIMAL)
        return solution, gain, columns
