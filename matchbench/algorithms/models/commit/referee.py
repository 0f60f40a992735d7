"""The base class of query-commit algorithms, and the referee that sets up their games and runs them."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np

from matchbench.algorithms.core.hidden.all_pairs import AllPairs
from matchbench.algorithms.core.hidden.part import is_hidden
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.parts.patience import probes_allowed
from matchbench.algorithms.core.player import Player, replicator_for
from matchbench.algorithms.core.protocol import Replicator, Streams
from matchbench.algorithms.kernels.matching.simulator import Simulator
from matchbench.algorithms.models.commit.either import next_replication
from matchbench.algorithms.models.commit.hidden.rules import hidden_games
from matchbench.algorithms.models.commit.moves import CommitView
from matchbench.algorithms.models.commit.rules import Game


class CommitAlgorithm(Player):
    """The base of query-commit algorithms, which must take each probed edge that exists.

    Define `play(game, state)`, which calls `can_probe` and `probe`.

    Examples
    --------
    >>> class Mine(mb.CommitAlgorithm):
    ...     def play(self, game, instance):
    ...         for edge in (1, 0, 2):
    ...             if mb.can_probe(game, edge):
    ...                 mb.probe(game, edge)
    >>> mb.run("path", Mine, replications=9, engine="inline").ratio.tolist()
    [0.5]
    """

    model = "commit"
    _advance: ClassVar[Callable[[Any], bool]] = next_replication
    _view_class = CommitView

    def _on_hidden_graphs(self) -> "CommitAlgorithm":
        """The algorithm to run instead of this one on a hidden graph.

        Built-in algorithms override it, because their kernels store data per edge, and here every pair is an edge.
        """
        return self


def referee(algorithm: CommitAlgorithm, simulator: Simulator, streams: Streams) -> Replicator:
    instance = simulator.instance
    if is_hidden(instance):
        algorithm = algorithm._on_hidden_graphs()
        shown: Instance = AllPairs(instance)
        game_class = hidden_games(instance)
    else:
        shown = instance
        game_class = partial(Game, rows=instance.adjacency, probed=np.zeros(instance.m, np.bool_))
    new_game = partial(
        game_class,
        graph=simulator.graph,
        closed=np.zeros(instance.n, np.bool_),
        tests=np.zeros(instance.n, np.int64),
        patience=probes_allowed(shown),
    )
    return replicator_for(algorithm, algorithm.prepare(shown), streams, new_game)
