"""One replication of a market: all who ever come, the arcs among those who meet, and what each test would show."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.streams import stream_key
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.kidney.attributes import Columns
from matchbench.algorithms.models.market.drawing import Links, fill_exponential, fill_uniform, group_by


class Stays(NamedTuple):
    """People are numbered by their `arrival`, and are there from then to before their `departure`.

    Person v is away during the rows of `absence` from `first_absence[v]` to `first_absence[v + 1]`. Each row is a start
    and an end, and no two of them touch.
    """

    arrival: Array
    departure: Array
    altruist: Array
    first_absence: Array
    absence: Array

    @property
    def meets(self) -> Array:
        """For each person, the number of the first who comes too late to meet them."""
        return np.searchsorted(self.arrival, self.departure)


class People(NamedTuple):
    """What is known of a history's people."""

    patients: Columns
    """The attributes of each person's patient."""
    first_donor: Array
    """Person v has the donors from `first_donor[v]` to `first_donor[v + 1]`."""
    donors: Columns
    """The attributes of each donor."""
    origin: Array | None = None
    """In a file's population, the vertex of the file that each person is, or is a copy of."""
    donor_origin: Array | None = None
    """Likewise, the file's donor for each donor."""


class Arcs(NamedTuple):
    """An arc's `weight` is its `score` times its patient's weight. A policy sees its `chance`, not if it `passes`."""

    giver: Array
    taker: Array
    donor: Array
    score: Array
    weight: Array
    chance: Array
    passes: Array


class History(NamedTuple):
    """The arcs are numbered by the later of their two arrivals, so that no number tells of the future."""

    stays: Stays
    people: People
    arcs: Arcs

    @property
    def n(self) -> int:
        return len(self.stays.arrival)

    @property
    def max_donors(self) -> int:
        return int(np.diff(self.people.first_donor).max(initial=1))


def substream(key: Key, name: str) -> Key:
    return stream_key(int(key), name)


def uniforms(key: Key, name: str, count: int) -> Array:
    values = np.empty(count)
    fill_uniform(substream(key, name), values)
    return values


def exponentials(key: Key, name: str, count: int) -> Array:
    """With mean 1. A longer list begins with the shorter one."""
    values = np.empty(count)
    fill_exponential(substream(key, name), values)
    return values


def grouped(owner: Array, n: int) -> tuple[Array, Array]:
    """`first` and `order`, such that the places at which `owner` is v are `order[first[v]:first[v + 1]]`."""
    first = np.zeros(n + 1, np.int32)
    order = np.empty(len(owner), np.int32)
    group_by(owner, first, order)
    return first, order


def ranges(first: Array, chosen: Array) -> tuple[Array, Array]:
    """The numbers from `first[v]` to `first[v + 1]` for each chosen v, in one list, and where each v's begin in it."""
    counts = first[chosen + 1] - first[chosen]
    begin = np.concatenate([[0], np.cumsum(counts)])
    return np.arange(begin[-1]) + np.repeat(first[chosen] - begin[:-1], counts), begin


def by_later_arrival(links: Links, n: int) -> Links:
    _, order = grouped(np.maximum(links.giver, links.taker), n)
    return Links(*(column[order] for column in links))


def drawn_links(link: Callable[[Links], int], expected: float, n: int) -> Links:
    """The arcs that a function of `drawing` finds. It is called again if it had too little room."""
    room = int(1.5 * expected) + 1000
    while True:
        links = Links(*np.empty((3, room), np.int32))
        count = link(links)
        if count <= room:
            return by_later_arrival(Links(*(column[:count] for column in links)), n)
        room = count
