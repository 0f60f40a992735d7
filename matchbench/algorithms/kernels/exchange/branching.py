"""Branch and bound over the linear program. The result is a function of the list of arcs alone.

A branch either keeps an arc, by banning the others at its two ends, or bans it. Both change only the objective, so the
simplex method goes on from wherever it was. An exchange is accepted only against a bound that prices prove.
"""

import math
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance, exchange_of
from matchbench.algorithms.jit.arrays import Array, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.kernels.exchange.digraph import Digraph, arcs_from, group, load, new_digraph, slots_into
from matchbench.algorithms.kernels.exchange.simplex import (
    Tableau,
    allow,
    new_tableau,
    optimise,
    restart,
    revalue,
    value_of,
)
from matchbench.algorithms.kernels.exchange.survey import Survey

MOST_ROWS, _PIVOTS_A_ROW = 2500, 150
_GAP, _IN_USE = 1e-9, 1e-4


class Packer(NamedTuple):
    """`pack` reads `arcs`. It writes `chosen[:state.chosen]`, and leaves `hard[:state.hard]` to a stronger solver."""

    graph: Digraph
    table: Tableau
    whole_weights: bool
    pivots_a_row: int
    arcs: Array
    chosen: Array
    hard: Array
    grouped: Array
    ends: Array
    trial: Array
    arc: Records
    node: Records
    branch: Records
    state: Records


def new_packer(instance: Instance, pool: Survey) -> Packer:
    n, m, weight = instance.n, instance.m, instance.weight
    return Packer(
        new_digraph(instance.u, instance.v, weight, exchange_of(instance).altruist, pool.caps, pool.cycles),
        new_tableau(min(n, MOST_ROWS), m, pool.caps),
        bool(((weight == np.floor(weight)) & (weight < 1e6)).all()),
        _PIVOTS_A_ROW,
        arcs=np.zeros(m + 1, np.uint32),
        chosen=np.zeros(n + 1, np.uint32),
        hard=np.zeros(m + 1, np.uint32),
        grouped=np.zeros(m + 1, np.uint32),
        ends=np.zeros(n + 1, np.int64),
        trial=np.zeros(n + 1, np.uint32),
        arc=records(m + 1, weight="f8", flow="f8", bans="i4"),
        node=records(n + 1, stamp="i8", given="i4", taken="i4"),
        branch=records(min(m, 20 * n) + 1, bound="f8", arc="i4", kept="?"),
        state=records(1, chosen="i8", hard="i8", stamp="i8", found="i8", best="f8", step="f8", work="i8"),
    )


@helper
def _scale(packer: Packer) -> None:
    """The heaviest arc weighs 1. With whole weights, every exchange's value is a multiple of `step`."""
    graph, unit, divisor = packer.graph, 1e-300, 0
    size = graph.size[0]
    for arc in graph.arc[: size.arcs]:
        unit = max(unit, graph.weight[arc.name])
    for a in range(size.arcs):
        weight = graph.weight[graph.arc[a].name]
        packer.arc[a].weight, packer.arc[a].bans, packer.arc[a].flow = weight / unit, 0, 0.0
        allow(packer.table, a, weight / unit, True)
        if packer.whole_weights and divisor != 1 and graph.node[graph.arc[a].tail].depth < graph.max_chain:
            divisor = math.gcd(divisor, int(weight))
    for c in range(size.cycles if packer.whole_weights else 0):
        if divisor == 1:
            break
        total = 0
        for a in graph.cycles[c]:
            total += int(graph.weight[graph.arc[a].name]) if a < size.arcs else 0
        divisor = math.gcd(divisor, total)
    packer.state[0].step = divisor / unit


@helper
def _fits(packer: Packer, r: int) -> bool:
    """Claim the column's nodes for the exchange being built, if all are free."""
    graph, arcs, stamp = packer.graph, packer.table.arcs[r, : packer.table.column[r].length], packer.state[0].stamp
    start = packer.node[graph.arc[arcs[0]].tail]
    if start.stamp == stamp:
        return False
    for j in range(len(arcs)):
        if packer.node[graph.head[arcs[j]]].stamp == stamp:
            for a in arcs[:j]:
                packer.node[graph.head[a]].stamp = 0
            return False
        packer.node[graph.head[arcs[j]]].stamp = stamp
    start.stamp = stamp
    return True


@helper
def _round(packer: Packer) -> None:
    """Take the basis's columns while they fit, the fuller first, and keep the exchange if it is the best so far."""
    table, state, value, count = packer.table, packer.state[0], 0.0, 0
    state.stamp += 1
    for least in (0.501, 0.3, _IN_USE):
        for r in range(packer.graph.size[0].nodes):
            if table.level[r] > least and table.column[r].value > 0 and _fits(packer, r):
                value += value_of(table, r)
                for a in table.arcs[r, : table.column[r].length]:
                    packer.trial[count] = a
                    count += 1
    if value > state.best + _GAP:
        state.best, state.found = value, count
        for i in range(count):
            packer.chosen[state.chosen + i] = packer.graph.arc[packer.trial[i]].name


@helper
def _contested(packer: Packer) -> int:
    """The fullest arc that shares an end with another in use, or -1."""
    graph, table, n, best, top = packer.graph, packer.table, packer.graph.size[0].nodes, -1, 0.0
    for i in range(n):
        packer.node[i].given = packer.node[i].taken = 0
    for is_counted in (False, True):
        for r in range(n):
            if table.level[r] > _IN_USE and table.column[r].value > 0:
                for a in table.arcs[r, : table.column[r].length]:
                    arc, tail, head = packer.arc[a], packer.node[graph.arc[a].tail], packer.node[graph.head[a]]
                    if is_counted:
                        if arc.flow > top and max(tail.given, head.taken) > 1:
                            best, top = as_int(a), arc.flow
                        arc.flow = 0.0
                    else:
                        tail.given, head.taken = tail.given + (arc.flow == 0), head.taken + (arc.flow == 0)
                        arc.flow += table.level[r]
    return best


@helper
def _ban(packer: Packer, a: int, change: int) -> None:
    packer.arc[a].bans += change
    allow(packer.table, a, packer.arc[a].weight, packer.arc[a].bans == 0)


@subroutine
def _decide(packer: Packer, depth: int, change: int) -> None:
    """Apply the branch at this depth, or with -1 undo it."""
    graph, a = packer.graph, as_int(packer.branch[depth].arc)
    if packer.branch[depth].kept:
        for other in arcs_from(graph, graph.arc[a].tail):
            _ban(packer, other, change * (other != a))
        for slot in slots_into(graph, graph.head[a]):
            _ban(packer, as_int(graph.entering[slot]), change * (graph.entering[slot] != a))
    else:
        _ban(packer, a, change)


@helper
def _rounded_down(bound: float, step: float) -> float:
    return math.floor(bound / step + 1e-3) * step if step else bound


@helper
def _search(packer: Packer, root: float, wanted: float) -> bool:
    """Visit every branch that may hold an exchange of at least `wanted` that beats the best. False is giving up."""
    state, n, depth, bound = packer.state[0], packer.graph.size[0].nodes, 0, root
    while True:
        revalue(packer.table, n)
        # A branch need not prove again that it is no better than its parent.
        enough = bound - _GAP if state.step else np.inf
        found = optimise(packer.table, packer.graph, enough, packer.pivots_a_row * n)
        if found < 0:
            return False
        bound = bound if found == enough else min(bound, _rounded_down(found, state.step))
        _round(packer)
        if bound > max(state.best + _GAP, wanted - _GAP):
            branch = packer.branch[depth]
            branch.arc, branch.kept, branch.bound = _contested(packer), True, bound
            if branch.arc < 0 or depth + 1 == len(packer.branch):
                return False
        else:
            while depth > 0:
                depth -= 1
                _decide(packer, depth, -1)
                branch = packer.branch[depth]
                if branch.kept and branch.bound > state.best + _GAP:
                    branch.kept, bound = False, branch.bound
                    break
            else:
                return True
        _decide(packer, depth, 1)
        depth += 1


@subroutine
def pack_together(packer: Packer, arcs: Array) -> bool:
    """Add a best exchange among the arcs to `chosen`, without looking for components. False is giving up."""
    graph, state = packer.graph, packer.state[0]
    load(graph, arcs)
    n, state.best, state.found = graph.size[0].nodes, 0.0, 0
    if n >= len(packer.table.price):
        return False
    if graph.size[0].cycles or graph.size[0].chains:
        _scale(packer)
        restart(packer.table, n)
        bound = optimise(packer.table, graph, np.inf, packer.pivots_a_row * n)
        if bound < 0:
            return False
        _round(packer)
        bound, is_coarse = _rounded_down(bound, state.step), state.step > 0.2
        # Where values are few, each is tried in turn from the top. That leaves a bad branch at once.
        while bound > state.best + _GAP:
            if not _search(packer, bound, bound if is_coarse else 0.0):
                return False
            bound = bound - state.step if is_coarse else 0.0
        state.work += packer.table.state[0].pivots * n
    state.chosen, state.work = state.chosen + state.found, state.work + 4 * len(arcs) + 20
    return True


@routine
def pack(packer: Packer, count: int) -> bool:
    """Find a best exchange among the distinct `arcs[:count]`. False if some components are left in `hard`."""
    state = packer.state[0]
    state.chosen = state.hard = 0
    load(packer.graph, packer.arcs[:count])
    for part in range(group(packer.graph, packer.grouped, packer.ends)):
        arcs = packer.grouped[packer.ends[part] : packer.ends[part + 1]]
        if not pack_together(packer, arcs):
            for a in arcs:
                packer.hard[state.hard] = a
                state.hard += 1
    return state.hard == 0


@routine
def weight_of(weight: Array, arcs: Array) -> float:
    """The rounding errors are added back, so that the sum does not depend on the order."""
    total = lost = 0.0
    for a in arcs:
        larger, smaller = max(total, weight[a]), min(total, weight[a])
        total = larger + smaller
        lost += (larger - total) + smaller
    return total + lost
