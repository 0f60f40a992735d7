"""Compiled sampling of a history: arrival times, lengths of stay and compatibility arcs.

People are numbered in order of arrival, and two of them meet if their stays overlap. So the later arrivals whom person
i meets are `range(i + 1, meets[i])`. Arcs are drawn only between people who meet.
"""

import math
from typing import NamedTuple

from matchbench.algorithms.core.graph import first_at_least
from matchbench.algorithms.core.streams import draw, uniform
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.jit.elementary import log_of, log_ratio


@routine
def exponential_quantile(x: float) -> float:
    """-log(1 - x), for x in [0, 1). The C library's logarithm would differ in its last bit between processors."""
    if x < 0.25:
        return log_ratio(x / (2 - x))
    return -log_of(1 - x)


@routine
def fill_uniform(key: Key, values: Array) -> None:
    for i in range(len(values)):
        values[i] = uniform(key, i)


@routine
def fill_exponential(key: Key, values: Array) -> None:
    """Fill `values` with exponential variates of mean 1."""
    for i in range(len(values)):
        values[i] = exponential_quantile(uniform(key, i))


class Links(NamedTuple):
    """A buffer for arcs."""

    giver: Array
    """The person whom each arc leaves."""
    taker: Array
    """The person whom each arc enters."""
    source: Array
    """Each arc's donor in a synthetic population, or else the arc of the file that it copies."""


@helper
def _add(links: Links, count: int, giver: int, taker: int, source: int) -> int:
    """Write an arc if the buffer has room. Returns the new count, which includes the arc in either case."""
    if count < len(links.giver):
        links.giver[count] = giver
        links.taker[count] = taker
        links.source[count] = source
    return count + 1


@routine
def link_uniformly(key: Key, meets: Array, altruist: Array, chance: float, as_swaps: bool, links: Links) -> int:
    """Draw each arc with the same probability, or with `as_swaps` each two opposite arcs together. Returns the count.

    It draws the geometric gaps between the arcs that exist, so the cost does not grow with the arcs that do not.
    """
    if chance == 0:
        return 0
    rate = exponential_quantile(chance) if chance < 1 else math.inf
    ways = 1 if as_swaps else 2
    count = 0
    for i in range(len(meets)):
        own = draw(key, i)
        slots = ways * (meets[i] - i - 1)
        slot = 0
        for number in range(slots):
            gap = exponential_quantile(uniform(own, number)) / rate
            if gap >= slots - slot:
                break
            slot += int(gap)
            j = i + 1 + slot // ways
            if (as_swaps or slot % 2 == 0) and not altruist[j]:
                count = _add(links, count, i, j, i)
            if (as_swaps or slot % 2 == 1) and not altruist[i]:
                count = _add(links, count, j, i, j)
            slot += 1
    return count


class Tissues(NamedTuple):
    """The data that decide compatibility. The bits of a blood group are its antigens."""

    first_donor: Array
    """Person v's donors are `range(first_donor[v], first_donor[v + 1])`."""
    donor_group: Array
    """Each donor's blood group."""
    patient_group: Array
    """The blood group of each person's patient."""
    suited: Array
    """The probability that an ABO-compatible donor suits each person's patient, or 0 for an altruist."""


@helper
def _link_donors(key: Key, tissues: Tissues, giver: int, taker: int, links: Links, count: int) -> int:
    for donor in range(tissues.first_donor[giver], tissues.first_donor[giver + 1]):
        blood_suits = tissues.donor_group[donor] & ~tissues.patient_group[taker] == 0
        if blood_suits and uniform(draw(key, donor), taker) < tissues.suited[taker]:
            count = _add(links, count, giver, taker, donor)
    return count


@routine
def link_by_tissues(key: Key, meets: Array, tissues: Tissues, links: Links) -> int:
    """Draw the arcs between people who meet, from blood groups and tissue compatibility. Returns their number."""
    count = 0
    for i in range(len(meets)):
        for j in range(i + 1, meets[i]):
            count = _link_donors(key, tissues, i, j, links, count)
            count = _link_donors(key, tissues, j, i, links, count)
    return count


class Originals(NamedTuple):
    """A file's arcs, sorted by tail and then head. Vertex v's are `arc[first[v]:first[v + 1]]`, with heads `taker`."""

    first: Array
    taker: Array
    arc: Array


@helper
def _link_copies(originals: Originals, origin: Array, giver: int, taker: int, links: Links, count: int) -> int:
    end = originals.first[origin[giver] + 1]
    place = first_at_least(originals.taker, originals.first[origin[giver]], end, origin[taker])
    while place < end and originals.taker[place] == origin[taker]:
        count = _add(links, count, giver, taker, originals.arc[place])
        place += 1
    return count


@routine
def link_as_originals(meets: Array, origin: Array, originals: Originals, links: Links) -> int:
    """Give every two people who meet the file's arcs between the vertices that they copy. Returns the count."""
    count = 0
    for i in range(len(meets)):
        for j in range(i + 1, meets[i]):
            count = _link_copies(originals, origin, i, j, links, count)
            count = _link_copies(originals, origin, j, i, links, count)
    return count


@routine
def group_by(owner: Array, first: Array, order: Array) -> None:
    """A counting sort: the indices with owner v become `order[first[v]:first[v + 1]]`. `first` must start as zeros."""
    for i in range(len(owner)):
        first[owner[i]] += 1
    for v in range(1, len(first)):
        first[v] += first[v - 1]
    for i in range(len(owner) - 1, -1, -1):
        first[owner[i]] -= 1
        order[first[owner[i]]] = i
