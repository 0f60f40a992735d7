"""Quadratic Ranking, from Huang, Sun, Wu and Zhao, "Edge-weighted Matching in the Dark"."""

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

STEPS = (0.8202, 0.7885, 0.7531, 0.7139, 0.6708, 0.6235, 0.5720, 0.5149, 0.4496, 0.3761, 0.2943, 0.2044, 0.1063)
"""The values of the step function g on 13 equal intervals of [0, 1]."""


@routine
def _play(game: Game, scores: Scores, steps: Array, factor: Array) -> None:
    graph = game.graph
    while next_replication(game):
        key = own_key(game)
        for v in range(len(factor)):
            rank = uniform(key, v) * len(steps)
            step = int(rank)
            # The position within a step is independent of the step, so it breaks ties by one order of the vertices.
            factor[v] = steps[step] * (1 - TIE_BREAK * (rank - step))
        for i in range(len(scores.edges)):
            edge = scores.edges[i]
            scores.score[i] = factor[graph.u[edge]] * factor[graph.v[edge]] * graph.weight[edge]
        probe_by_score(game, scores)


@dataclass(frozen=True)
class QuadraticRanking(CommitAlgorithm):
    """Each vertex draws a uniform rank y. Probe the edges by decreasing g(y_u) g(y_v) w."""

    def _guarantee(self, instance: Instance) -> float | None:
        return None if one_side(instance) is None else 0.659

    def _on_hidden_graphs(self) -> CommitAlgorithm:
        # All pairs show the same weight, so each vertex tries the others in the order of their ranks, as in Ranking.
        return PlaceScan(shuffled=True, ranked=True)

    def prepare(self, instance: Instance) -> Any:
        return new_scores(instance), np.array(STEPS), np.zeros(instance.n)

    def _play_all(self, game: Game, state: Any) -> None:
        _play(game, *state)
