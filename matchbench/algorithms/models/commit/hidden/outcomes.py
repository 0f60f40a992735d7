"""Enumerate the outcomes of a small hidden graph: every realisation under every labelling, with integer masses."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.hidden.pairs import pairs_of
from matchbench.algorithms.core.hidden.part import sides_of
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.rationals import as_fraction, numbers, over_common_denominator
from matchbench.algorithms.jit.arrays import Array, Records, records

PLACE_BITS = 4
"""The number of bits that hold the vertex at one place, in an outcome's `labelling`."""


class Outcomes(NamedTuple):
    """All the outcomes of a hidden graph, and the tables that are needed to score them."""

    listed: Records
    """One record for each outcome.

    Its probability is proportional to `mass`. `edges` is the mask of the pairs that exist, and `labelling` packs the
    vertex at each place. `rest` is the index into `optimum` for the vertices that are still unmatched.
    """
    optimum: Array
    """The maximum weight of a matching, for each realisation and vertex set, at index realisation * 2^n + set."""
    weight: Array
    """`weight[u, v]` is the weight of the edge uv, scaled to an integer."""


class Units(NamedTuple):
    """The edges' probabilities and weights as exact numbers."""

    chances: list[Fraction]
    """Each edge's probability."""
    weights: list[int]
    """Each edge's weight, times `weight_scale`."""
    weight_scale: int
    """The least common denominator of the weights."""

    @classmethod
    def of(cls, instance: Instance) -> "Units":
        weights, weight_scale = over_common_denominator(numbers(instance.weight, exact=True))
        return cls([as_fraction(p) for p in instance.p_edge], weights, weight_scale)

    @property
    def uncertain_edges(self) -> list[int]:
        return [edge for edge, chance in enumerate(self.chances) if 0 < chance < 1]

    @property
    def mass(self) -> int:
        """The sum of the realisations' masses."""
        return math.prod(chance.denominator for chance in self.chances)


def count_labellings(instance: Instance) -> int:
    return math.prod(math.factorial(len(side)) for side in sides_of(instance))


def permutations(count: int) -> Array:
    """All the permutations of 0..count-1, one in each row."""
    rows = np.zeros((1, 0), np.uint8)
    for new in range(count):
        rows = np.concatenate([np.insert(rows, column, new, axis=1) for column in range(new + 1)])
    return rows


def _labellings(instance: Instance) -> Array:
    """All the labellings: entry [v, j] is the place of vertex v under labelling j."""
    places = np.zeros((instance.n, count_labellings(instance)), np.uint8)
    repeats = 1
    first_place = 0
    for side in sides_of(instance):
        orders = first_place + permutations(len(side)).T
        block = np.repeat(orders, repeats, axis=1)
        places[side] = np.tile(block, places.shape[1] // block.shape[1])
        repeats = block.shape[1]
        first_place += len(side)
    return places


def _realisations(units: Units) -> tuple[Array, Array]:
    """Return a boolean matrix of the edges that exist, with a row for each realisation, and each row's mass."""
    exists = np.array([[chance == 1 for chance in units.chances]], np.bool_)
    mass = np.ones(1, np.int64)
    for edge in units.uncertain_edges:
        present, whole = units.chances[edge].as_integer_ratio()
        with_edge = exists.copy()
        with_edge[:, edge] = True
        exists = np.concatenate([exists, with_edge])
        mass = np.concatenate([mass * (whole - present), mass * present])
    return exists, mass


def _optima(instance: Instance, exists: Array, weights: Array) -> Array:
    """The weight of a maximum matching, with a row for each realisation and a column for each set of vertices."""
    optimum = np.zeros((len(exists), 1 << instance.n), np.int64)
    sets = np.arange(1 << instance.n)
    for edge in range(instance.m):
        ends = (1 << int(instance.u[edge])) | (1 << int(instance.v[edge]))
        with_ends = sets[sets & ends == ends]
        using_edge = optimum[:, with_ends ^ ends] + weights[edge] * exists[:, [edge]]
        optimum[:, with_ends] = np.maximum(optimum[:, with_ends], using_edge)
    return optimum


def _merged(listed: Records) -> Records:
    """Merge the outcomes in which the same pairs exist. Without weights they cannot be told apart."""
    listed = listed[np.argsort(listed["edges"])]
    starts = np.flatnonzero(np.diff(listed["edges"], prepend=-1))
    merged = listed[starts]
    merged["mass"] = np.add.reduceat(listed["mass"], starts)
    return merged


def outcomes_of(instance: Instance, units: Units) -> Outcomes:
    places = _labellings(instance)
    exists, mass = _realisations(units)
    labelling = np.zeros(places.shape[1], np.int64)
    for vertex in range(instance.n):
        labelling |= vertex << (PLACE_BITS * places[vertex].astype(np.int64))

    pairs = pairs_of(instance)
    edges = np.zeros((len(exists), len(labelling)), np.int64)
    for edge in range(instance.m):
        edges[exists[:, edge]] |= 1 << pairs.between(places[instance.u[edge]], places[instance.v[edge]])

    everyone = (1 << instance.n) - 1
    listed = records(edges.size, edges="i8", mass="i8", labelling="i8", rest="i8")
    listed["edges"] = edges.ravel()
    listed["mass"] = np.repeat(mass, len(labelling))
    listed["labelling"] = np.tile(labelling, len(exists))
    listed["rest"] = np.repeat((np.arange(len(exists)) << instance.n) + everyone, len(labelling))

    weights = np.array(units.weights, np.int64)
    weight = np.zeros((instance.n, instance.n), np.int64)
    weight[instance.u, instance.v] = weight[instance.v, instance.u] = weights
    optimum = _optima(instance, exists, weights).ravel()
    return Outcomes(listed if instance.weighted else _merged(listed), optimum, weight)
