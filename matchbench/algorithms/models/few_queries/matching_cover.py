"""The non-adaptive MatchingCover algorithm, which queries a sequence of edge-disjoint maximum matchings.

It is from section 3.1 of Assadi, Khanna and Li, "The Stochastic Matching Problem: Beating Half with a Non-Adaptive
Algorithm" (2017).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from matchbench.algorithms.core.errors import at_least, require
from matchbench.algorithms.core.instance import NO_EDGES, Instance
from matchbench.algorithms.core.streams import fresh_key
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.simulator import shared_pool
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, match_among, matcher_for, new_matcher
from matchbench.algorithms.models.few_queries.capped import CappedPlan
from matchbench.algorithms.models.few_queries.referee import CALL_COST, InRounds


def _by_pair(edges: Array, pair: Array, weight: Array | None) -> Array:
    """The edges sorted by the `pair` of groups that they join, and parallel ones by decreasing weight."""
    if weight is not None:
        edges = edges[np.argsort(-weight[edges], kind="stable")]
    return edges[np.argsort(pair[edges], kind="stable")]


def _first_of_parallel(edges: Array, pair: Array) -> Array:
    """Keep the first edge between each pair of groups. The edges must be sorted by `pair`."""
    return edges[np.diff(pair[edges], prepend=-1) != 0]


@dataclass(frozen=True)
class MatchingCover(InRounds, CappedPlan):
    """Take a maximum matching, remove its edges, and repeat `rounds` (R) times.

    With `sparsify`, the vertices are first contracted at random into 4 mu(G) / `epsilon` groups, where mu(G) is the
    size of a maximum matching, and the matchings are taken between groups. This is the paper's sparsification, for
    graphs whose E[OPT] is much smaller than n.
    """

    ties: Literal["fixed", "random"] = "fixed"
    sparsify: bool = False
    epsilon: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        at_least(self, rounds=0)
        require(1e-6 <= self.epsilon <= 1, f"epsilon must be between 1e-6 and 1, not {self.epsilon}")

    @property
    def deterministic(self) -> bool:
        return self.ties == "fixed" and not self.sparsify

    def _guarantee(self, instance: Instance) -> float | None:
        return None if self._capped or instance.weighted or (instance.p_vertex < 1).any() else 0.5

    def plan_cost(self, instance: Instance) -> float:
        return CALL_COST + (self.settle(instance).rounds or 0)

    def _groups(self, instance: Instance, rng: np.random.Generator) -> Array:
        """The group of each vertex. Without `sparsify`, each is a group by itself."""
        if not self.sparsify:
            return np.arange(instance.n)
        matching_size = len(match_among(new_matcher(instance, weighted=False), np.arange(instance.m)))
        groups = rng.integers(max(math.ceil(4 * matching_size / self.epsilon), 1), size=instance.n)
        _, renumbered = np.unique(groups, return_inverse=True)
        return renumbered

    def _cover(self, instance: Instance, among: Array, weight: Array | None, rng: np.random.Generator) -> Array:
        """The cover of the edges in the mask `among`, one matching after another."""
        group = self._groups(instance, rng)
        u, v = group[instance.u], group[instance.v]
        pair_of_groups = np.minimum(u, v) * instance.n + np.maximum(u, v)
        matcher = matcher_for(instance.n, u, v, weight)
        is_left = among & (u != v)
        left = np.flatnonzero(is_left)
        if self.sparsify:
            left = _by_pair(left, pair_of_groups, weight)
        matchings = [NO_EDGES]
        for _ in range(self.settle(instance).rounds or 0):
            edges = _first_of_parallel(left, pair_of_groups) if self.sparsify else left
            matching = match_among(matcher, edges, fresh_key(rng) if self.ties == "random" else FIXED_TIES)
            if not len(matching):
                break
            matchings.append(matching)
            is_left[matching] = False
            left = left[is_left[left]]
        return np.concatenate(matchings)

    def _exchanges(self, instance: Instance, rng: np.random.Generator) -> Iterator[Array]:
        pool = shared_pool(instance)
        left = np.arange(instance.m)
        for _ in range(self.settle(instance).rounds or 0):
            exchange = pool.best(rng.permutation(left) if self.ties == "random" else left)
            if not len(exchange):
                return
            yield exchange
            left = np.setdiff1d(left, exchange)

    @property
    def _takes_arcs(self) -> bool:
        return not self.sparsify

    def _uncapped_plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        return self._cover(instance, instance.p_realised > 0, instance.weight if instance.weighted else None, rng)
