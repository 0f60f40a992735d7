"""The compiled draws of a history: when people come, how long they stay, and who suits whom.

People are numbered in the order of their arrival. So those whom person i meets, of all who come later, are the numbers
from i + 1 to before `meets[i]`, and no other arc is ever drawn.
"""

import math
from typing import NamedTuple

from matchbench.algorithms.core.graph import first_at_least
from matchbench.algorithms.core.streams import draw, uniform
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import helper, routine

_LOG_2 = 0.6931471805599453
_TERMS = 12


@helper
def _log_ratio(z: float) -> float:
    """The logarithm of (1 + z) / (1 - z), for z within about 0.2 of 0."""
    total = 0.0
    for k in range(_TERMS - 1, -1, -1):
        total = total * z * z + 1 / (2 * k + 1)
    return 2 * z * total


@routine
def minus_log_of_rest(x: float) -> float:
    """-log(1 - x), for x from 0 to below 1. The C library's logarithm differs in its last bit between processors."""
    if x < 0.25:
        return _log_ratio(x / (2 - x))
    fraction, exponent = math.frexp(1 - x)
    if fraction < 0.7:
        fraction *= 2
        exponent -= 1
    return -exponent * _LOG_2 - _log_ratio((fraction - 1) / (fraction + 1))


@routine
def fill_uniform(key: Key, values: Array) -> None:
    for i in range(len(values)):
        values[i] = uniform(key, i)


@routine
def fill_exponential(key: Key, values: Array) -> None:
    """With mean 1."""
    for i in range(len(values)):
        values[i] = minus_log_of_rest(uniform(key, i))


class Links(NamedTuple):
    """Room for arcs. Each has a `source` of its own kind: its donor, or the arc of the file that it copies."""

    giver: Array
    taker: Array
    source: Array


@helper
def _add(links: Links, count: int, giver: int, taker: int, source: int) -> int:
    """Write an arc if there is room, and count it in any case."""
    if count < len(links.giver):
        links.giver[count] = giver
        links.taker[count] = taker
        links.source[count] = source
    return count + 1


@routine
def link_uniformly(key: Key, meets: Array, altruist: Array, chance: float, as_swaps: bool, links: Links) -> int:
    """Draw each arc with the same chance, or `as_swaps` each two opposite arcs together. Returns their number.

    The gaps between the arcs that exist are drawn, so the cost does not grow with those that do not.
    """
    if chance == 0:
        return 0
    rate = minus_log_of_rest(chance) if chance < 1 else math.inf
    ways = 1 if as_swaps else 2
    count = 0
    for i in range(len(meets)):
        own = draw(key, i)
        slots = ways * (meets[i] - i - 1)
        slot = 0
        for number in range(slots):
            gap = minus_log_of_rest(uniform(own, number)) / rate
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
    """Person v has the donors from `first_donor[v]` to `first_donor[v + 1]`. The bits of a group are its antigens.

    `suited` is the chance that a donor of a fitting blood group suits the patient, and 0 for an altruist.
    """

    first_donor: Array
    donor_group: Array
    patient_group: Array
    suited: Array


@helper
def _link_donors(key: Key, tissues: Tissues, giver: int, taker: int, links: Links, count: int) -> int:
    for donor in range(tissues.first_donor[giver], tissues.first_donor[giver + 1]):
        blood_suits = tissues.donor_group[donor] & ~tissues.patient_group[taker] == 0
        if blood_suits and uniform(draw(key, donor), taker) < tissues.suited[taker]:
            count = _add(links, count, giver, taker, donor)
    return count


@routine
def link_by_tissues(key: Key, meets: Array, tissues: Tissues, links: Links) -> int:
    count = 0
    for i in range(len(meets)):
        for j in range(i + 1, meets[i]):
            count = _link_donors(key, tissues, i, j, links, count)
            count = _link_donors(key, tissues, j, i, links, count)
    return count


class Originals(NamedTuple):
    """A file's arcs in the order of their ends. Vertex v's are `arc[first[v]:first[v + 1]]`, and lead to `taker`."""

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
    """Give each two people the arcs that the file has between those of whom they are copies."""
    count = 0
    for i in range(len(meets)):
        for j in range(i + 1, meets[i]):
            count = _link_copies(originals, origin, i, j, links, count)
            count = _link_copies(originals, origin, j, i, links, count)
    return count


@routine
def group_by(owner: Array, first: Array, order: Array) -> None:
    """A counting sort: those of owner v become `order[first[v]:first[v + 1]]`. `first` must come as zeros."""
    for i in range(len(owner)):
        first[owner[i]] += 1
    for v in range(1, len(first)):
        first[v] += first[v - 1]
    for i in range(len(owner) - 1, -1, -1):
        first[owner[i]] -= 1
        order[first[owner[i]]] = i
