"""The base of the commit model's algorithms, and what has one play."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np

from matchbench.algorithms.core.player import Player, replicator_for
from matchbench.algorithms.core.protocol import Replicator, Streams
from matchbench.algorithms.kernels.matching.simulator import Simulator
from matchbench.algorithms.models.commit.moves import CommitView
from matchbench.algorithms.models.commit.patience import probes_allowed
from matchbench.algorithms.models.commit.rules import Game, next_replication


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


def referee(algorithm: CommitAlgorithm, simulator: Simulator, streams: Streams) -> Replicator:
    instance = simulator.instance
    new_game = partial(
        Game,
        graph=simulator.graph,
        rows=instance.adjacency,
        probed=np.zeros(instance.m, np.bool_),
        closed=np.zeros(instance.n, np.bool_),
        tests=np.zeros(instance.n, np.int64),
        patience=probes_allowed(instance),
    )
    return replicator_for(algorithm, algorithm.prepare(instance), streams, new_game)
