"""A kidney pool as its file lists it: arcs from donors to compatible patients."""

from dataclasses import replace

import numpy as np

from matchbench.algorithms.core.errors import counted, require
from matchbench.algorithms.core.limits import MAX_WEIGHT
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kidney.keys import TWO_ARCS
from matchbench.harness.instances.readers.assemble import Edges, Vertices, check_range
from matchbench.harness.instances.readers.reading import Account, listed


class Pool(Edges):
    """Edges that are the arcs of a kidney pool. Arc i leads from a donor of `u[i]` to the patient of `v[i]`.

    A vertex is a pair or an altruist, and an arc's weight is its score.
    """

    @property
    def altruists(self) -> Array:
        """The indices of the altruists, in increasing order."""
        return np.flatnonzero([] if self.vertices.altruist is None else self.vertices.altruist)


def _with_reverse_arcs(edges: Edges, account: Account) -> Edges:
    """Each undirected edge among the arcs becomes two, as in `both_ways`."""
    if edges.two_way is None or not edges.two_way.any():
        return edges
    account.notes.append(f"{counted(int(edges.two_way.sum()), 'undirected edge')} taken for {TWO_ARCS}")
    if edges.p is not None:
        check_range(edges.p, "p", 1, edges.where)
    rows = np.concatenate([np.arange(len(edges.u)), np.flatnonzero(edges.two_way)])
    arcs = edges.only(rows)
    arcs.u = np.concatenate([edges.u, edges.v[edges.two_way]])
    arcs.v = np.concatenate([edges.v, edges.u[edges.two_way]])
    arcs.p = None if arcs.p is None else np.where(edges.two_way[rows], np.sqrt(arcs.p), arcs.p)
    arcs.weight = None if arcs.weight is None else np.where(edges.two_way[rows], arcs.weight / 2, arcs.weight)
    return arcs


def check_pairs(vertices: Vertices) -> None:
    """Refuse a pair's chance or a patient's weight that is out of range."""
    if vertices.p is not None:
        check_range(vertices.p, "p", 1, vertices.where)
    if vertices.patient_weight is not None:
        check_range(vertices.patient_weight, "patient_weight", MAX_WEIGHT, vertices.where)


def as_pool(edges: Edges, account: Account) -> Pool:
    """Directed edges as the arcs of a pool."""
    vertices = edges.vertices
    require(vertices.lifetimes() is None, f"{account.name} has lifetimes, which instance.lifetimes=none drops")
    require(vertices.patience is None, f"{account.name} has patience, which instance.patience=none drops")
    check_pairs(vertices)
    edges = _with_reverse_arcs(edges, account)
    return Pool(**vars(replace(edges, u=edges.u.astype(np.int64), v=edges.v.astype(np.int64))))


def with_hidden_altruists(pool: Pool, account: Account) -> Pool:
    """Infer the altruists from the scores, if the file does not name them.

    Many solvers turn chains into cycles with a dummy arc of score 0 from every pair to every altruist. So a vertex is
    an altruist if all arcs into it score 0, and they come from most of the other vertices.
    """
    if pool.scores_nothing is None or pool.vertices.altruist is not None or pool.scores_nothing.all():
        return pool
    n = len(pool.vertices.labels)
    received = np.bincount(pool.v, minlength=n)
    gets_nothing = (received > 0) & (np.bincount(pool.v[~pool.scores_nothing], minlength=n) == 0)
    is_altruist = gets_nothing & (received > max((n - gets_nothing.sum()) / 2, 1))
    for chosen, verdict in ((is_altruist, "altruists"), (gets_nothing & ~is_altruist, "pairs all the same")):
        if names := listed(pool.vertices.labels[v] for v in np.flatnonzero(chosen).tolist()):
            account.notes.append(
                f"every arc into {names} scores 0, so such vertices were "
                f"taken for {verdict}; a column or attribute altruist of the vertices overrides"
            )
    return replace(pool, vertices=replace(pool.vertices, altruist=is_altruist))
