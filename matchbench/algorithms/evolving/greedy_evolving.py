"""The greedy baseline in section 6 of Akrida et al."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from matchbench.algorithms.evolving.daily import play_daily
from matchbench.algorithms.evolving.referee import EvolvingAlgorithm, Game
from matchbench.algorithms.instance import Instance
from matchbench.algorithms.matching.matcher import new_matcher


@dataclass(frozen=True)
class GreedyEvolving(EvolvingAlgorithm):
    """Take a maximum-weight matching every day."""

    @property
    def deterministic(self) -> bool:
        return True

    def _guarantee(self, instance: Instance) -> float | None:
        return None if instance.weighted or type(self) is not GreedyEvolving else 0.5

    def prepare(self, instance: Instance) -> Any:
        return new_matcher(instance), np.arange(instance.m, dtype=np.uint32), np.zeros(0, np.int64)

    def _play_all(self, game: Game, state: Any) -> None:
        play_daily(game, *state)
