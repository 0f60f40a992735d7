"""Adapters that let the Python moves index a hidden game by pair, as they index an ordinary game's arrays by edge."""

from bisect import bisect_right
from typing import Any

import numpy as np

from matchbench.algorithms.core.hidden.pairs import Pairs, pair_between
from matchbench.algorithms.core.ledger import recount_queries
from matchbench.algorithms.core.realisation import edge_coin
from matchbench.algorithms.core.view import bound, for_reading
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import compile_for, routine
from matchbench.algorithms.models.commit.hidden import pair_set
from matchbench.algorithms.models.commit.hidden.rules import HiddenGame, next_replication

_MAX_STORED_PAIRS = 200_000
"""The endpoints of at most this many pairs are stored in lists. Beyond it they are computed, to save memory."""


class ViewedHiddenGame(HiddenGame):
    """A `HiddenGame` that can be given a `view` attribute, which a named tuple cannot."""


class Probed:
    """A `pair_set` that is indexed like a boolean array."""

    def __init__(self, words: Array) -> None:
        self._words = words
        self._contains = compile_for(pair_set.contains, words, 0)
        self._add = compile_for(pair_set.add, words, 0)

    def __getitem__(self, pair: int) -> bool:
        return self._contains(self._words, pair)

    def __setitem__(self, pair: int, is_probed: bool) -> None:
        self._add(self._words, pair)


class _ComputedEnds:
    """The lower or the higher place of each pair. For a single pair this is much faster than `Pairs.ends`."""

    def __init__(self, pairs: Pairs, higher: bool) -> None:
        self._first = for_reading(pairs.first)
        self._lowest = for_reading(pairs.lowest)
        self._higher = higher

    def __len__(self) -> int:
        return self._first[-1]

    def __getitem__(self, pair: int) -> int:
        u = bisect_right(self._first, pair) - 1
        return self._lowest[u] + pair - self._first[u] if self._higher else u


def ends_for_reading(pairs: Pairs) -> tuple[Any, Any]:
    if pairs.total > _MAX_STORED_PAIRS:
        return _ComputedEnds(pairs, higher=False), _ComputedEnds(pairs, higher=True)
    u, v = pairs.ends(np.arange(pairs.total))
    return for_reading(u), for_reading(v)


@routine
def _advance(game: HiddenGame, place_of: Array, pair_of_edge: Array) -> bool:
    """Open the next replication, and find the pair of each edge, or -1 if it does not exist."""
    recount_queries(game.ledger, game.tests)
    if not next_replication(game):
        return False
    for place in range(len(place_of)):
        place_of[game.vertex_at[place]] = place
    graph = game.graph
    for edge in range(len(pair_of_edge)):
        pair = pair_between(game.pairs, place_of[graph.u[edge]], place_of[graph.v[edge]])
        pair_of_edge[edge] = pair if edge_coin(graph, game.ledger.state[0].sample, edge) else -1
    return True


class Existing:
    """Indexed by a pair, says whether it exists in the current replication. `weight` maps those pairs to weights."""

    def __init__(self, game: HiddenGame) -> None:
        self.weight: dict[int, float] = {}
        self._weights = game.graph.weight.tolist()
        self._pair_of_edge = np.zeros(len(self._weights), np.int64)
        self._advance = bound(_advance, game, np.zeros_like(game.vertex_at), self._pair_of_edge)

    def advance(self) -> bool:
        if not self._advance():
            return False
        self.weight.clear()
        self.weight.update(zip(self._pair_of_edge.tolist(), self._weights, strict=True))
        return True

    def __getitem__(self, pair: int) -> bool:
        return pair in self.weight
