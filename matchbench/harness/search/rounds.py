"""Schedule a search's chains in rounds, so that many workers stay busy and the finds do not depend on their number.

After a round, the better half of the chains continue, and the others restart from random instances. A restart does not
depend on any earlier round, so the restarts of later rounds run whenever a worker would otherwise be idle. Chains
compete only within a group, their island, so a slow chain holds up no other island.
"""

import math
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from matchbench.harness.config.command_keys import SearchSettings
from matchbench.harness.engine.base import EngineError
from matchbench.harness.engine.driver import Driver, call
from matchbench.harness.engine.jobs import Call, Failure, Task
from matchbench.harness.grid.cells import NamedAlgorithm
from matchbench.harness.search.chain import run_round
from matchbench.harness.search.failures import Failures
from matchbench.harness.search.goal import Goal
from matchbench.harness.search.ratios import UNUSABLE, Ratio
from matchbench.harness.statistics.intervals import t_quantile

State = dict[str, Any]
MAX_ISLAND_CHAINS = 64
"""The most chains that compete with each other."""
_MAX_TRIES_WITHOUT_SCORE = 20
"""The search is abandoned if the algorithm has failed, and this many instances were tried without scoring any."""
_TAIL = 0.01
"""The chance that any of a search's announcements is too low."""
_ROUND = Task("searching", "fewer steps, vertices or replications would shorten a round", "parts")


def _state_of(outcome: State | Failure) -> State | None:
    """A chain's best state, even if the algorithm failed on some instance. None if it failed and scored nothing."""
    if not isinstance(outcome, Failure):
        return outcome
    if not outcome.partial or outcome.partial["score"] >= UNUSABLE:
        return None
    return {key: value for key, value in outcome.partial.items() if key != "failing"}


def _upper_limit(ratio: Ratio, estimates: int) -> float:
    """A limit that the true ratio is below. The limits of so many estimates all hold together, with 99% confidence."""
    if ratio.units < 2:
        return math.inf if ratio.units else ratio.value
    return ratio.value + t_quantile(ratio.units - 1, _TAIL / estimates) * ratio.error


def _lowest_in_words(ratios: list[Ratio], estimates: int) -> str:
    """What is known of the lowest ratio. Of an estimate, only the upper limit is told."""
    lowest = min(ratios, key=lambda ratio: _upper_limit(ratio, estimates), default=Ratio(UNUSABLE))
    limit = _upper_limit(lowest, estimates)
    if limit >= UNUSABLE:
        return ""
    return f"; lowest at most {math.ceil(limit * 1000) / 1000:.3f}" if lowest.units else f"; lowest {limit:.6f}"


@dataclass
class _Island:
    chains: range
    outcomes: list[list[State | Failure]] = field(default_factory=list)
    """For each finished round, the outcome of each chain."""
    awaited: list[str] = field(default_factory=list)
    """The keys of the current round's jobs."""

    @property
    def survivors(self) -> int:
        return (len(self.chains) + 1) // 2


class Rounds:
    def __init__(
        self, driver: Driver, settings: SearchSettings, goal: Goal, entry: NamedAlgorithm | None, failures: Failures
    ) -> None:
        self._driver = driver
        self._rounds = settings.rounds
        self._chains = settings.chains
        self._goal = goal
        self._entry = entry
        self._failures = failures
        chains = range(settings.chains)
        self._islands = [_Island(chains[first : first + MAX_ISLAND_CHAINS]) for first in chains[::MAX_ISLAND_CHAINS]]
        self._results: dict[str, Any] = {}
        self._submitted: set[str] = set()
        self._fresh_rounds = 1
        """The number of rounds whose restarts have been submitted."""
        self._reported = 0
        self._seen: list[State] = []

    def _call(self, state: State | None, number: int, chain: int) -> Call:
        entry = self._entry
        name = self._goal, entry and entry.identity, state, number, chain
        return call(name, run_round, self._goal, state, (number, chain), entry=entry, task=_ROUND)

    def _submit(self, calls: list[Call]) -> None:
        new = [job for job in calls if job.key not in self._submitted]
        self._submitted.update(job.key for job in new)
        self._driver.submit(new, self._results)

    def _begin_round(self, island: _Island) -> None:
        last = island.outcomes[-1] if island.outcomes else []
        better = sorted(filter(None, map(_state_of, last)), key=lambda state: state["score"])[: island.survivors]
        fresh_starts = [None] * (len(island.chains) - len(better))
        states = [*better, *fresh_starts]
        number = len(island.outcomes)
        calls = [self._call(state, number, chain) for chain, state in zip(island.chains, states, strict=True)]
        island.awaited = [job.key for job in calls]
        self._submit(calls)

    def _start_ahead(self) -> None:
        """While a worker would soon be idle, submit the restarts of one more round."""
        engine = self._driver.engine
        while self._fresh_rounds < self._rounds and len(self._submitted) - len(self._results) < engine.size():
            chains = [chain for island in self._islands for chain in island.chains[island.survivors :]]
            self._submit([self._call(None, self._fresh_rounds, chain) for chain in chains])
            self._fresh_rounds += 1
        if engine.isolated and engine.size() > self._chains:
            self._driver.note(
                f"there are more workers than chains={self._chains}, and a chain takes one step at a time; four chains "
                "for each worker keep them all busy"
            )

    def _report(self) -> None:
        """Report a round once it has ended on all islands, so that the output does not depend on the workers either."""
        outcomes = [outcome for island in self._islands for outcome in island.outcomes[self._reported]]
        self._reported += 1
        failures = self._failures
        failures.add([outcome for outcome in outcomes if isinstance(outcome, Failure)])
        self._seen += filter(None, map(_state_of, outcomes))
        scored = sum(state["scored"] for state in self._seen)
        has_tried_enough = failures.tried >= _MAX_TRIES_WITHOUT_SCORE or self._reported == self._rounds
        if failures.lines and has_tried_enough and not scored:
            raise EngineError(f"no instance could be scored: {failures.lines[0]}")
        lowest = _lowest_in_words([Ratio(*state["ratio"]) for state in self._seen], self._chains * self._rounds)
        self._driver.announce(f"round {self._reported} of {self._rounds}: {scored:,} instances scored{lowest}")

    def _advance(self) -> None:
        for island in self._islands:
            while island.awaited and all(key in self._results for key in island.awaited):
                island.outcomes.append([self._results[key] for key in island.awaited])
                island.awaited = []
                if len(island.outcomes) < self._rounds:
                    self._begin_round(island)
        while self._reported < min(len(island.outcomes) for island in self._islands):
            self._report()
        if self._reported < self._rounds:
            self._start_ahead()

    def explore(self) -> list[State]:
        """Run the search, and return every chain's result in every round."""
        for island in self._islands:
            self._begin_round(island)
        self._advance()
        with closing(self._driver.wait_for(self._results, self._chains * self._rounds, "searching")) as turns:
            for _ in turns:
                self._advance()
        return self._seen
