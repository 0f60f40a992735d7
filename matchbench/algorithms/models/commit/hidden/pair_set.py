"""A sparse set of pair numbers, whose memory grows with its contents and not with the number of possible pairs.

It is a radix tree stored in one array of words. A node is 16 words. In an inner node they are the offsets of its
children, or 0. In a leaf they are a bitmap of 1,024 pairs. Nodes are allocated from the front of the array. The
operating system commits only the pages that are written to, so the unused part costs no memory.
"""

import mmap

import numpy as np

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper, routine

_NODE_BITS = 4
_NODE = 1 << _NODE_BITS
_WORD_BITS = 6
# The array starts with the number of words in use and the number of levels of inner nodes. The root follows.
_USED, _LEVELS, _ROOT = range(3)
_MAX_WORDS = 2**27
"""The most words that a set may reserve: 1 GiB."""


def new_pair_set(pairs: int) -> Array:
    """An empty set for the numbers below `pairs`."""
    nodes = (pairs >> (_NODE_BITS + _WORD_BITS)) + 1
    all_nodes = nodes
    levels = 0
    while nodes > 1:
        nodes = (nodes + _NODE - 1) // _NODE
        all_nodes += nodes
        levels += 1
    size = min(_ROOT + _NODE * all_nodes, _MAX_WORDS)
    # NumPy's allocator would ask for huge pages, and then a single write could commit megabytes.
    words = np.frombuffer(mmap.mmap(-1, 8 * size, access=mmap.ACCESS_COPY), np.int64)
    words[_USED] = _ROOT + _NODE
    words[_LEVELS] = levels
    return words


@helper
def _branch(pair: int, level: int) -> int:
    """Which word of its node at this level leads to the pair. The leaves are at level 0."""
    return (pair >> (_WORD_BITS + _NODE_BITS * level)) & (_NODE - 1)


@routine
def contains(words: Array, pair: int) -> bool:
    node = _ROOT
    for level in range(words[_LEVELS], 0, -1):
        node = words[node + _branch(pair, level)]
        if not node:
            return False
    return (words[node + _branch(pair, 0)] >> (pair & 63)) & 1 == 1


@routine
def add(words: Array, pair: int) -> None:
    node = _ROOT
    for level in range(words[_LEVELS], 0, -1):
        link = node + _branch(pair, level)
        if not words[link]:
            if words[_USED] + _NODE > len(words):
                raise InputError("the pairs that were probed in one replication need more than 1 GiB")
            words[link] = words[_USED]
            words[_USED] += _NODE
        node = words[link]
    words[node + _branch(pair, 0)] |= 1 << (pair & 63)


@helper
def clear(words: Array) -> None:
    words[_ROOT : words[_USED]] = 0
    words[_USED] = _ROOT + _NODE
