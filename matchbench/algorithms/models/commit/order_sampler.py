"""Sample an order of independent events in which each is the first to occur with at least a target probability.

This is Appendix B of Costello, Tetali and Tripathi, "Stochastic Matching with Commitment" (2012). Event i has
probability p_i and target r_i. The targets can be met if every set S of events has sum(r_i) <= 1 - prod(1 - p_i). A set
is *tight* if equality holds. Sampling an order of k events takes O(k^2) time.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.streams import uniform
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import helper, routine


class Events(NamedTuple):
    """The events to be ordered, and the sampler's scratch space."""

    name: Array
    """The caller's identifier of each event."""
    p: Array
    """Each event's probability, which must be above zero."""
    r: Array
    """Each event's target probability of being the first to occur."""
    reversed_share: Array
    """Scratch space: each event's probability of being the first to occur if its range is tried in reverse."""
    ranges: Array
    """Scratch space: a stack of index ranges [low, high) whose order is still to be decided."""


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
def _scale_targets(events: Events, k: int) -> None:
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
    """Step 1: find the largest probability z with which the range can be reversed and the targets still be met.

    Returns z, and the end of the prefix that it makes tight.
    """
    none_occurs = 1.0
    for i in range(high - 1, low - 1, -1):
        events.reversed_share[i] = none_occurs * events.p[i]
        none_occurs *= 1 - events.p[i]
    z = 1.0
    cut = high
    # Sums over the prefix: of the targets, and of the probabilities of being first in the reversed order.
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
    """Step 2: update the targets for the case in which the range is not reversed.

    The tight prefix then goes first, and the other events are reached only if none of the prefix occurs.
    """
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
    """Permute `events.name[:k]` into the order in which to try the events. `p` and `r` are overwritten."""
    _sort(events, k)
    _scale_targets(events, k)
    ranges = events.ranges
    ranges[0, 0] = 0
    ranges[0, 1] = k
    depth = 1
    draws = 0
    while depth:
        depth -= 1
        low, high = ranges[depth, 0], ranges[depth, 1]
        z, cut = _slack(events, low, high)
        draws += 1
        if uniform(key, draws) < z:
            for i in range((high - low) // 2):
                _swap(events.name, low + i, high - 1 - i)
        else:
            _split_targets(events, low, cut, high, z)
            ranges[depth, 0] = low
            ranges[depth, 1] = cut
            ranges[depth + 1, 0] = cut
            ranges[depth + 1, 1] = high
            depth += 2
