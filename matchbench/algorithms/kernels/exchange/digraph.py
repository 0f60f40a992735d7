"""Some arcs of a pool, renumbered, with their cycles and what the altruists can reach."""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, subroutine

UNREACHED = 1 << 30


class Digraph(NamedTuple):
    """Node i's arcs are those from `node[i].first` to `node[i + 1].first`. `arc[a].name` is a's number in the pool.

    A row of `cycles` lists a cycle's arcs, and is filled up with `size.arcs`. If there is no room, they are only
    counted. `node[i].depth` is the length of the shortest chain to i.
    """

    u: Array
    v: Array
    weight: Array
    altruist: Array
    max_cycle: int
    max_chain: int
    place: Array
    node: Records
    arc: Records
    head: Array
    entering: Array
    cycles: Array
    size: Records


def new_digraph(u: Array, v: Array, weight: Array, altruist: Array, caps: tuple[int, int], cycles: int) -> Digraph:
    n, m = len(altruist), len(u)
    fields = dict.fromkeys(("name", "first", "first_in", "fill", "closes", "depth", "root", "at", "next"), "i4")
    return Digraph(
        u.astype(np.uint32),
        v.astype(np.uint32),
        np.array(weight),
        np.array(altruist),
        *caps,
        place=np.full(n, -1, np.int32),
        node=records(n + 2, **fields, on_path="?", altruist="?"),
        arc=records(m + 1, name="u4", tail="u4", useful="?"),
        head=np.zeros(m + 1, np.uint32),
        entering=np.zeros(m + 1, np.uint32),
        cycles=np.empty((cycles, max(caps[0], 1)), np.uint32),
        size=records(1, nodes="i8", arcs="i8", cycles="i8", longest="i8", chains="?"),
    )


@helper
def arcs_from(graph: Digraph, i: int) -> range:
    return range(graph.node[i].first, graph.node[i + 1].first)


@helper
def slots_into(graph: Digraph, i: int) -> range:
    """The places in `entering` of the arcs into node i."""
    return range(graph.node[i].first_in, graph.node[i + 1].first_in)


@helper
def _number(graph: Digraph, arcs: Array) -> None:
    node, n = graph.node, 0
    for name in arcs:
        for vertex in (graph.u[name], graph.v[name]):
            if graph.place[vertex] < 0:
                graph.place[vertex], new = n, node[n]
                new.name, new.first, new.first_in, new.closes, new.altruist = vertex, 0, 0, -1, graph.altruist[vertex]
                n += 1
        node[graph.place[graph.u[name]]].first += 1
        node[graph.place[graph.v[name]]].first_in += 1
    out = into = 0
    node[n].first = node[n].first_in = 0
    for i in range(n + 1):
        node[i].fill = out
        out, into = out + node[i].first, into + node[i].first_in
        node[i].first, node[i].first_in = node[i].fill, into
    for name in arcs:
        tail, head = graph.place[graph.u[name]], graph.place[graph.v[name]]
        a = node[tail].fill
        node[tail].fill += 1
        node[head].first_in -= 1
        graph.arc[a].name, graph.arc[a].tail, graph.head[a] = name, tail, head
        graph.entering[node[head].first_in] = a
    for i in range(n):
        graph.place[node[i].name] = -1
    graph.size[0].nodes, graph.size[0].arcs = n, len(arcs)


@helper
def _reach(graph: Digraph) -> None:
    node, queued, done = graph.node, 0, 0
    for i in range(graph.size[0].nodes):
        node[i].depth, node[queued].at = 0 if node[i].altruist else UNREACHED, i
        queued += node[i].altruist
    graph.size[0].chains = queued > 0 and graph.max_chain > 0
    while done < queued:
        i = node[done].at
        done += 1
        for a in arcs_from(graph, i):
            graph.arc[a].useful = node[i].depth < graph.max_chain
            if graph.arc[a].useful and node[graph.head[a]].depth == UNREACHED:
                node[graph.head[a]].depth, node[queued].at = node[i].depth + 1, graph.head[a]
                queued += 1


@helper
def _record_cycle(graph: Digraph, depth: int, closing: int) -> None:
    size = graph.size[0]
    graph.arc[closing].useful = True
    for level in range(depth + 1):
        graph.arc[graph.node[level].next - 1].useful = True
    if size.cycles < len(graph.cycles):
        for level in range(graph.max_cycle):
            last = closing if level == depth + 1 else size.arcs
            graph.cycles[size.cycles, level] = graph.node[level].next - 1 if level <= depth else last
    size.cycles, size.longest = size.cycles + 1, max(size.longest, depth + 2)


@helper
def _cycles_from(graph: Digraph, start: int) -> None:
    """Those in which `start` is the lowest node. Level k of the search is at `node[k].at`."""
    node, depth = graph.node, 0
    node[0].at, node[0].next = start, node[start].first
    while depth >= 0:
        a, at = as_int(node[depth].next), node[depth].at
        end = node[at + 1].first
        if depth + 2 == graph.max_cycle:
            while a < end and node[graph.head[a]].closes < 0:
                a += 1
        if a == end:
            node[at].on_path, depth = False, depth - 1
            continue
        node[depth].next, to = a + 1, graph.head[a]
        if to > start and not node[to].on_path:
            if node[to].closes >= 0:
                _record_cycle(graph, depth, node[to].closes)
            if depth + 2 < graph.max_cycle:
                depth += 1
                node[depth].at, node[depth].next, node[to].on_path = to, node[to].first, True


@subroutine
def load(graph: Digraph, arcs: Array) -> None:
    """Take these distinct arcs. Those in a cycle, or within a chain's reach, are marked as `useful`."""
    _number(graph, arcs)
    for a in range(len(arcs)):
        graph.arc[a].useful = False
    _reach(graph)
    graph.size[0].cycles = graph.size[0].longest = 0
    for start in range(graph.size[0].nodes if graph.max_cycle >= 2 else 0):
        ways_back = 0
        for slot in slots_into(graph, start):
            if graph.arc[graph.entering[slot]].tail > start:
                graph.node[graph.arc[graph.entering[slot]].tail].closes, ways_back = graph.entering[slot], ways_back + 1
        if ways_back:
            _cycles_from(graph, start)
            for slot in slots_into(graph, start):
                graph.node[graph.arc[graph.entering[slot]].tail].closes = -1


@helper
def _root(node: Records, i: int) -> int:
    while node[i].root != i:
        node[i].root = node[node[i].root].root
        i = as_int(node[i].root)
    return i


@subroutine
def group(graph: Digraph, grouped: Array, ends: Array) -> int:
    """List the useful arcs component by component. Returns how many those are; `ends[k + 1]` is where number k ends."""
    node, count = graph.node, 0
    for i in range(graph.size[0].nodes):
        node[i].root, node[i].fill = i, 0
    for a in range(graph.size[0].arcs):
        if graph.arc[a].useful:
            node[_root(node, as_int(graph.head[a]))].root = _root(node, as_int(graph.arc[a].tail))
    for arc in graph.arc[: graph.size[0].arcs]:
        node[_root(node, as_int(arc.tail))].fill += arc.useful
    for i in range(graph.size[0].nodes):
        if node[i].fill:
            ends[count + 1], node[i].fill = ends[count] + node[i].fill, ends[count]
            count += 1
    for arc in graph.arc[: graph.size[0].arcs]:
        if arc.useful:
            root = node[_root(node, as_int(arc.tail))]
            grouped[root.fill] = arc.name
            root.fill += 1
    return count
