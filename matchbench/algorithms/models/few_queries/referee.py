"""The base classes of few-queries algorithms, and the referee that scores them.

An algorithm's score is the weight of the maximum matching, or of the best exchange, among its queried edges that exist.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from matchbench.algorithms.core.errors import IllegalMove
from matchbench.algorithms.core.figures import check_figure, figures_of_plan
from matchbench.algorithms.core.instance import NO_EDGES, Instance, compiled
from matchbench.algorithms.core.ledger import Ledger
from matchbench.algorithms.core.player import Player, replicator_for
from matchbench.algorithms.core.protocol import Algorithm, Outcome, Replicator, Streams, in_blocks, joined
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.kernels.exchange.simulator import PoolSimulator
from matchbench.algorithms.kernels.matching.matcher import Matcher, new_matcher
from matchbench.algorithms.kernels.matching.simulator import Simulator
from matchbench.algorithms.models.few_queries.budgets import budget_ends, tests_at
from matchbench.algorithms.models.few_queries.formulas import practical_rounds, too_few_rounds
from matchbench.algorithms.models.few_queries.moves import QueryView
from matchbench.algorithms.models.few_queries.rules import Game, next_replication

CALL_COST = 4
"""The rough cost of making one plan from Python on a small graph, in units of one maximum matching."""
_MAX_LOG_BYTES = 1 << 22
"""The approximate size of the log of passed arcs. It limits how many replications of a pool are played unscored."""
AnySimulator = Simulator | PoolSimulator

Scorer = Callable[[Any, int, Array], Outcome]
"""A function `score(key, first, opt)` that scores one plan on `len(opt)` replications, starting at `first`."""


class PlanAlgorithm(Algorithm):
    """The base of non-adaptive algorithms, which name all their queries before any is answered.

    Define `plan(instance, rng)`. Make the subclass a dataclass: its fields are its parameters. Set
    `deterministic = True` if it never uses `rng`.

    Examples
    --------
    >>> class Mine(mb.PlanAlgorithm):
    ...     def plan(self, instance, rng):
    ...         return [1]
    >>> mb.run("path", Mine, replications=9, engine="inline").ratio.tolist()
    [0.5]
    """

    model = "few_queries"
    _is_adaptive = False

    def plan_cost(self, instance: Instance) -> float:
        """About how many maximum matchings one call of `plan` costs. Costly plans are drawn less often."""
        return CALL_COST

    def _block(self, instance: Instance) -> int:
        return 1 if self.deterministic else self._block_for(self.plan_cost(instance))

    @property
    def _uses_numpy(self) -> bool:
        return not self.deterministic

    def plan(self, instance: Instance, rng: np.random.Generator) -> ArrayLike:
        """The numbers of the edges to query. All randomness must come from `rng`."""
        raise NotImplementedError(f"{type(self).__name__} must define plan(instance, rng)")

    def _plan_after(self, instance: Instance, rng: np.random.Generator, passed: Array) -> Array:
        """Plan further tests. The edges in `passed` are known to exist, so they are left out."""
        return np.setdiff1d(np.asarray(self.plan(instance, rng), np.int64), passed)

    def _new_scorer(self, simulator: AnySimulator, rng: np.random.Generator) -> Scorer:
        """Make one plan, and return the function that scores it."""
        instance = simulator.instance
        with figures_of_plan(self.recorded_figures) as figures:
            plan = legal_plan(self, instance, self.plan(instance, rng))
        for name, value in figures.items():
            check_figure(name, np.array(value))
        return scorer_of(simulator, plan, figures)

    def _replicator(self, simulator: AnySimulator, streams: Streams) -> Replicator:
        def with_plan(block: int) -> Replicator:
            rng = np.random.default_rng([int(streams.coins), block])
            return partial(self._new_scorer(simulator, rng), streams.world)

        if self.deterministic:
            return with_plan(0)
        return in_blocks(self._block(simulator.instance), with_plan)


@dataclass(frozen=True)
class InRounds(Algorithm):
    """A mixin for the algorithms that query one matching in each of R rounds."""

    rounds: int | None = None
    """The number of rounds R. If unset, it is the instance's `practical_rounds`."""

    def settle(self, instance: Instance) -> Self:
        return replace(self, rounds=practical_rounds(instance)) if self.rounds is None else self

    def _caveat(self, instance: Instance) -> str | None:
        return too_few_rounds(instance, "rounds", self.rounds)


class LegalPlan(NamedTuple):
    """A validated plan: its distinct edges, and the largest number of them at one vertex."""

    edges: Array
    max_degree: int


def legal_plan(algorithm: Algorithm, instance: Instance, plan: Any) -> LegalPlan:
    """Validate what an algorithm's `plan` returned, including against the caps that the algorithm declares."""
    edges = np.asarray(list(plan) if isinstance(plan, set | frozenset) else plan)
    if edges.ndim != 1 or (edges.size and edges.dtype.kind not in "iu"):
        raise IllegalMove("a plan must be a flat list of edge numbers")
    if edges.size and not 0 <= edges.min() <= edges.max() < instance.m:
        raise IllegalMove("the plan names an edge that the instance does not have")
    chosen = np.zeros(instance.m, np.bool_)
    chosen[edges.astype(np.int64, copy=False)] = True
    edges = np.flatnonzero(chosen).astype(np.uint32)
    max_degree = int(tests_at(instance, edges).max(initial=0))
    for name, used in (("max_degree", max_degree), ("budget", max_degree), ("total", len(edges))):
        cap = getattr(algorithm, name, None)
        if isinstance(cap, int) and used > cap:
            raise IllegalMove(f"the plan makes {used} queries where {name}={cap}")
    return LegalPlan(edges, max_degree)


def scorer_of(simulator: AnySimulator, plan: LegalPlan, figures: dict[str, float], passed: Array = NO_EDGES) -> Scorer:
    """Return the function that scores a plan, and reports the `figures` that were recorded with it.

    The edges in `passed` may be used in the matching, but do not count as queries.
    """
    usable = np.union1d(plan.edges, passed) if len(passed) else plan.edges
    has_everything = len(usable) == simulator.instance.m

    def score(world: Key, first: int, opt: Array) -> Outcome:
        count = len(opt)
        alg = opt if has_everything else simulator.optimum_among(usable, world, first, count)
        recorded = {name: np.full(count, value) for name, value in figures.items()}
        return Outcome(alg, np.full(count, len(plan.edges)), plan.max_degree, figures=recorded)

    return score


class QueryAlgorithm(Player):
    """The base of adaptive few-queries algorithms. They score the best matching of the queried edges that exist.

    Define `play(game, state)`, which calls `query`. `state` is what `prepare(instance)` returns, by default the
    instance.

    Examples
    --------
    >>> class Mine(mb.QueryAlgorithm):
    ...     def play(self, game, instance):
    ...         if mb.query(game, 0):
    ...             mb.query(game, 2)
    >>> mb.run("path", Mine, replications=9, engine="inline").alg_mean.tolist()
    [2.0]
    """

    model = "few_queries"
    _advance: ClassVar[Callable[[Any], bool]] = next_replication
    _view_class = QueryView


def _games(instance: Instance, matcher: Matcher | None, log: Array) -> Callable[[Ledger], Game]:
    """Return a factory for each batch's game. It has arrays of its own, as the algorithm may use the simulator's."""
    _, second_end, budgets = budget_ends(instance)
    return partial(
        Game,
        graph=compiled(instance),
        rows=instance.adjacency,
        last=np.zeros(instance.n, np.int64),
        tests=np.zeros(budgets, np.int64),
        asked=np.zeros(instance.m, np.bool_),
        found=np.zeros(1, np.int64),
        second_end=second_end,
        passed=np.zeros(instance.m + 1, np.uint32) if matcher is None else matcher.edges,
        log=log,
        matcher=matcher,
    )


def _pool_referee(algorithm: QueryAlgorithm, simulator: PoolSimulator, streams: Streams) -> Replicator:
    """The referee for a pool of arcs, which logs the passed arcs during play and scores them afterwards.

    Finding the best exchange may need HiGHS, which compiled code cannot call.
    """
    instance = simulator.instance
    rows = _MAX_LOG_BYTES // (instance.m + 1) + 1
    log = np.zeros((rows, instance.m), np.bool_)
    play = replicator_for(algorithm, algorithm.prepare(instance), streams, _games(instance, None, log))

    def play_and_score(first: int, opt: Array) -> Outcome:
        log[: len(opt)] = False
        outcome = play(first, opt)
        for row, passed in enumerate(log[: len(opt)]):
            outcome.alg[row] = simulator.weight(simulator.best(np.flatnonzero(passed)))
        return outcome

    def replicate(first: int, opt: Array) -> Outcome:
        return joined([play_and_score(first + i, opt[i : i + rows]) for i in range(0, len(opt), rows)])

    return replicate


def referee(algorithm: PlanAlgorithm | QueryAlgorithm, simulator: AnySimulator, streams: Streams) -> Replicator:
    if isinstance(algorithm, PlanAlgorithm):
        return algorithm._replicator(simulator, streams)
    if isinstance(simulator, PoolSimulator):
        return _pool_referee(algorithm, simulator, streams)
    instance = simulator.instance
    games = _games(instance, new_matcher(instance), log=np.zeros((0, 0), np.bool_))
    return replicator_for(algorithm, algorithm.prepare(instance), streams, games)
