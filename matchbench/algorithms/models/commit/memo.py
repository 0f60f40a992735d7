"""An open-addressing hash table from the canonical names of states to their values."""

import numpy as np

from matchbench.algorithms.core.errors import TooManyStates
from matchbench.algorithms.jit.arrays import Key, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, routine

_MAX_STATES_PER_CALL = 50_000
"""The most states that a kernel stores before it returns to Python, which can then handle signals such as Ctrl-C."""


def new_memo(size: int, value_type: str) -> Records:
    """An empty table. `size` must be a power of two."""
    return records(size, first="u8", second="u8", value=value_type)


@helper
def index_for(key: Key, size: int) -> int:
    """The index to which a key hashes, in a table whose size is a power of two."""
    return as_int(key >> np.uint64(8)) & (size - 1)


@helper
def slot_of(memo: Records, first: Key, second: Key) -> Records:
    """Find a name's entry by linear probing, or the empty slot where it belongs. A `first` of 0 marks an empty slot."""
    index = index_for(second, len(memo))
    while memo[index].first and (memo[index].first != first or memo[index].second != second):
        index = (index + 1) & (len(memo) - 1)
    return memo[index]


@helper
def store(memo: Records, first: Key, second: Key, value: float) -> None:
    slot = slot_of(memo, first, second)
    slot.first = first
    slot.second = second
    slot.value = value


@routine
def _copy(old: Records, new: Records) -> None:
    for entry in old:
        if entry.first:
            store(new, entry.first, entry.second, entry.value)


def next_pause(memo: Records, stored: int) -> int:
    """The number of stored states at which a kernel must next return to Python. The table stays at most 5/8 full."""
    return min(len(memo) * 5 // 8, stored + _MAX_STATES_PER_CALL)


def grown_if_needed(memo: Records, stored: int, max_states: int) -> Records:
    """Return the table itself, or a copy of twice the size if it is at least half full.

    Raises `TooManyStates` if it holds more than `max_states`.
    """
    if stored > max_states:
        raise TooManyStates(f"the best policy has more than {max_states:,} states")
    if 2 * stored < len(memo):
        return memo
    larger = np.zeros(2 * len(memo), memo.dtype)
    _copy(memo, larger)
    return larger
