"""Edmonds' search for an augmenting path, with the union-find blossoms of Gabow and Tarjan.

A search grows alternating trees in O(m log n) time, without recursion. The caller owns the graph
(`Rows`) and the matching (`mate`, -1 where exposed), so one `Forest` serves many graphs.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.streams import lot
from matchbench.algorithms.jit.arrays import Array, Key, Records, records
from matchbench.algorithms.jit.decorators import helper

UNSEEN, EVEN, ODD, REMOVED = 0, 1, 2, 3
_ALL, _NEARBY = 2**62, 100
_LARGE = 1000
"""From this many vertices on, trees that grow towards each other beat one tree at a time.

One tree at a time is then tried only `_NEARBY`, which clears the small components away.
"""


class Rows(NamedTuple):
    """The neighbours of v are `to[start[v]:start[v + 1]]`. An entry equal to v is a deleted edge."""

    start: Array
    to: Array


class Coins(NamedTuple):
    """Lets a search sample only the edges that it looks at. Both arrays run parallel to `Rows.to`."""

    key: Key
    edge: Array
    cut: Array


class Forest(NamedTuple):
    """Scratch space of a search. `tree[:size]` lists the vertices that the last search labelled."""

    label: Array
    node: Records
    tree: Array
    queue: Array
    stack: Array
    state: Records


def new_forest(n: int) -> Forest:
    # `parent` is the even vertex that reached an odd one. An odd vertex that a blossom turned even
    # remembers the edge (near, far) that closed the blossom; near is -1 for other even vertices.
    node = records(n, parent="i4", base="u4", near="i4", far="i4", root="u4", visit="i8")
    tree, queue, stack = (np.zeros(size, np.uint32) for size in (n, n + 1, 2 * n + 4))
    return Forest(np.zeros(n, np.uint8), node, tree, queue, stack, records(1, size="i8", queued="i8", visit="i8"))


@helper
def present(coins: Coins | None, place: int) -> bool:
    """Whether the edge at `Rows.to[place]` exists. Without coins, all do."""
    if coins is None:
        return True
    return lot(coins.key, coins.edge[np.uint32(place)]) < coins.cut[np.uint32(place)]


@helper
def _base(node: Records, vertex: int) -> int:
    v = np.uint32(vertex)
    while node[v].base != v:
        node[v].base = node[node[v].base].base
        v = node[v].base
    return int(v)


@helper
def _enter(forest: Forest, v: int, label: int, root: int) -> None:
    state, node = forest.state[0], forest.node[v]
    forest.label[v] = label
    node.base, node.near, node.root = v, -1, root
    forest.tree[state.size] = v
    state.size += 1
    if label == EVEN:
        forest.queue[state.queued] = v
        state.queued += 1


@helper
def _meeting_base(forest: Forest, mate: Array, a: int, b: int) -> int:
    """The lowest common ancestor of two blossom bases, climbing from both in turn."""
    node, state = forest.node, forest.state[0]
    state.visit += 1
    while True:
        if a >= 0:
            if node[a].visit == state.visit:
                return a
            node[a].visit = state.visit
            a = _base(node, node[mate[a]].parent) if mate[a] >= 0 else -1
        a, b = b, a


@helper
def _shrink_side(forest: Forest, mate: Array, near: int, far: int, base: int) -> None:
    node, state = forest.node, forest.state[0]
    v = _base(node, near)
    while v != base:
        odd = mate[v]
        node[v].base = node[odd].base = base
        node[odd].near, node[odd].far = near, far
        forest.label[odd] = EVEN
        forest.queue[state.queued] = odd
        state.queued += 1
        v = _base(node, node[odd].parent)


@helper
def _rematch(forest: Forest, mate: Array, even: int, partner: int) -> None:
    """Match `even` to `partner`, and flip the alternating path from it to the root."""
    node, stack = forest.node, forest.stack
    stack[0], stack[1], depth = even, partner, 2
    while depth:
        depth -= 2
        v = stack[depth]
        old, mate[v] = mate[v], stack[depth + 1]
        if old < 0 or mate[old] != v:
            continue
        if node[v].near < 0:
            mate[old] = node[old].parent
            stack[depth], stack[depth + 1] = node[old].parent, old
            depth += 2
        else:
            stack[depth], stack[depth + 1] = node[v].far, node[v].near
            stack[depth + 2], stack[depth + 3] = node[v].near, node[v].far
            depth += 4


@helper
def _grow(rows: Rows, mate: Array, forest: Forest, coins: Coins | None, most: int) -> int:
    """Grow the trees of the queued roots, and return the number of augmentations.

    A tree whose root has been matched is spent: it stops growing, and the others go round it. The search is
    given up once it has queued `most` vertices.
    """
    label, node, state = forest.label, forest.node, forest.state[0]
    scanned, gained, growing = 0, 0, state.queued
    while scanned < state.queued < most and growing:
        v = forest.queue[scanned]
        root = node[v].root
        scanned += 1
        for place in range(rows.start[v], rows.start[v + 1] if mate[root] < 0 else rows.start[v]):
            w = rows.to[np.uint32(place)]
            if label[w] > EVEN or not present(coins, place):
                continue
            if label[w] == UNSEEN and mate[w] >= 0:
                _enter(forest, w, ODD, root)
                node[w].parent = v
                _enter(forest, mate[w], EVEN, root)
            elif label[w] == EVEN and node[w].root == root:
                a, b = _base(node, v), _base(node, w)
                if a != b:
                    base = _meeting_base(forest, mate, a, b)
                    _shrink_side(forest, mate, v, w, base)
                    _shrink_side(forest, mate, w, v, base)
            elif label[w] == UNSEEN or mate[node[w].root] < 0:
                growing, gained = growing - 1 - (label[w] == EVEN), gained + 1
                if label[w] == UNSEEN:
                    _enter(forest, w, ODD, w)
                for even, partner in ((v, w), (w, v)):
                    _rematch(forest, mate, even, partner)
                break
    return gained


@helper
def augment_from(rows: Rows, mate: Array, forest: Forest, root: int, coins: Coins | None) -> bool:
    """Enlarge the matching along a path from the exposed vertex `root`, if there is one.

    Vertices labelled REMOVED are not part of the graph. The tree keeps its labels for the
    caller to read, who must then call `relabel_tree`.
    """
    forest.state[0].size = forest.state[0].queued = 0
    _enter(forest, root, EVEN, root)
    return _grow(rows, mate, forest, coins, _ALL) > 0


@helper
def relabel_tree(forest: Forest, label: int) -> None:
    """Give the last tree's vertices one label.

    No later augmenting path can touch the tree of a failed search, so that one may be REMOVED.
    """
    for i in range(forest.state[0].size):
        forest.label[forest.tree[i]] = label


@helper
def make_maximum(rows: Rows, mate: Array, forest: Forest, n: int, exposed: int, coins: Coins | None) -> int:
    """Make the matching maximum, given that `exposed` of the n vertices are; return the edges gained."""
    state, gained, v, together = forest.state[0], 0, 0, False
    while exposed >= 2:
        state.size = state.queued = 0
        while v < n and (together or not state.queued):
            if mate[v] < 0 and forest.label[v] == UNSEEN:
                _enter(forest, v, EVEN, v)
            v += 1
        most = _ALL if together or n < _LARGE else _NEARBY
        roots, found = state.size, _grow(rows, mate, forest, coins, most)
        failed = not found and state.queued < most
        relabel_tree(forest, REMOVED if failed else UNSEEN)
        exposed, gained = exposed - (roots if failed else 2 * found), gained + found
        if v == n:
            v, together = 0, True
    return gained
