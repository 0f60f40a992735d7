"""Visit the vertices in random order, each probing its edges until it is matched or out of patience."""

from typing import Any, ClassVar

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.ledger import own_key
from matchbench.algorithms.core.streams import random_integer, shuffle
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import kernel
from matchbench.algorithms.kernels.matching.heap import Heap, clear, new_heap, pop, schedule
from matchbench.algorithms.models.commit.hidden.orders import PlaceScan
from matchbench.algorithms.models.commit.referee import CommitAlgorithm
from matchbench.algorithms.models.commit.rules import Game, is_candidate, next_replication, probe


@kernel
def _play(game: Game, both_ends: Array, possible: Array, heap: Heap, ranked: bool) -> None:
    """Play a batch. `both_ends[e]` is the XOR of e's two ends, so XOR with one end gives the other."""
    n = len(game.closed)
    order = np.zeros(n, np.int64)
    rank = np.zeros(n, np.int64)
    while next_replication(game):
        for i in range(n):
            order[i] = i
        shuffle(order, n, own_key(game))
        for i in range(n):
            rank[order[i]] = i
        key = own_key(game)
        for v in order:
            # With a heap, only the edges that v actually probes need to be put in order.
            for edge in game.rows.edge[game.rows.start[v] : game.rows.start[v + 1]]:
                if possible[edge] and is_candidate(game, edge):
                    turn = rank[both_ends[edge] ^ v] if ranked else random_integer(key, edge)
                    schedule(heap, edge, turn)
            while heap.size[0] and not game.closed[v]:
                probe(game, as_int(pop(heap)))
            clear(heap)


class VertexScan(CommitAlgorithm):
    """A vertex tries its neighbours in the visiting order if `_ranked`, else in a fresh random one."""

    _ranked: ClassVar[bool]

    def _on_hidden_graphs(self) -> CommitAlgorithm:
        return PlaceScan(shuffled=True, ranked=self._ranked)

    def prepare(self, instance: Instance) -> Any:
        return instance.u ^ instance.v, instance.p_edge > 0, new_heap(instance.m), self._ranked

    def _play_all(self, game: Game, state: Any) -> None:
        _play(game, *state)
