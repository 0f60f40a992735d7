"""The policy of a kidney exchange programme: a match run by its own criteria at regular intervals."""

from dataclasses import dataclass, field
from typing import Any, Literal

from matchbench.algorithms.core.errors import at_least, require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import ON_WORKERS, STEPS
from matchbench.algorithms.kidney.objective import Objective, caps_under, caveat_of, checked_objective
from matchbench.algorithms.kidney.pool import exchange_of
from matchbench.algorithms.models.market.moves import Market
from matchbench.algorithms.models.market.part import market_of
from matchbench.algorithms.models.market.referee import MarketAlgorithm

_MAX_RUNS = 1_000_000
"""The most match runs in a history, so that a tiny `every` is an error and not an endless run."""


@dataclass(frozen=True)
class MatchRuns(MarketAlgorithm):
    """Make a match run at the time `first` and then at intervals of `every`, trying the best exchanges by `objective`.

    A `first` of 0 is the history's start, which in a replay is the first arrival. The other parameters are those of
    `programme`.
    """

    every: float = 1.0
    objective: Objective = field(default="score", metadata={STEPS: True, ON_WORKERS: True})
    recourse: Literal["none", "internal"] = "internal"
    max_cycle: int | None = None
    max_chain: int | None = None
    first: float = 0.0

    def __post_init__(self) -> None:
        require(self.every > 0, f"every must be above 0, not {self.every}")
        at_least(self, max_cycle=0, max_chain=0, first=0)
        object.__setattr__(self, "objective", checked_objective(self.objective))

    def _check(self, instance: Instance) -> None:
        market = market_of(instance)
        span = market.horizon - market.start + (0 if market.stays == "endless" else market.mean_stay)
        runs = span / self.every
        require(runs <= _MAX_RUNS, f"a history would have {runs:.2g} match runs; raise algorithm.every")

    def _caveat(self, instance: Instance) -> str | None:
        rules = exchange_of(instance)
        caps = caps_under(self.objective, self.max_cycle, self.max_chain, rules.caps)
        return caveat_of(caps, rules.caps, bool(rules.altruist.any()))

    def play(self, market: Market, state: Any) -> None:
        first = self.first or market.start
        # A run before anyone has come would find nobody.
        skipped = max(int((market.start - first) / self.every), 0)
        market.wake_at(first + skipped * self.every if skipped else first)
        for runs, _ in enumerate(market.events("alarm"), skipped + 1):
            market.match_run(self.objective, self.recourse, self.max_cycle, self.max_chain)
            market.wake_at(first + runs * self.every)
