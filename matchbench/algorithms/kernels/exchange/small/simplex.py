"""The linear relaxation of the cycle formulation, by the revised primal simplex method with column generation.

There is a row for each node, which may be used once, and a column for each cycle and chain (Abraham, Blum and Sandholm,
"Clearing Algorithms for Barter Exchange Markets", 2007). The basis stays feasible throughout. A row's price is its dual
variable, and a column's gain is its reduced cost: its value less the prices of its nodes. When no column gains, the sum
of the prices is an upper bound on every exchange.

A pass over the cycles, and a recursion over walks from the altruists, give a short list of candidate columns, which is
used up before the next pass (partial pricing). A walk may repeat a node, which only loosens the bound.

With `branching`, it is about 40 times as fast as HiGHS on realisations of Saidman pools of 40 pairs, and 170 times
on 100 pairs (caps of 3, arcs with probability 0.3; `python benchmarks/solvers.py small`). The solvers in `large` and
`listed` take at least 20 times as long on these. In unweighted pools they also mostly choose another of the best
exchanges.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.streams import uniform
from matchbench.algorithms.jit.arrays import Array, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.kernels.exchange.basis import NOISE, add_column, eliminate, ratio_test
from matchbench.algorithms.kernels.exchange.small.digraph import Digraph, arcs_from

TOLERANCE = 1e-10
"""A reduced cost up to this size counts as 0."""
_PERTURBATION = 1e-7
"""The most by which a row's limit exceeds 1. The limits all differ, so that degenerate pivots cannot stall the
method."""
GAVE_UP = -1.0
"""What `optimise` returns in place of a bound, if it runs out of pivots or cannot pivot."""
_BANNED = -1e30
"""The weight of a banned arc."""
_MIN_GAIN_SHARE = 0.25
"""A candidate is skipped once its reduced cost is below this share of the best."""
_ROWS_PER_SEGMENT = 16
"""For every this many rows, one more candidate is compared by the steepest-edge rule."""


class Tableau(NamedTuple):
    """The state of the method. With n nodes, columns below n are the basis, and the rest the candidates."""

    inverse: Array
    """The dense inverse of the basis, stored column by column."""
    price: Array
    """Each row's dual variable, and then a 0, at which the padding of `rows` points."""
    level: Array
    """The value of each basic variable."""
    direction: Array
    """How fast each basic variable falls as the entering one rises."""
    column: Records
    """Each column's `value`, its reduced cost `gain`, its `length` in arcs and its `height` in rows. A column without
    arcs is a slack."""
    arcs: Array
    """The arcs of each column."""
    rows: Array
    """The rows of each candidate."""
    weight: Array
    """Each arc's weight, or `_BANNED`."""
    gain: Array
    """Each arc's weight less the price of its head."""
    ahead: Array
    """`ahead[k, i]` is the most that up to k more arcs can gain from node i."""
    via: Array
    """`via[k, i]` is the first of those arcs, or -1."""
    state: Records
    """The objective's `value`, the number of `pivots` so far, and the `end` of the candidates."""


def new_tableau(n: int, m: int, caps: tuple[int, int]) -> Tableau:
    max_cycle, max_chain = caps
    max_rows = max(max_cycle, max_chain + 1)
    # The basis, and as candidates up to 2n cycles and n chains.
    columns = 4 * n + 4
    return Tableau(
        inverse=np.empty(n * n),
        price=np.zeros(n + 1),
        level=np.zeros(n + 1),
        direction=np.zeros(n + 1),
        column=records(columns, value="f8", gain="f8", length="i4", height="i4"),
        arcs=np.zeros((columns, max_rows), np.uint32),
        rows=np.zeros((columns, max_rows), np.uint32),
        weight=np.zeros(m + 1),
        gain=np.zeros(m + 1),
        ahead=np.zeros((max(max_chain, 1), n)),
        via=np.zeros((max(max_chain, 1), n), np.int32),
        state=records(1, value="f8", pivots="i8", end="i8"),
    )


@helper
def restart(table: Tableau, n: int) -> None:
    """Go back to the basis of slacks, which is the empty exchange."""
    table.inverse[: n * n] = 0.0
    for r in range(n):
        table.inverse[r * n + r] = 1.0
        table.price[r] = 0.0
        table.level[r] = 1 + _PERTURBATION * uniform(np.uint64(1), r)
        table.column[r].value = 0.0
        table.column[r].length = 0
    table.price[n] = 0.0
    table.state[0].value = 0.0
    table.state[0].pivots = 0


@helper
def allow(table: Tableau, a: int, weight: float, allowed: bool) -> None:
    table.weight[a] = weight if allowed else _BANNED


@helper
def value_of(table: Tableau, c: int) -> float:
    """The weight of a column. It is negative if the column has a banned arc."""
    value = 0.0
    for j in range(table.column[c].length):
        value += table.weight[table.arcs[c, j]]
    return value


@helper
def revalue(table: Tableau, n: int) -> None:
    """Bring the prices up to date after bans have changed. A banned column is worth 0, so the basis stays feasible."""
    for r in range(n):
        change = max(value_of(table, r), 0.0) - table.column[r].value
        if change != 0:
            table.column[r].value += change
            table.state[0].value += change * table.level[r]
            for i in range(n):
                table.price[i] += change * table.inverse[i * n + r]


@helper
def _add_candidate(table: Tableau, graph: Digraph, length: int) -> None:
    """Make a candidate of the arcs that have been written to the next column."""
    c = table.state[0].end
    column = table.column[c]
    start = graph.arc[table.arcs[c, 0]].tail
    column.length = length
    column.value = value_of(table, c)
    # Its rows are the heads of its arcs, and for a chain also the altruist.
    column.height = length + graph.node[start].altruist
    for j in range(table.rows.shape[1]):
        if j < length:
            table.rows[c, j] = graph.head[table.arcs[c, j]]
        else:
            table.rows[c, j] = start if j < column.height else graph.size[0].nodes
    table.state[0].end += 1


@helper
def _price_cycles(table: Tableau, graph: Digraph) -> None:
    """Cut the list of cycles into up to 2n segments, and make a candidate of the cycle that gains most in each."""
    size = graph.size[0]
    gain = table.gain
    cycles = graph.cycles
    segment = size.cycles // (2 * size.nodes) + 1
    for first in range(0, size.cycles, segment):
        best = -1
        top = TOLERANCE
        for c in range(first, min(first + segment, size.cycles)):
            total = gain[cycles[c, 0]] + gain[cycles[c, 1]]
            for j in range(2, size.longest):
                total += gain[cycles[c, j]]
            if total > top:
                best, top = c, total
        if best >= 0:
            length = 0
            while length < size.longest and cycles[best, length] < size.arcs:
                table.arcs[table.state[0].end, length] = cycles[best, length]
                length += 1
            _add_candidate(table, graph, length)


@helper
def _look_ahead(table: Tableau, graph: Digraph, max_steps: int) -> None:
    """Fill `ahead` and `via` for walks of up to `max_steps` arcs, by dynamic programming."""
    for k in range(1, max_steps + 1):
        for i in range(graph.size[0].nodes):
            best = -1
            best_gain = 0.0
            # Only a node that a chain reaches with k arcs to spare is ever asked about.
            if 0 < graph.node[i].depth <= max_steps + 1 - k:
                for a in arcs_from(graph, i):
                    gain = table.gain[a] + table.ahead[k - 1, graph.head[a]]
                    if gain > best_gain:
                        best = a
                        best_gain = gain
            table.ahead[k, i] = best_gain
            table.via[k, i] = best


@helper
def _price_chains(table: Tableau, graph: Digraph) -> None:
    """For each arc out of an altruist, make a candidate of the best walk from it, if that gains. At most n are made."""
    state = table.state[0]
    n = graph.size[0].nodes
    further = min(graph.max_chain, n - 1) - 1
    _look_ahead(table, graph, further)
    room = state.end + n
    for i in range(n):
        if not graph.node[i].altruist:
            continue
        for a in arcs_from(graph, i):
            if state.end < room and table.gain[a] + table.ahead[further, graph.head[a]] - table.price[i] > TOLERANCE:
                step = a
                length = 0
                while step >= 0:
                    table.arcs[state.end, length] = step
                    step = as_int(table.via[further - length, graph.head[step]]) if length < further else -1
                    length += 1
                _add_candidate(table, graph, length)


@helper
def _update_reduced_costs(table: Tableau, n: int) -> float:
    """Set each candidate's reduced cost, and return the largest. Below n, `gain` is that of the row's slack."""
    price = table.price
    rows = table.rows
    top = 0.0
    for i in range(n):
        table.column[i].gain = -price[i]
        top = max(top, -price[i])
    for c in range(n, table.state[0].end):
        gain = table.column[c].value - price[rows[c, 0]] - price[rows[c, 1]]
        for j in range(2, rows.shape[1]):
            gain -= price[rows[c, j]]
        table.column[c].gain = gain
        top = max(top, gain)
    return top


@helper
def _set_direction(table: Tableau, n: int, c: int) -> None:
    """Set `direction` to how the basis's levels fall as candidate c rises. Below n, c is the slack of that row."""
    direction = table.direction
    is_slack = c < n
    first_row = c if is_slack else table.rows[c, 0]
    part = table.inverse[first_row * n :]
    for r in range(n):
        direction[r] = part[r]
    if is_slack:
        return
    for j in range(1, table.column[c].height):
        add_column(direction, table.inverse[table.rows[c, j] * n :], n)


@helper
def _edge_length_squared(direction: Array, n: int) -> float:
    """About 1 + |direction|^2. Two running sums are faster than one."""
    even = 0.5
    odd = 0.5
    for r in range(n // 2):
        even += direction[2 * r] * direction[2 * r]
        odd += direction[2 * r + 1] * direction[2 * r + 1]
    return even + odd


@helper
def _entering_column(table: Tableau, n: int, top: float) -> int:
    """Choose the entering column: the steepest edge among the best candidates of each segment of the list."""
    end = table.state[0].end
    segment = end // (1 + n // _ROWS_PER_SEGMENT) + 1
    chosen = -1
    steepest = 0.0
    for first in range(0, end, segment):
        best = -1
        gain = max(_MIN_GAIN_SHARE * top, TOLERANCE)
        for c in range(first, min(first + segment, end)):
            if table.column[c].gain > gain:
                best = c
                gain = table.column[c].gain
        if segment > end:
            # There is only one segment, so there is nothing to compare.
            return best
        if best >= 0:
            _set_direction(table, n, best)
            length_squared = _edge_length_squared(table.direction, n)
            if gain * gain > steepest * length_squared:
                chosen = best
                steepest = gain * gain / length_squared
    return chosen


@helper
def _pivot(table: Tableau, n: int, c: int) -> bool:
    """Bring candidate c into the basis. Returns False if rounding errors have left no column that can leave."""
    _set_direction(table, n, c)
    direction = table.direction
    gain = table.column[c].gain
    leaving = ratio_test(table.level, direction, n)
    if leaving < 0:
        return False
    step = max(table.level[leaving] / direction[leaving], 0.0)
    eliminate(table.level, direction, n, leaving, step)
    # Update the inverse and the prices, so that the new basic column has no gain.
    scale = 1 / direction[leaving]
    for i in range(n):
        part = table.inverse[np.uint32(i * n) :]
        factor = part[leaving] * scale
        if abs(factor) > NOISE:
            eliminate(part, direction, n, leaving, factor)
            table.price[i] += gain * factor
    table.column[leaving].length = table.column[c].length if c >= n else 0
    table.column[leaving].value = table.column[c].value if c >= n else 0.0
    for j in range(table.column[leaving].length):
        table.arcs[leaving, j] = table.arcs[c, j]
    table.state[0].value += gain * step
    table.state[0].pivots += 1
    return True


@subroutine
def optimise(table: Tableau, graph: Digraph, enough: float, max_pivots: int) -> float:
    """Pivot to the optimum, and return the upper bound that the prices prove.

    Returns `enough` as soon as the objective reaches it, and GAVE_UP if the pivots run out or one fails.
    """
    n = graph.size[0].nodes
    state = table.state[0]
    while state.value < enough:
        for a in range(graph.size[0].arcs):
            table.gain[a] = table.weight[a] - table.price[graph.head[a]]
        table.gain[graph.size[0].arcs] = 0.0
        state.end = n
        _price_cycles(table, graph)
        if graph.size[0].chains:
            _price_chains(table, graph)
        top = first = _update_reduced_costs(table, n)
        if first <= TOLERANCE:
            bound = 0.0
            for i in range(n):
                bound += max(table.price[i], 0.0)
            return bound
        while top > max(_MIN_GAIN_SHARE * first, TOLERANCE) and state.value < enough:
            if state.pivots >= max_pivots or not _pivot(table, n, _entering_column(table, n, top)):
                return GAVE_UP
            top = _update_reduced_costs(table, n)
    return enough
