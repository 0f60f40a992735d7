"""Lexicographic optimisation with HiGHS: optimise each objective among the optima of those before it.

Each objective's optimum becomes a constraint for the later ones. Its linear relaxation also shows most variables to be
0 in every optimum, so the later programs are far smaller than the first (reduced-cost fixing).

A solver cannot keep to a constraint whose coefficients differ only in their last digits. So the values are written as
whole numbers, and taken a few digits at a time from the left. What a solution lacks or has to spare in the leading
digits is carried to the next ones by a further variable, as in long addition. Every constraint then has small whole
coefficients.
"""

import math
from collections.abc import Sequence

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.linear import Assembled, Relaxed, Solution, TooHard, unit_for

_DIGITS = 14
"""Values that are not whole are rounded to this many digits of the largest. That keeps 0.1 + 0.2 equal to 0.3."""
_NOISE = 0.2
"""In the last of those digits, the most by which a sum of a few decimals is off in floating point."""
_MAX_COEFFICIENT = 10_000
"""The largest coefficient in a constraint. HiGHS allows integers an error of a millionth, which must not add up to
1."""
_INTERIOR_SLACK = 0.25
"""Added to the limit on leading digits. It admits no other whole solution, but gives the relaxation an interior."""
_MAX_IN_ONE_STEP = 10**8
"""Up to this size, the solver finds the exact optimum of whole values."""
_ROUNDING = 1e-4
"""What is allowed for errors in a relaxation's value and its reduced costs."""
_MAX_FRACTIONS = 300
"""A limited search is not begun from a relaxation with more fractional variables. Its root alone would take seconds."""


def _as_whole_numbers(value: Array) -> tuple[Array, bool]:
    """The values in a unit that makes them whole, and whether they had to be rounded, each by up to half that unit."""
    largest = abs(value).max()
    if largest > 2**53 or (value != value.round()).any():
        value = value / 10.0 ** math.floor(math.log10(largest)) * 10 ** (_DIGITS - 1)
    whole = value.round().astype(np.int64)
    are_rounded = bool(abs(value - whole).max() > _NOISE)
    if not are_rounded and abs(whole).max() > _MAX_COEFFICIENT:
        whole //= np.gcd.reduce(whole)
    return whole, are_rounded


def _whole_optimum(program: Assembled, relaxed: Relaxed, feasible: Array, step: float) -> Solution:
    """The integer optimum, whose value is a multiple of `step` unless that is 0."""
    if not program.fractions(relaxed.solution):
        return relaxed.solution
    if program.max_nodes and program.fractions(relaxed.solution) > _MAX_FRACTIONS:
        raise TooHard
    bound = relaxed.solution.value + _ROUNDING

    def could_improve(value: float) -> Array:
        return (bound + relaxed.reduced_cost >= value + step) & (value + step <= bound)

    # The first try is with the few variables that the relaxation has used, and that could meet its bound.
    aim = math.floor(bound / step) * step if step else relaxed.solution.value
    promising = np.intersect1d(np.flatnonzero(bound + relaxed.reduced_cost >= aim), relaxed.columns)
    return program.solve_by_fixing(np.union1d(promising, feasible), could_improve)


class _Narrowing:
    """A program whose feasible set is narrowed objective by objective, and a solution `x` that is still feasible.

    `kept` has the original numbers of the variables that remain. The variables for carries come after those.
    """

    def __init__(self, program: Assembled) -> None:
        self.program = program
        self.kept = np.arange(len(program.upper))
        self.x = np.zeros(len(program.upper), np.int64)
        # Each variable is in some constraint with the limit 1.
        self.max_chosen = len(program.limit)

    def values_of(self, objective: Array) -> Array:
        return np.append(objective[self.kept], np.zeros(len(self.x) - len(self.kept), objective.dtype))

    def maximise(self, value: Array, slack: int = 0) -> Array:
        """Find an optimum, and drop the variables that cannot come within `slack` of it. Returns those that remain."""
        unit = unit_for(abs(value))
        step = 1 / unit if (value == value.round()).all() else 0.0
        program = self.program._replace(value=value / unit)
        feasible = np.flatnonzero(self.x)
        relaxed = program.relax(feasible)
        x = _whole_optimum(program, relaxed, feasible, step).x.round().astype(np.int64)
        least = program.value @ x - slack / unit
        remain = np.flatnonzero((x > 0) | (relaxed.solution.value + _ROUNDING + relaxed.reduced_cost >= least))
        self.program = program._replace(
            value=program.value[remain],
            upper=program.upper[remain],
            whole=program.whole[remain],
            matrix=program.matrix[:, remain],
        )
        self.kept = self.kept[remain[remain < len(self.kept)]]
        self.x = x[remain]
        return remain

    def hold(self, factors: Array, slack: float) -> None:
        """Add the constraint that a sum falls at most `slack` below its value at `x`."""
        from scipy import sparse

        program = self.program
        last_row = sparse.csc_array(-factors[None, :].astype(float))
        matrix = sparse.vstack([program.matrix, last_row], "csc")
        self.program = program._replace(matrix=matrix, limit=np.append(program.limit, slack - factors @ self.x))

    def add_carry(self, upper: int) -> None:
        """Add a variable for what the sum that was held last has to spare."""
        from scipy import sparse

        program = self.program
        height = len(program.limit)
        column = sparse.csc_array(([1.0], ([height - 1], [0])), (height, 1))
        self.program = program._replace(
            value=np.append(program.value, 0.0),
            upper=np.append(program.upper, upper),
            whole=np.append(program.whole, True),
            matrix=sparse.hstack([program.matrix, column], "csc"),
        )
        self.x = np.append(self.x, upper)

    def range_of(self, value: Array) -> int:
        """A bound on how far two solutions' sums of these values can be apart. No carry may have a value."""
        ordered = np.sort(value)
        highest = ordered[-self.max_chosen :].clip(min=0).sum()
        lowest = ordered[: self.max_chosen].clip(max=0).sum()
        return int(highest - lowest)

    def hold_to_optimum(self, value: Array, slack: int) -> None:
        """Leave only the solutions whose sum of these whole values is within `slack` of the greatest."""
        while abs(value).max(initial=0) > _MAX_COEFFICIENT:
            # A carry's value is the previous round's unit. This round's unit divides it, so it leaves no remainder.
            unit = 10
            while abs(value).max() > _MAX_COEFFICIENT * unit:
                unit *= 10
            leading = (value + unit // 2) // unit
            rest = value - leading * unit
            max_carried = (self.range_of(rest) + slack) // unit
            remain = self.maximise(leading, max_carried)
            self.hold(leading[remain], max_carried + _INTERIOR_SLACK)
            value = rest[remain]
            if max_carried:
                self.add_carry(max_carried)
                value = np.append(value, unit)
        if value.any():
            remain = self.maximise(value, slack)
            self.hold(value[remain], slack)


def best_in_order(program: Assembled, objectives: Sequence[Array], to_all_digits: bool = True) -> Array:
    """The mask of the variables that are 1, in a program of zeros and ones. Its own values are not used.

    Unless `to_all_digits`, the last objective is met only to about a billionth of its largest value.
    """
    solutions = _Narrowing(program)
    for place, objective in enumerate(objectives, 1):
        value = solutions.values_of(objective)
        if not value.any():
            continue
        whole, are_rounded = _as_whole_numbers(value)
        largest = abs(whole).max()
        if place == len(objectives) and (largest <= _MAX_IN_ONE_STEP or not to_all_digits):
            solutions.maximise(value)
            break
        if largest > _MAX_COEFFICIENT:
            # The values as they are rule out far more variables than their leading digits would.
            whole = whole[solutions.maximise(value)]
        slack = 2 * int(solutions.x[: len(solutions.kept)].sum()) if are_rounded else 0
        solutions.hold_to_optimum(whole, slack)
    is_chosen = np.zeros(len(program.upper), np.bool_)
    is_chosen[solutions.kept] = solutions.x[: len(solutions.kept)]
    return is_chosen
