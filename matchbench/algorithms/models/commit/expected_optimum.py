"""E[OPT] of a small graph with independent edges, without listing its 2^m realisations.

Vertices are finished one by one. A vertex is open from when its first edge is seen until it is finished. All that the
future needs of the edges seen so far is a profile: for each subset of the open vertices, the best matching that uses
no other open vertex. Realisations with equal profiles, up to a constant and to exchanging twins, are merged.

An array of profiles has an axis for the profiles, and then one of length 2 for each open vertex: 1 if it may be used.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from matchbench.algorithms.core.errors import TooManyStates
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.rationals import as_fraction
from matchbench.algorithms.jit.arrays import Array

MAX_BYTES = 2**31
_MULTIPLIERS = np.random.default_rng(0).integers(2**63, size=2**17, dtype=np.uint64) | np.uint64(1)


def _merge(profiles: Array, mass: Array) -> tuple[Array, Array]:
    """The distinct profiles, each with the sum of its masses. A hash only brings them together, and decides nothing."""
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
    """The profiles once the open vertices on axes a and b are joined."""
    result = profiles.copy()
    view = np.moveaxis(result, (a, b), (0, 1))
    view[1, 1] = np.maximum(view[1, 1], view[0, 0] + weight)
    return result


def _twin_classes(instance: Instance, neighbours: dict[int, dict[int, int]], opened: list[int]) -> list[int]:
    """For each open vertex, the first that the edges still to come cannot tell from it."""

    def view(v: int, other: int) -> dict[int, tuple[float, float]]:
        return {w: (instance.p_edge[e], instance.weight[e]) for w, e in neighbours[v].items() if w != other}

    return [next(i for i, a in enumerate(opened) if view(a, b) == view(b, a)) for b in opened]


def _sort_twins(profiles: Array, classes: list[int]) -> Array:
    """Permute twins into a standard order within each profile, so that mirror images merge."""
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
    """The vertex whose finishing leaves the fewest open."""
    return min(neighbours, key=lambda v: (len({*opened, *neighbours[v]} - {v}), len(neighbours[v])))


class _Sweep:
    """The distribution of profiles so far. Exact masses are integers over `scale`, the product of the denominators."""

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
        """Let a vertex that has all its edges be used. Returns the mean of the constant taken out of the profiles."""
        profiles = self.profiles.take(1, axis=self._axis(v))
        self.opened.remove(v)
        offset = profiles.reshape(len(self.mass), -1)[:, 0]
        gained = self.mass @ offset.astype(self.mass.dtype)
        one_for_each_profile = (-1,) + (1,) * len(self.opened)
        self.profiles, self.mass = _merge(profiles - offset.reshape(one_for_each_profile), self.mass)
        return Fraction(gained, self.scale) if self.exact else float(gained)

    def merge_twins(self, classes: list[int]) -> None:
        self.profiles, self.mass = _merge(_sort_twins(self.profiles, classes), self.mass)


def _whole_weights(instance: Instance) -> tuple[Array, int] | None:
    """The weights as whole multiples of 1 / unit, and that unit; or None if their sum could overflow."""
    if not instance.weighted:
        return np.ones(instance.m, np.int8), 1
    fractions = [as_fraction(weight) for weight in instance.weight]
    unit = math.lcm(*(weight.denominator for weight in fractions))
    if sum(fractions) * unit >= 2**62:
        return None
    return np.array([int(weight * unit) for weight in fractions], np.int64), unit


def expected_optimum(instance: Instance, exact: bool) -> float | Fraction:
    """E[OPT]: a fraction if `exact` and the weights have a workable common denominator, and else a float."""
    whole = _whole_weights(instance)
    weight, unit = whole or (instance.weight, 1)
    sweep = _Sweep(weight.dtype, exact and whole is not None)
    # The edges that are still to be seen, by their two ends.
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
