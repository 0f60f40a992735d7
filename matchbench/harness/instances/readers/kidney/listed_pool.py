"""A kidney pool as its files list it: arcs from a donor to a patient whom that donor suits."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from matchbench.algorithms.core.errors import counted, require
from matchbench.algorithms.core.limits import MAX_WEIGHT
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kidney.attributes import Columns
from matchbench.algorithms.kidney.keys import TWO_ARCS
from matchbench.algorithms.kidney.people import Donors
from matchbench.algorithms.models.market.part import Dates
from matchbench.harness.instances.readers.assemble import Edges, Vertices, Where, check_range
from matchbench.harness.instances.readers.reading import Account, listed


@dataclass
class Pool:
    """A vertex is a pair, or one of the `altruists`. Arc i leads from a donor of `giver[i]` to `taker[i]`."""

    labels: Sequence[Any]
    altruists: Array
    giver: Array
    taker: Array
    where: Where
    score: Array | None = None
    p: Array | None = None
    p_vertex: Array | None = None
    attributes: Columns = field(default_factory=dict)
    """What is known of each vertex's patient, and of any of its donors whose own value in `donors` is missing."""
    patient_weight: Array | None = None
    donors: Donors | None = None
    scores_nothing: Array | None = None
    """The arcs of score 0, whether or not scores are in use."""
    names_altruists: bool = False
    """Whether the input says of each vertex if it is one, so that an empty `altruists` means that there is none."""
    dates: Dates | None = None


def _with_reverse_arcs(edges: Edges, account: Account) -> Edges:
    """Each undirected edge among the arcs becomes two, as in `both_ways`."""
    if edges.two_way is None or not edges.two_way.any():
        return edges
    account.notes.append(f"{counted(int(edges.two_way.sum()), 'undirected edge')} taken for {TWO_ARCS}")
    rows = np.concatenate([np.arange(len(edges.u)), np.flatnonzero(edges.two_way)])
    is_shared = edges.two_way[rows]
    if edges.p is not None:
        check_range(edges.p, "p", 1, edges.where)
    return Edges(
        edges.vertices,
        np.concatenate([edges.u, edges.v[edges.two_way]]),
        np.concatenate([edges.v, edges.u[edges.two_way]]),
        lambda row: edges.where(rows[row]),
        None if edges.p is None else np.where(is_shared, np.sqrt(edges.p[rows]), edges.p[rows]),
        None if edges.weight is None else np.where(is_shared, edges.weight[rows] / 2, edges.weight[rows]),
    )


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
    return Pool(
        labels=vertices.labels,
        altruists=np.flatnonzero([] if vertices.altruist is None else vertices.altruist),
        giver=edges.u.astype(np.int64),
        taker=edges.v.astype(np.int64),
        where=edges.where,
        score=edges.weight,
        p=edges.p,
        p_vertex=vertices.p,
        attributes=vertices.attributes,
        patient_weight=vertices.patient_weight,
        donors=edges.donors,
        scores_nothing=edges.scores_nothing,
        names_altruists=vertices.altruist is not None,
        dates=vertices.dates,
    )


def with_hidden_altruists(pool: Pool, account: Account) -> Pool:
    """The pool, with the altruists that its file marks only by scores.

    Many solvers close chains into cycles, by an arc of score 0 from every pair into every altruist. So a vertex is an
    altruist if all arcs into it score 0, and they come from most of the others.
    """
    if pool.scores_nothing is None or pool.names_altruists or len(pool.altruists) or pool.scores_nothing.all():
        return pool
    n = len(pool.labels)
    received = np.bincount(pool.taker, minlength=n)
    gets_nothing = (received > 0) & (np.bincount(pool.taker[~pool.scores_nothing], minlength=n) == 0)
    is_altruist = gets_nothing & (received > max((n - gets_nothing.sum()) / 2, 1))
    for chosen, verdict in ((is_altruist, "altruists"), (gets_nothing & ~is_altruist, "pairs all the same")):
        if names := listed(pool.labels[v] for v in np.flatnonzero(chosen).tolist()):
            account.notes.append(
                f"every arc into {names} scores 0, so such vertices were "
                f"taken for {verdict}; a column or attribute altruist of the vertices overrides"
            )
    return replace(pool, altruists=np.flatnonzero(is_altruist))
