"""Appendix B of Costello, Tetali and Tripathi: a random order that meets targets for being first.

Independent events have chances p_i. If every set S has sum(r_i) <= 1 - prod(1 - p_i), the order
drawn here makes event i the first to occur with chance at least r_i. It takes O(k^2) time.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.streams import uniform
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import helper, routine


class Events(NamedTuple):
    """Event i is `name[i]`, with chance `p[i]` > 0 and target `r[i]`. The rest is scratch space."""

    name: Array
    p: Array
    r: Array
    reversed_share: Array
    ranges: Array


def new_events(k: int) -> Events:
    return Events(np.zeros(k, np.int64), np.zeros(k), np.zeros(k), np.zeros(k), np.zeros((k + 1, 2), np.int64))


@helper
def _sort(events: Events, k: int) -> None:
    """By decreasing r/p, after which only prefixes can be tight."""
    name, p, r = events.name, events.p, events.r
    for i in range(1, k):
        j = i
        while j and r[j] * p[j - 1] > r[j - 1] * p[j]:
            name[j], p[j], r[j], name[j - 1], p[j - 1], r[j - 1] = (
                name[j - 1],
                p[j - 1],
                r[j - 1],
                name[j],
                p[j],
                r[j],
            )
            j -= 1


@helper
def _stretch(events: Events, k: int) -> None:
    """Step 0: scale the targets until some prefix is tight."""
    factor, wanted, none = np.inf, 0.0, 1.0
    for i in range(k):
        wanted, none = wanted + events.r[i], none * (1 - events.p[i])
        if wanted > 0:
            factor = min(factor, (1 - none) / wanted)
    for i in range(k if wanted > 0 else 0):
        events.r[i] *= factor


@helper
def _slack(events: Events, low: int, high: int) -> tuple[float, int]:
    """Step 1: the largest chance z of the reversed order, and the end of the prefix that it makes tight."""
    none = 1.0
    for i in range(high - 1, low - 1, -1):
        events.reversed_share[i] = none * events.p[i]
        none *= 1 - events.p[i]
    z, cut, wanted, given, none = 1.0, high, 0.0, 0.0, 1.0
    for i in range(low, high - 1):
        wanted, given, none = wanted + events.r[i], given + events.reversed_share[i], none * (1 - events.p[i])
        if 1 - none > given and 1 - none - wanted < z * (1 - none - given):
            z, cut = (1 - none - wanted) / (1 - none - given), i + 1
    return max(z, 0.0), cut


@routine
def sample_order(events: Events, k: int, key: Key) -> None:
    """Rearrange `events.name[:k]` into the order to try. `p` and `r` are used up."""
    _sort(events, k)
    _stretch(events, k)
    events.ranges[0, 0], events.ranges[0, 1] = 0, k
    depth, tosses = 1, 0
    while depth:
        depth -= 1
        low, high = events.ranges[depth, 0], events.ranges[depth, 1]
        z, cut = _slack(events, low, high)
        tosses += 1
        if uniform(key, tosses) < z:
            for i in range((high - low) // 2):
                events.name[low + i], events.name[high - 1 - i] = (
                    events.name[high - 1 - i],
                    events.name[low + i],
                )
            continue
        # Step 2: the tight prefix goes first. If it holds a sure event, the rest is never reached.
        none = 1.0
        for i in range(low, high):
            target = max(events.r[i] - z * events.reversed_share[i], 0.0) / (1 - z)
            if i < cut:
                events.r[i], none = target, none * (1 - events.p[i])
            else:
                events.r[i] = min(target / none, 1.0) if none > 0 else 0.0
        events.ranges[depth, 1] = events.ranges[depth + 1, 0] = cut
        events.ranges[depth + 1, 1] = high
        depth += 2
