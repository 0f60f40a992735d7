"""The steps that the hand-written simplex methods share.

Each method keeps a dense inverse of its basis, stored column by column. `level` has the values of the basic variables,
and `direction` says how fast each of them falls as the entering variable rises. Only the first `n` entries of an array
are in use.
"""

import math

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper

MIN_PIVOT = 1e-7
"""An entry up to this size is not used as a pivot, since dividing by it would magnify rounding errors."""
NOISE = 1e-12
"""An entry of the inverse up to this size is taken for a rounding error."""


@helper
def add_column(direction: Array, column: Array, n: int) -> None:
    """Add a column of the inverse to the direction. An entering variable needs this for each of its rows."""
    for r in range(n):
        direction[r] += column[r]


@helper
def ratio_test(level: Array, direction: Array, n: int) -> int:
    """The position of the basic variable that first falls to 0, and so must leave. It is -1 if none falls."""
    leaving = -1
    step = np.inf
    for r in range(n):
        if direction[r] > MIN_PIVOT and level[r] < step * direction[r]:
            leaving = r
            step = level[r] / direction[r]
    return leaving


@helper
def eliminate(column: Array, direction: Array, n: int, leaving: int, factor: float) -> None:
    """Apply a pivot to a column of the inverse, or to the levels. `factor` is its leaving entry over the pivot."""
    for r in range(n):
        column[r] -= factor * direction[r]
    column[leaving] = factor


@helper
def rounded_down(bound: float, step: float, tolerance: float) -> float:
    """Round a bound down to a multiple of `step`, unless that is 0. `tolerance` is in steps."""
    return math.floor(bound / step + tolerance) * step if step else bound
