"""A local search for an exchange that meets the assignment's upper bound.

By complementary slackness, such an exchange uses only arcs without slack, ends its chains only at donors whose dual
variable is 0, and covers every node with a positive price. A ring is a cycle, or a chain that an added arc closes from
its last donor back to its altruist. A move takes an uncovered node, draws some rings through it, and puts the best of
them in place of the rings that it overlaps.

A node's `priority` grows each time that it is found uncovered, so the search learns to keep the nodes that are hard to
cover.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.streams import stream_key, uniform
from matchbench.algorithms.jit.arrays import Array, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.kernels.exchange.large.assignment import Assignment
from matchbench.algorithms.kernels.exchange.large.network import NO_ARC, Network, new_network

_KEY = stream_key("covering")
_NO_RING = -1
_WALKS_PER_MOVE = 40
"""The most random walks that are drawn for one move."""
_MAX_ALTRUISTS = 32
"""The most altruists to which a chain's last donor is linked back, which limits the added arcs."""


class _LocalSearch(NamedTuple):
    """The state of the local search."""

    tight: Network
    """The network of the arcs that the search may use."""
    price: Array
    """Each node's price, which is lost if the node stays uncovered."""
    node: Records
    """Each node's `ring`, its arc in (`taken`) and its `priority`. A ring is named after one of its nodes, which has
    the sum of the ring's priorities in `ring_priority`."""
    waiting: Array
    """The first `state.waiting` entries include every uncovered node with a positive price."""
    walk: Array
    """The arcs of the current walk."""
    best: Array
    """The arcs of the best ring of the current move."""
    kept: Array
    """Each node's arc in, in the best exchange so far."""
    state: Records
    """Counters, the totals of the current walk and of the best ring, and the current exchange's `loss`."""


@helper
def _random_below(search: _LocalSearch, limit: int) -> int:
    """A random whole number below the limit."""
    search.state[0].draws += 1
    return int(uniform(_KEY, search.state[0].draws) * limit)


@helper
def _cost_of_taking(search: _LocalSearch, v: int) -> int:
    """The priority of the ring that must be broken for v to join the walk, or 0 if the walk breaks it already."""
    ring = search.node[v].ring
    if ring == _NO_RING or search.node[ring].broken_by == search.state[0].walks:
        return 0
    return search.node[ring].ring_priority


@helper
def _join_walk(search: _LocalSearch, v: int) -> None:
    state = search.state[0]
    node = search.node[v]
    state.gained += node.priority
    state.lost += _cost_of_taking(search, v)
    state.altruists += search.tight.altruist[v]
    node.met_by = state.walks
    if node.ring != _NO_RING:
        search.node[node.ring].broken_by = state.walks


@helper
def _fits_caps(tight: Network, nodes: int, altruists: int) -> bool:
    if altruists == 0:
        return nodes <= tight.max_cycle
    return altruists == 1 and nodes <= tight.max_chain + 1


@helper
def _try_closing(search: _LocalSearch, at: int, steps: int) -> None:
    """Keep the best ring that one more node makes of the walk, which has reached `at` in that many steps."""
    tight = search.tight
    state = search.state[0]
    for place in range(tight.first_in[at], tight.first_in[at + 1]):
        arc = tight.entering[np.uint32(place)]
        last = tight.tail[arc]
        node = search.node[last]
        if node.closing == NO_ARC or node.met_by == state.walks:
            continue
        if not _fits_caps(tight, steps + 2, state.altruists + tight.altruist[last]):
            continue
        lost = state.lost + _cost_of_taking(search, last)
        # The fraction breaks ties at random.
        score = state.gained + node.priority - lost + _random_below(search, 1024) / 1024
        if score > state.best_score:
            state.best_score = score
            state.best_lost = lost
            state.best_length = steps + 2
            for i in range(steps):
                search.best[i] = search.walk[i]
            search.best[steps] = arc
            search.best[steps + 1] = node.closing


@helper
def _walk_back(search: _LocalSearch, start: int) -> None:
    """Draw a random walk, and try to close it to a ring at each step.

    It goes against the arcs, since it is the patients and not the donors who have few arcs.
    """
    tight = search.tight
    state = search.state[0]
    state.walks += 1
    state.gained = state.lost = state.altruists = 0
    at = start
    for steps in range(max(tight.max_cycle - 1, tight.max_chain)):
        _join_walk(search, at)
        if steps > 0 or state.best_length == 0:
            _try_closing(search, at, steps)
        degree = tight.first_in[at + 1] - tight.first_in[at]
        if degree == 0 or state.altruists > 1:
            return
        search.walk[steps] = tight.entering[tight.first_in[at] + _random_below(search, degree)]
        at = as_int(tight.tail[search.walk[steps]])
        if search.node[at].met_by == state.walks:
            return


@helper
def _break_ring(search: _LocalSearch, v: int) -> None:
    """Uncover the nodes of v's ring, if it has one."""
    state = search.state[0]
    while search.node[v].ring != _NO_RING:
        node = search.node[v]
        node.ring = _NO_RING
        state.loss += search.price[v]
        if search.price[v] > 0 and not node.is_waiting:
            node.is_waiting = True
            search.waiting[state.waiting] = v
            state.waiting += 1
        v = as_int(search.tight.tail[node.taken])
        node.taken = NO_ARC


@helper
def _place_ring(search: _LocalSearch, arcs: Array) -> None:
    name = search.tight.head[arcs[0]]
    for arc in arcs:
        _break_ring(search, as_int(search.tight.head[arc]))
    search.node[name].ring_priority = 0
    for arc in arcs:
        v = search.tight.head[arc]
        search.node[v].ring = name
        search.node[v].taken = arc
        search.node[name].ring_priority += search.node[v].priority
        search.state[0].loss -= search.price[v]


@helper
def _cover(search: _LocalSearch, v: int) -> None:
    """One move: put v in the best ring that a few walks find."""
    tight = search.tight
    state = search.state[0]
    state.best_score = -np.inf
    state.best_length = 0
    for arc in range(tight.first[v], tight.first[v + 1]):
        search.node[tight.head[arc]].closing = arc
    for _ in range(_WALKS_PER_MOVE):
        _walk_back(search, v)
        if state.best_length > 0 and state.best_lost == 0:
            break
    for arc in range(tight.first[v], tight.first[v + 1]):
        search.node[tight.head[arc]].closing = NO_ARC
    if state.best_length > 0:
        _place_ring(search, search.best[: state.best_length])


@routine
def _run(search: _LocalSearch, patience: int) -> None:
    state = search.state[0]
    least_loss = np.inf
    idle_moves = 0
    while state.waiting > 0 and idle_moves < patience:
        place = _random_below(search, state.waiting)
        v = search.waiting[place]
        if search.node[v].ring != _NO_RING:
            search.node[v].is_waiting = False
            state.waiting -= 1
            search.waiting[place] = search.waiting[state.waiting]
            continue
        search.node[v].priority += 1
        _cover(search, v)
        idle_moves += 1
        if state.loss < least_loss:
            least_loss = state.loss
            idle_moves = 0
            for i in range(len(search.kept)):
                search.kept[i] = search.node[i].taken


def _tight_network(network: Network, assignment: Assignment, tolerance: float) -> Network:
    """The arcs without slack, named by their numbers in `network`, and the arcs that close chains, named NO_ARC."""
    arcs = np.flatnonzero(assignment.slack <= tolerance)
    altruists = np.flatnonzero(network.altruist)
    links = min(len(altruists), _MAX_ALTRUISTS)
    last_donors = np.repeat(np.flatnonzero((assignment.donor_dual <= tolerance) & ~network.altruist), links)
    name = np.concatenate([arcs, np.full(len(last_donors), NO_ARC)])
    tail = np.concatenate([network.tail[arcs], last_donors])
    head = np.concatenate([network.head[arcs], np.resize(altruists, len(last_donors))])
    return new_network(name, tail, head, np.zeros(len(name)), network.altruist, (network.max_cycle, network.max_chain))


def cover(network: Network, assignment: Assignment, tolerance: float, patience: int) -> Array:
    """The arcs of the best exchange that the search finds. It stops after `patience` moves without improvement.

    A price, slack or dual variable up to `tolerance` counts as 0.
    """
    n = len(network.altruist)
    price = np.where(assignment.price > tolerance, assignment.price, 0.0)
    priced = np.flatnonzero(price)
    links = ("ring", "taken", "closing")
    counters = dict.fromkeys(("priority", "ring_priority", "met_by", "broken_by"), "i8")
    node = records(n, **dict.fromkeys(links, "i4"), **counters, is_waiting="?")
    for link in links:
        node[link] = NO_ARC
    node["priority"][priced] = 1
    node["is_waiting"][priced] = True
    counts = ("waiting", "draws", "walks", "gained", "lost", "altruists", "best_lost", "best_length")
    state = records(1, **dict.fromkeys(counts, "i8"), best_score="f8", loss="f8")
    state["waiting"] = len(priced)
    search = _LocalSearch(
        tight=_tight_network(network, assignment, tolerance),
        price=price,
        node=node,
        waiting=np.resize(priced, n),
        walk=np.zeros(n + 2, np.int64),
        best=np.zeros(n + 2, np.int64),
        kept=np.full(n, NO_ARC),
        state=state,
    )
    _run(search, patience)
    arcs = search.tight.name[search.kept[search.kept != NO_ARC]]
    return arcs[arcs != NO_ARC]
