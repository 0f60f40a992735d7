"""The base class of algorithms for evolving graphs, and the referee that sets up their games and runs them."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.parts.lifetimes import Lifetimes
from matchbench.algorithms.core.player import Player, replicator_for
from matchbench.algorithms.core.protocol import Replicator, Streams
from matchbench.algorithms.kernels.matching.simulator import Simulator
from matchbench.algorithms.models.evolving.moves import EvolvingView
from matchbench.algorithms.models.evolving.rules import Game, next_replication


class EvolvingAlgorithm(Player):
    """The base of algorithms for evolving graphs.

    Define `play(game, state)`, which loops over `next_day(game)` and calls `take`.

    Examples
    --------
    >>> class Mine(mb.EvolvingAlgorithm):
    ...     def play(self, game, instance):
    ...         while mb.next_day(game):
    ...             for edge in range(instance.m):
    ...                 if mb.can_take(game, edge):
    ...                     mb.take(game, edge)
    >>> mb.run("late_ends", Mine, replications=9, engine="inline").ratio.tolist()
    [0.5]
    """

    model = "evolving"
    _advance: ClassVar[Callable[[Any], bool]] = next_replication
    _view_class = EvolvingView


def lives_of(instance: Instance) -> Lifetimes:
    if instance.lifetimes is None:
        raise InputError(
            "the evolving model needs arrivals and lifetimes, and this instance has none; "
            "instance.lifetimes=uniform or geometric draws them"
        )
    return instance.lifetimes


def referee(algorithm: EvolvingAlgorithm, simulator: Simulator, streams: Streams) -> Replicator:
    instance = simulator.instance
    new_game = partial(
        Game,
        graph=simulator.graph,
        rows=instance.adjacency,
        days=lives_of(instance).days(),
        turn=np.zeros(1, np.int64),
        last=simulator.last.copy(),
        taken=np.zeros(instance.n, np.bool_),
    )
    return replicator_for(algorithm, algorithm.prepare(instance), streams, new_game)
