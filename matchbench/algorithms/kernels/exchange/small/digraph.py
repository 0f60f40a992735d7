"""Some arcs of a pool, renumbered, with their cycles and what the altruists can reach.

Cycles are listed by a depth-first search from each node through higher ones only, so that each is met once. A
breadth-first search from the altruists finds the arcs that a chain can use. Nothing is allocated, and the cost depends
on the arcs that are loaded, not on the pool.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance, exchange_rules
from matchbench.algorithms.jit.arrays import Array, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, routine, subroutine

UNREACHED = 1 << 30
NO_LIMIT = 1 << 62


class Digraph(NamedTuple):
    """A pool (`u` to `max_chain`), and the part of it that `load` took last, whose vertices are called nodes.

    The `name` of a node or an arc is its number in the pool. Node i's arcs are those from `node[i].first` to
    `node[i + 1].first`, and `entering` lists the arcs by their heads in the same way, from `first_in` on.
    `node[i].depth` is the length of the shortest chain to i. A node's other fields, `twin` and `place` are scratch
    space. Parallel arcs make cycles of their own.

    A row of `cycles` lists a cycle's arcs, and is filled up with `size.arcs`. If there is no room, they are only
    counted. The search for them is cut short once it has no `size.steps_left`.
    """

    u: Array
    v: Array
    weight: Array
    altruist: Array
    max_cycle: int
    max_chain: int
    max_steps: int
    place: Array
    node: Records
    arc: Records
    head: Array
    entering: Array
    twin: Array
    cycles: Array
    size: Records


def new_digraph(pool: Instance, caps: tuple[int, int], cycles: int, max_steps: int = NO_LIMIT) -> Digraph:
    """An empty digraph, with room for all the pool's arcs and for so many cycles."""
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

    The `twin` of such an arc is the node's next one back, or -1.
    Level k of the search is at the node `node[k].at`, and will try the arc `node[k].next`.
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
    """Take these distinct arcs. Those in a cycle, or within a chain's reach, are marked as `useful`."""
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
    """List the useful arcs component by component. Returns how many those are; `ends[k + 1]` is where number k ends."""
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
