"""Edmonds' search for an augmenting path, with Gabow and Tarjan's union-find blossoms.

The method is from Edmonds, "Paths, Trees, and Flowers" (1965).

An augmenting path joins two exposed (unmatched) vertices by edges that are in turn outside and inside the matching.
Flipping it gains an edge, and a matching is maximum exactly when there is none (Berge). The search grows a tree of
alternating paths from an exposed root, and keeps these invariants:

- An EVEN vertex has an alternating path of even length to its root. It is in the queue, or has been scanned.
- An ODD vertex was reached from an even one, its `parent`, and its mate is even.
- An edge between two even vertices of one tree closes an odd cycle, a blossom. Going round it one way or the other
  gives each of its vertices an even path, so all become even. It then acts as one vertex, named by its `base`.
- If a tree stops growing without a path, no later augmenting path can touch it, so it is REMOVED for good.

A search takes O(m log n) time, without recursion. The caller owns the graph (`Rows`) and the matching (`mate`, -1 where
exposed), so one `Forest` serves many graphs.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.streams import random_integer
from matchbench.algorithms.jit.arrays import Array, Key, Records, records
from matchbench.algorithms.jit.decorators import helper

UNSEEN = 0
EVEN = 1
ODD = 2
REMOVED = 3
_NO_LIMIT = 2**62

_MIN_LARGE_GRAPH = 1000
"""From this many vertices on, growing all trees at once is faster than growing one tree at a time."""
MAX_QUEUED = 100
"""In a large graph a single tree is abandoned at this many even vertices, which is enough to clear small components."""


class Rows(NamedTuple):
    """A graph in compressed sparse rows: the neighbours of v are `to[start[v]:start[v + 1]]`.

    An entry equal to v is a deleted edge.
    """

    start: Array
    to: Array


class Coins(NamedTuple):
    """What a search needs in order to sample each edge only when it looks at it."""

    key: Key
    """The key of the realisation's random numbers."""
    edge: Array
    """The edge number of each entry of `Rows.to`."""
    threshold: Array
    """For each entry of `Rows.to`: the edge exists if its random integer is below this threshold."""


class Forest(NamedTuple):
    """The workspace of a search."""

    label: Array
    """UNSEEN, EVEN, ODD or REMOVED, for each vertex."""
    node: Records
    """A record for each vertex.

    `parent` is the even vertex from which an odd one was reached, `base` is the union-find pointer towards the base of
    its blossom, and `root` is the root of its tree. An odd vertex that a blossom has made even stores the edge (`near`,
    `far`) that closed the blossom, with `near` on its own side; for any other even vertex `near` is -1. `visit` is a
    mark for `_meeting_base`.
    """
    tree: Array
    """`tree[:state.size]` lists the vertices that the last search labelled."""
    queue: Array
    """`queue[:state.queued]` lists the even vertices, in the order in which they are scanned."""
    stack: Array
    """The stack that `_rematch` uses in place of recursion."""
    state: Records
    """One record: the lengths `size` and `queued`, and the latest `visit` mark."""


def new_forest(n: int) -> Forest:
    return Forest(
        label=np.zeros(n, np.uint8),
        node=records(n, parent="i4", base="u4", near="i4", far="i4", root="u4", visit="i8"),
        tree=np.zeros(n, np.uint32),
        queue=np.zeros(n + 1, np.uint32),
        stack=np.zeros(2 * n + 4, np.uint32),
        state=records(1, size="i8", queued="i8", visit="i8"),
    )


@helper
def _base(node: Records, vertex: int) -> int:
    """The base of the outermost blossom that holds the vertex: a union-find look-up, with path halving."""
    v = np.uint32(vertex)
    while node[v].base != v:
        node[v].base = node[node[v].base].base
        v = node[v].base
    return int(v)


@helper
def _enqueue(forest: Forest, v: int) -> None:
    state = forest.state[0]
    forest.queue[state.queued] = v
    state.queued += 1


@helper
def _enter(forest: Forest, v: int, label: int, root: int) -> None:
    """Add a vertex to the tree of `root`, as a blossom by itself."""
    state = forest.state[0]
    node = forest.node[v]
    forest.label[v] = label
    node.base = v
    node.near = -1
    node.root = root
    forest.tree[state.size] = v
    state.size += 1
    if label == EVEN:
        _enqueue(forest, v)


@helper
def _meeting_base(forest: Forest, mate: Array, a: int, b: int) -> int:
    """The lowest common ancestor of two blossom bases.

    The walk climbs from both in turn, so its cost is proportional to the size of the blossom that is then shrunk.
    """
    node = forest.node
    state = forest.state[0]
    state.visit += 1
    while True:
        # A walk that has passed the root is at -1, and waits for the other walk.
        if a >= 0:
            if node[a].visit == state.visit:
                return a
            node[a].visit = state.visit
            a = _base(node, node[mate[a]].parent) if mate[a] >= 0 else -1
        a, b = b, a


@helper
def _shrink_side(forest: Forest, mate: Array, near: int, far: int, base: int) -> None:
    """Merge into the blossom of `base` the tree path up from `near`. The edge (near, far) has closed the blossom."""
    node = forest.node
    v = _base(node, near)
    while v != base:
        odd = mate[v]
        node[v].base = base
        node[odd].base = base
        # The blossom gives the odd vertex an even path too: down to `near`, across to `far`, and up the other side.
        node[odd].near = near
        node[odd].far = far
        forest.label[odd] = EVEN
        _enqueue(forest, odd)
        v = _base(node, node[odd].parent)


@helper
def _rematch(forest: Forest, mate: Array, even: int, partner: int) -> None:
    """Match `even` to `partner`, and flip the alternating path from it to the root.

    This is the recursion of Gabow's "An Efficient Implementation of Edmonds' Algorithm" (1976). The stack holds the
    pairs of an even vertex and its new mate that are still to be done.
    """
    node = forest.node
    stack = forest.stack
    stack[0] = even
    stack[1] = partner
    depth = 2
    while depth:
        depth -= 2
        v = stack[depth]
        old = mate[v]
        mate[v] = stack[depth + 1]
        if old < 0 or mate[old] != v:
            # This is the root, or the place where a part that is already flipped begins.
            continue
        if node[v].near < 0:
            # The old mate is odd. It is matched to its parent, and the path continues from there.
            mate[old] = node[old].parent
            stack[depth] = node[old].parent
            stack[depth + 1] = old
            depth += 2
        else:
            # The path of v crosses its blossom's closing edge. That edge is matched, and the flip continues from both
            # its ends.
            stack[depth] = node[v].far
            stack[depth + 1] = node[v].near
            stack[depth + 2] = node[v].near
            stack[depth + 3] = node[v].far
            depth += 4


@helper
def _grow(rows: Rows, mate: Array, forest: Forest, coins: Coins | None, limit: int) -> int:
    """Grow the trees of the queued roots, breadth first, and return the number of augmentations.

    A tree whose root has been matched stops growing, and the other trees avoid its vertices. The search is abandoned
    once it has queued `limit` vertices.
    """
    label = forest.label
    node = forest.node
    state = forest.state[0]
    scanned = 0
    gained = 0
    growing = state.queued
    while scanned < state.queued < limit and growing:
        v = forest.queue[scanned]
        root = node[v].root
        scanned += 1
        if mate[root] >= 0:
            continue
        for place in range(rows.start[v], rows.start[v + 1]):
            w = rows.to[np.uint32(place)]
            # An edge to an odd or a removed vertex leads nowhere new.
            if label[w] > EVEN or not present(coins, place):
                continue
            if label[w] == UNSEEN and mate[w] >= 0:
                # The tree grows by a matched pair.
                _enter(forest, w, ODD, root)
                node[w].parent = v
                _enter(forest, mate[w], EVEN, root)
            elif label[w] == EVEN and node[w].root == root:
                # The edge closes a blossom, unless both ends are in one already.
                a, b = _base(node, v), _base(node, w)
                if a != b:
                    base = _meeting_base(forest, mate, a, b)
                    _shrink_side(forest, mate, v, w, base)
                    _shrink_side(forest, mate, w, v, base)
            elif label[w] == UNSEEN or mate[node[w].root] < 0:
                # An exposed vertex, or another tree that is still growing: the edge completes an augmenting path.
                growing -= 2 if label[w] == EVEN else 1
                gained += 1
                if label[w] == UNSEEN:
                    _enter(forest, w, ODD, w)
                for even, partner in ((v, w), (w, v)):
                    _rematch(forest, mate, even, partner)
                break
    return gained


@helper
def present(coins: Coins | None, place: int) -> bool:
    """Whether the edge at `Rows.to[place]` exists. If `coins` is None, every edge exists."""
    if coins is None:
        return True
    return random_integer(coins.key, coins.edge[np.uint32(place)]) < coins.threshold[np.uint32(place)]


@helper
def augment_from(rows: Rows, mate: Array, forest: Forest, root: int, coins: Coins | None) -> bool:
    """Enlarge the matching along a path from the exposed vertex `root`, if there is one.

    Vertices labelled REMOVED are not part of the graph. The tree keeps its labels so that the caller can read them. The
    caller must then call `relabel_tree`.
    """
    forest.state[0].size = forest.state[0].queued = 0
    _enter(forest, root, EVEN, root)
    return _grow(rows, mate, forest, coins, _NO_LIMIT) > 0


@helper
def relabel_tree(forest: Forest, label: int) -> None:
    """Give the last tree's vertices one label.

    No later augmenting path can touch the tree of a failed search, so such a tree may be labelled REMOVED.
    """
    for i in range(forest.state[0].size):
        forest.label[forest.tree[i]] = label


@helper
def make_maximum(
    rows: Rows, mate: Array, forest: Forest, n: int, exposed: int, coins: Coins | None, max_queued: int
) -> int:
    """Augment the matching until it is maximum, and return the number of edges gained.

    `exposed` is the number of exposed vertices among the n, not counting those labelled REMOVED. The search ends when
    fewer than two are left, since an augmenting path needs two.

    The first pass searches from one exposed vertex at a time, and in a large graph it abandons a search at `max_queued`
    even vertices. Each later pass grows the trees of all exposed vertices at once.
    """
    state = forest.state[0]
    gained = 0
    v = 0
    together = False
    while exposed >= 2:
        state.size = 0
        state.queued = 0
        while v < n and (together or not state.queued):
            if mate[v] < 0 and forest.label[v] == UNSEEN:
                _enter(forest, v, EVEN, v)
            v += 1
        roots = state.size
        limit = _NO_LIMIT if together or n < _MIN_LARGE_GRAPH else max_queued
        found = _grow(rows, mate, forest, coins, limit)
        # Only a search that ran to its end proves that its roots stay exposed.
        has_failed = not found and state.queued < limit
        relabel_tree(forest, REMOVED if has_failed else UNSEEN)
        exposed -= roots if has_failed else 2 * found
        gained += found
        if v == n:
            v = 0
            together = True
    return gained
