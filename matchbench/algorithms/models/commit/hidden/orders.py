"""The built-in probing orders on a hidden graph. They store nothing per pair, since pairs are quadratic in number."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from matchbench.algorithms.core.hidden.pairs import ends_of
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.ledger import own_key
from matchbench.algorithms.core.streams import shuffle, uniform
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper, kernel, routine
from matchbench.algorithms.models.commit.hidden.rules import (
    HiddenGame,
    edges_to_probe,
    is_candidate,
    next_replication,
    probe_places,
)
from matchbench.algorithms.models.commit.referee import CommitAlgorithm

_MAX_REJECTIONS = 64
"""After this many rejected draws in a row, `RandomPairs` stops sampling and lists the remaining pairs instead."""


@helper
def _count_up(places: Array) -> None:
    for place in range(len(places)):
        places[place] = place


@helper
def _probe_if_allowed(game: HiddenGame, a: int, b: int) -> None:
    if is_candidate(game, a, b):
        probe_places(game, a, b)


@routine
def _scan(game: HiddenGame, order: Array, others: Array, shuffled: bool, ranked: bool) -> None:
    n = len(order)
    while next_replication(game):
        _count_up(order)
        _count_up(others)
        if shuffled:
            shuffle(order, n, own_key(game))
        for turn in range(n):
            place = order[turn]
            key = np.uint64(0) if ranked else own_key(game)
            # With `ranked`, the places earlier in the order have already tried this one.
            for i in range(turn + 1 if ranked else 0, n):
                if game.closed[place]:
                    break
                if ranked:
                    _probe_if_allowed(game, place, order[i])
                else:
                    # A lazy Fisher-Yates shuffle: one step for each place that is tried.
                    j = i + int(uniform(key, i) * (n - i))
                    others[i], others[j] = others[j], others[i]
                    _probe_if_allowed(game, place, others[i])


@dataclass(frozen=True)
class PlaceScan(CommitAlgorithm):
    """Visit the places one by one, and let each probe its pairs with the others until it is closed."""

    shuffled: bool
    """Whether the places are visited in a random order, instead of by number."""
    ranked: bool
    """Whether a place tries the others in the visiting order, instead of in a fresh random order."""

    def prepare(self, instance: Instance) -> Any:
        return np.zeros(instance.n, np.int64), np.zeros(instance.n, np.int64), self.shuffled, self.ranked

    def _play_all(self, game: HiddenGame, state: Any) -> None:
        _scan(game, *state)


@helper
def _draw_open(game: HiddenGame, places: Array, counts: Array, side: int) -> int:
    """Draw a uniformly random open place of one side, or return -1. Closed places are removed as they are drawn."""
    first = side * game.on_left
    while counts[side]:
        i = first + int(uniform(own_key(game), 0) * counts[side])
        if not game.closed[places[i]]:
            return places[i]
        counts[side] -= 1
        places[i] = places[first + counts[side]]
    return -1


@routine
def _probe_by_rejection_sampling(game: HiddenGame, places: Array, counts: Array) -> None:
    """Probe uniformly random pairs of open places by rejection sampling, until too many draws in a row are rejected."""
    _count_up(places)
    counts[0] = game.on_left
    counts[1] = len(places) - game.on_left
    other_side = 1 if counts[1] else 0
    rejections = 0
    while rejections < _MAX_REJECTIONS:
        a = _draw_open(game, places, counts, 0)
        b = _draw_open(game, places, counts, other_side)
        if a < 0 or b < 0:
            return
        rejections = 0 if is_candidate(game, a, b) else rejections + 1
        _probe_if_allowed(game, a, b)


@routine
def _probe_listed(game: HiddenGame, pairs: Array) -> None:
    shuffle(pairs, len(pairs), own_key(game))
    for pair in pairs:
        a, b = ends_of(game.pairs, pair)
        _probe_if_allowed(game, a, b)


@kernel
def _in_random_order(game: HiddenGame) -> None:
    places = np.zeros(len(game.closed), np.int64)
    counts = np.zeros(2, np.int64)
    while next_replication(game):
        _probe_by_rejection_sampling(game, places, counts)
        _probe_listed(game, np.array(edges_to_probe(game, None)))


class RandomPairs(CommitAlgorithm):
    """Probe the pairs in a uniformly random order."""

    def _play_all(self, game: HiddenGame, state: Any) -> None:
        _in_random_order(game)
