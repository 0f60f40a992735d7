"""Which edges lie in some maximum matching of a sample, by the Gallai-Edmonds decomposition."""

from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.kernels.matching.bank import Bank
from matchbench.algorithms.kernels.matching.blossom import EVEN, REMOVED, UNSEEN, Rows, augment_from, relabel_tree

_MISSABLE = REMOVED + 1
"""Some maximum matching leaves the vertex exposed. Searches take it as removed."""


@helper
def _search(bank: Bank, sample: int, root: int) -> None:
    augment_from(Rows(bank.start[sample], bank.to), bank.mate[sample], bank.forest, root, None)


@helper
def _mark_missable(bank: Bank, sample: int) -> None:
    """Search from each exposed vertex. The even vertices of those trees are _MISSABLE, and the odd ones REMOVED."""
    mate = bank.mate[sample]
    forest = bank.forest
    for root in range(len(mate)):
        if mate[root] < 0 and forest.label[root] == UNSEEN:
            _search(bank, sample, root)
            for x in forest.tree[: forest.state[0].size]:
                forest.label[x] = _MISSABLE if forest.label[x] == EVEN else REMOVED


@helper
def count_forbidden(bank: Bank, sample: int, u: Array, v: Array, edges: Array, losses: Array) -> None:
    """Add 1 to `losses[i]` if no maximum matching of the sample has `edges[i]`, an edge of the sample.

    An edge at a missable vertex is in one. Another at an odd vertex is in none. Each of the rest needs a search, which
    edges with the same `u` share if they are adjacent in the list.
    """
    _mark_missable(bank, sample)
    mate = bank.mate[sample]
    label = bank.forest.label
    i = 0
    while i < len(edges):
        a = as_int(u[edges[i]])
        label_of_a = label[a]
        has_searched = False
        while i < len(edges) and u[edges[i]] == a:
            b = v[edges[i]]
            if label_of_a != _MISSABLE and label[b] != _MISSABLE and mate[a] != b:
                if label_of_a == UNSEEN and not has_searched:
                    # Without a, its mate is exposed; ab is allowed if b can be exposed in its place.
                    label[a] = REMOVED
                    mate[mate[a]] = -1
                    _search(bank, sample, mate[a])
                    has_searched = True
                losses[i] += label[b] != EVEN
            i += 1
        if has_searched:
            relabel_tree(bank.forest, UNSEEN)
            label[a] = UNSEEN
            mate[mate[a]] = a


@subroutine
def is_allowed_in(bank: Bank, sample: int, a: int, b: int) -> bool:
    """Whether some maximum matching of the sample has its edge ab.

    The sample's `mate` may change to that one, so the bank's `held` and `uses` are no longer true.
    """
    mate = bank.mate[sample]
    label = bank.forest.label
    of_a, of_b = mate[a], mate[b]
    if of_a == b or of_a < 0 or of_b < 0:
        return True
    # Without a and b the matching is two edges short. It must regain one, along a path from one of their mates.
    label[a] = label[b] = REMOVED
    mate[of_a] = mate[of_b] = -1
    is_allowed = False
    for root in (of_a, of_b):
        if not is_allowed:
            is_allowed = augment_from(Rows(bank.start[sample], bank.to), mate, bank.forest, root, None)
            relabel_tree(bank.forest, UNSEEN)
    label[a] = label[b] = UNSEEN
    if is_allowed:
        mate[a] = b
        mate[b] = a
    else:
        mate[of_a] = a
        mate[of_b] = b
    return is_allowed
