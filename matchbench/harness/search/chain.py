"""One round of one simulated-annealing chain: the unit of work that is sent to a worker, and whose result is stored.

The method is that of Kirkpatrick, Gelatt and Vecchi, "Optimization by Simulated Annealing", 1983.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.progress import TimeLimit
from matchbench.algorithms.core.protocol import Algorithm
from matchbench.harness.engine.jobs import FAILURES, Failure, failure_in_listing, failure_in_play
from matchbench.harness.engine.watchdog import Watchdog
from matchbench.harness.grid.fits import Contender
from matchbench.harness.search.genomes import Genome
from matchbench.harness.search.goal import Goal
from matchbench.harness.search.ratios import UNUSABLE, Ratio, Ratios

_MAX_FAILURES = 20
"""A chain's round ends early after this many failures of the algorithm, or after one timeout."""
_MAX_START_ATTEMPTS = 200
"""A new chain draws at most this many random instances in search of a usable one to start from."""
_LOG_TEMPERATURE_RANGE = -3.5, -2
"""The base-10 logarithm of a round's initial temperature is drawn uniformly from this range."""
_LAST_MOVE_PROBABILITY = 0.75
"""A proposal is a geometric number of random moves. Each move is the last with this probability."""
_CONFIRMATION_FACTOR = 4
"""An estimate that would be a chain's lowest is made again, from this many times as many fresh replications."""

Checkpoint = Callable[[dict[str, Any]], None]


class _Scorer:
    """Scores instances, and caches the scores.

    An instance on which the algorithm fails is unusable. The one with the fewest edges is kept for the failure report.
    """

    def __init__(
        self, goal: Goal, algorithm: Algorithm | None, watchdog: Callable[[], Watchdog], checkpoint: Checkpoint | None
    ) -> None:
        self._goal = goal
        self._ratios = Ratios(goal, algorithm, watchdog)
        self._checkpoint = checkpoint
        self._best: Genome | None = None
        self._lowest = Ratio(math.inf)
        self._failures = 0
        self._failing_edges = math.inf
        self._scores: dict[str, float] = {}
        self._failing: tuple[Genome, Failure] | None = None
        self._has_failed_in_listing = False

    @property
    def has_given_up(self) -> bool:
        return self._failures >= _MAX_FAILURES

    def _ratio_or_failure(self, genome: Genome, instance: Instance, compute: Callable[[Instance], Ratio]) -> Ratio:
        if self._checkpoint:
            self._checkpoint(self._state(failing=genome))
        try:
            return compute(instance)
        except FAILURES as error:
            self._failures += _MAX_FAILURES if isinstance(error, TimeLimit) else 1
            if instance.m < self._failing_edges:
                playing = self._ratios.playing
                self._failing_edges = instance.m
                self._failing = genome, failure_in_play(error, *playing) if playing else failure_in_listing(error)
                self._has_failed_in_listing = not playing
            return Ratio(UNUSABLE)

    def _confirmed(self, instance: Instance) -> Ratio:
        """The instance's ratio. The lowest of many estimates is too low, so a new low must stand a second sample."""
        count = self._goal.replications
        ratio = self._ratios.of(instance, 0, count)
        if ratio.units and ratio.score < self._lowest.score:
            return self._ratios.of(instance, count, _CONFIRMATION_FACTOR * count)
        return ratio

    def add(self, genome: Genome, instance: Instance, ratio: Ratio) -> None:
        self._scores[instance.digest] = ratio.score
        if ratio.score < self._lowest.score:
            self._best = genome
            self._lowest = ratio

    def _state(self, failing: Genome | None) -> dict[str, Any]:
        scored = sum(score < UNUSABLE for score in self._scores.values())
        lowest = self._lowest if self._best else Ratio(UNUSABLE)
        best = self._best or failing or {}
        state = {"genome": _as_lists(best), "score": lowest.score, "ratio": list(lowest), "scored": scored}
        if not failing:
            return state
        about = {"genome": _as_lists(failing), "after": len(self._scores), "is_listed": self._has_failed_in_listing}
        return state | {"failing": about}

    def __call__(self, genome: Genome) -> float:
        instance = self._goal.space.build(genome)
        if instance.digest not in self._scores and not self.has_given_up:
            self.add(genome, instance, self._ratio_or_failure(genome, instance, self._confirmed))
        return self._scores.get(instance.digest, UNUSABLE)

    def _check_best(self, round_number: int) -> None:
        """Score the best instance once more, on replications that had no part in choosing it."""
        if self._best is None or self._lowest.value >= UNUSABLE or (self._goal.exact and not self._goal.bound):
            return
        count = _CONFIRMATION_FACTOR * self._goal.replications
        first = self._goal.replications + (round_number + 1) * count
        instance = self._goal.space.build(self._best)
        compute = partial(self._ratios.checked, first=first, count=count)
        self._lowest = self._ratio_or_failure(self._best, instance, compute)

    def outcome(self, round_number: int) -> dict[str, Any] | Failure:
        self._check_best(round_number)
        if self._failing is None:
            return self._state(None)
        genome, failure = self._failing
        return failure._replace(partial=self._state(genome))


def _as_lists(genome: Genome) -> dict[str, Any]:
    return {name: values.tolist() for name, values in genome.items()}


def genome_of(state: dict[str, Any]) -> Genome:
    return {name: np.array(values) for name, values in state["genome"].items()}


def run_round(
    goal: Goal,
    state: dict[str, Any] | None,
    place: tuple[int, int],
    contender: Contender | None = None,
    *,
    watchdog: Callable[[], Watchdog],
    checkpoint: Checkpoint | None,
) -> dict[str, Any] | Failure:
    """Anneal from `state`, or from a random start. Return the best instance seen, and how many were scored.

    If the algorithm failed on some instance, return a `Failure` instead. Its `partial` is that same result, with the
    failing instance under the key "failing".
    """
    rng = np.random.default_rng([goal.seed % 2**63, *place])
    space = goal.space
    score = _Scorer(goal, contender.algorithm if contender else None, watchdog, checkpoint)
    if state is None:
        starts = (space.start(goal.vertices, goal.days, rng) for _ in range(_MAX_START_ATTEMPTS))
        current = next((genome for genome in starts if score(genome) < UNUSABLE), None)
        current = current or space.start(goal.vertices, goal.days, rng)
    else:
        current = genome_of(state)
        score.add(current, space.build(current), Ratio(*state["ratio"]))
    value = score(current)
    temperature = 10 ** rng.uniform(*_LOG_TEMPERATURE_RANGE)
    for step in range(goal.steps):
        proposal = {name: values.copy() for name, values in current.items()}
        for _ in range(rng.geometric(_LAST_MOVE_PROBABILITY)):
            space.vary(proposal, rng)
        proposed = score(proposal)
        # The Metropolis acceptance rule, at a temperature that falls to 0 by the end of the round.
        allowed_rise = -temperature * (1 - step / goal.steps) ** 2 * math.log(1 - rng.random())
        if proposed <= value + allowed_rise:
            current = proposal
            value = proposed
    return score.outcome(place[0])
