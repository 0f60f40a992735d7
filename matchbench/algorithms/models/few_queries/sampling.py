"""The sampling algorithm: Algorithm 1 of Farhadi, Gilbert and Hajiaghayi, "Generalized Stochastic Matching"."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, cast

import numpy as np

from matchbench.algorithms.core.errors import at_least
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.realisation import realised_edges, tie_key
from matchbench.algorithms.core.streams import draw, fresh_key
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kernels.exchange.simulator import shared_pool
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match
from matchbench.algorithms.kernels.matching.simulator import Simulator
from matchbench.algorithms.models.few_queries.compiled_plans import CompiledPlan, PlanBuffer, next_plan, offer
from matchbench.algorithms.models.few_queries.referee import InRounds


@routine
def _sample_plans(
    buffer: PlanBuffer, matcher: Matcher, last: Array, all_edges: Array, rounds: int, random_ties: bool
) -> None:
    while next_plan(buffer):
        for number in range(rounds):
            sample = draw(buffer.state[0].key, number)
            count = realised_edges(buffer.graph, sample, all_edges, last, matcher.edges)
            size = match(matcher, count, tie_key(sample) if random_ties else FIXED_TIES)
            for i in range(size):
                offer(buffer, matcher.matched[i])


@dataclass(frozen=True)
class Sampling(InRounds, CompiledPlan):
    """Query the union of maximum-weight matchings of `rounds` (R) simulated realisations.

    `ties` chooses among maximum matchings: at random for each sample, or by one fixed rule, which
    repeats edges and so queries fewer.
    """

    ties: Literal["random", "fixed"] = "random"

    def __post_init__(self) -> None:
        super().__post_init__()
        at_least(self, rounds=1)

    def _guarantee(self, instance: Instance) -> float | None:
        if self._capped:
            return None
        return 0.501 if instance.weighted else 0.6568

    def plan_cost(self, instance: Instance) -> int:
        return cast(int, self.settle(instance).rounds)

    def _exchanges(self, instance: Instance, rng: np.random.Generator) -> Iterator[Array]:
        pool = shared_pool(instance)
        return pool.exchanges(pool.pool.useful, fresh_key(rng), self.plan_cost(instance), self.ties == "random")

    def _make_plans(self, simulator: Simulator, buffer: PlanBuffer) -> None:
        rounds = self.plan_cost(simulator.instance)
        _sample_plans(buffer, simulator.matcher, simulator.last, simulator.all_edges, rounds, self.ties == "random")
