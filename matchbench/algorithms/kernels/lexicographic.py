"""Optimise several objectives in order, each among the optima of those before it.

Each objective's optimum becomes a limit for the later ones. Its linear relaxation also shows most variables to be 0 in
every optimum, so the later programs are far smaller than the first (reduced-cost fixing).
"""

import math
from collections.abc import Sequence

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.linear import Assembled, Relaxed, Solution, TooHard, unit_for

_SLACK = 1e-6
"""In the solver's unit, so about a billionth of the largest value. A smaller difference counts as none."""
_ROUNDING = 1e-4
"""What is allowed for errors in a relaxation's value and its reduced costs."""
_MOST_FRACTIONS = 300
"""Where the search is limited, it is not begun from a relaxation with more. Its first node alone would take seconds."""


def _whole_optimum(program: Assembled, relaxed: Relaxed, feasible: Array, step: float) -> Solution:
    """The integer optimum, whose value is a multiple of `step` unless that is 0."""
    if program.is_whole(relaxed.solution):
        return relaxed.solution
    if program.most_nodes and program.fractions(relaxed.solution) > _MOST_FRACTIONS:
        raise TooHard
    bound = relaxed.solution.value + _ROUNDING

    def able_to_reach(value: float) -> Array:
        return np.flatnonzero(bound + relaxed.gain >= value)

    # The first try is with the few variables that the relaxation has used, and that could meet its bound.
    aim = math.floor(bound / step) * step if step else relaxed.solution.value
    columns = np.union1d(np.intersect1d(able_to_reach(aim), relaxed.columns), feasible)
    best = program.run(program.solver(columns), columns)
    if best.value + step > bound:
        return best
    needed = np.union1d(columns, able_to_reach(best.value + step))
    return program.run(program.solver(needed), needed) if len(needed) > len(columns) else best


def _held_to(program: Assembled, least: float, columns: Array) -> Assembled:
    """The program on only these variables, with a further limit by which its value stays at `least`."""
    from scipy import sparse

    count = len(columns)
    last_row = sparse.csc_array((-program.value[columns], np.zeros(count, int), np.arange(count + 1)), (1, count))
    last_row.eliminate_zeros()
    matrix = sparse.vstack([program.matrix[:, columns], last_row], "csc")
    return program._replace(
        most=program.most[columns],
        whole=program.whole[columns],
        matrix=matrix,
        limit=np.append(program.limit, -least),
    )


def best_in_order(program: Assembled, objectives: Sequence[Array]) -> Array:
    """The mask of the variables that are 1, in a program of zeros and ones. Its own values are not used."""
    is_chosen = np.zeros(len(program.most), np.bool_)
    kept = np.arange(len(is_chosen))
    for objective in objectives:
        value = objective[kept]
        if not value.any():
            continue
        unit = unit_for(abs(value))
        step = 1 / unit if (value == value.round()).all() else 0.0
        program = program._replace(value=value / unit)
        feasible = np.flatnonzero(is_chosen[kept])
        relaxed = program.relax(feasible)
        is_one = _whole_optimum(program, relaxed, feasible, step).x > 0.5
        is_chosen[kept] = is_one
        best = program.value[is_one].sum()
        still_of_use = np.flatnonzero(is_one | (relaxed.solution.value + _ROUNDING + relaxed.gain >= best))
        program = _held_to(program, best if step else best - _SLACK, still_of_use)
        kept = kept[still_of_use]
    return is_chosen
