"""A binary min-heap of numbered events, keyed by time, with a decrease-key operation."""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array, Records, records
from matchbench.algorithms.jit.decorators import helper


class Heap(NamedTuple):
    """An indexed binary heap."""

    entry: Records
    """The `time` and `event` at each of the positions 1 to size. The parent of position i is i // 2."""
    place: Array
    """Each event's position in `entry`, or 0 if it is not scheduled."""
    size: Array
    """The number of scheduled events, in an array of length one."""


def new_heap(events: int) -> Heap:
    return Heap(records(events + 2, time="i8", event="u4"), np.zeros(events, np.uint32), np.zeros(1, np.int64))


@helper
def _put(heap: Heap, place: int, event: int, time: int) -> None:
    entry = heap.entry[np.uint32(place)]
    entry.time = time
    entry.event = event
    heap.place[np.uint32(event)] = place


@helper
def schedule(heap: Heap, event: int, time: int) -> None:
    """Add an event, or move it to `time` if that is earlier."""
    place = int(heap.place[event])
    if place == 0:
        heap.size[0] += 1
        place = heap.size[0]
    elif heap.entry[place].time <= time:
        return
    while place > 1:
        above = heap.entry[np.uint32(place >> 1)]
        if above.time <= time:
            break
        _put(heap, place, above.event, above.time)
        place >>= 1
    _put(heap, place, event, time)


@helper
def pop(heap: Heap) -> int:
    """Remove and return the earliest event, whose time is `heap.entry[1].time`."""
    entry = heap.entry
    size = heap.size[0] - 1
    first = entry[1].event
    event = entry[size + 1].event
    time = entry[size + 1].time
    heap.size[0] = size
    place = 1
    # The last entry sinks from the top. It also still stands at size + 1, so a lone child has a harmless sibling.
    while 2 * place <= size:
        child = 2 * place
        child += entry[np.uint32(child + 1)].time < entry[np.uint32(child)].time
        below = entry[np.uint32(child)]
        if below.time >= time:
            break
        _put(heap, place, below.event, below.time)
        place = child
    _put(heap, place, event, time)
    heap.place[first] = 0
    return int(first)


@helper
def clear(heap: Heap) -> None:
    for place in range(1, heap.size[0] + 1):
        heap.place[heap.entry[place].event] = 0
    heap.size[0] = 0
