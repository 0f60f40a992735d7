"""When the vertices of an evolving instance are alive."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from matchbench.algorithms.jit.arrays import Array


class Lifetimes(NamedTuple):
    """When each vertex of an evolving instance arrives, and the law of its last day. Make one with `Lifetimes.of`.

    Parameters
    ----------
    arrival
        Each vertex's first day.
    start, chance
        Vertex v's last day is `arrival[v] + k` with `chance[start[v] + k]`.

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
        """From each vertex's arrival and the law of its last day. Impossible final days are dropped."""
        trimmed = [np.trim_zeros(np.asarray(law, np.float64), "b") for law in laws]
        start = np.cumsum([0, *map(len, trimmed)], dtype=np.int64)
        return cls(np.array(arrival, np.int64), start, np.concatenate([np.zeros(0), *trimmed]))

    @property
    def deadline(self) -> Array:
        """The last day on which each vertex can be alive (b_v)."""
        return self.arrival + np.diff(self.start) - 1

    def law(self, vertex: int) -> Array:
        """The chances that the vertex's last day is its first, its second, and so on."""
        return self.chance[self.start[vertex] : self.start[vertex + 1]]

    def survival(self, vertices: Array, days: Array) -> Array:
        """The chance that each of the vertices is alive on its day, which is not before its arrival."""
        lengths, left = np.diff(self.start), np.zeros(len(self.chance) + 1)
        for length in np.unique(lengths):
            places = self.start[:-1][lengths == length, None] + np.arange(length)[::-1]
            left[places] = np.cumsum(self.chance[places], axis=1)
        age = days - self.arrival[vertices]
        return left[np.where(age < lengths[vertices], self.start[vertices] + age, -1)]

    def days(self) -> Array:
        """The days on which some vertex can be alive, in order."""
        lengths = np.diff(self.start)
        return np.unique(np.repeat(self.arrival - self.start[:-1], lengths) + np.arange(len(self.chance)))

    def cumulative(self) -> Array:
        """`chance`, summed along each vertex's life so that it ends at exactly 1."""
        lengths, total = np.diff(self.start), np.empty_like(self.chance)
        for length in np.unique(lengths):
            places = self.start[:-1][lengths == length, None] + np.arange(length)
            sums = np.cumsum(self.chance[places], axis=1)
            total[places] = sums / sums[:, -1:]
        return total


def never_together(lives: Lifetimes, u: Array, v: Array) -> Array:
    """Which of the pairs (u, v) can never be alive on the same day."""
    deadline = lives.deadline
    return np.maximum(lives.arrival[u], lives.arrival[v]) > np.minimum(deadline[u], deadline[v])
