"""E[OPT] of a small graph with independent edges, without listing its 2^m realisations.

Vertices are finished one by one. All that the future needs of the edges seen so far is a profile:
for each subset of the open vertices, the best matching that uses no other open vertex. Realisations
with equal profiles, up to a constant and to exchanging twins, are merged.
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
    """Sort by a hash to bring equal profiles together; only those that are really equal merge."""
    rows = np.ascontiguousarray(profiles).reshape(len(mass), -1).view(np.uint8)
    if rows.nbytes > MAX_BYTES or rows.shape[1] > 8 * len(_MULTIPLIERS):
        raise TooManyStates("the exact E[OPT] of this instance needs too much memory")
    words = rows.view(np.uint64) if rows.shape[1] % 8 == 0 else rows.astype(np.uint64)
    order = np.argsort((words ^ words >> np.uint64(29)) @ _MULTIPLIERS[: words.shape[1]], kind="stable")
    words = words[order]
    starts = np.flatnonzero(np.concatenate([[True], (words[1:] != words[:-1]).any(axis=1)]))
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
    k, rows = len(classes), profiles.reshape(len(profiles), -1)
    if len(set(classes)) == k:
        return profiles
    members = np.arange(1 << k)[:, None] >> np.arange(k)[::-1] & 1
    signature = rows @ (members * 3.0 ** members.sum(axis=1, keepdims=True))
    source = np.tile(np.arange(k), (len(rows), 1))
    for axes in (np.flatnonzero(np.equal(classes, first)) for first in set(classes)):
        source[:, axes] = axes[np.argsort(signature[:, axes], axis=1, kind="stable")]
    places = (2.0 ** (k - 1 - source) @ members.T).astype(np.int32)
    return np.take_along_axis(rows, places, axis=1).reshape(profiles.shape)


def _next_vertex(neighbours: dict[int, dict[int, int]], opened: list[int]) -> int:
    """The vertex whose finishing leaves the fewest open."""
    return min(neighbours, key=lambda v: (len({*opened, *neighbours[v]} - {v}), len(neighbours[v])))


def expected_optimum(instance: Instance, exact: bool) -> float | Fraction:
    """A fraction if `exact` and the weights have a workable common denominator, else a float."""
    weights = [as_fraction(w) for w in instance.weight] if instance.weighted else [Fraction(1)] * instance.m
    unit = math.lcm(*(w.denominator for w in weights))
    if sum(weights) * unit < 2**62:
        weight = np.array([int(w * unit) for w in weights], np.int64 if instance.weighted else np.int8)
    else:
        weight, unit, exact = instance.weight, 1, False
    # Exact masses are integers over `scale`, the product of the denominators met so far.
    chances = [as_fraction(p).as_integer_ratio() if exact else (p, 1) for p in instance.p_edge]
    profiles, mass = np.zeros(1, weight.dtype), np.ones(1, object if exact else float)
    scale, total = 1, Fraction(0) if exact else 0.0
    neighbours: dict[int, dict[int, int]] = {}
    for edge, (u, v) in enumerate(zip(instance.u.tolist(), instance.v.tolist(), strict=True)):
        neighbours.setdefault(u, {})[v] = neighbours.setdefault(v, {})[u] = edge
    opened: list[int] = []
    while neighbours:
        v = _next_vertex(neighbours, opened)
        for w, edge in [(v, -1), *neighbours.pop(v).items()]:
            if w not in opened:
                opened.append(w)
                profiles = np.stack([profiles, profiles], axis=-1)
            if edge < 0:
                continue
            del neighbours[w][v]
            joined = _with_edge(profiles, 1 + opened.index(v), 1 + opened.index(w), weight[edge])
            yes, whole = chances[edge]
            scale *= whole
            if yes == whole:
                profiles = joined
            else:
                both = np.concatenate([profiles, joined]), np.concatenate([mass * (whole - yes), mass * yes])
                profiles, mass = _merge(*both)
        profiles = profiles.take(1, axis=1 + opened.index(v))
        opened.remove(v)
        offset = profiles.reshape(len(mass), -1)[:, 0]
        gained = mass @ offset.astype(mass.dtype)
        total += Fraction(gained, scale) if exact else float(gained)
        profiles, mass = _merge(profiles - offset.reshape(-1, *[1] * len(opened)), mass)
        profiles, mass = _merge(_sort_twins(profiles, _twin_classes(instance, neighbours, opened)), mass)
    return total / unit
