"""When the vertices of an evolving instance are alive."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.part import Part
from matchbench.algorithms.jit.arrays import Array

if TYPE_CHECKING:
    from matchbench.algorithms.core.instance import Instance

_SUM_TOLERANCE = 1e-9
"""How far the probabilities of a vertex's last day may sum from 1, to allow for rounding."""


class Lifetimes(NamedTuple):
    """Each vertex's arrival day and the distribution of its last day. Make one with `Lifetimes.of`.

    Parameters
    ----------
    arrival
        Each vertex's first day.
    start, chance
        Vertex v's last day is `arrival[v] + k` with probability `chance[start[v] + k]`.

    Examples
    --------
    >>> mb.Lifetimes.of(arrival=[1, 2], laws=[[0.5, 0.25, 0.25], [1]]).deadline.tolist()
    [3, 2]
    """

    arrival: Array
    start: Array
    chance: Array

    @classmethod
    def of(cls, arrival: ArrayLike, laws: Sequence[ArrayLike]) -> "Lifetimes":
        """Build lifetimes from each vertex's arrival and the distribution of its last day. Trailing zeros are cut."""
        trimmed = [np.trim_zeros(np.asarray(law, np.float64), "b") for law in laws]
        start = np.cumsum([0, *map(len, trimmed)], dtype=np.int64)
        return cls(np.array(arrival, np.int64), start, np.concatenate([np.zeros(0), *trimmed]))

    @property
    def deadline(self) -> Array:
        """The last day on which each vertex can be alive (b_v)."""
        return self.arrival + np.diff(self.start) - 1

    def law(self, vertex: int) -> Array:
        """The distribution of the vertex's last day: entry k is the probability that it is k days after arrival."""
        return self.chance[self.start[vertex] : self.start[vertex + 1]]

    def survival(self, vertices: Array, days: Array) -> Array:
        """The probability that `vertices[i]` is alive on `days[i]`, which must not be before its arrival."""
        lengths = np.diff(self.start)
        # The tail sums of each vertex's distribution. The extra 0 at the end serves for days after the deadline.
        still_alive = np.zeros(len(self.chance) + 1)
        for length in np.unique(lengths):
            places = self.start[:-1][lengths == length, None] + np.arange(length)[::-1]
            still_alive[places] = np.cumsum(self.chance[places], axis=1)
        age = days - self.arrival[vertices]
        return still_alive[np.where(age < lengths[vertices], self.start[vertices] + age, -1)]

    def days(self) -> Array:
        """The days on which some vertex can be alive, in order."""
        lengths = np.diff(self.start)
        return np.unique(np.repeat(self.arrival - self.start[:-1], lengths) + np.arange(len(self.chance)))

    def cumulative(self) -> Array:
        """The cumulative distribution of each vertex's last day, laid out as `chance` is. Each ends at exactly 1."""
        lengths = np.diff(self.start)
        total = np.empty_like(self.chance)
        for length in np.unique(lengths):
            places = self.start[:-1][lengths == length, None] + np.arange(length)
            sums = np.cumsum(self.chance[places], axis=1)
            total[places] = sums / sums[:, -1:]
        return total


@dataclass(frozen=True, eq=False)
class Lives(Part):
    """The evolving model's part of an instance."""

    lifetimes: Lifetimes

    name = "lifetimes"
    how_to_drop = "instance.lifetimes=none drops them"
    chance_key = None
    arguments = ("lifetimes",)

    @property
    def is_certain(self) -> bool:
        chance = self.lifetimes.chance
        return bool(((chance == 0) | (chance == 1)).all())

    def checked(self, instance: "Instance") -> Self:
        lives = self.lifetimes
        require(len(lives.arrival) == len(lives.start) - 1 == instance.n, "every vertex needs a lifetime")
        require((lives.arrival >= 0).all(), "arrival days must not be negative")
        owner = np.repeat(np.arange(instance.n), np.diff(lives.start))
        # A negative probability makes its vertex's total NaN, which fails the test below.
        totals = np.bincount(owner, np.where(lives.chance >= 0, lives.chance, np.nan), instance.n)
        is_wrong = ~(abs(totals - 1) < _SUM_TOLERANCE)
        if is_wrong.any():
            label = instance.labels[int(is_wrong.argmax())]
            raise InputError(f"the chances of vertex {label}'s last day must sum to 1")
        is_apart = never_together(lives, instance.u, instance.v)
        if is_apart.any():
            raise InputError(f"the ends of {instance.edge_name(int(is_apart.argmax()))} are never alive together")
        return self

    def for_vertices(self, vertices: Array) -> Self:
        lives = self.lifetimes
        return replace(self, lifetimes=Lifetimes.of(lives.arrival[vertices], [lives.law(v) for v in vertices]))

    def content(self, instance: "Instance") -> Sequence[bytes]:
        return [np.asarray(array).tobytes() for array in self.lifetimes]


def never_together(lives: Lifetimes, u: Array, v: Array) -> Array:
    """A mask of the pairs (u[i], v[i]) that can never be alive on the same day."""
    deadline = lives.deadline
    return np.maximum(lives.arrival[u], lives.arrival[v]) > np.minimum(deadline[u], deadline[v])


def uniform_lifetimes(arrival: Array, deadline: Array) -> Lifetimes:
    """Lifetimes in which each vertex's last day is uniform from its arrival to its deadline."""
    lengths = np.asarray(deadline - arrival + 1, np.int64)
    start = np.concatenate([[0], np.cumsum(lengths)])
    return Lifetimes(np.array(arrival, np.int64), start, np.repeat(1 / lengths, lengths))
