"""The best exchange of some listed columns, by branch and bound over `dual_simplex`.

Each node is a row, which exactly one column must cover. A column's cost is its loss: the negative of its reduced cost
at the relaxation's prices. A node that is left out has a column of its own, which loses its price. An entry's `way`
says how it covers its node: by which arc, as the start of a chain, or by leaving it out. A branch makes a node keep to
one way, or bans that way.

The way to branch on is chosen by pseudocosts, which start from strong branching (Achterberg, Koch and Martin,
"Branching Rules Revisited", 2005). In each branch, reduced-cost fixing drops the columns that lose too much.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core import progress
from matchbench.algorithms.jit.arrays import Array, Records, records
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.kernels.exchange.large.columns import Columns, entries_of, weights_of
from matchbench.algorithms.kernels.exchange.large.dual_simplex import (
    CUT_OFF,
    SOLVED,
    UNFINISHED,
    Frames,
    Partition,
    copy_basis,
    new_frames,
    solve,
    sum_over,
)
from matchbench.algorithms.kernels.exchange.large.network import Network

SEARCHING, DONE, GAVE_UP = range(3)
_BANNED, _KEPT = range(2)
_LEFT_OUT = -2
_INTEGRALITY = 1e-6
"""A level up to this size counts as 0. A way's flow counts as whole within ten times as much."""
_MAX_BYTES = 400_000_000
"""The memory for the frames, which limits the depth of the search."""
_PIVOTS_PER_ROW = 50
"""The most pivots for one branch, for each row. Past that the search gives up."""
_PIVOTS_AT_A_TIME = 2000
"""The pivots after which compiled code returns, to report progress and check the limit on work."""
_STRONG_BRANCHING_PIVOTS = 6
"""The pivots with which strong branching tries one side of a branch."""
_MAX_BRANCHING_CANDIDATES = 12
"""The most ways that are compared for one branching."""
MAX_ROWS = 1200
"""The most rows. Each frame has a dense inverse of the basis, with the square of this many entries."""


class Tree(NamedTuple):
    """The search, which looks for a partition that costs at most `state.cutoff`, and then for one better by `step`."""

    partition: Partition
    """The columns and their costs."""
    frames: Frames
    """The state of the simplex method at each depth."""
    way_of: Array
    """The way of each entry of the columns."""
    way: Records
    """Each way's `row`, its `flow` in the current solution, and its `score` as a candidate for branching."""
    rise: Array
    """For each way and side, the sum over its `tries` of the rise in the bound per unit of flow moved."""
    tries: Array
    """How often each side of each way was tried. The pseudocost is `rise / tries`."""
    candidates: Array
    """The ways whose flow is fractional."""
    pending: Records
    """For each depth below `state.depth`, the branch that is still to be visited."""
    chosen: Array
    """The first `state.chosen` entries are the columns of the best partition so far."""
    state: Records
    """The `cutoff`, the `step`, the current `depth` and the number of columns `chosen`."""


def _new_tree(partition: Partition, way_of: Array, rows: int, cutoff: float, step: float) -> Tree:
    columns = len(partition.cost)
    depths = min(rows + 1, _MAX_BYTES // (8 * rows * rows + 4 * columns)) + 2
    way = records(way_of.max() + 1, flow="f8", score="f8", row="i8")
    way["row"][way_of] = partition.row
    state = records(1, cutoff="f8", step="f8", depth="i8", chosen="i8")
    state["cutoff"] = cutoff
    state["step"] = step
    return Tree(
        partition=partition,
        frames=new_frames(rows, columns, depths),
        way_of=way_of,
        way=way,
        rise=np.zeros((len(way), 2)),
        tries=np.zeros((len(way), 2), np.int64),
        candidates=np.zeros(len(way), np.int64),
        pending=records(depths, way="i8", side="i8", flow="f8"),
        chosen=np.zeros(rows, np.int64),
        state=state,
    )


@helper
def _is_ruled_out(tree: Tree, c: int, way: int, side: int) -> bool:
    for entry in range(tree.partition.first[c], tree.partition.first[c + 1]):
        if tree.partition.row[np.uint32(entry)] == tree.way[way].row:
            return (tree.way_of[entry] == way) == (side == _BANNED)
    return False


@subroutine
def _branch(tree: Tree, source: int, target: int, way: int, side: int) -> None:
    """Make the frame `target` a branch of `source`, which may be the same."""
    frames = tree.frames
    if target != source:
        copy_basis(frames, source, target)
    for place in frames.basis[target]:
        place.is_banned = place.is_banned or _is_ruled_out(tree, place.column, way, side)
    count = 0
    for c in frames.live[source, : frames.state[source].live]:
        frames.live[target, count] = c
        count += not _is_ruled_out(tree, c, way, side)
    frames.state[target].live = count


@helper
def _fix_by_reduced_cost(tree: Tree, depth: int) -> None:
    """Drop the columns that would by themselves take the bound past the cutoff."""
    frames = tree.frames
    room = tree.state[0].cutoff - frames.state[depth].bound + 1e-10
    count = 0
    for c in frames.live[depth, : frames.state[depth].live]:
        frames.live[depth, count] = c
        count += tree.partition.cost[c] - sum_over(tree.partition, c, frames.price[depth]) <= room
    frames.state[depth].live = count


@helper
def _list_candidates(tree: Tree, depth: int) -> int:
    """Set each way's `flow`, and list those whose flow is a fraction. Returns their number."""
    first = tree.partition.first
    for way in tree.way:
        way.flow = 0.0
    for place in tree.frames.basis[depth]:
        if place.level > _INTEGRALITY:
            for entry in range(first[place.column], first[place.column + 1]):
                tree.way[tree.way_of[entry]].flow += place.level
    count = 0
    for way in range(len(tree.way)):
        if 10 * _INTEGRALITY < tree.way[way].flow < 1 - 10 * _INTEGRALITY:
            tree.candidates[count] = way
            count += 1
    return count


@helper
def _moved(flow: float, side: int) -> float:
    """How far a branch moves a way's flow."""
    return 1 - flow if side == _KEPT else flow


@helper
def _update_pseudocost(tree: Tree, way: int, side: int, flow: float, rise: float) -> None:
    tree.rise[way, side] += rise / _moved(flow, side)
    tree.tries[way, side] += 1


@helper
def _expected_rise(tree: Tree, way: int, side: int) -> float:
    """The rise in the bound that a branch's pseudocost predicts. It is high for a branch that is untried."""
    tries = tree.tries[way, side]
    each = tree.rise[way, side] / tries if tries else tree.state[0].cutoff
    return each * _moved(tree.way[way].flow, side)


@helper
def _strong_branch(tree: Tree, depth: int, way: int, side: int) -> float:
    """What a few pivots of a branch add to the bound. It is infinite if they cut the branch off."""
    frames = tree.frames
    cutoff = tree.state[0].cutoff
    _branch(tree, depth, depth + 1, way, side)
    outcome = solve(tree.partition, frames, depth + 1, cutoff, _STRONG_BRANCHING_PIVOTS)
    rise = min(frames.state[depth + 1].bound, cutoff) - frames.state[depth].bound
    _update_pseudocost(tree, way, side, tree.way[way].flow, rise)
    return np.inf if outcome == CUT_OFF else rise


@helper
def _score(tree: Tree, banned: float, kept: float) -> float:
    """How good a branching is, from what its two sides add. The product favours one that adds on both."""
    least = tree.state[0].cutoff / 100 + 1e-12
    return (banned + least) * (kept + least)


@helper
def _choose_branch(tree: Tree, depth: int, count: int) -> tuple[int, int, bool]:
    """The way to branch on, the side to visit first, and whether the other side is known to be cut off."""
    for way in tree.candidates[:count]:
        tree.way[way].score = _score(tree, _expected_rise(tree, way, _BANNED), _expected_rise(tree, way, _KEPT))
    best = -1
    best_score = -1.0
    first_side = _KEPT
    for _ in range(min(count, _MAX_BRANCHING_CANDIDATES)):
        way = tree.candidates[0]
        for other in tree.candidates[:count]:
            if tree.way[other].score > tree.way[way].score:
                way = other
        tree.way[way].score = -1.0
        banned = _expected_rise(tree, way, _BANNED)
        kept = _expected_rise(tree, way, _KEPT)
        if min(tree.tries[way, _BANNED], tree.tries[way, _KEPT]) == 0:
            kept = _strong_branch(tree, depth, way, _KEPT)
            if kept == np.inf:
                return way, _BANNED, True
            banned = _strong_branch(tree, depth, way, _BANNED)
            if banned == np.inf:
                return way, _KEPT, True
        if _score(tree, banned, kept) > best_score:
            best = way
            best_score = _score(tree, banned, kept)
            first_side = _KEPT if kept <= banned else _BANNED
    return best, first_side, False


@helper
def _keep_incumbent(tree: Tree, depth: int) -> None:
    """Keep the frame's solution, which is whole."""
    state = tree.state[0]
    state.chosen = 0
    cost = 0.0
    for place in tree.frames.basis[depth]:
        if place.level > 0.5:
            tree.chosen[state.chosen] = place.column
            state.chosen += 1
            cost += tree.partition.cost[place.column]
    state.cutoff = cost - state.step


@routine
def _grow(tree: Tree, pivots: int) -> int:
    """Go on with the search for about so many pivots. Returns SEARCHING, DONE or GAVE_UP."""
    frames = tree.frames
    state = tree.state[0]
    pause = frames.state[0].pivots + pivots
    way = -1
    side = 0
    flow = 0.0
    while frames.state[0].pivots < pause:
        depth = state.depth
        before = frames.state[depth].bound
        outcome = CUT_OFF
        if before <= state.cutoff:
            outcome = solve(tree.partition, frames, depth, state.cutoff, _PIVOTS_PER_ROW * len(frames.ray))
            if way >= 0:
                _update_pseudocost(tree, way, side, flow, min(frames.state[depth].bound, state.cutoff) - before)
        if outcome == UNFINISHED or depth + 1 == len(tree.pending):
            return GAVE_UP
        count = _list_candidates(tree, depth) if outcome == SOLVED else 0
        if count > 0:
            _fix_by_reduced_cost(tree, depth)
            way, side, is_forced = _choose_branch(tree, depth, count)
            flow = tree.way[way].flow
            tree.pending[depth].way = way
            tree.pending[depth].side = 1 - side
            tree.pending[depth].flow = flow
            state.depth += not is_forced
            _branch(tree, depth, state.depth, way, side)
            continue
        if outcome == SOLVED:
            _keep_incumbent(tree, depth)
        if depth == 0:
            return DONE
        # The parent's frame has no further use, so its other branch takes it over.
        state.depth -= 1
        way = tree.pending[state.depth].way
        side = tree.pending[state.depth].side
        flow = tree.pending[state.depth].flow
        _branch(tree, state.depth, state.depth, way, side)
    return SEARCHING


def best_partition(
    network: Network, price: Array, columns: Columns, loss: float, step: float, max_work: float
) -> Array | None:
    """The numbers of the columns of the best exchange that loses at most `loss`. They are empty if there is none.

    The values of two exchanges are equal or differ by at least `step`. Returns None if the search gives up, as it does
    after `max_work`, which is roughly how many numbers the pivots have read.
    """
    column, node, way = entries_of(network, columns)
    nodes, row = np.unique(node, return_inverse=True)
    rows = len(nodes)
    loss_of_the_rest = price.sum() - price[nodes].sum()
    if rows == 0 or loss_of_the_rest > loss + step / 4:
        return np.zeros(0, np.int64)
    if rows > MAX_ROWS:
        return None
    cost = np.bincount(column, price[node]) - weights_of(network, columns)

    # After the given columns come those that leave one node out.
    cost = np.concatenate([np.maximum(cost, 0.0), price[nodes]])
    column = np.concatenate([column, columns.size + np.arange(rows)])
    row = np.concatenate([row, np.arange(rows)])
    way = np.concatenate([way, np.full(rows, _LEFT_OUT)])
    _, way_of = np.unique(way * rows + row, return_inverse=True)
    order = np.argsort(column, kind="stable")
    first = np.concatenate([[0], np.cumsum(np.bincount(column))])

    # Ties would stall the simplex method. This perturbation adds less than an eighth of a step to any partition.
    perturbation = (np.arange(len(cost)) ** 2 % 10_007) / 10_007 * step / (8 * rows)
    partition = Partition(first, row[order].astype(np.uint32), cost + perturbation)
    tree = _new_tree(partition, way_of[order], rows, cutoff=loss - loss_of_the_rest + step / 4, step=3 * step / 4)
    outcome = SEARCHING
    max_pivots = max_work / (rows * rows / 4 + len(row))
    while outcome == SEARCHING and tree.frames.state["pivots"][0] < max_pivots:
        outcome = _grow(tree, _PIVOTS_AT_A_TIME)
        progress.still_working()
    chosen = tree.chosen[: tree.state["chosen"][0]]
    return chosen[chosen < columns.size] if outcome == DONE else None
