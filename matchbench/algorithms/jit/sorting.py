"""A sort for compiled code that may not allocate."""

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper


@helper
def sort_by_decreasing(keys: Array, items: Array, first: int, count: int) -> None:
    """Sort `keys[:count]` by Shell's method, and with them the `count` items from `items[first]` on.

    It is quickest on a list that is short or nearly sorted.
    """
    gap = 1
    while 16 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, count):
            key = keys[np.uint32(i)]
            item = items[np.uint32(first + i)]
            j = i
            while j >= gap and keys[np.uint32(j - gap)] < key:
                keys[np.uint32(j)] = keys[np.uint32(j - gap)]
                items[np.uint32(first + j)] = items[np.uint32(first + j - gap)]
                j -= gap
            keys[np.uint32(j)] = key
            items[np.uint32(first + j)] = item
        gap //= 3
