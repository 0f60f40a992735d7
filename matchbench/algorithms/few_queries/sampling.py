"""Algorithm 1 of Farhadi, Gilbert and Hajiaghayi, "Generalized Stochastic Matching"."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from matchbench.algorithms.errors import at_least
from matchbench.algorithms.few_queries.capped import CappedPlan
from matchbench.algorithms.formulas import practical_rounds
from matchbench.algorithms.instance import Instance
from matchbench.algorithms.jit import Array
from matchbench.algorithms.realisation import shared_simulator
from matchbench.algorithms.streams import fresh_key


@dataclass(frozen=True)
class Sampling(CappedPlan):
    """Query the union of maximum-weight matchings of `rounds` (R) simulated realisations.

    `ties` chooses among maximum matchings: at random for each sample, or by one fixed rule, which
    repeats edges and so queries fewer.
    """

    rounds: int | None = None
    ties: Literal["random", "fixed"] = "random"

    def __post_init__(self) -> None:
        super().__post_init__()
        at_least(self, rounds=1)

    def settle(self, instance: Instance) -> Self:
        return replace(self, rounds=self.rounds or practical_rounds(instance))

    def _wanted(self, instance: Instance, rng: np.random.Generator) -> Array:
        rounds = self.rounds or practical_rounds(instance)
        return shared_simulator(instance).matched_edges(fresh_key(rng), rounds, self.ties == "random")[0]
