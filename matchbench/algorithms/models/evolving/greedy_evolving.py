"""The greedy baseline in section 6 of Akrida et al., "Matching in Stochastically Evolving Graphs"."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.kernels.matching.matcher import new_matcher
from matchbench.algorithms.models.evolving.daily import play_daily
from matchbench.algorithms.models.evolving.referee import EvolvingAlgorithm
from matchbench.algorithms.models.evolving.rules import Game


@dataclass(frozen=True)
class GreedyEvolving(EvolvingAlgorithm):
    """Take a maximum-weight matching every day."""

    deterministic = True

    def _guarantee(self, instance: Instance) -> float | None:
        return None if instance.weighted else 0.5

    def prepare(self, instance: Instance) -> Any:
        return new_matcher(instance), np.arange(instance.m, dtype=np.uint32), np.zeros(0, np.int64)

    def _play_all(self, game: Game, state: Any) -> None:
        play_daily(game, *state)
