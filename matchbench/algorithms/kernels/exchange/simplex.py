"""The linear program with a row for each node and a column for each cycle and chain, by the revised simplex method.

Columns are generated: a pass over the cycles, and a recursion over walks from the altruists, give a short list of
candidates, which is used up before the next pass. A walk may repeat a node, which only loosens the bound. The inverse
of the basis is dense. Limits of slightly more than 1, all different, keep the method from stalling.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.streams import uniform
from matchbench.algorithms.jit.arrays import Array, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.kernels.exchange.digraph import Digraph, arcs_from

TOLERANCE, NUDGE = 1e-10, 1e-7
_BANNED, _SMALLEST_PIVOT, _NOISE, _STALE = -1e30, 1e-7, 1e-12, 0.25
_ROWS_A_RIVAL = 16


class Tableau(NamedTuple):
    """Columns below the number of nodes are the basis, and the rest the candidates. One with no arcs is a slack.

    `worth` is an arc's weight, or very negative while it is banned. `price` has each row's dual, and then a 0.
    `inverse` is stored column by column.
    """

    inverse: Array
    price: Array
    level: Array
    direction: Array
    column: Records
    arcs: Array
    rows: Array
    worth: Array
    gain: Array
    ahead: Array
    via: Array
    state: Records


def new_tableau(n: int, m: int, caps: tuple[int, int]) -> Tableau:
    width = max(caps[0], caps[1] + 1)
    return Tableau(
        np.empty(n * n),
        price=np.zeros(n + 1),
        level=np.zeros(n + 1),
        direction=np.zeros(n + 1),
        column=records(4 * n + 4, value="f8", gain="f8", length="i4", height="i4"),
        arcs=np.zeros((4 * n + 4, width), np.uint32),
        rows=np.zeros((4 * n + 4, width), np.uint32),
        worth=np.zeros(m + 1),
        gain=np.zeros(m + 1),
        ahead=np.zeros((max(caps[1], 1), n)),
        via=np.zeros((max(caps[1], 1), n), np.int32),
        state=records(1, value="f8", pivots="i8", end="i8"),
    )


@helper
def restart(table: Tableau, n: int) -> None:
    """The basis of slacks."""
    table.inverse[: n * n] = 0.0
    for r in range(n):
        table.inverse[r * n + r], table.price[r], table.level[r] = 1.0, 0.0, 1 + NUDGE * uniform(np.uint64(1), r)
        table.column[r].value, table.column[r].length = 0.0, 0
    table.price[n], table.state[0].value, table.state[0].pivots = 0.0, 0.0, 0


@helper
def allow(table: Tableau, a: int, weight: float, allowed: bool) -> None:
    table.worth[a] = weight if allowed else _BANNED


@helper
def value_of(table: Tableau, c: int) -> float:
    """Negative if the column has a banned arc."""
    value = 0.0
    for j in range(table.column[c].length):
        value += table.worth[table.arcs[c, j]]
    return value


@helper
def revalue(table: Tableau, n: int) -> None:
    """After bans have changed. A banned column is worth nothing, so the basis stays feasible."""
    for r in range(n):
        change = max(value_of(table, r), 0.0) - table.column[r].value
        if change != 0:
            table.column[r].value += change
            table.state[0].value += change * table.level[r]
            for i in range(n):
                table.price[i] += change * table.inverse[i * n + r]


@helper
def _offer(table: Tableau, graph: Digraph, length: int) -> None:
    """Make a candidate of the arcs that have been written to the next column."""
    c = table.state[0].end
    column, start = table.column[c], graph.arc[table.arcs[c, 0]].tail
    column.length, column.height = length, length + graph.node[start].altruist
    column.value = value_of(table, c)
    for j in range(table.rows.shape[1]):
        table.rows[c, j] = (
            graph.head[table.arcs[c, j]] if j < length else start if j < column.height else graph.size[0].nodes
        )
    table.state[0].end += 1


@helper
def _price_cycles(table: Tableau, graph: Digraph) -> None:
    """The best of each stretch of the list."""
    size, gain, cycles = graph.size[0], table.gain, graph.cycles
    stretch = size.cycles // (2 * size.nodes) + 1
    for first in range(0, size.cycles, stretch):
        best, top = -1, TOLERANCE
        for c in range(first, min(first + stretch, size.cycles)):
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
            _offer(table, graph, length)


@helper
def _price_chains(table: Tableau, graph: Digraph) -> None:
    """The best walk that begins with each altruist's arc. `ahead[k, i]` is what up to k more arcs can gain from i."""
    n, ahead, via = graph.size[0].nodes, table.ahead, table.via
    last = min(graph.max_chain, n - 1) - 1
    for k in range(1, last + 1):
        for i in range(n):
            best, top = -1, 0.0
            if 0 < graph.node[i].depth <= last + 1 - k:
                for a in arcs_from(graph, i):
                    total = table.gain[a] + ahead[k - 1, graph.head[a]]
                    if total > top:
                        best, top = a, total
            ahead[k, i], via[k, i] = top, best
    room = table.state[0].end + n
    for i in range(n):
        for a in arcs_from(graph, i) if graph.node[i].altruist else range(0):
            if table.state[0].end < room and table.gain[a] + ahead[last, graph.head[a]] - table.price[i] > TOLERANCE:
                step, length = a, 0
                while step >= 0:
                    table.arcs[table.state[0].end, length] = step
                    step = as_int(via[last - length, graph.head[step]]) if length < last else -1
                    length += 1
                _offer(table, graph, length)


@helper
def _gains(table: Tableau, n: int) -> float:
    """Set each candidate's gain, and return the largest. Below n, a column's `gain` is that of the row's slack."""
    top, price, rows = 0.0, table.price, table.rows
    for i in range(n):
        table.column[i].gain, top = -price[i], max(top, -price[i])
    for c in range(n, table.state[0].end):
        gain = table.column[c].value - price[rows[c, 0]] - price[rows[c, 1]]
        for j in range(2, rows.shape[1]):
            gain -= price[rows[c, j]]
        table.column[c].gain, top = gain, max(top, gain)
    return top


@helper
def _aim(table: Tableau, n: int, c: int) -> None:
    """How the basis's levels fall as candidate c rises."""
    direction, part = table.direction, table.inverse[(c if c < n else table.rows[c, 0]) * n :]
    for r in range(n):
        direction[r] = part[r]
    for j in range(1, table.column[c].height if c >= n else 0):
        part = table.inverse[table.rows[c, j] * n :]
        for r in range(n):
            direction[r] += part[r]


@helper
def _entering(table: Tableau, n: int, top: float) -> int:
    """Of the best candidates in a few stretches of the list, the one whose edge is steepest."""
    end, chosen, steepest, d = table.state[0].end, -1, 0.0, table.direction
    stretch = end // (1 + n // _ROWS_A_RIVAL) + 1
    for first in range(0, end, stretch):
        best, gain = -1, max(_STALE * top, TOLERANCE)
        for c in range(first, min(first + stretch, end)):
            if table.column[c].gain > gain:
                best, gain = c, table.column[c].gain
        if stretch > end:
            return best
        if best >= 0:
            _aim(table, n, best)
            even, odd = 0.5, 0.5
            for r in range(n // 2):
                even, odd = even + d[2 * r] * d[2 * r], odd + d[2 * r + 1] * d[2 * r + 1]
            if gain * gain > steepest * (even + odd):
                chosen, steepest = best, gain * gain / (even + odd)
    return chosen


@helper
def _pivot(table: Tableau, n: int, c: int) -> bool:
    _aim(table, n, c)
    direction, gain, p, step = table.direction, table.column[c].gain, -1, np.inf
    for r in range(n):
        if direction[r] > _SMALLEST_PIVOT and table.level[r] < step * direction[r]:
            p, step = r, table.level[r] / direction[r]
    if p < 0:
        return False
    scale, step = 1 / direction[p], max(step, 0.0)
    for r in range(n):
        table.level[r] -= step * direction[r]
    table.level[p] = step
    for i in range(n):
        part = table.inverse[np.uint32(i * n) :]
        factor = part[p] * scale
        if abs(factor) > _NOISE:
            for r in range(n):
                part[r] -= factor * direction[r]
            part[p], table.price[i] = factor, table.price[i] + gain * factor
    table.column[p].length = table.column[c].length if c >= n else 0
    table.column[p].value = table.column[c].value if c >= n else 0.0
    for j in range(table.column[p].length):
        table.arcs[p, j] = table.arcs[c, j]
    table.state[0].value += gain * step
    table.state[0].pivots += 1
    return True


@subroutine
def optimise(table: Tableau, graph: Digraph, enough: float, most_pivots: int) -> float:
    """The bound that the prices prove; `enough` as soon as that is reached; or -1 if the method gives up."""
    n, state = graph.size[0].nodes, table.state[0]
    while state.value < enough:
        for a in range(graph.size[0].arcs):
            table.gain[a] = table.worth[a] - table.price[graph.head[a]]
        table.gain[graph.size[0].arcs], state.end = 0.0, n
        _price_cycles(table, graph)
        if graph.size[0].chains:
            _price_chains(table, graph)
        top = first = _gains(table, n)
        if first <= TOLERANCE:
            bound = 0.0
            for i in range(n):
                bound += max(table.price[i], 0.0)
            return bound
        while top > max(_STALE * first, TOLERANCE) and state.value < enough:
            if state.pivots >= most_pivots or not _pivot(table, n, _entering(table, n, top)):
                return -1.0
            top = _gains(table, n)
    return enough
