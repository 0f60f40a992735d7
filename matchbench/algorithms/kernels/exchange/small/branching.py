"""The best exchange, by branch and bound over the linear program of `simplex`.

A branch either keeps an arc, by banning the others at its two ends, or bans it. Both change only the objective, so the
simplex method continues from its current basis. In each branch the fractional solution is rounded to an exchange, and
the best so far is kept. A branch is pruned only when the dual variables prove that it holds nothing better. The result
depends only on the list of arcs, not on earlier calls.
"""

import math
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.kernels.exchange.basis import rounded_down
from matchbench.algorithms.kernels.exchange.small.digraph import Digraph, arcs_from, group, load, slots_into
from matchbench.algorithms.kernels.exchange.small.simplex import (
    GAVE_UP,
    Tableau,
    allow,
    new_tableau,
    optimise,
    restart,
    revalue,
    value_of,
)

_MAX_SPARSE_DEGREE = 10
"""A component with more arcs per node than this counts as dense."""
_GAP = 1e-9
"""The least improvement that counts, where the heaviest arc weighs 1."""
_ROUNDING = 1e-3
"""The share of a step that is allowed for rounding errors when a bound is rounded down."""
_COARSE_STEP = 0.2
"""If the values of exchanges lie further apart than this, they are tried one at a time from the bound down."""
_IN_USE = 1e-4
"""The level from which a column counts as part of the fractional solution."""


class Limits(NamedTuple):
    """The limits past which the solver gives up on a component."""

    rows: int
    """The most nodes. Each is a row of the dense inverse of the basis."""
    dense_rows: int
    """The most nodes in a dense component."""
    pivots_per_row: int
    """The most pivots, for each node."""
    pivots_times_rows: int
    """The largest product of pivots and nodes. It allows a large component fewer pivots, since each costs more."""


class Packer(NamedTuple):
    """The workspace in which cycles and chains are packed into an exchange."""

    graph: Digraph
    """The arcs that are being solved, with their cycles."""
    table: Tableau
    """The state of the simplex method."""
    whole_weights: bool
    """Whether all weights are small whole numbers, so that bounds can be rounded down."""
    limits: Limits
    """When to give up on a component."""
    arcs: Array
    """The input of `pack`."""
    chosen: Array
    """The output: `state.chosen` arcs. After them come the `state.found` arcs of the current component's best
    exchange."""
    hard: Array
    """For each of the `state.hard` components that were given up, where it begins and ends in `grouped`."""
    grouped: Array
    """The useful arcs, component by component."""
    ends: Array
    """Where each component ends in `grouped`."""
    trial: Array
    """Scratch space for the exchange that rounding builds."""
    arc: Records
    """Each arc's scaled `weight`, its `flow` in the fractional solution, and how many `bans` it is under."""
    node: Records
    """Each node's `stamp` for rounding, and the numbers of arcs in use that leave it (`given`) and enter it
    (`taken`)."""
    branch: Records
    """The stack of the search: each branch's `arc`, whether that is `kept` or banned, and its parent's `bound`."""
    state: Records
    """The counts named above, the component's `best` value so far, the `step` of which all its values are multiples,
    and a running total of `work`, by which the pool planner measures its effort."""


def new_packer(instance: Instance, graph: Digraph, limits: Limits) -> Packer:
    """A packer that also gives up on a component whose cycles the digraph cannot list."""
    n, m = instance.n, instance.m
    weight = instance.weight
    counts = dict.fromkeys(("chosen", "hard", "stamp", "found", "max_pivots", "work"), "i8")
    return Packer(
        graph=graph,
        table=new_tableau(min(n, limits.rows), m, (graph.max_cycle, graph.max_chain)),
        whole_weights=bool(((weight == np.floor(weight)) & (weight < 1e6)).all()),
        limits=limits,
        arcs=np.zeros(m + 1, np.uint32),
        chosen=np.zeros(n + 1, np.uint32),
        hard=np.zeros((n + 1, 2), np.int64),
        grouped=np.zeros(m + 1, np.uint32),
        ends=np.zeros(n + 1, np.int64),
        trial=np.zeros(n + 1, np.uint32),
        arc=records(m + 1, weight="f8", flow="f8", bans="i4"),
        node=records(n + 1, stamp="i8", given="i4", taken="i4"),
        branch=records(min(m, 20 * n) + 1, bound="f8", arc="i4", kept="?"),
        state=records(1, **counts, best="f8", step="f8"),
    )


@helper
def _common_divisor(graph: Digraph) -> int:
    """The greatest common divisor of the whole weights of all cycles, and of all arcs that a chain can use.

    It can be larger than `linear.common_step` of the arcs' weights: it is 2 where all cycles are swaps of unit arcs.
    """
    size = graph.size[0]
    divisor = 0
    for arc in graph.arc[: size.arcs]:
        if divisor != 1 and graph.node[arc.tail].depth < graph.max_chain:
            divisor = math.gcd(divisor, int(graph.weight[arc.name]))
    for c in range(size.cycles):
        if divisor == 1:
            break
        total = 0
        for a in graph.cycles[c]:
            if a < size.arcs:
                total += int(graph.weight[graph.arc[a].name])
        divisor = math.gcd(divisor, total)
    return divisor


@helper
def _scale(packer: Packer) -> None:
    """Scale the heaviest arc to 1, and lift all bans. Each exchange's value is a multiple of `step`, if not 0."""
    graph = packer.graph
    arcs = graph.size[0].arcs
    heaviest = 1e-300
    for a in range(arcs):
        heaviest = max(heaviest, graph.weight[graph.arc[a].name])
    for a in range(arcs):
        arc = packer.arc[a]
        arc.weight = graph.weight[graph.arc[a].name] / heaviest
        arc.bans = 0
        arc.flow = 0.0
        allow(packer.table, a, arc.weight, True)
    packer.state[0].step = _common_divisor(graph) / heaviest if packer.whole_weights else 0.0


@helper
def _claim_nodes(packer: Packer, r: int) -> bool:
    """Claim basic column r's nodes for the exchange being built, if all are free. A claimed node has the stamp."""
    graph = packer.graph
    arcs = packer.table.arcs[r, : packer.table.column[r].length]
    stamp = packer.state[0].stamp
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
    """Round to an exchange by taking disjoint basic columns, higher levels first. Keep it if it is the best so far."""
    table = packer.table
    state = packer.state[0]
    value = 0.0
    count = 0
    state.stamp += 1
    for least in (0.501, 0.3, _IN_USE):
        for r in range(packer.graph.size[0].nodes):
            if table.level[r] > least and table.column[r].value > 0 and _claim_nodes(packer, r):
                value += value_of(table, r)
                for a in table.arcs[r, : table.column[r].length]:
                    packer.trial[count] = a
                    count += 1
    if value > state.best + _GAP:
        state.best = value
        state.found = count
        for i in range(count):
            packer.chosen[state.chosen + i] = packer.graph.arc[packer.trial[i]].name


@helper
def _length_in_use(table: Tableau, r: int) -> int:
    """How many arcs basic column r has, or 0 if it is no part of the fractional solution."""
    is_used = table.level[r] > _IN_USE and table.column[r].value > 0
    return as_int(table.column[r].length) if is_used else 0


@helper
def _branching_arc(packer: Packer) -> int:
    """The arc to branch on: of those that share an end with another arc in use, the one with most flow, or -1."""
    graph = packer.graph
    table = packer.table
    n = graph.size[0].nodes
    for i in range(n):
        packer.node[i].given = packer.node[i].taken = 0
    # Add up each arc's flow, and count the distinct arcs that each node gives and takes on.
    for r in range(n):
        for a in table.arcs[r, : _length_in_use(table, r)]:
            if packer.arc[a].flow == 0:
                packer.node[graph.arc[a].tail].given += 1
                packer.node[graph.head[a]].taken += 1
            packer.arc[a].flow += table.level[r]
    best = -1
    best_flow = 0.0
    for r in range(n):
        for a in table.arcs[r, : _length_in_use(table, r)]:
            is_contested = packer.node[graph.arc[a].tail].given > 1 or packer.node[graph.head[a]].taken > 1
            if is_contested and packer.arc[a].flow > best_flow:
                best = as_int(a)
                best_flow = packer.arc[a].flow
            packer.arc[a].flow = 0.0
    return best


@helper
def _ban(packer: Packer, a: int, change: int) -> None:
    """Add a ban on an arc, or with -1 lift one. Several branches may ban the same arc."""
    packer.arc[a].bans += change
    allow(packer.table, a, packer.arc[a].weight, packer.arc[a].bans == 0)


@subroutine
def _apply_branch(packer: Packer, depth: int, change: int) -> None:
    """Apply the branch at this depth, or with -1 undo it."""
    graph = packer.graph
    a = as_int(packer.branch[depth].arc)
    if not packer.branch[depth].kept:
        _ban(packer, a, change)
        return
    for other in arcs_from(graph, graph.arc[a].tail):
        if other != a:
            _ban(packer, other, change)
    for slot in slots_into(graph, graph.head[a]):
        if graph.entering[slot] != a:
            _ban(packer, as_int(graph.entering[slot]), change)


@helper
def _backtrack(packer: Packer, depth: int) -> int:
    """Undo branches up to the deepest whose other side is untried and may hold a better exchange. Its depth, or -1."""
    while depth > 0:
        depth -= 1
        _apply_branch(packer, depth, -1)
        branch = packer.branch[depth]
        if branch.kept and branch.bound > packer.state[0].best + _GAP:
            return depth
    return -1


@helper
def _search(packer: Packer, root: float, wanted: float) -> bool:
    """Visit every branch that may hold an exchange that beats the best and is worth at least `wanted`.

    The search is depth first from the bound `root`, and keeps an arc before it bans it. Returns False if it gives up.
    """
    state = packer.state[0]
    n = packer.graph.size[0].nodes
    depth = 0
    bound = root
    while True:
        revalue(packer.table, n)
        # A branch need not prove again that it is no better than its parent.
        enough = bound - _GAP if state.step else np.inf
        found = optimise(packer.table, packer.graph, enough, state.max_pivots)
        if found == GAVE_UP:
            return False
        if found != enough:
            bound = min(bound, rounded_down(found, state.step, _ROUNDING))
        _round(packer)
        if bound > max(state.best + _GAP, wanted - _GAP):
            branch = packer.branch[depth]
            branch.arc = _branching_arc(packer)
            branch.kept = True
            branch.bound = bound
            if branch.arc < 0 or depth + 1 == len(packer.branch):
                return False
        else:
            depth = _backtrack(packer, depth)
            if depth < 0:
                return True
            packer.branch[depth].kept = False
            bound = packer.branch[depth].bound
        _apply_branch(packer, depth, 1)
        depth += 1


@subroutine
def pack_together(packer: Packer, arcs: Array) -> bool:
    """Add a best exchange among the arcs to `chosen`, treating them as one component. Returns False if it gives up."""
    graph = packer.graph
    state = packer.state[0]
    load(graph, arcs)
    n = graph.size[0].nodes
    state.best = 0.0
    state.found = 0
    max_rows = packer.limits.rows if len(arcs) <= _MAX_SPARSE_DEGREE * n else packer.limits.dense_rows
    if n > max_rows or graph.size[0].steps_left == 0 or graph.size[0].cycles > len(graph.cycles):
        return False
    if graph.size[0].cycles or graph.size[0].chains:
        state.max_pivots = min(packer.limits.pivots_per_row * n, packer.limits.pivots_times_rows // n)
        _scale(packer)
        restart(packer.table, n)
        bound = optimise(packer.table, graph, np.inf, state.max_pivots)
        if bound == GAVE_UP:
            return False
        _round(packer)
        bound = rounded_down(bound, state.step, _ROUNDING)
        # Where the possible values are few, each is tried in turn from the top, which prunes bad branches at once.
        is_coarse = state.step > _COARSE_STEP
        while bound > state.best + _GAP:
            if not _search(packer, bound, bound if is_coarse else 0.0):
                return False
            bound = bound - state.step if is_coarse else 0.0
        state.work += packer.table.state[0].pivots * n
    state.chosen += state.found
    state.work += 4 * len(arcs) + 20
    return True


@helper
def _mark_hard(packer: Packer, begin: int, end: int) -> None:
    state = packer.state[0]
    packer.hard[state.hard, 0] = begin
    packer.hard[state.hard, 1] = end
    state.hard += 1


@routine
def pack(packer: Packer, count: int) -> bool:
    """Find a best exchange among the distinct `arcs[:count]`. False if some components are left in `hard`."""
    state = packer.state[0]
    state.chosen = state.hard = 0
    load(packer.graph, packer.arcs[:count])
    if packer.graph.size[0].steps_left == 0:
        # It is not known which arcs are in cycles, so all stay together.
        for i in range(count):
            packer.grouped[i] = packer.arcs[i]
        _mark_hard(packer, 0, count)
        return False
    for part in range(group(packer.graph, packer.grouped, packer.ends)):
        begin = packer.ends[part]
        end = packer.ends[part + 1]
        if not pack_together(packer, packer.grouped[begin:end]):
            _mark_hard(packer, begin, end)
    return state.hard == 0


@routine
def weight_of(weight: Array, arcs: Array) -> float:
    """The weight of some arcs, by Neumaier's compensated sum, so that it does not depend on their order."""
    total = lost = 0.0
    for a in arcs:
        larger = max(total, weight[a])
        smaller = min(total, weight[a])
        total = larger + smaller
        lost += (larger - total) + smaller
    return total + lost
