"""E[OPT] of a small graph with independent edges, by dynamic programming instead of listing 2^m realisations.

The vertices are processed one at a time. A vertex is *open* from when its first edge is processed until it is finished.
The remaining steps depend on the processed edges only through a *profile*: for each subset of the open vertices, the
weight of the best matching that uses no open vertex outside the subset. Realisations are merged if their profiles are
equal up to an additive constant and a permutation of twin vertices.

In an array of profiles, the first axis runs over the profiles. Each open vertex then has an axis of length 2, where
index 1 means that the vertex may be used.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from matchbench.algorithms.core.errors import TooManyStates
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.rationals import as_fraction, numbers, over_common_denominator
from matchbench.algorithms.jit.arrays import Array

MAX_BYTES = 2**31
"""The most memory that one array of profiles may take."""
_MULTIPLIERS = np.random.default_rng(0).integers(2**63, size=2**17, dtype=np.uint64) | np.uint64(1)
"""The random odd coefficients of the hash of a profile, one for each of its words."""


def _merge(profiles: Array, mass: Array) -> tuple[Array, Array]:
    """Merge equal profiles and add up their masses.

    The hash is used only to sort equal profiles next to each other. Equality is tested on the profiles themselves.
    """
    rows = np.ascontiguousarray(profiles).reshape(len(mass), -1).view(np.uint8)
    if rows.nbytes > MAX_BYTES or rows.shape[1] > 8 * len(_MULTIPLIERS):
        raise TooManyStates("the exact E[OPT] of this instance needs too much memory")
    words = rows.view(np.uint64) if rows.shape[1] % 8 == 0 else rows.astype(np.uint64)
    hashes = (words ^ (words >> np.uint64(29))) @ _MULTIPLIERS[: words.shape[1]]
    order = np.argsort(hashes, kind="stable")
    words = words[order]
    differs_from_previous = (words[1:] != words[:-1]).any(axis=1)
    starts = np.flatnonzero(np.concatenate([[True], differs_from_previous]))
    return profiles[order[starts]], np.add.reduceat(mass[order], starts)


def _with_edge(profiles: Array, a: int, b: int, weight: Any) -> Array:
    """The profiles after adding an edge of this weight between the open vertices on axes a and b."""
    result = profiles.copy()
    view = np.moveaxis(result, (a, b), (0, 1))
    view[1, 1] = np.maximum(view[1, 1], view[0, 0] + weight)
    return result


def _twin_classes(instance: Instance, neighbours: dict[int, dict[int, int]], opened: list[int]) -> list[int]:
    """For each open vertex, the index of its first twin: an open vertex with the same unprocessed edges."""

    def view(v: int, other: int) -> dict[int, tuple[float, float]]:
        return {w: (instance.p_edge[e], instance.weight[e]) for w, e in neighbours[v].items() if w != other}

    return [next(i for i, a in enumerate(opened) if view(a, b) == view(b, a)) for b in opened]


def _sort_twins(profiles: Array, classes: list[int]) -> Array:
    """Permute twins into a standard order within each profile, so that symmetric profiles become equal."""
    k = len(classes)
    if len(set(classes)) == k:
        return profiles
    rows = profiles.reshape(len(profiles), -1)
    # members[s, i] says whether subset s has the i-th open vertex.
    members = (np.arange(1 << k)[:, None] >> np.arange(k)[::-1]) & 1
    # Twins are sorted by a signature that does not depend on their order: a weighted sum over their subsets.
    signature = rows @ (members * 3.0 ** members.sum(axis=1, keepdims=True))
    source = np.tile(np.arange(k), (len(rows), 1))
    for first in set(classes):
        axes = np.flatnonzero(np.equal(classes, first))
        source[:, axes] = axes[np.argsort(signature[:, axes], axis=1, kind="stable")]
    places = (2.0 ** (k - 1 - source) @ members.T).astype(np.int32)
    return np.take_along_axis(rows, places, axis=1).reshape(profiles.shape)


def _next_vertex(neighbours: dict[int, dict[int, int]], opened: list[int]) -> int:
    """Choose the vertex to finish next: the one that leaves the fewest vertices open."""
    return min(neighbours, key=lambda v: (len({*opened, *neighbours[v]} - {v}), len(neighbours[v])))


class _Sweep:
    """The distribution of the profiles of the edges processed so far.

    In exact mode a probability is the integer `mass` divided by `scale`, the product of the edges' denominators.
    """

    def __init__(self, weight_type: Any, exact: bool) -> None:
        self.exact = exact
        self.opened: list[int] = []
        self.profiles = np.zeros(1, weight_type)
        self.mass = np.ones(1, object if exact else float)
        self.scale = 1

    def open(self, v: int) -> None:
        if v not in self.opened:
            self.opened.append(v)
            self.profiles = np.stack([self.profiles, self.profiles], axis=-1)

    def _axis(self, v: int) -> int:
        return 1 + self.opened.index(v)

    def add_edge(self, v: int, w: int, weight: Any, chance: float) -> None:
        joined = _with_edge(self.profiles, self._axis(v), self._axis(w), weight)
        present, whole = as_fraction(chance).as_integer_ratio() if self.exact else (chance, 1)
        self.scale *= whole
        if present == whole:
            self.profiles = joined
            return
        profiles = np.concatenate([self.profiles, joined])
        mass = np.concatenate([self.mass * (whole - present), self.mass * present])
        self.profiles, self.mass = _merge(profiles, mass)

    def finish(self, v: int) -> float | Fraction:
        """Finish a vertex whose edges are all processed, and remove its axis.

        Each profile is then shifted to be 0 on the empty set. Returns the expected shift, which is a term of E[OPT].
        """
        profiles = self.profiles.take(1, axis=self._axis(v))
        self.opened.remove(v)
        offset = profiles.reshape(len(self.mass), -1)[:, 0]
        gained = self.mass @ offset.astype(self.mass.dtype)
        one_for_each_profile = (-1,) + (1,) * len(self.opened)
        self.profiles, self.mass = _merge(profiles - offset.reshape(one_for_each_profile), self.mass)
        return Fraction(gained, self.scale) if self.exact else float(gained)

    def merge_twins(self, classes: list[int]) -> None:
        self.profiles, self.mass = _merge(_sort_twins(self.profiles, classes), self.mass)


def _integer_weights(instance: Instance) -> tuple[Array, int] | None:
    """Return the weights times their common denominator, and that denominator; or None if their sum could overflow."""
    if not instance.weighted:
        return np.ones(instance.m, np.int8), 1
    weights, unit = over_common_denominator(numbers(instance.weight, exact=True))
    return (np.array(weights, np.int64), unit) if sum(weights) < 2**62 else None


def expected_optimum(instance: Instance, exact: bool) -> float | Fraction:
    """E[OPT], as a fraction if `exact` and the weights can be scaled to 62-bit integers, and otherwise as a float."""
    whole = _integer_weights(instance)
    weight, unit = whole or (instance.weight, 1)
    sweep = _Sweep(weight.dtype, exact and whole is not None)
    # neighbours[u][v] is the number of the edge uv, for as long as it is unprocessed.
    neighbours: dict[int, dict[int, int]] = {}
    for edge, (u, v) in enumerate(zip(instance.u.tolist(), instance.v.tolist(), strict=True)):
        neighbours.setdefault(u, {})[v] = edge
        neighbours.setdefault(v, {})[u] = edge
    total: float | Fraction = Fraction(0) if sweep.exact else 0.0
    while neighbours:
        v = _next_vertex(neighbours, sweep.opened)
        sweep.open(v)
        for w, edge in neighbours.pop(v).items():
            sweep.open(w)
            del neighbours[w][v]
            sweep.add_edge(v, w, weight[edge], instance.p_edge[edge])
        total += sweep.finish(v)
        sweep.merge_twins(_twin_classes(instance, neighbours, sweep.opened))
    return total / unit
