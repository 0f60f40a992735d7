"""The built-in orders of probing, as they are played on a hidden graph. Neither keeps anything for each pair."""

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

_MISSES_BEFORE_LISTING = 64


@helper
def _count_up(places: Array) -> None:
    for place in range(len(places)):
        places[place] = place


@helper
def _try(game: HiddenGame, a: int, b: int) -> None:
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
            key = own_key(game)
            # Those before it in the order have tried it already.
            for i in range(turn + 1 if ranked else 0, n):
                if game.closed[place]:
                    break
                if ranked:
                    _try(game, place, order[i])
                else:
                    # The others are shuffled only as far as they are tried.
                    j = i + int(uniform(key, i) * (n - i))
                    others[i], others[j] = others[j], others[i]
                    _try(game, place, others[i])


@dataclass(frozen=True)
class PlaceScan(CommitAlgorithm):
    """The places take turns, `shuffled` or by number. Each tries the others, `ranked` in that order or at random."""

    shuffled: bool
    ranked: bool

    def prepare(self, instance: Instance) -> Any:
        return np.zeros(instance.n, np.int64), np.zeros(instance.n, np.int64), self.shuffled, self.ranked

    def _play_all(self, game: HiddenGame, state: Any) -> None:
        _scan(game, *state)


@helper
def _draw_open(game: HiddenGame, places: Array, counts: Array, side: int) -> int:
    """A uniform place of one side that is not closed, or -1. Those that turn out to be closed are dropped."""
    first = side * game.on_left
    while counts[side]:
        i = first + int(uniform(own_key(game), 0) * counts[side])
        if not game.closed[places[i]]:
            return places[i]
        counts[side] -= 1
        places[i] = places[first + counts[side]]
    return -1


@routine
def _probe_by_lot(game: HiddenGame, places: Array, counts: Array) -> None:
    """Probe uniform pairs of open places, until nearly all that are drawn have been probed before."""
    _count_up(places)
    counts[0] = game.on_left
    counts[1] = len(places) - game.on_left
    other_side = 1 if counts[1] else 0
    misses = 0
    while misses < _MISSES_BEFORE_LISTING:
        a = _draw_open(game, places, counts, 0)
        b = _draw_open(game, places, counts, other_side)
        if a < 0 or b < 0:
            return
        misses = 0 if is_candidate(game, a, b) else misses + 1
        _try(game, a, b)


@routine
def _probe_listed(game: HiddenGame, pairs: Array) -> None:
    shuffle(pairs, len(pairs), own_key(game))
    for pair in pairs:
        a, b = ends_of(game.pairs, pair)
        _try(game, a, b)


@kernel
def _in_random_order(game: HiddenGame) -> None:
    places = np.zeros(len(game.closed), np.int64)
    counts = np.zeros(2, np.int64)
    while next_replication(game):
        _probe_by_lot(game, places, counts)
        _probe_listed(game, np.array(edges_to_probe(game, None)))


class RandomPairs(CommitAlgorithm):
    """Probe the pairs in a uniformly random order."""

    def _play_all(self, game: HiddenGame, state: Any) -> None:
        _in_random_order(game)
