"""Divide a run among shards, without building or timing anything, so that every shard comes to the same division.

The graphs of points that differ only in `instance.seed`, and those of one family, cost about the same. Their
replications are laid end to end and cut into equal pieces, one for each shard. So a lone graph is shared by all shards,
many graphs are dealt out whole, and each shard gets its part of every setting, however unequal the settings' costs.
"""

import random
from collections.abc import Hashable
from functools import lru_cache

from matchbench.harness.instances.building.points import Point


@lru_cache(maxsize=4)
def _offsets(count: int, seed: int) -> list[int]:
    """A random permutation of `range(count)`. Only `random()` is guaranteed to repeat in every version of Python."""
    generator = random.Random(seed)
    return sorted(range(count), key=lambda _: generator.random())


class Shard:
    """Shard `number` of `count`, from 0."""

    def __init__(self, number: int, count: int) -> None:
        self.number = number
        self.count = count
        self._pieces: dict[Hashable, int] = {}

    def __str__(self) -> str:
        return f"{self.number}/{self.count}"

    def _piece(self, setting: Hashable) -> int:
        """The index of this shard's piece of a setting.

        If a setting has fewer units than there are shards, some pieces are empty. So in each cycle of `count` settings,
        a shard gets each index once. The order is shuffled, since a fixed one could line up with an axis of the grid.
        """
        if setting not in self._pieces:
            cycle, index = divmod(len(self._pieces), self.count)
            self._pieces[setting] = (self.number + _offsets(self.count, cycle)[index]) % self.count
        return self._pieces[setting]

    def share(self, setting: Hashable, point: Point, draw: int, units: int) -> range:
        """This shard's part of one graph's units, which may be empty. All shards must ask in the same order."""
        piece = self._piece(setting)
        length = point.seeds * point.graphs * units
        before = (point.seed_number * point.graphs + draw) * units
        start = length * piece // self.count - before
        end = length * (piece + 1) // self.count - before
        return range(max(start, 0), min(end, units))
