"""A query-commit algorithm in Numba."""

from typing import Any

import numba
import numpy as np

import matchbench as mb


class LonelyFirst(mb.CommitAlgorithm):
    """Probe first the edges whose ends have the fewest alternatives."""

    deterministic = True

    def prepare(self, instance: mb.Instance) -> np.ndarray:
        degree = instance.degrees()
        return np.argsort(degree[instance.u] + degree[instance.v], kind="stable")

    @staticmethod
    @numba.njit
    def play(game: Any, order: np.ndarray) -> None:
        for edge in order:
            if mb.can_probe(game, edge):
                mb.probe(game, edge)
