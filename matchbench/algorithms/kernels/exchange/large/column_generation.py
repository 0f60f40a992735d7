"""The linear relaxation of a network's best exchange, by column generation, and a diving heuristic on top of it.

HiGHS solves the restricted master problem, and `pricing` finds its new columns. A node's price is its dual variable.
Prices are called safe if they are dual feasible: no column has a positive reduced cost, so their sum is an upper bound.

The master's prices swing wildly while it has few columns. So columns are sought at a point between those and the last
safe prices (in-out stabilisation: Ben-Ameur and Neto, "Acceleration of Cutting-Plane and Column Generation Algorithms",
2007). If none is found there, that point becomes the safe prices, and gives a better bound.
"""

from typing import Any

import numpy as np

from matchbench.algorithms.core import progress
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels import linear
from matchbench.algorithms.kernels.exchange.large.columns import NO_COLUMNS, Columns, matrix_of, weights_of
from matchbench.algorithms.kernels.exchange.large.network import Network
from matchbench.algorithms.kernels.exchange.large.pricing import improving_columns

TOLERANCE = 1e-8
"""A reduced cost up to this size counts as 0. The weights must be in the unit of `linear.unit_for`."""
_SAFE_SHARES = (0.6, 0.3, 0.0)
"""The weight of the safe prices in each point at which columns are sought, in the order in which they are tried."""
_INTEGRALITY = 1e-6
"""A level this near to 0 or 1 counts as whole."""
_PROHIBITIVE = 1e12
"""The price that keeps new columns off a node that a fixed column uses."""
_MAX_SETBACKS = 12
"""The columns that a dive may fail to fix before it lowers its target."""


class Relaxation:
    """The restricted master problem. Its solution `x` is worth `value`, and `price` has the best safe prices so far."""

    def __init__(self, network: Network, safe_price: Array) -> None:
        self._network = network
        self._columns = NO_COLUMNS
        self._nodes_of: list[Array] = []
        self._is_walk = np.zeros(0, np.bool_)
        self._master_price = np.zeros(len(safe_price))
        self._solver = linear.new_solver(np.ones(len(safe_price)))
        self._solver.setOptionValue("presolve", "off")
        self._solver.setOptionValue("dual_feasibility_tolerance", TOLERANCE / 10)
        self.price = safe_price
        self.value = 0.0
        self.x = np.zeros(0)

    def _solve(self, strategy: int) -> None:
        self._solver.setOptionValue("simplex_strategy", strategy)
        self.value, self.x = linear.run_to_optimum(self._solver)
        self._master_price = np.maximum(-np.array(self._solver.getSolution().row_dual), 0.0)
        progress.still_working()

    def _add(self, columns: Columns) -> None:
        matrix = matrix_of(self._network, columns)
        linear.add_variables(self._solver, weights_of(self._network, columns), np.full(columns.size, np.inf), matrix)
        self._columns = self._columns.joined(columns)
        self._nodes_of += np.split(matrix.indices, matrix.indptr[1:-1])
        self._is_walk = np.append(self._is_walk, np.maximum.reduceat(matrix.data, matrix.indptr[:-1]) > 1)
        self._solve(linear.PRIMAL_SIMPLEX)

    def _improve(self, safe_price: Array, is_closed: Array, takes_walks: bool) -> tuple[Array, bool]:
        """Add some columns that avoid the closed nodes.

        Returns the safe prices, which may have improved, and whether HiGHS made a pivot. If it made none, another round
        would only find the same columns again.
        """
        for share in _SAFE_SHARES:
            price = share * safe_price + (1 - share) * self._master_price
            columns = improving_columns(self._network, np.where(is_closed, _PROHIBITIVE, price), TOLERANCE, takes_walks)
            if columns.size == 0:
                safe_price = price
                continue
            self._add(columns)
            if self._solver.getInfo().simplex_iteration_count > 0:
                return safe_price, True
        return safe_price, False

    def converge(self, wanted: float) -> None:
        """Generate columns until the prices are optimal, or prove that no exchange is worth `wanted`."""
        nowhere = np.zeros(len(self.price), np.bool_)
        has_moved = True
        while has_moved and self.price.sum() >= wanted:
            self.price, has_moved = self._improve(self.price, nowhere, takes_walks=True)

    def _can_reach(self, wanted: float, is_closed: Array, fixed_value: float) -> bool:
        """Generate columns that avoid the fixed ones, and return whether the value reaches `wanted`."""
        price = self.price
        has_moved = True
        while has_moved and self.value < wanted and fixed_value + price[~is_closed].sum() >= wanted:
            price, has_moved = self._improve(price, is_closed, takes_walks=False)
        return self.value >= wanted

    def _lowered_target(self, wanted: float, step: float, is_closed: Array, fixed_value: float) -> float:
        """Lower the target, in steps that double, until the relaxation reaches it."""
        while not self._can_reach(wanted, is_closed, fixed_value):
            wanted -= step
            step *= 2
        return wanted

    def _set_bounds(self, numbers: Any, lower: float, upper: Any) -> None:
        """Set the bounds of some columns, and solve again."""
        count = len(numbers)
        self._solver.changeColsBounds(count, np.array(numbers, np.int32), np.full(count, lower), np.full(count, upper))
        self._solve(linear.DUAL_SIMPLEX)

    def _disjoint_fractional(self, rejected: list[int]) -> list[int]:
        """Choose columns at fractional levels that share no node, higher levels first."""
        is_open = (self.x > _INTEGRALITY) & (self.x < 1 - _INTEGRALITY)
        is_open[rejected] = False
        numbers = np.flatnonzero(is_open)
        is_used = np.zeros(len(self.price), np.bool_)
        chosen = []
        for number in numbers[np.argsort(-self.x[numbers], kind="stable")].tolist():
            if not is_used[self._nodes_of[number]].any():
                is_used[self._nodes_of[number]] = True
                chosen.append(number)
        return chosen

    def dive(self, wanted: float, step: float) -> Array:
        """The arcs of an exchange that is often worth `wanted`. Each dive keeps the columns of those before it.

        Columns are fixed at 1, many at a time, as long as the relaxation is still worth `wanted`. After a failure fewer
        are fixed at a time, and after many failures the target is lowered by some `step`s.
        """
        self._set_bounds(np.arange(self._columns.size), 0.0, np.where(self._is_walk, 0.0, np.inf))
        wanted = self._lowered_target(wanted, step, np.zeros(len(self.price), np.bool_), 0.0)
        fixed: list[int] = []
        rejected: list[int] = []
        max_batch = len(self.price)
        while candidates := self._disjoint_fractional(rejected):
            batch = candidates[: min(max_batch, (len(candidates) + 2) // 3)]
            self._set_bounds(batch, 1.0, np.inf)
            is_closed = np.zeros(len(self.price), np.bool_)
            is_closed[np.concatenate([self._nodes_of[number] for number in fixed + batch])] = True
            fixed_value = weights_of(self._network, self._columns)[fixed + batch].sum()
            if len(rejected) >= _MAX_SETBACKS or len(candidates) == 1:
                wanted = self._lowered_target(wanted, step, is_closed, fixed_value)
                rejected = []
            if self._can_reach(wanted, is_closed, fixed_value):
                fixed += batch
                max_batch *= 2
                continue
            self._set_bounds(batch, 0.0, np.inf)
            max_batch = (len(batch) + 3) // 4
            if len(batch) == 1:
                rejected += batch
        return self._columns.arcs_of(np.flatnonzero(self.x > 0.5 + _INTEGRALITY))
