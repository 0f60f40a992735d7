"""Matching probabilities, and the crucial, heavy and semi-heavy edges that are defined from them.

The definitions are those of Farhadi, Gilbert and Hajiaghayi, "Generalized Stochastic Matching".
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.streams import fresh_key
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.matching.simulator import shared_simulator

DELTA = 0.09
"""The constant delta in Definition 20, of heavy and semi-heavy edges."""


def matching_probabilities(instance: Instance, samples: int, rng: np.random.Generator) -> Array:
    """For each edge, the share of `samples` simulated maximum matchings that use it: an estimate of q_e."""
    uses = shared_simulator(instance).edge_uses(fresh_key(rng), samples)
    return uses / samples


class Split(NamedTuple):
    """The split of the edges into crucial and non-crucial ones."""

    crucial: Array
    """The mask of the crucial edges: the paper's C."""
    q_rest: Array
    """At each vertex, the sum of q over its non-crucial edges: q_v^N."""
    phi_rest: Array
    """At each vertex, the sum of q times the weight over its non-crucial edges: phi_v^N."""


def split_edges(instance: Instance, q: Array, tau: float) -> Split:
    """Split off the crucial edges, whose q is at least `tau` (Definitions 7, 8 and 12)."""
    crucial = q >= tau
    ends = np.concatenate([instance.u, instance.v])
    rest = np.where(crucial, 0.0, q)
    q_rest = np.bincount(ends, np.tile(rest, 2), instance.n)
    phi_rest = np.bincount(ends, np.tile(rest * instance.weight, 2), instance.n)
    return Split(crucial, q_rest, phi_rest)


def edge_shares(instance: Instance, q: Array, split: Split) -> dict[str, float]:
    """The crucial edges' share of E[OPT], and the heavy and semi-heavy edges' shares of that (Definition 20)."""
    u, v = instance.u, instance.v
    weight = instance.weight
    crucial, q_rest, phi_rest = split
    heavy = crucial & (weight >= (1 + DELTA) * (phi_rest[u] + phi_rest[v]))
    busier, quieter = np.where(q_rest[v] >= q_rest[u], (v, u), (u, v))
    semi_heavy = crucial & ~heavy & (weight >= 2 * (1 + DELTA) * phi_rest[busier]) & (q_rest[quieter] <= 1 - DELTA)
    phi = weight * q
    of_all = phi.sum() or 1.0
    of_crucial = phi[crucial].sum() or 1.0
    return {
        "crucial_share": phi[crucial].sum() / of_all,
        "heavy_share": phi[heavy].sum() / of_crucial,
        "semi_heavy_share": phi[semi_heavy].sum() / of_crucial,
    }
