"""Many samples with their maximum-cardinality matchings, repaired as vertices and edges leave.

Each sample's matching is maximum after every call. When a matched vertex or edge leaves, any new augmenting path must
end at a vertex that has just become exposed, so one search of `blossom` from there makes the matching maximum again.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.kernels.matching.blossom import (
    REMOVED,
    UNSEEN,
    Forest,
    Rows,
    augment_from,
    new_forest,
    relabel_tree,
)
from matchbench.algorithms.kernels.matching.matcher import Matcher

MAX_CELLS = 200_000_000
"""The limit on samples times the number of vertices and edges, to which a bank's memory is proportional."""


class Bank(NamedTuple):
    """The sampled graphs, each with its maximum matching."""

    start: Array
    """The arcs out of v in sample s are at the positions from `start[s, v]` up to `start[s, v + 1]`."""
    to: Array
    """The head of each arc. An arc that leads back to its own vertex is a deleted edge."""
    edge: Array
    """The number of each arc's edge in the instance."""
    mate: Array
    """`mate[s, v]` is the vertex that v is matched to in sample s, or -1."""
    held: Array
    """`held[s, v]` is the edge that matches v in sample s, or -1."""
    uses: Array
    """`uses[e]` is twice the number of samples whose matching contains edge e. The last entry is scratch space."""
    size: Array
    """The size of each sample's matching."""
    forest: Forest
    """The workspace of the augmenting-path search, which all samples share."""


def check_bank_size(instance: Instance, samples: int) -> None:
    require(
        samples * (instance.n + instance.m) <= MAX_CELLS,
        f"samples times the number of vertices and edges may be at most {MAX_CELLS:,}",
    )


def new_bank(instance: Instance, samples: int) -> Bank:
    n = instance.n
    arcs = 2 * instance.m * samples
    return Bank(
        start=np.zeros((samples, n + 1), np.uint32),
        to=np.zeros(arcs, np.uint32),
        edge=np.zeros(arcs, np.uint32),
        mate=np.zeros((samples, n), np.int32),
        held=np.zeros((samples, n), np.int32),
        uses=np.zeros(instance.m + 1, np.int64),
        size=np.zeros(samples, np.int64),
        forest=new_forest(n),
    )


@subroutine
def deposit(bank: Bank, sample: int, matcher: Matcher, count: int, size: int) -> None:
    """Store the matcher's edges and matching as a sample. Samples must come in order, and sample 0 empties the bank."""
    start = bank.start[sample]
    mate = bank.mate[sample]
    held = bank.held[sample]
    if sample == 0:
        bank.uses[:] = 0
        bank.forest.label[:] = UNSEEN
    start[:] = 0
    mate[:] = -1
    held[:] = -1
    for i in range(count):
        start[matcher.u[matcher.edges[i]]] += 1
        start[matcher.v[matcher.edges[i]]] += 1
    # The rows follow those of the sample before. Each `start` begins at its row's end, and moves back as it is filled.
    total = bank.start[sample - 1, -1] if sample else 0
    for v in range(len(start)):
        total += start[v]
        start[v] = total
    for i in range(count):
        edge = matcher.edges[i]
        for a, b in ((matcher.u[edge], matcher.v[edge]), (matcher.v[edge], matcher.u[edge])):
            start[a] -= 1
            bank.to[start[a]] = b
            bank.edge[start[a]] = edge
    for i in range(size):
        edge = matcher.matched[i]
        a, b = matcher.u[edge], matcher.v[edge]
        mate[a] = b
        mate[b] = a
        held[a] = held[b] = edge
        bank.uses[edge] += 2
    bank.size[sample] = size


@helper
def _unmatch(bank: Bank, sample: int, a: int, b: int) -> None:
    bank.uses[bank.held[sample, a]] -= 2
    bank.mate[sample, a] = bank.mate[sample, b] = bank.held[sample, a] = bank.held[sample, b] = -1
    bank.size[sample] -= 1


@helper
def _repair(bank: Bank, sample: int, root: int) -> bool:
    """Augment a sample's matching from an exposed vertex, if possible, and bring `held` and `uses` up to date."""
    start = bank.start[sample]
    mate = bank.mate[sample]
    held = bank.held[sample]
    forest = bank.forest
    found = augment_from(Rows(start, bank.to), mate, forest, root, None)
    relabel_tree(forest, UNSEEN)
    if found:
        bank.size[sample] += 1
        for i in range(forest.state[0].size):
            v = forest.tree[i]
            place = start[v]
            while bank.to[np.uint32(place)] != mate[v]:
                place += 1
            # An exposed vertex holds -1, which counts in the spare last entry of `uses`.
            bank.uses[held[v]] -= 1
            held[v] = bank.edge[np.uint32(place)]
            bank.uses[held[v]] += 1
    return found


@subroutine
def remove_pair(bank: Bank, u: int, v: int) -> None:
    """Take two vertices out of every sample.

    They are removed one at a time: only then must every new augmenting path start at the mate left behind.
    """
    for gone in (u, v):
        bank.forest.label[gone] = REMOVED
        for sample in range(len(bank.size)):
            partner = bank.mate[sample, gone]
            if partner >= 0:
                _unmatch(bank, sample, gone, partner)
                if partner != v:
                    _repair(bank, sample, partner)


@subroutine
def remove_edge(bank: Bank, u: int, v: int) -> None:
    """Take the edge uv out of every sample."""
    for sample in range(len(bank.size)):
        start = bank.start[sample]
        for a, b in ((u, v), (v, u)):
            # An entry that leads back to its own vertex is a deleted edge.
            for place in range(start[a], start[a + 1]):
                to = bank.to[np.uint32(place)]
                bank.to[np.uint32(place)] = a if to == b else to
        if bank.mate[sample, u] == v:
            _unmatch(bank, sample, u, v)
            for root in (u, v):
                if _repair(bank, sample, root):
                    break
