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
    return Events(
        name=np.zeros(k, np.int64),
        p=np.zeros(k),
        r=np.zeros(k),
        reversed_share=np.zeros(k),
        ranges=np.zeros((k + 1, 2), np.int64),
    )


@helper
def _swap(values: Array, i: int, j: int) -> None:
    values[i], values[j] = values[j], values[i]


@helper
def _sort(events: Events, k: int) -> None:
    """Sort the events by decreasing r/p. Only a prefix of that order can be a tight set."""
    p, r = events.p, events.r
    for i in range(1, k):
        j = i
        while j and r[j] * p[j - 1] > r[j - 1] * p[j]:
            _swap(events.name, j, j - 1)
            _swap(p, j, j - 1)
            _swap(r, j, j - 1)
            j -= 1


@helper
def _stretch(events: Events, k: int) -> None:
    """Step 0: scale the targets until some prefix is tight."""
    factor = np.inf
    wanted = 0.0
    none_occurs = 1.0
    for i in range(k):
        wanted += events.r[i]
        none_occurs *= 1 - events.p[i]
        if wanted > 0:
            factor = min(factor, (1 - none_occurs) / wanted)
    if wanted > 0:
        for i in range(k):
            events.r[i] *= factor


@helper
def _slack(events: Events, low: int, high: int) -> tuple[float, int]:
    """Step 1: the largest chance z of the reversed order, and the end of the prefix that it makes tight."""
    none_occurs = 1.0
    for i in range(high - 1, low - 1, -1):
        events.reversed_share[i] = none_occurs * events.p[i]
        none_occurs *= 1 - events.p[i]
    z = 1.0
    cut = high
    # Of the prefix so far: its targets, and what the reversed order gives it.
    wanted = 0.0
    given = 0.0
    none_occurs = 1.0
    for i in range(low, high - 1):
        wanted += events.r[i]
        given += events.reversed_share[i]
        none_occurs *= 1 - events.p[i]
        most = 1 - none_occurs
        if most > given and most - wanted < z * (most - given):
            z = (most - wanted) / (most - given)
            cut = i + 1
    return max(z, 0.0), cut


@helper
def _split_targets(events: Events, low: int, cut: int, high: int, z: float) -> None:
    """Step 2: the targets that remain if the tight prefix goes first, and the rest only when none of it occurs."""
    none_occurs = 1.0
    for i in range(low, high):
        target = max(events.r[i] - z * events.reversed_share[i], 0.0) / (1 - z)
        if i < cut:
            events.r[i] = target
            none_occurs *= 1 - events.p[i]
        else:
            # If the prefix holds a sure event, the rest is never reached.
            events.r[i] = min(target / none_occurs, 1.0) if none_occurs > 0 else 0.0


@routine
def sample_order(events: Events, k: int, key: Key) -> None:
    """Rearrange `events.name[:k]` into the order to try. `p` and `r` are used up."""
    _sort(events, k)
    _stretch(events, k)
    # `ranges` is the stack of the stretches whose order is still open.
    ranges = events.ranges
    ranges[0, 0] = 0
    ranges[0, 1] = k
    depth = 1
    tosses = 0
    while depth:
        depth -= 1
        low, high = ranges[depth, 0], ranges[depth, 1]
        z, cut = _slack(events, low, high)
        tosses += 1
        if uniform(key, tosses) < z:
            for i in range((high - low) // 2):
                _swap(events.name, low + i, high - 1 - i)
        else:
            _split_targets(events, low, cut, high, z)
            ranges[depth, 0] = low
            ranges[depth, 1] = cut
            ranges[depth + 1, 0] = cut
            ranges[depth + 1, 1] = high
            depth += 2
