"""A kidney pool as its files list it: arcs from a donor to a patient whom that donor suits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from matchbench.algorithms.errors import require
from matchbench.algorithms.instance import MAX_WEIGHT, Instance
from matchbench.algorithms.jit import Array
from matchbench.harness.instances.assemble import Where, check_range, first_of_each
from matchbench.harness.instances.labels import Chosen
from matchbench.harness.instances.reading import Account, counted


@dataclass
class Pool:
    """A vertex is a pair, or one of the `altruists`. Arc i leads from the donor of `giver[i]` to `taker[i]`."""

    labels: Sequence[Any]
    altruists: Array
    giver: Array
    taker: Array
    where: Where
    score: Array | None = None
    p: Array | None = None
    p_vertex: Array | None = None


def distinct_arcs(pool: Pool, wanted: Array, account: Account) -> Array:
    """The rows among the `wanted` that are no loops and no repeats, checked."""
    loops = wanted & (pool.giver == pool.taker)
    if loops.any():
        account.notes.append(f"{counted(int(loops.sum()), 'arc')} from a pair to itself, and left out")
    rows = np.flatnonzero(wanted & ~loops)
    values = {name: None if x is None else x[rows] for name, x in (("score", pool.score), ("p", pool.p))}

    def where(row: int) -> str:
        return pool.where(rows[row])

    for (name, column), top in zip(values.items(), (MAX_WEIGHT / 2, 1), strict=True):
        if column is not None:
            check_range(column, f"the {name}", top, where)
    key = pool.giver[rows] * len(pool.labels) + pool.taker[rows]
    kept = rows[first_of_each(key, values, where, lambda row: "this arc")]
    if len(kept) < len(rows):
        account.notes.append(f"{counted(len(rows) - len(kept), 'repeated arc')} counted once")
    return kept


def swaps(pool: Pool, account: Account) -> Instance:
    """A swap weighs the sum of its two scores, and has the product of its two probabilities."""
    require(not account.reading.bipartite, f"{account.name} is a kidney pool, which instance.bipartite does not suit")
    if len(pool.altruists):
        account.notes.append(f"{counted(len(pool.altruists), 'altruistic donor')} left out: they join no swap")
    n, giver, taker = len(pool.labels), pool.giver, pool.taker
    rows = distinct_arcs(pool, ~np.isin(giver, pool.altruists) & ~np.isin(taker, pool.altruists), account)
    forward, backward = rows[giver[rows] < taker[rows]], rows[giver[rows] > taker[rows]]
    _, there, back = np.intersect1d(
        giver[forward] * n + taker[forward], taker[backward] * n + giver[backward], True, True
    )
    there, back = forward[there], backward[back]
    if alone := len(rows) - 2 * len(there):
        account.notes.append(f"{counted(alone, 'arc')} without the reverse arc that a swap needs, and left out")
    pairs: Any = np.delete(np.arange(n), pool.altruists) if len(pool.altruists) else slice(None)
    u, v = (ends[there] - np.searchsorted(pool.altruists, ends[there]) for ends in (giver, taker))
    return Instance(
        n - len(pool.altruists),
        u,
        v,
        p_edge=1.0 if pool.p is None else pool.p[there] * pool.p[back],
        p_vertex=1.0 if pool.p_vertex is None else pool.p_vertex[pairs],
        weight=1.0 if pool.score is None else pool.score[there] + pool.score[back],
        labels=Chosen(pool.labels, pairs) if len(pool.altruists) else pool.labels,
    )
