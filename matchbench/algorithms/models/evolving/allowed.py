"""Which edges lie in some maximum matching of a sample, by the Gallai-Edmonds decomposition."""

from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper
from matchbench.algorithms.kernels.matching.bank import Bank
from matchbench.algorithms.kernels.matching.blossom import EVEN, REMOVED, UNSEEN, Rows, augment_from, relabel_tree

_MISSABLE = REMOVED + 1
"""Some maximum matching leaves the vertex exposed. Searches take it as removed."""


@helper
def _search(bank: Bank, sample: int, root: int) -> None:
    augment_from(Rows(bank.start[sample], bank.to), bank.mate[sample], bank.forest, root, None)


@helper
def count_forbidden(bank: Bank, sample: int, u: Array, v: Array, edges: Array, losses: Array) -> None:
    """Add 1 to `losses[i]` if no maximum matching of the sample has `edges[i]`, an edge of the sample.

    Edges with the same `u` should be adjacent in the list: they then share one search.
    """
    mate, forest, label = bank.mate[sample], bank.forest, bank.forest.label
    for root in range(len(mate)):
        if mate[root] < 0 and label[root] == UNSEEN:
            _search(bank, sample, root)
            for x in forest.tree[: forest.state[0].size]:
                label[x] = _MISSABLE if label[x] == EVEN else REMOVED
    i = 0
    while i < len(edges):
        a = as_int(u[edges[i]])
        before, searched = label[a], False
        while i < len(edges) and u[edges[i]] == a:
            b = v[edges[i]]
            if before != _MISSABLE and label[b] != _MISSABLE and mate[a] != b:
                if before == UNSEEN and not searched:
                    # Without a, its mate is exposed; ab is allowed if b can be exposed in its place.
                    label[a], mate[mate[a]], searched = REMOVED, -1, True
                    _search(bank, sample, mate[a])
                losses[i] += label[b] != EVEN
            i += 1
        if searched:
            relabel_tree(forest, UNSEEN)
            label[a], mate[mate[a]] = UNSEEN, a
