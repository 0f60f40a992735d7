"""One round of one simulated-annealing chain: the unit of work that is sent to a worker, and whose result is stored.

The method is that of Kirkpatrick, Gelatt and Vecchi, "Optimization by Simulated Annealing", 1983.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import InputError, TooManyStates
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.progress import TimeLimit
from matchbench.algorithms.core.protocol import Algorithm, Effort, Streams
from matchbench.algorithms.core.streams import stream_key
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.registry import MODELS
from matchbench.harness.engine.exact_jobs import solver_of
from matchbench.harness.engine.jobs import FAILURES, Failure, failure_in_play
from matchbench.harness.engine.watchdog import Watchdog
from matchbench.harness.grid.fits import Contender
from matchbench.harness.search.classes import CLASSES
from matchbench.harness.search.genomes import SPACES, Genome, Space, hidden_space, online_space, patience_space
from matchbench.harness.search.variations import with_sides, with_weights

UNUSABLE = 2.0
"""The score of an instance that is too large to solve, or has nothing to match."""
_TIE_BREAK_WEIGHT = 1e-3
"""With `against=best`, the weight in the score of the best policy's own ratio, which breaks ties."""
_MAX_FAILURES = 20
"""A chain's round ends early after this many failures of the algorithm, or after one timeout."""
_MIN_MEAN_OPTIMUM = 0.25
"""A sampled instance is unusable unless its mean optimum is above this fraction of its heaviest edge.

An instance that rarely has an edge could get a low score from sampling error alone.
"""
_MAX_START_ATTEMPTS = 200
"""A new chain draws at most this many random instances in search of a usable one to start from."""
_LOG_TEMPERATURE_RANGE = -3.5, -2
"""The base-10 logarithm of a round's initial temperature is drawn uniformly from this range."""
_LAST_MOVE_PROBABILITY = 0.75
"""A proposal is a geometric number of random moves. Each move is the last with this probability."""
_MAX_BATCH_GROWTH = 16
"""Under a time limit, a batch of replications is at most this many times as large as the one before."""


class Goal(NamedTuple):
    """The ratio that a search minimises, and the instances among which it searches."""

    model: str
    """The name of the model."""
    against: str
    """The ratio's denominator: "opt" for E[OPT], "best" for the best policy, or "bound" for the model's bound."""
    exact: bool
    """Whether the ratio is computed exactly. Otherwise it is estimated by sampling."""
    vertices: int
    """The number of vertices of each instance."""
    days: int
    """The number of days of an evolving instance."""
    steps: int
    """The number of annealing steps in each round of a chain."""
    max_states: int
    """An instance for which the exact solver needs more states than this is unusable."""
    replications: int
    """The sample size of each estimated ratio."""
    seed: int
    """The run's seed."""
    bound: bool = False
    """Whether to minimise the bound on every policy over E[OPT] instead, on instances made of classes of twins."""
    patience: int | None = None
    """If set, the largest patience that a vertex may have. In a hidden graph every vertex has this patience."""
    arrivals: str | None = None
    """The order of arrival, in the online model."""
    weighted: bool = False
    """Whether the edge weights are varied too."""
    bipartite: bool = False
    """Whether only bipartite graphs are searched."""
    hidden: bool = False
    """Whether hidden graphs are searched."""

    @property
    def shows_bound(self) -> bool:
        return self.bound or self.against == "bound"

    @property
    def sampling_seed(self) -> int:
        """The seed for scoring. It differs from the run's own, so that the finds are checked on fresh samples."""
        return ~self.seed

    @property
    def _graphs(self) -> Space:
        if self.bound:
            return CLASSES
        if self.arrivals:
            return online_space(self.arrivals, self.hidden)
        if self.hidden:
            return hidden_space(self.patience)
        if self.patience:
            return patience_space(self.patience)
        return SPACES[self.model]

    @property
    def space(self) -> Space:
        space = self._graphs
        if self.bipartite:
            space = with_sides(space)
        return with_weights(space) if self.weighted else space

    @property
    def instance_keys(self) -> dict[str, Any]:
        """The instance keys with which a find's file must be read to give the instance that was scored."""
        keys = ("weighted", "bipartite", "hidden", "arrivals")
        return {key: getattr(self, key) for key in keys if getattr(self, key)}


def _bound_ratio(goal: Goal, instance: Instance) -> float:
    """The bound over E[OPT]. All instances use common random numbers, so that similar instances get similar scores."""
    model = MODELS[goal.model]
    world = model.world_class(instance)(instance)
    optimum = world.optimum(stream_key("search", goal.seed), 0, goal.replications).mean()
    return float(model.bound(instance) / optimum) if optimum > _MIN_MEAN_OPTIMUM else UNUSABLE


def _exact_ratio(goal: Goal, algorithm: Algorithm | None, instance: Instance) -> float:
    solver = solver_of(goal.model)
    try:
        solver.check(instance, algorithm)
        opt, best, alg = solver.solve(instance, algorithm, Effort(False, goal.max_states))
    except (InputError, TooManyStates):
        return UNUSABLE
    if not opt:
        return UNUSABLE
    value = best if alg is None else alg
    if goal.against == "bound":
        return float(value / MODELS[goal.model].bound(instance))
    if goal.against == "best":
        # Against the best policy most instances tie at 1. Break ties towards those that are hard for that policy.
        return float(value / best + _TIE_BREAK_WEIGHT * best / opt)
    return float(value / opt)


Checkpoint = Callable[[dict[str, Any]], None]


class _Scorer:
    """Scores instances, and caches the scores.

    An instance on which the algorithm fails is unusable. The one with the fewest edges is kept for the failure report.
    """

    def __init__(
        self, goal: Goal, algorithm: Algorithm | None, watchdog: Callable[[], Watchdog], checkpoint: Checkpoint | None
    ) -> None:
        self._goal = goal
        self._algorithm = algorithm
        self._watchdog = watchdog
        self._checkpoint = checkpoint
        self._best: Genome | None = None
        self._lowest = math.inf
        self._playing = 0, 1
        """The first of the replications that are being played, and their number."""
        self._failures = 0
        self._failing_edges = math.inf
        self._scores: dict[str, float] = {}
        self._failing: tuple[Genome, Failure] | None = None

    @property
    def has_given_up(self) -> bool:
        return self._failures >= _MAX_FAILURES

    def _total(self, replicate: Callable[..., Any], optimum: Array) -> float:
        """The sum of ALG. As in a run, a time limit is for one replication, so under one the batches start small."""
        values = []
        first = 0
        limit = self._watchdog().limit
        count = 1 if limit else len(optimum)
        while first < len(optimum):
            self._playing = first, len(optimum[first : first + count])
            with self._watchdog() as watch:
                values.append(replicate(first, optimum[first : first + count]).alg)
            first += count
            if limit:
                count = max(int(count * min(_MAX_BATCH_GROWTH, limit / 4 / (watch.seconds + 1e-9))), 1)
        return np.concatenate(values).sum()

    def _sampled_ratio(self, algorithm: Algorithm, instance: Instance) -> float:
        goal = self._goal
        model = MODELS[goal.model]
        try:
            with self._watchdog():
                settled = algorithm.settle(model.shown(instance))
        except InputError:
            return UNUSABLE
        world = model.world_class(instance)(instance)
        streams = Streams.of(goal.sampling_seed, instance)
        optimum = world.optimum(streams.world, 0, goal.replications)
        with self._watchdog():
            replicate = model.referee(settled, world, streams)
        total = self._total(replicate, optimum)
        whole = model.bound(instance) * goal.replications if goal.against == "bound" else optimum.sum()
        minimum = _MIN_MEAN_OPTIMUM * instance.weight.max(initial=1) * goal.replications
        return float(total / whole) if whole > minimum else UNUSABLE

    def _ratio(self, instance: Instance) -> float:
        if self._goal.bound:
            return _bound_ratio(self._goal, instance)
        if self._goal.exact or self._algorithm is None:
            with self._watchdog():
                return _exact_ratio(self._goal, self._algorithm, instance)
        return self._sampled_ratio(self._algorithm, instance)

    def _ratio_or_failure(self, genome: Genome, instance: Instance) -> float:
        self._playing = 0, 1
        try:
            return self._ratio(instance)
        except FAILURES as error:
            self._failures += _MAX_FAILURES if isinstance(error, TimeLimit) else 1
            if instance.m < self._failing_edges:
                self._failing_edges = instance.m
                self._failing = genome, failure_in_play(error, *self._playing)
            return UNUSABLE

    def add(self, genome: Genome, instance: Instance, score: float) -> None:
        self._scores[instance.digest] = score
        if score < self._lowest:
            self._best = genome
            self._lowest = score

    def _state(self, failing: Genome | None) -> dict[str, Any]:
        scored = sum(score < UNUSABLE for score in self._scores.values())
        best = self._best or failing or {}
        state = {"genome": _as_lists(best), "score": self._lowest if self._best else UNUSABLE, "scored": scored}
        return state | {"failing": {"genome": _as_lists(failing), "after": len(self._scores)}} if failing else state

    def __call__(self, genome: Genome) -> float:
        instance = self._goal.space.build(genome)
        if instance.digest not in self._scores and not self.has_given_up:
            if self._checkpoint:
                self._checkpoint(self._state(failing=genome))
            self.add(genome, instance, self._ratio_or_failure(genome, instance))
        return self._scores.get(instance.digest, UNUSABLE)

    def outcome(self) -> dict[str, Any] | Failure:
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
        score.add(current, space.build(current), state["score"])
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
    return score.outcome()
