"""A renumbered subset of a pool's arcs, with its cycles and the arcs that chains can reach.

Cycles are listed by a depth-first search from each node through higher nodes only, so that each is found once. A
breadth-first search from the altruists finds the arcs that a chain can use. Nothing is allocated, and the cost depends
on the arcs that are loaded, not on the pool.

This is the one full listing of a pool's cycles, which `survey` and the pool planner use too. `large.pricing` lists only
the cycles with a good reduced cost, and a market's `listing` only those whose members are present together.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance, exchange_rules
from matchbench.algorithms.jit.arrays import Array, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, routine, subroutine

UNREACHED = 1 << 30
NO_LIMIT = 1 << 62


class Digraph(NamedTuple):
    """A pool, and the subset of its arcs that `load` took last, whose vertices are called nodes."""

    u: Array
    """The tail of each of the pool's arcs."""
    v: Array
    """The head of each of the pool's arcs."""
    weight: Array
    """The weight of each of the pool's arcs."""
    altruist: Array
    """Whether each of the pool's vertices is an altruist."""
    max_cycle: int
    """The most arcs in a cycle."""
    max_chain: int
    """The most arcs in a chain."""
    max_steps: int
    """The steps after which the search for cycles stops."""
    place: Array
    """Scratch space: each vertex's node number while arcs are being loaded, and otherwise -1."""
    node: Records
    """For each node, its `name`, which is its number in the pool, and its `depth`, the length of the shortest chain to
    it. Node i's arcs out are those from `node[i].first` to `node[i + 1].first`. Most other fields are scratch space."""
    arc: Records
    """For each loaded arc, its `name` in the pool, its `tail`, and whether it is `useful` to some cycle or chain."""
    head: Array
    """The head of each loaded arc."""
    entering: Array
    """The arcs in order of their heads. Those into node i begin at `node[i].first_in`."""
    twin: Array
    """Scratch space: the next parallel arc that closes the same cycle. Parallel arcs make distinct cycles."""
    cycles: Array
    """A row of arcs for each cycle, padded with `size.arcs`. Cycles for which there is no room are only counted."""
    size: Records
    """The numbers of `nodes`, `arcs` and `cycles`, the length of the `longest` cycle, whether there can be `chains`,
    and the search's `steps_left`. If that is 0, the list of cycles may be incomplete."""


def new_digraph(pool: Instance, caps: tuple[int, int], cycles: int, max_steps: int = NO_LIMIT) -> Digraph:
    """An empty digraph, with room for all the pool's arcs and for the given number of cycles."""
    max_cycle, max_chain = caps
    fields = dict.fromkeys(("name", "first", "first_in", "fill", "closes", "depth", "root", "at", "next"), "i4")
    return Digraph(
        u=pool.u.astype(np.uint32),
        v=pool.v.astype(np.uint32),
        weight=np.array(pool.weight),
        altruist=np.array(exchange_rules(pool).altruist),
        max_cycle=max_cycle,
        max_chain=max_chain,
        max_steps=max_steps,
        place=np.full(pool.n, -1, np.int32),
        node=records(pool.n + 2, **fields, on_path="?", altruist="?"),
        arc=records(pool.m + 1, name="u4", tail="u4", useful="?"),
        head=np.zeros(pool.m + 1, np.uint32),
        entering=np.zeros(pool.m + 1, np.uint32),
        twin=np.zeros(pool.m + 1, np.int32),
        cycles=np.empty((cycles, max(max_cycle, 1)), np.uint32),
        size=records(1, nodes="i8", arcs="i8", cycles="i8", longest="i8", steps_left="i8", chains="?"),
    )


@helper
def arcs_from(graph: Digraph, i: int) -> range:
    return range(graph.node[i].first, graph.node[i + 1].first)


@helper
def slots_into(graph: Digraph, i: int) -> range:
    """The places in `entering` of the arcs into node i."""
    return range(graph.node[i].first_in, graph.node[i + 1].first_in)


@helper
def _number_nodes(graph: Digraph, arcs: Array) -> int:
    """Give the arcs' ends their `place`, by first appearance. Each node's `first` and `first_in` get its degrees."""
    node = graph.node
    n = 0
    for name in arcs:
        for vertex in (graph.u[name], graph.v[name]):
            if graph.place[vertex] < 0:
                graph.place[vertex] = n
                node[n].name = vertex
                node[n].first = node[n].first_in = 0
                node[n].closes = -1
                node[n].altruist = graph.altruist[vertex]
                n += 1
        node[graph.place[graph.u[name]]].first += 1
        node[graph.place[graph.v[name]]].first_in += 1
    return n


@helper
def _number(graph: Digraph, arcs: Array) -> None:
    """Number the nodes, and sort the arcs by tail and by head, in two counting sorts."""
    node = graph.node
    n = _number_nodes(graph, arcs)
    node[n].first = node[n].first_in = 0
    # `fill` moves forward from the start of a node's arcs out, and `first_in` back from the end of its arcs in.
    arcs_out = 0
    arcs_in = 0
    for i in range(n + 1):
        out_degree = node[i].first
        node[i].first = node[i].fill = arcs_out
        arcs_out += out_degree
        arcs_in += node[i].first_in
        node[i].first_in = arcs_in
    for name in arcs:
        tail = graph.place[graph.u[name]]
        head = graph.place[graph.v[name]]
        a = node[tail].fill
        node[tail].fill += 1
        node[head].first_in -= 1
        graph.arc[a].name = name
        graph.arc[a].tail = tail
        graph.head[a] = head
        graph.entering[node[head].first_in] = a
    for i in range(n):
        graph.place[node[i].name] = -1
    graph.size[0].nodes = n
    graph.size[0].arcs = len(arcs)


@helper
def _reach(graph: Digraph) -> None:
    """Set each node's `depth`, and mark the arcs that a chain can use. Entry k of the queue is `node[k].at`."""
    node = graph.node
    queued = 0
    for i in range(graph.size[0].nodes):
        node[i].depth = 0 if node[i].altruist else UNREACHED
        node[queued].at = i
        queued += node[i].altruist
    graph.size[0].chains = queued > 0 and graph.max_chain > 0
    done = 0
    while done < queued:
        i = node[done].at
        done += 1
        for a in arcs_from(graph, i):
            graph.arc[a].useful = node[i].depth < graph.max_chain
            if graph.arc[a].useful and node[graph.head[a]].depth == UNREACHED:
                node[graph.head[a]].depth = node[i].depth + 1
                node[queued].at = graph.head[a]
                queued += 1


@helper
def _record_cycle(graph: Digraph, depth: int, closing: int) -> None:
    """Record the cycle of the search's path and a `closing` arc. Each level's arc is the one before its `next`."""
    size = graph.size[0]
    graph.arc[closing].useful = True
    for level in range(depth + 1):
        graph.arc[graph.node[level].next - 1].useful = True
    if size.cycles < len(graph.cycles):
        for level in range(graph.max_cycle):
            after_the_path = closing if level == depth + 1 else size.arcs
            graph.cycles[size.cycles, level] = graph.node[level].next - 1 if level <= depth else after_the_path
    size.cycles += 1
    size.longest = max(size.longest, depth + 2)


@helper
def _cycles_from(graph: Digraph, start: int) -> None:
    """List the cycles in which `start` is the lowest node. A node's `closes` must be its arc back to `start`, or -1.

    The `twin` of such an arc is the node's next arc back, or -1. Level k of the search is at the node `node[k].at`, and
    will try the arc `node[k].next`.
    """
    node = graph.node
    size = graph.size[0]
    depth = 0
    node[0].at = start
    node[0].next = node[start].first
    while depth >= 0:
        a = as_int(node[depth].next)
        at = node[depth].at
        end = node[at + 1].first
        if depth + 2 == graph.max_cycle:
            # The path is as long as it may be, so only an arc to a node that closes it is of use.
            while a < end and node[graph.head[a]].closes < 0:
                a += 1
        if a == end or size.steps_left == 0:
            node[at].on_path = False
            depth -= 1
            continue
        node[depth].next = a + 1
        to = graph.head[a]
        if to > start and not node[to].on_path:
            size.steps_left -= 1
            closing = node[to].closes
            while closing >= 0:
                _record_cycle(graph, depth, closing)
                closing = graph.twin[closing]
            if depth + 2 < graph.max_cycle:
                depth += 1
                node[depth].at = to
                node[depth].next = node[to].first
                node[to].on_path = True


@routine
def load(graph: Digraph, arcs: Array) -> None:
    """Load distinct arcs and list their cycles. Arcs in a cycle, or within a chain's reach, are marked `useful`."""
    _number(graph, arcs)
    for a in range(len(arcs)):
        graph.arc[a].useful = False
    _reach(graph)
    graph.size[0].cycles = graph.size[0].longest = 0
    graph.size[0].steps_left = graph.max_steps
    if graph.max_cycle < 2:
        return
    for start in range(graph.size[0].nodes):
        ways_back = 0
        for slot in slots_into(graph, start):
            a = graph.entering[slot]
            if graph.arc[a].tail > start:
                graph.twin[a] = graph.node[graph.arc[a].tail].closes
                graph.node[graph.arc[a].tail].closes = a
                ways_back += 1
        if ways_back:
            _cycles_from(graph, start)
            for slot in slots_into(graph, start):
                graph.node[graph.arc[graph.entering[slot]].tail].closes = -1


@helper
def find_root(parent: Array, i: int) -> int:
    """The representative of i's component: a union-find look-up, with path halving."""
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = as_int(parent[i])
    return i


@subroutine
def group(graph: Digraph, grouped: Array, ends: Array) -> int:
    """List the useful arcs by component, and return the number of components. Component k ends at `ends[k + 1]`."""
    node = graph.node
    count = 0
    for i in range(graph.size[0].nodes):
        node[i].root = i
        node[i].fill = 0
    for a in range(graph.size[0].arcs):
        if graph.arc[a].useful:
            node[find_root(node.root, graph.head[a])].root = find_root(node.root, graph.arc[a].tail)
    for arc in graph.arc[: graph.size[0].arcs]:
        node[find_root(node.root, arc.tail)].fill += arc.useful
    # A root's `fill` turns from its component's number of arcs into the place for the next of them.
    for i in range(graph.size[0].nodes):
        if node[i].fill:
            ends[count + 1] = ends[count] + node[i].fill
            node[i].fill = ends[count]
            count += 1
    for arc in graph.arc[: graph.size[0].arcs]:
        if arc.useful:
            root = node[find_root(node.root, arc.tail)]
            grouped[root.fill] = arc.name
            root.fill += 1
    return count
