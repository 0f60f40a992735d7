"""The best packing of listed cycles and chains by several criteria in order, by a lexicographic simplex method.

A candidate's value is a vector, with an entry for each criterion, and vectors are compared lexicographically. The
primal simplex method works with such values as it does with numbers (Isermann, "Linear Lexicographic Optimization",
1982). Each member is a row, which may be used once, and has a vector of dual variables, called its prices.

Once no live candidate has a positive reduced cost, the sum of the prices is an upper bound on every packing, however
inexact the inverse of the basis has become. A branch keeps a candidate or bans it. Either way some candidates cease to
be live and count as worthless, so the basis stays feasible and the method continues from it.

On the match runs of a market of the `uk` population, it is about 8 times as fast as HiGHS by the number of transplants,
and about 20 times by the UK's criteria (caps of 3 and 2; `python benchmarks/solvers.py listed`). The other two simplex
methods cannot replace it, since they have one objective, which is a sum over arcs.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array, Records, records
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.kernels.exchange.basis import add_column, eliminate, ratio_test, rounded_down

_TOLERANCE = 1e-9
"""Values that differ by less than this are equal. The largest value of each criterion is scaled to about 1."""
_INTEGRALITY = 1e-4
"""A number this near to a whole one counts as whole."""
_PERTURBATION = 1e-8
"""Each row's limit is raised by about this much, and each by a different amount, so that the method cannot cycle."""
_NONE = -1


class Workspace(NamedTuple):
    """The problem, and the state of the method for the current component.

    The first columns are the candidates. After them, each row has its slack.
    """

    members: Array
    """The rows of each candidate, padded with -1."""
    value: Array
    """Each candidate's value by each criterion."""
    step: Array
    """Every packing's value by criterion k is a multiple of `step[k]`, unless that is 0."""
    is_chosen: Array
    """The output: whether each candidate is in the best packing so far."""
    is_live: Array
    """Whether the current branch allows each candidate."""
    inverse: Array
    """The dense inverse of the basis, stored column by column."""
    price: Array
    """Each row's dual variable for each criterion."""
    basic: Array
    """The column at each position of the basis."""
    level: Array
    """The value of each basic variable."""
    direction: Array
    """How fast each basic variable falls as the entering one rises."""
    branch: Records
    """The stack of the search: each branch's `column`, and whether that `is_kept` or banned."""
    is_taken: Array
    """Whether each row belongs to a candidate that a branch keeps."""
    gain: Array
    """Scratch space, with an entry for each criterion."""
    best: Array
    """The value of the best packing so far."""
    state: Records
    """The component's number of `rows`, where its candidates `begin` and `end`, and the `work` that it may still
    take."""


def new_workspace(members: Array, value: Array, step: Array, max_rows: int) -> Workspace:
    count, criteria = value.shape
    return Workspace(
        members=members,
        value=value,
        step=step,
        is_chosen=np.zeros(count, np.bool_),
        is_live=np.zeros(count, np.bool_),
        inverse=np.empty((max_rows, max_rows)),
        price=np.zeros((max_rows, criteria)),
        basic=np.zeros(max_rows, np.int64),
        level=np.zeros(max_rows),
        direction=np.zeros(max_rows),
        branch=records(count + 1, column="i8", is_kept="?"),
        is_taken=np.zeros(max_rows, np.bool_),
        gain=np.zeros(criteria),
        best=np.zeros(criteria),
        state=records(1, rows="i8", begin="i8", end="i8", work="i8"),
    )


@helper
def _is_live_candidate(space: Workspace, column: int) -> bool:
    return column < len(space.members) and space.is_live[column]


@helper
def _reduced_cost(space: Workspace, column: int, criterion: int) -> float:
    """A column's value less the prices of its members, by one criterion."""
    if column >= len(space.members):
        return -space.price[column - len(space.members), criterion]
    gain = space.value[column, criterion]
    for place in range(space.members.shape[1]):
        row = space.members[column, place]
        if row >= 0:
            gain -= space.price[row, criterion]
    return gain


@helper
def _entering_column(space: Workspace) -> int:
    """The column with the best reduced cost, judged by its first nonzero criterion, or -1 if none is positive."""
    state = space.state[0]
    candidates = state.end - state.begin
    best = _NONE
    best_criterion = len(space.gain) - 1
    best_gain = 0.0
    for number in range(candidates + state.rows):
        column = state.begin + number if number < candidates else len(space.members) + number - candidates
        if number < candidates and not space.is_live[column]:
            continue
        for criterion in range(best_criterion + 1):
            gain = _reduced_cost(space, column, criterion)
            if gain > _TOLERANCE and (criterion < best_criterion or gain > best_gain):
                best = column
                best_criterion = criterion
                best_gain = gain
            if abs(gain) > _TOLERANCE:
                break
    return best


@helper
def _pivot(space: Workspace, column: int) -> bool:
    """Bring a column into the basis. Returns False if rounding errors have left no column that can leave."""
    rows = space.state[0].rows
    direction = space.direction
    direction[:rows] = 0.0
    if column >= len(space.members):
        add_column(direction, space.inverse[column - len(space.members)], rows)
    else:
        for row in space.members[column]:
            if row >= 0:
                add_column(direction, space.inverse[row], rows)
    leaving = ratio_test(space.level, direction, rows)
    if leaving < 0:
        return False
    for criterion in range(len(space.gain)):
        space.gain[criterion] = _reduced_cost(space, column, criterion)
    space.basic[leaving] = column
    eliminate(space.level, direction, rows, leaving, space.level[leaving] / direction[leaving])
    for i in range(rows):
        factor = space.inverse[i, leaving] / direction[leaving]
        if factor != 0:
            eliminate(space.inverse[i], direction, rows, leaving, factor)
            for criterion in range(len(space.gain)):
                space.price[i, criterion] += space.gain[criterion] * factor
    return True


@subroutine
def _optimise(space: Workspace) -> bool:
    """Solve the linear relaxation over the live candidates. Returns False if it gives up."""
    state = space.state[0]
    space.price[: state.rows] = 0.0
    for r in range(state.rows):
        column = space.basic[r]
        if _is_live_candidate(space, column):
            for i in range(state.rows):
                for criterion in range(len(space.gain)):
                    space.price[i, criterion] += space.value[column, criterion] * space.inverse[i, r]
    while state.work > 0:
        state.work -= state.rows * state.rows // 8 + (state.end - state.begin) * space.members.shape[1]
        column = _entering_column(space)
        if column == _NONE:
            return True
        if not _pivot(space, column):
            return False
    return False


@helper
def _may_improve(space: Workspace) -> bool:
    """Whether the upper bound from the prices allows a packing that beats the best."""
    last = len(space.best) - 1
    for criterion in range(last + 1):
        bound = 0.0
        for i in range(space.state[0].rows):
            bound += space.price[i, criterion]
        reachable = rounded_down(bound, space.step[criterion], _INTEGRALITY)
        if abs(reachable - space.best[criterion]) > _TOLERANCE:
            return reachable > space.best[criterion]
        # The later criteria are bounded only among the packings that meet this one's bound.
        if bound > reachable + _TOLERANCE:
            return criterion < last
    return False


@helper
def _is_free(space: Workspace, column: int) -> bool:
    for place in range(space.members.shape[1]):
        if space.members[column, place] >= 0 and space.is_taken[space.members[column, place]]:
            return False
    return True


@helper
def _take(space: Workspace, column: int) -> None:
    for place in range(space.members.shape[1]):
        if space.members[column, place] >= 0:
            space.is_taken[space.members[column, place]] = True


@helper
def _is_mostly_used(space: Workspace, r: int) -> bool:
    """Whether position r of the basis has a live candidate at a level above a half. No two such share a member."""
    return space.level[r] > 0.5 + _INTEGRALITY and _is_live_candidate(space, space.basic[r])


@helper
def _round(space: Workspace) -> None:
    """Make a packing of the columns that are mostly used, and keep it if it is the best so far."""
    state = space.state[0]
    lead = 0.0
    for criterion in range(len(space.best)):
        space.gain[criterion] = 0.0
        for r in range(state.rows):
            if _is_mostly_used(space, r):
                space.gain[criterion] += space.value[space.basic[r], criterion]
        if abs(lead) <= _TOLERANCE:
            lead = space.gain[criterion] - space.best[criterion]
    if lead <= _TOLERANCE:
        return
    for criterion in range(len(space.best)):
        space.best[criterion] = space.gain[criterion]
    space.is_chosen[state.begin : state.end] = False
    for r in range(state.rows):
        if _is_mostly_used(space, r):
            space.is_chosen[space.basic[r]] = True


@helper
def _branching_column(space: Workspace) -> int:
    """The live candidate at the highest fractional level, or -1."""
    best = _NONE
    fullest = _INTEGRALITY
    for r in range(space.state[0].rows):
        if fullest < space.level[r] < 1 - _INTEGRALITY and _is_live_candidate(space, space.basic[r]):
            best = space.basic[r]
            fullest = space.level[r]
    return best


@helper
def _enter_branch(space: Workspace, depth: int) -> None:
    """Mark the candidates that the branches down to this depth leave live."""
    state = space.state[0]
    space.is_taken[: state.rows] = False
    for d in range(depth):
        if space.branch[d].is_kept:
            _take(space, space.branch[d].column)
    for column in range(state.begin, state.end):
        space.is_live[column] = _is_free(space, column)
    for d in range(depth):
        space.is_live[space.branch[d].column] = space.branch[d].is_kept


@helper
def _begin(space: Workspace) -> None:
    """Start from the basis of all slacks, and the empty packing."""
    rows = space.state[0].rows
    for r in range(rows):
        space.basic[r] = len(space.members) + r
        space.level[r] = 1 + _PERTURBATION * (1 + (r * r * 7919) % 1009 / 1009)
        for i in range(rows):
            space.inverse[r, i] = r == i
    space.best[:] = 0.0


@subroutine
def _search(space: Workspace) -> bool:
    """Mark the component's best packing in `is_chosen`, by branch and bound. Returns False if it gives up."""
    _begin(space)
    depth = 0
    while True:
        _enter_branch(space, depth)
        if not _optimise(space):
            return False
        _round(space)
        if _may_improve(space):
            column = _branching_column(space)
            if column == _NONE:
                return False
            space.branch[depth].column = column
            space.branch[depth].is_kept = True
            depth += 1
            continue
        while depth > 0 and not space.branch[depth - 1].is_kept:
            depth -= 1
        if depth == 0:
            return True
        space.branch[depth - 1].is_kept = False


@routine
def pack_components(space: Workspace, first: Array, rows: Array, work: int, is_solved: Array) -> None:
    """Solve each component, and record in `is_solved` whether that succeeded.

    Component k has the candidates from `first[k]` to `first[k + 1]`, and `rows[k]` members, numbered from 0. Every
    candidate must be better than choosing nothing. A component that is too large, or needs more than `work`, is left
    unsolved.
    """
    state = space.state[0]
    for k in range(len(rows)):
        state.rows = rows[k]
        state.begin = first[k]
        state.end = first[k + 1]
        state.work = work
        is_solved[k] = rows[k] <= len(space.basic) and _search(space)
