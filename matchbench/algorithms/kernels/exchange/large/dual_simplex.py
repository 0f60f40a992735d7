"""The dual simplex method for set partitioning: cover each row by exactly one column, at the least cost.

The rows' dual variables, called prices, stay feasible throughout: no live column has a negative reduced cost. So their
sum is a lower bound on the cost at every step, however inexact the dense inverse of the basis has become. Each branch
has its own state, called a frame. It copies its parent's frame and bans some columns, and pivots then drive those out
of the basis.

Unlike the two primal methods, it has a bound after every pivot, which `partitioning` needs for strong branching and for
stopping a branch early. With HiGHS or the solver in `listed` in its place, the whole solve takes over 25 times as long
on weighted Saidman pools of 200 pairs (caps of 3, arcs with probability 0.5; `python benchmarks/solvers.py
dual_simplex`).
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array, Records, records
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.kernels.exchange.basis import MIN_PIVOT, NOISE, add_column

SOLVED, CUT_OFF, UNFINISHED = range(3)
_FEASIBILITY_TOLERANCE = 1e-7
"""A basic variable this near to its bounds counts as feasible."""


class Partition(NamedTuple):
    """Column c has the entries from `first[c]` to `first[c + 1]`, each in a `row`. No cost is negative."""

    first: Array
    row: Array
    cost: Array


class Frames(NamedTuple):
    """The state of the method at each depth of the search. The last three arrays are scratch space for all depths."""

    inverse: Array
    """The dense inverse of the basis, stored column by column."""
    price: Array
    """Each row's dual variable."""
    basis: Records
    """For each position, its `column`, that column's `level`, whether it `is_banned`, and the squared `norm` of its row
    of the inverse. The first basis is of artificial columns, which are numbered -1 and banned."""
    live: Array
    """The first `state[depth].live` entries are the columns that may enter."""
    state: Records
    """The lower `bound` and the number of `live` columns. The first frame also counts all `pivots`."""
    ray: Array
    """The direction in which the prices move."""
    direction: Array
    """How fast each basic variable falls as the entering one rises."""
    overlap: Array
    """The product of each row of the inverse with the leaving row, from which the norms are updated."""


def new_frames(rows: int, columns: int, depths: int) -> Frames:
    """Allocate the frames, and make the first ready to be solved."""
    basis = records(depths * rows, level="f8", norm="f8", column="i4", is_banned="?").reshape(depths, rows)
    basis[0] = 1.0, 1.0, -1, True
    frames = Frames(
        inverse=np.zeros((depths, rows, rows)),
        price=np.zeros((depths, rows)),
        basis=basis,
        live=np.zeros((depths, columns + 1), np.uint32),
        state=records(depths, bound="f8", live="i8", pivots="i8"),
        ray=np.zeros(rows),
        direction=np.zeros(rows),
        overlap=np.zeros(rows),
    )
    np.fill_diagonal(frames.inverse[0], 1.0)
    frames.live[0] = np.arange(columns + 1)
    frames.state["live"][0] = columns
    return frames


@subroutine
def copy_basis(frames: Frames, source: int, target: int) -> None:
    """Copy all of a frame but its live columns."""
    for i in range(len(frames.ray)):
        old = frames.inverse[source, i]
        new = frames.inverse[target, i]
        for r in range(len(old)):
            new[r] = old[r]
        frames.price[target, i] = frames.price[source, i]
        frames.basis[target, i] = frames.basis[source, i]
    frames.state[target].bound = frames.state[source].bound


@helper
def sum_over(partition: Partition, c: int, by_row: Array) -> float:
    total = 0.0
    for entry in range(partition.first[c], partition.first[c + 1]):
        total += by_row[partition.row[np.uint32(entry)]]
    return total


@helper
def _leaving_position(basis: Records) -> int:
    """The most infeasible position of the basis, by the steepest-edge rule, or -1 if all are feasible."""
    best = -1
    steepest = 0.0
    for r in range(len(basis)):
        place = basis[r]
        excess = abs(place.level) if place.is_banned else -place.level
        if excess > _FEASIBILITY_TOLERANCE and excess * excess > steepest * place.norm:
            best = r
            steepest = excess * excess / place.norm
    return best


@helper
def _entering_column(partition: Partition, frames: Frames, depth: int) -> tuple[int, float]:
    """The dual ratio test: the first live column whose reduced cost falls to 0 along the ray, and the step to there."""
    price = frames.price[depth]
    best = -1
    least = np.inf
    step = np.inf
    for c in frames.live[depth, : frames.state[depth].live]:
        rate = 0.0
        slack = partition.cost[c]
        for entry in range(partition.first[c], partition.first[c + 1]):
            row = partition.row[np.uint32(entry)]
            rate += frames.ray[row]
            slack -= price[row]
        # Adding NOISE lets the largest pivot win a tie.
        slack = max(slack, 0.0)
        if (slack + NOISE < least * rate) & (rate > MIN_PIVOT):
            best = int(c)
            least = (slack + NOISE) / rate
            step = slack / rate
    return best, step


@helper
def _pivot(partition: Partition, frames: Frames, depth: int, leaving: int, entering: int) -> None:
    """Update the inverse, the levels and the norms (Forrest and Goldfarb, "Steepest-Edge Simplex Algorithms")."""
    inverse = frames.inverse[depth]
    basis = frames.basis[depth]
    direction = frames.direction
    overlap = frames.overlap
    n = len(direction)
    direction[:] = 0.0
    overlap[:] = 0.0
    for entry in range(partition.first[entering], partition.first[entering + 1]):
        add_column(direction, inverse[partition.row[entry]], n)
    pivot = direction[leaving]
    for i in range(n):
        part = inverse[i]
        in_row = part[leaving]
        if abs(in_row) > NOISE:
            factor = in_row / pivot
            for r in range(n):
                overlap[r] += in_row * part[r]
                part[r] -= factor * direction[r]
            part[leaving] = factor
    step = basis[leaving].level / pivot
    norm = overlap[leaving] / (pivot * pivot)
    for r in range(n):
        basis[r].level -= step * direction[r]
        basis[r].norm = max(basis[r].norm + direction[r] * (direction[r] * norm - 2 * overlap[r] / pivot), 1e-4)
    basis[leaving].level = step
    basis[leaving].norm = norm
    basis[leaving].column = entering
    basis[leaving].is_banned = False


@subroutine
def solve(partition: Partition, frames: Frames, depth: int, cutoff: float, max_pivots: int) -> int:
    """Pivot until the frame is SOLVED, or CUT_OFF since its bound has passed `cutoff`, or else leave it UNFINISHED."""
    state = frames.state[depth]
    for _ in range(max_pivots):
        leaving = _leaving_position(frames.basis[depth])
        if leaving < 0:
            return SOLVED
        sign = 1.0 if frames.basis[depth, leaving].level > 0 else -1.0
        slope = 0.0
        for i in range(len(frames.ray)):
            frames.ray[i] = sign * frames.inverse[depth, i, leaving]
            slope += frames.ray[i]
        if slope < _FEASIBILITY_TOLERANCE / 2:
            # The slope should equal the size of the level. Rounding errors have made them differ.
            return UNFINISHED
        entering, step = _entering_column(partition, frames, depth)
        state.bound += step * slope
        if state.bound > cutoff:
            return CUT_OFF
        for i in range(len(frames.ray)):
            frames.price[depth, i] += step * frames.ray[i]
        _pivot(partition, frames, depth, leaving, entering)
        frames.state[0].pivots += 1
    return UNFINISHED
