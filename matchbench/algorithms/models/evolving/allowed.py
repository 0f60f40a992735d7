"""Find the *allowed* edges of a sample, which lie in some maximum matching, by the Gallai-Edmonds decomposition."""

from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.kernels.matching.bank import Bank
from matchbench.algorithms.kernels.matching.blossom import EVEN, REMOVED, UNSEEN, Rows, augment_from, relabel_tree

_INESSENTIAL = REMOVED + 1
"""The label of a vertex that some maximum matching leaves exposed. Searches treat it as removed."""


@helper
def _search(bank: Bank, sample: int, root: int) -> None:
    augment_from(Rows(bank.start[sample], bank.to), bank.mate[sample], bank.forest, root, None)


@helper
def _mark_inessential(bank: Bank, sample: int) -> None:
    """Grow an alternating tree from each exposed vertex. Label even vertices _INESSENTIAL and odd ones REMOVED."""
    mate = bank.mate[sample]
    forest = bank.forest
    for root in range(len(mate)):
        if mate[root] < 0 and forest.label[root] == UNSEEN:
            _search(bank, sample, root)
            for x in forest.tree[: forest.state[0].size]:
                forest.label[x] = _INESSENTIAL if forest.label[x] == EVEN else REMOVED


@helper
def count_forbidden(bank: Bank, sample: int, u: Array, v: Array, edges: Array, losses: Array) -> None:
    """Add 1 to `losses[i]` if `edges[i]`, which must be in the sample, is in none of its maximum matchings.

    An edge at an inessential vertex is always allowed. Any other edge at an odd vertex is never allowed. Each remaining
    edge needs a search, which consecutive edges in the list share if they have the same `u`.
    """
    _mark_inessential(bank, sample)
    mate = bank.mate[sample]
    label = bank.forest.label
    i = 0
    while i < len(edges):
        a = as_int(u[edges[i]])
        label_of_a = label[a]
        has_searched = False
        while i < len(edges) and u[edges[i]] == a:
            b = v[edges[i]]
            if label_of_a != _INESSENTIAL and label[b] != _INESSENTIAL and mate[a] != b:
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
    """Whether the sample's edge ab is in some maximum matching of the sample.

    The sample's `mate` may be changed to such a matching, which leaves the bank's `held` and `uses` out of date.
    """
    mate = bank.mate[sample]
    label = bank.forest.label
    of_a, of_b = mate[a], mate[b]
    if of_a == b or of_a < 0 or of_b < 0:
        return True
    # Removing a and b loses two matched edges. ab is allowed if an augmenting path from one of their mates regains one.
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
