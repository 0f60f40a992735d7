"""The best packing of a few listed cycles and chains by several criteria in order, in microseconds.

A candidate's value is a vector, with an entry for each criterion, and vectors are compared entry by entry as words are
in a dictionary. The simplex method works with such values as it does with numbers (Isermann, "Linear Lexicographic
Optimization"). Each member is a row, which may be used once, and has a vector of prices.

Once no live candidate is worth more than its members' prices, the prices' sum bounds every packing, however inexact the
inverse of the basis has become. The search keeps a candidate or bans it. Either way some candidates cease to be live
and count as worthless, so the basis stays feasible and the method goes on from it.
"""

import math
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, routine, subroutine

_SAME = 1e-9
"""Values that differ by less are equal. The largest of each criterion is about 1."""
_WHOLE = 1e-4
_SMALLEST_PIVOT = 1e-7
_NUDGE = 1e-8
"""Each row's limit is raised by about this much, and by no two the same, since ties could make the method circle."""
_NONE = -1


class Space(NamedTuple):
    """The component at hand has `state.rows` members, and its candidates are `state.begin` to `state.end`.

    A row of `members` is filled up with -1. A packing's value by criterion k is a multiple of `step[k]`, unless that
    is 0. The first columns are the candidates, and after them each row has its slack. A `place` of the basis has its
    column at some `level`. `branch` is the stack of the search, and `state.work` what it may still spend.
    """

    members: Array
    value: Array
    step: Array
    is_chosen: Array
    is_live: Array
    inverse: Array
    price: Array
    place: Records
    branch: Records
    is_taken: Array
    gain: Array
    best: Array
    state: Records


def new_space(members: Array, value: Array, step: Array, most_rows: int) -> Space:
    count, criteria = value.shape
    return Space(
        members=members,
        value=value,
        step=step,
        is_chosen=np.zeros(count, np.bool_),
        is_live=np.zeros(count, np.bool_),
        inverse=np.empty((most_rows, most_rows)),
        price=np.zeros((most_rows, criteria)),
        place=records(most_rows, column="i8", level="f8", direction="f8"),
        branch=records(count + 1, column="i8", is_kept="?"),
        is_taken=np.zeros(most_rows, np.bool_),
        gain=np.zeros(criteria),
        best=np.zeros(criteria),
        state=records(1, rows="i8", begin="i8", end="i8", work="i8"),
    )


@helper
def _counts(space: Space, column: int) -> bool:
    return column < len(space.members) and space.is_live[column]


@helper
def _gain(space: Space, column: int, criterion: int) -> float:
    """What a column is worth beyond its members' prices."""
    if column >= len(space.members):
        return -space.price[column - len(space.members), criterion]
    gain = space.value[column, criterion]
    for place in range(space.members.shape[1]):
        row = space.members[column, place]
        if row >= 0:
            gain -= space.price[row, criterion]
    return gain


@helper
def _entering(space: Space) -> int:
    """The column that gains most by the first criterion by which any gains without losing by an earlier one."""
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
            gain = _gain(space, column, criterion)
            if gain > _SAME and (criterion < best_criterion or gain > best_gain):
                best = column
                best_criterion = criterion
                best_gain = gain
            if abs(gain) > _SAME:
                break
    return best


@helper
def _leaving(space: Space, column: int) -> int:
    """Set each place's `direction` for a column that enters, and return the place that is first emptied."""
    leaving = _NONE
    least = np.inf
    for r in range(space.state[0].rows):
        direction = 0.0
        if column >= len(space.members):
            direction = space.inverse[r, column - len(space.members)]
        else:
            for place in range(space.members.shape[1]):
                if space.members[column, place] >= 0:
                    direction += space.inverse[r, space.members[column, place]]
        space.place[r].direction = direction
        if direction > _SMALLEST_PIVOT and space.place[r].level < least * direction:
            leaving = r
            least = space.place[r].level / direction
    return leaving


@helper
def _pivot(space: Space, column: int, leaving: int) -> None:
    rows = space.state[0].rows
    for criterion in range(len(space.gain)):
        space.gain[criterion] = _gain(space, column, criterion)
    pivot = space.place[leaving]
    pivot.column = column
    pivot.level /= pivot.direction
    for i in range(rows):
        space.inverse[leaving, i] /= pivot.direction
        for criterion in range(len(space.gain)):
            space.price[i, criterion] += space.gain[criterion] * space.inverse[leaving, i]
    for r in range(rows):
        direction = space.place[r].direction
        if r != leaving and direction != 0:
            space.place[r].level -= direction * pivot.level
            for i in range(rows):
                space.inverse[r, i] -= direction * space.inverse[leaving, i]


@subroutine
def _optimise(space: Space) -> bool:
    """Solve the relaxation over the live candidates. False is giving up."""
    state = space.state[0]
    for i in range(state.rows):
        for criterion in range(len(space.gain)):
            space.price[i, criterion] = 0.0
    for r in range(state.rows):
        column = space.place[r].column
        if _counts(space, column):
            for i in range(state.rows):
                for criterion in range(len(space.gain)):
                    space.price[i, criterion] += space.value[column, criterion] * space.inverse[r, i]
    while state.work > 0:
        state.work -= state.rows * state.rows // 8 + (state.end - state.begin) * space.members.shape[1]
        column = _entering(space)
        if column == _NONE:
            return True
        leaving = _leaving(space, column)
        if leaving == _NONE:
            return False
        _pivot(space, column, leaving)
    return False


@helper
def _may_improve(space: Space) -> bool:
    """Whether the prices leave room for a packing that beats the best."""
    last = len(space.best) - 1
    for criterion in range(last + 1):
        bound = 0.0
        for i in range(space.state[0].rows):
            bound += space.price[i, criterion]
        step = space.step[criterion]
        reachable = math.floor(bound / step + _WHOLE) * step if step else bound
        if abs(reachable - space.best[criterion]) > _SAME:
            return reachable > space.best[criterion]
        # The later criteria are bounded only among the packings that meet this one's bound.
        if bound > reachable + _SAME:
            return criterion < last
    return False


@helper
def _is_free(space: Space, column: int) -> bool:
    for place in range(space.members.shape[1]):
        if space.members[column, place] >= 0 and space.is_taken[space.members[column, place]]:
            return False
    return True


@helper
def _take(space: Space, column: int) -> None:
    for place in range(space.members.shape[1]):
        if space.members[column, place] >= 0:
            space.is_taken[space.members[column, place]] = True


@helper
def _is_mostly_used(space: Space, r: int) -> bool:
    """No two columns of which this holds can share a member."""
    return space.place[r].level > 0.5 + _WHOLE and _counts(space, space.place[r].column)


@helper
def _round(space: Space) -> None:
    """Make a packing of the columns that are mostly used, and keep it if it is the best so far."""
    state = space.state[0]
    lead = 0.0
    for criterion in range(len(space.best)):
        space.gain[criterion] = 0.0
        for r in range(state.rows):
            if _is_mostly_used(space, r):
                space.gain[criterion] += space.value[space.place[r].column, criterion]
        if abs(lead) <= _SAME:
            lead = space.gain[criterion] - space.best[criterion]
    if lead <= _SAME:
        return
    for criterion in range(len(space.best)):
        space.best[criterion] = space.gain[criterion]
    for column in range(state.begin, state.end):
        space.is_chosen[column] = False
    for r in range(state.rows):
        if _is_mostly_used(space, r):
            space.is_chosen[space.place[r].column] = True


@helper
def _fullest_fraction(space: Space) -> int:
    best = _NONE
    fullest = _WHOLE
    for r in range(space.state[0].rows):
        place = space.place[r]
        if fullest < place.level < 1 - _WHOLE and _counts(space, place.column):
            best = as_int(place.column)
            fullest = place.level
    return best


@helper
def _enter_branch(space: Space, depth: int) -> None:
    """Mark the candidates that the branches down to this depth leave live."""
    state = space.state[0]
    for i in range(state.rows):
        space.is_taken[i] = False
    for d in range(depth):
        if space.branch[d].is_kept:
            _take(space, space.branch[d].column)
    for column in range(state.begin, state.end):
        space.is_live[column] = _is_free(space, column)
    for d in range(depth):
        space.is_live[space.branch[d].column] = space.branch[d].is_kept


@helper
def _begin(space: Space) -> None:
    """Start from the basis of all slacks, and the empty packing."""
    rows = space.state[0].rows
    for r in range(rows):
        space.place[r].column = len(space.members) + r
        space.place[r].level = 1 + _NUDGE * (1 + (r * r * 7919) % 1009 / 1009)
        for i in range(rows):
            space.inverse[r, i] = r == i
    for criterion in range(len(space.best)):
        space.best[criterion] = 0.0


@subroutine
def _search(space: Space) -> bool:
    """Mark the component's best packing in `is_chosen`. False is giving up."""
    _begin(space)
    depth = 0
    while True:
        _enter_branch(space, depth)
        if not _optimise(space):
            return False
        _round(space)
        if _may_improve(space):
            column = _fullest_fraction(space)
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
def pack_components(space: Space, first: Array, rows: Array, work: int, is_solved: Array) -> None:
    """Component k has the candidates from `first[k]` to `first[k + 1]`, and `rows[k]` members, numbered from 0.

    Every candidate must be worth more than nothing. One that is too large, or takes over so much `work`, is left.
    """
    state = space.state[0]
    for k in range(len(rows)):
        state.rows = rows[k]
        state.begin = first[k]
        state.end = first[k + 1]
        state.work = work
        is_solved[k] = rows[k] <= len(space.place) and _search(space)
