"""The pricing step of column generation: find the cycles and chains with a good reduced cost, without listing others.

A column is a cycle or a chain. A node's price is its dual variable, and a column's gain is its reduced cost: its weight
less the prices of its nodes. A depth-first search from each node finds the cycles in which that node is the lowest, or
the chains that it starts. The search backtracks wherever even the best walk from there could not gain enough. The best
walks come from the Bellman-Ford recursion.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array, Records, records
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.kernels.exchange.large.columns import Columns
from matchbench.algorithms.kernels.exchange.large.network import NO_ARC, Network

_STEPS_FOR_BETTER = 300
"""Once it has a column to offer, a search for the best one stops after about this many steps."""
_MIN_CHAIN_SHARE = 0.5
"""The share of the best walk's gain that a chain must have to be offered in its place."""
_STEPS_PER_COLUMN = 200
"""A listing gives up after this many steps for each column that it has room for."""
_ARCS_PER_COLUMN = 20
"""A listing has room for this many arcs for each column."""


class _PricingSearch(NamedTuple):
    """The state of the depth-first search."""

    network: Network
    """The graph that is searched."""
    price: Array
    """A copy of the nodes' prices, which the search may raise."""
    finish: Array
    """`finish[k, v]` is the most that a walk from v can gain with up to k more arcs, counting v's price. A cycle's
    closing arc is not among the k."""
    node: Records
    """Each node's `closing` arc back to the start of the cycle, and whether it is `on_path`."""
    level: Records
    """Level k of the search has reached the node `at` with some `gain`, and will try the arc `next`."""
    found: Columns
    """The output: the columns that gain more than `state.floor`."""
    state: Records
    """With `only_best`, each column replaces the one before from the same node. Unless `must_finish`, the search stops
    when it has no `steps_left`."""


@helper
def _walks_back_to(search: _PricingSearch, start: int) -> None:
    """Fill `finish` for the cycles in which `start` is the lowest node."""
    network = search.network
    finish = search.finish
    n = len(search.price)
    finish[0, :] = -np.inf
    for arc in network.entering[network.first_in[start] : network.first_in[start + 1]]:
        v = network.tail[arc]
        if v > start:
            finish[0, v] = network.weight[arc] - search.price[v]
            search.node[v].closing = arc
    for k in range(1, network.max_cycle - 2):
        for v in range(n):
            finish[k, v] = finish[k - 1, v]
        for v in range(start + 1, n):
            # Only a walk that the last round has improved can improve another.
            if finish[k - 1, v] > (finish[k - 2, v] if k > 1 else -np.inf):
                for arc in network.entering[network.first_in[v] : network.first_in[v + 1]]:
                    u = network.tail[arc]
                    finish[k, u] = max(finish[k, u], network.weight[arc] + finish[k - 1, v] - search.price[u])
        finish[k, : start + 1] = -np.inf
    # The recursion's last round would cost as much as the search that it would save, so it is skipped.
    if network.max_cycle > 2:
        for v in range(n):
            finish[network.max_cycle - 2, v] = np.inf if v > start else -np.inf


@helper
def _best_continuation(search: _PricingSearch, v: int, k: int) -> float:
    """The most that an arc from v, and up to k more, can gain. Stopping gains 0."""
    network = search.network
    best = 0.0
    for arc in range(network.first[v], network.first[v + 1]):
        best = max(best, network.weight[np.uint32(arc)] + search.finish[k, network.head[np.uint32(arc)]])
    return best


@helper
def _walks_ahead(search: _PricingSearch) -> None:
    """Fill `finish` for all chains."""
    for k in range(search.network.max_chain):
        for v in range(len(search.price)):
            onward = _best_continuation(search, v, k - 1) if k > 0 else 0.0
            search.finish[k, v] = onward - search.price[v]


@helper
def _record(search: _PricingSearch, depth: int, closing: int, gain: float) -> None:
    """Write the search's path as a column. Each level's arc is the one before its `next`."""
    state = search.state[0]
    found = search.found
    if state.only_best:
        state.columns = state.columns_before
        state.floor = gain + state.tolerance
        state.gain = gain
        state.must_finish = False
    end = found.first[state.columns]
    if state.columns + 1 == len(found.first) or end + depth + 2 > len(found.arcs):
        state.steps_left = 0
        return
    for k in range(depth + 1):
        found.arcs[end + k] = search.level[k].next - 1
    found.arcs[end + depth + 1] = closing
    state.columns += 1
    found.first[state.columns] = end + depth + 1 + (closing != NO_ARC)


@subroutine
def _search_from(search: _PricingSearch, start: int, may_repeat: bool) -> None:
    network = search.network
    state = search.state[0]
    is_chain = network.altruist[start]
    longest_path = network.max_chain if is_chain else network.max_cycle - 1
    depth = 0
    search.level[0].at = start
    search.level[0].next = network.first[start]
    search.level[0].gain = -search.price[start]
    while depth >= 0:
        level = search.level[depth]
        finish = search.finish[longest_path - depth - 1]
        needed = state.floor - level.gain
        arc = level.next
        end = network.first[level.at + 1]
        while arc < end and network.weight[np.uint32(arc)] + finish[network.head[np.uint32(arc)]] <= needed:
            arc += 1
        if arc == end or (state.steps_left <= 0 and not state.must_finish):
            search.node[level.at].on_path = False
            depth -= 1
            continue
        level.next = arc + 1
        state.steps_left -= 1
        to = network.head[arc]
        if search.node[to].on_path and not may_repeat:
            continue
        gain = level.gain + network.weight[arc]
        if gain + search.finish[0, to] > state.floor:
            _record(search, depth, NO_ARC if is_chain else search.node[to].closing, gain + search.finish[0, to])
        if depth + 1 < longest_path:
            depth += 1
            search.level[depth].at = to
            search.level[depth].next = network.first[to]
            search.level[depth].gain = gain - search.price[to]
            search.node[to].on_path = True


@subroutine
def _offer_best(search: _PricingSearch, start: int, floor: float, may_repeat: bool) -> bool:
    """Record the best column from `start`, and raise its prices until it gains no more. Returns whether there is one.

    Without the rise, the columns of one round would crowd onto the same few cheap nodes.
    """
    network = search.network
    state = search.state[0]
    state.floor = floor
    state.steps_left = _STEPS_FOR_BETTER + network.first[start + 1] - network.first[start]
    state.columns_before = state.columns
    _search_from(search, start, may_repeat)
    if state.columns == state.columns_before:
        return False
    arcs = search.found.arcs[search.found.first[state.columns - 1] : search.found.first[state.columns]]
    for arc in arcs:
        search.price[network.head[arc]] += state.gain / len(arcs)
    return True


@helper
def _search_cycles(search: _PricingSearch) -> None:
    """Search for cycles from each node, the highest first.

    While no cycle of higher nodes gains, the best walks are paths, and so they prune well.
    """
    state = search.state[0]
    for start in range(len(search.price) - 1, -1, -1):
        if search.network.altruist[start]:
            continue
        _walks_back_to(search, start)
        if state.only_best:
            state.must_finish = state.columns == 0
            _offer_best(search, start, state.tolerance, False)
        else:
            _search_from(search, start, False)


@helper
def _offer_chain(search: _PricingSearch, start: int) -> bool:
    """Record a good chain from an altruist, and return whether there is one.

    The best chain is hard to find. If no good one is found soon, the best walk stands in, which loosens the bound.
    """
    state = search.state[0]
    best = _best_continuation(search, start, search.network.max_chain - 1) - search.price[start]
    if best <= state.tolerance:
        return False
    state.must_finish = False
    if not state.takes_walks:
        return _offer_best(search, start, state.tolerance, False)
    if _offer_best(search, start, max(_MIN_CHAIN_SHARE * best, state.tolerance), False):
        return True
    state.must_finish = True
    return _offer_best(search, start, best - state.tolerance / 2, True)


@helper
def _search_chains(search: _PricingSearch) -> None:
    have_prices_changed = True
    for start in range(len(search.price)):
        if not search.network.altruist[start]:
            continue
        if have_prices_changed:
            _walks_ahead(search)
            have_prices_changed = False
        if search.state[0].only_best:
            have_prices_changed = _offer_chain(search, start)
        else:
            _search_from(search, start, False)


@routine
def _search_all(search: _PricingSearch) -> None:
    if search.network.max_cycle >= 2:
        _search_cycles(search)
    if search.network.max_chain >= 1:
        _search_chains(search)


def _new_search(network: Network, price: Array, room: int, room_for_arcs: int) -> _PricingSearch:
    n = len(price)
    longest = max(network.max_cycle, network.max_chain, 1)
    counts = dict.fromkeys(("columns", "columns_before", "steps_left"), "i8")
    flags = dict.fromkeys(("only_best", "takes_walks", "must_finish"), "?")
    return _PricingSearch(
        network=network,
        price=price.copy(),
        finish=np.zeros((longest, n)),
        node=records(n, closing="i8", on_path="?"),
        level=records(longest, at="i8", next="i8", gain="f8"),
        found=Columns(np.zeros(room + 1, np.int64), np.empty(room_for_arcs + longest + 1, np.int64)),
        state=records(1, **counts, floor="f8", tolerance="f8", gain="f8", **flags),
    )


def _found_by(search: _PricingSearch) -> Columns:
    first = search.found.first[: search.state["columns"][0] + 1]
    return Columns(first.copy(), search.found.arcs[: first[-1]].copy())


def improving_columns(network: Network, price: Array, tolerance: float, takes_walks: bool) -> Columns:
    """Some columns whose reduced cost is above `tolerance`.

    With `takes_walks`, a chain among them may repeat a node, and finding no column proves that there is none.
    """
    n = len(price)
    search = _new_search(network, price, n, n * max(network.max_cycle, network.max_chain))
    search.state["only_best"] = True
    search.state["takes_walks"] = takes_walks
    search.state["tolerance"] = tolerance
    _search_all(search)
    return _found_by(search)


def columns_within_loss(network: Network, price: Array, loss: float, max_columns: int) -> Columns | None:
    """All columns whose reduced cost is above `-loss`, or None if they are too many or take too long to find."""
    search = _new_search(network, price, max_columns, _ARCS_PER_COLUMN * max_columns)
    search.state["floor"] = -loss
    search.state["steps_left"] = _STEPS_PER_COLUMN * max_columns + len(network.head)
    _search_all(search)
    return _found_by(search) if search.state["steps_left"][0] > 0 else None
