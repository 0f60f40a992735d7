"""Perturbed Greedy, from Tang, Wu and Zhang, "A Simple 1 - 1/e Approximation for Oblivious Bipartite Matching"."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.ledger import own_key
from matchbench.algorithms.core.streams import uniform
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.models.commit.by_score import TIE_BREAK, Scores, new_scores, one_side, probe_by_score
from matchbench.algorithms.models.commit.hidden.orders import PlaceScan
from matchbench.algorithms.models.commit.referee import CommitAlgorithm
from matchbench.algorithms.models.commit.rules import Game, next_replication


@routine
def _play(game: Game, scores: Scores, is_ranked: Array, factor: Array, tie: Array) -> None:
    """Play a batch.

    An edge's score is its weight times the `factor` of its ranked end. The other end's `tie` breaks ties between edges
    of equal weight at the ranked end.
    """
    graph = game.graph
    while next_replication(game):
        key = own_key(game)
        for v in range(len(factor)):
            rank = uniform(key, v)
            factor[v] = -math.expm1(rank - 1) if is_ranked[v] else 0.0
            tie[v] = 1 - TIE_BREAK * rank
        for i in range(len(scores.edges)):
            edge = scores.edges[i]
            u = graph.u[edge]
            v = graph.v[edge]
            scores.score[i] = max(factor[u] * tie[v], factor[v] * tie[u]) * graph.weight[edge]
        probe_by_score(game, scores)


@dataclass(frozen=True)
class PerturbedGreedy(CommitAlgorithm):
    """Each vertex of one side draws a uniform rank y. Probe the edges by decreasing (1 - exp(y - 1)) w.

    On a graph that is not bipartite every vertex draws a rank, and an edge takes the lower rank of its two ends.
    """

    def _guarantee(self, instance: Instance) -> float | None:
        return None if one_side(instance) is None else 1 - 1 / math.e

    def _on_hidden_graphs(self) -> CommitAlgorithm:
        # As for `QuadraticRanking`, equal weights make this Ranking.
        return PlaceScan(shuffled=True, ranked=True)

    def prepare(self, instance: Instance) -> Any:
        side = one_side(instance)
        is_ranked = np.ones(instance.n, np.bool_) if side is None else side.copy()
        return new_scores(instance), is_ranked, np.zeros(instance.n), np.zeros(instance.n)

    def _play_all(self, game: Game, state: Any) -> None:
        _play(game, *state)
