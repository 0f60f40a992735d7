"""List every outcome of a small instance, so that a deterministic algorithm's mean can be computed exactly.

A realisation is decided by a few independent draws under its key. To list the outcomes, the referee is given even
chances for each draw, and a key is found for every combination of their values. The algorithm plays each of those keys
by the usual rules, and still sees the true chances. Its scores are then weighted by those.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.core.rationals import over_common_denominator
from matchbench.algorithms.core.streams import draw, uniform
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine

_MAX_DEPTH = 2
"""The longest path from a realisation's key to the sub-stream of a draw."""
_SEARCH_STREAM = np.uint64(0)
"""The arbitrary stream whose draws are tried as keys."""


class NotDeterministic(InputError):
    """An algorithm that was playing listed outcomes has shown that it is random."""

    def __str__(self) -> str:
        return f"{self.args[0]}, so it is not deterministic and has no exact value; use run"


class Draw(NamedTuple):
    """One random choice of a realisation. With even chances its value is `int(uniform(key, index) * len(chances))`."""

    index_in_stream: int
    """Its number in its stream."""
    chances: Sequence[Fraction]
    """The true probability of each value. None is 0."""
    stream: tuple[int, ...] = ()
    """The path of sub-streams from the realisation's key to that of the draw."""


def draws_of_shuffle(count: int, stream: tuple[int, ...] = ()) -> list[Draw]:
    """The draws that `streams.shuffle` makes for so many values."""
    return [Draw(i, [Fraction(1, i + 1)] * (i + 1), stream) for i in range(1, count)]


class Listing(NamedTuple):
    """What a referee needs to play listed outcomes: replication i is then the realisation `keys[i]`."""

    keys: Array
    with_even_chances: Callable[[Any], Any]


@routine
def _find_keys(indices: Array, sizes: Array, depths: Array, streams: Array, keys: Array) -> None:
    """Try keys until each combination of values has one. A combination's place reads its values as digits."""
    missing = len(keys)
    tried = 0
    while missing:
        key = draw(_SEARCH_STREAM, tried)
        tried += 1
        place = 0
        for i in range(len(indices)):
            own = key
            for step in streams[i, : depths[i]]:
                own = draw(own, step)
            place = place * sizes[i] + int(uniform(own, indices[i]) * sizes[i])
        if keys[place] == 0 and key != 0:
            keys[place] = key
            missing -= 1


class Outcomes(NamedTuple):
    """All the outcomes of an instance."""

    draws: Sequence[Draw]
    """The draws that decide a realisation."""
    with_even_chances: Callable[[Any], Any]
    """Returns a copy of a game in which each of those draws has even chances."""

    @property
    def size(self) -> int:
        return math.prod(len(one.chances) for one in self.draws)

    def listing(self) -> Listing:
        streams = np.zeros((len(self.draws), _MAX_DEPTH), np.int64)
        for row, one in zip(streams, self.draws, strict=True):
            row[: len(one.stream)] = one.stream
        indices = np.array([one.index_in_stream for one in self.draws], np.int64)
        sizes = np.array([len(one.chances) for one in self.draws], np.int64)
        depths = np.array([len(one.stream) for one in self.draws], np.int64)
        keys = np.zeros(self.size, np.uint64)
        _find_keys(indices, sizes, depths, streams, keys)
        return Listing(keys, self.with_even_chances)

    def mean(self, values: Array) -> float:
        """The mean of one value for each key of the listing."""
        for one in reversed(self.draws):
            columns = values.reshape(-1, len(one.chances)).T
            # A product of matrices would round differently on different processors.
            values = (columns * np.array(one.chances, float)[:, None]).sum(axis=0)
        return float(values[0])

    def exact_mean(self, whole_values: Array) -> Fraction:
        """The same for whole numbers, as a fraction."""
        values = whole_values.astype(object)
        denominator = 1
        for one in reversed(self.draws):
            numerators, scale = over_common_denominator(one.chances)
            values = values.reshape(-1, len(numerators)) @ np.array(numerators, object)
            denominator *= scale
        return Fraction(values[0], denominator)
