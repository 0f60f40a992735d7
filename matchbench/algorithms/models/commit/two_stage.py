"""The 0.573-approximation in section 3 of Costello, Tetali and Tripathi, "Stochastic Matching with Commitment" (2012).

An edge's q is the probability that it is in the maximum matching of the residual graph, so q/p is that probability
given that the edge exists. The first stage probes edges with a high q/p, since taking them loses little against the
optimum. The second stage splits the vertices at random into two halves, lets each left vertex probe its edges into the
right half, and then repeats on what remains of the right half.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from matchbench.algorithms.core.errors import at_least, require
from matchbench.algorithms.core.hidden.all_pairs import require_independent_edges
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.ledger import own_key
from matchbench.algorithms.core.realisation import edge_coin, tie_key
from matchbench.algorithms.core.streams import shuffle
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, pasted, routine
from matchbench.algorithms.kernels.matching.bank import (
    Bank,
    check_bank_size,
    deposit,
    new_bank,
    remove_edge,
    remove_pair,
)
from matchbench.algorithms.kernels.matching.matcher import Matcher, match, new_matcher
from matchbench.algorithms.models.commit.greedy_commit import by_decreasing, probe_in_order
from matchbench.algorithms.models.commit.order_sampler import Events, new_events, sample_order
from matchbench.algorithms.models.commit.referee import CommitAlgorithm
from matchbench.algorithms.models.commit.rules import Game, is_candidate, next_replication, probe


class Workspace(NamedTuple):
    """The algorithm's arrays and parameters, in a form that compiled code can read."""

    p: Array
    """Each edge's probability."""
    by_probability: Array
    """The edges with p > 0, by decreasing p."""
    candidates: Array
    """A prefix of this array lists the edges that could be probed at the latest estimate."""
    q: Array
    """The latest estimate of q, by edge number. It is up to date only for the listed candidates."""
    pool: Array
    """The vertices that are still in the second stage: the paper's X."""
    on_right: Array
    """Whether each vertex is in the right half of the current split."""
    matcher: Matcher
    """The solver for the samples' maximum matchings."""
    bank: Bank
    """How often the samples match each edge, and with `repair` the samples and their matchings."""
    events: Events
    """The workspace of the order sampler."""
    samples: int
    """As in `TwoStage`."""
    alpha: float
    """As in `TwoStage`."""
    zeta: float
    """As in `TwoStage`."""
    repair: bool
    """As in `TwoStage`."""
    finish: bool
    """As in `TwoStage`."""
    halvings: int
    """As in `TwoStage`, with the number of vertices standing for no limit."""


@pasted
def _solve_samples(game: Game, space: Workspace, candidates: int) -> None:
    """Draw new samples of the candidate edges, and count in the bank how often each edge is matched."""
    matcher = space.matcher
    space.bank.uses[:] = 0
    for sample in range(space.samples):
        key = own_key(game)
        count = 0
        for i in range(candidates):
            matcher.edges[np.uint32(count)] = space.candidates[i]
            count += edge_coin(game.graph, key, space.candidates[i])
        size = match(matcher, count, tie_key(key))
        if space.repair:
            deposit(space.bank, sample, matcher, count, size)
        else:
            for i in range(size):
                space.bank.uses[matcher.matched[i]] += 2


@pasted
def _estimate(game: Game, space: Workspace, listed: int, solve: bool) -> tuple[int, float]:
    """Estimate q on the residual graph. Return the number of candidates and their E[OPT]."""
    count = 0
    for i in range(listed):
        edge = space.candidates[i]
        space.candidates[count] = edge
        count += is_candidate(game, edge)
    if solve:
        _solve_samples(game, space, count)
    optimum = 0.0
    for edge in space.candidates[:count]:
        space.q[edge] = space.bank.uses[edge] / (2 * space.samples)
        optimum += space.q[edge]
    return count, optimum


@helper
def _best_ratio_edge(game: Game, space: Workspace, count: int) -> int:
    """The candidate edge with the largest q/p, or -1 if that ratio is below alpha."""
    best = -1
    ratio = 0.0
    for edge in space.candidates[:count]:
        if space.q[edge] > ratio * space.p[edge] and is_candidate(game, edge):
            best = as_int(edge)
            ratio = space.q[edge] / space.p[edge]
    return best if ratio >= space.alpha else -1


@pasted
def _first_stage(game: Game, space: Workspace) -> None:
    """Repeatedly probe the edge with the largest q/p, until a fresh estimate has no edge with q/p >= alpha."""
    count = len(space.by_probability)
    for i in range(count):
        space.candidates[i] = space.by_probability[i]
    needs_samples = True
    while True:
        count, optimum = _estimate(game, space, count, needs_samples)
        needs_samples = not space.repair
        for probes_so_far in range(max(int(space.zeta * optimum), 1)):
            edge = _best_ratio_edge(game, space, count)
            if edge < 0:
                if probes_so_far == 0:
                    return
                break
            found = probe(game, edge)
            if space.repair and found:
                remove_pair(space.bank, game.graph.u[edge], game.graph.v[edge])
            elif space.repair:
                remove_edge(space.bank, game.graph.u[edge], game.graph.v[edge])


@helper
def _list_edges(game: Game, space: Workspace, v: int) -> int:
    """Write v's candidate edges into the right half to `space.events`, and return how many there are."""
    events = space.events
    k = 0
    for edge in game.rows.edge[game.rows.start[v] : game.rows.start[v + 1]]:
        other_end = game.graph.u[edge] ^ game.graph.v[edge] ^ v
        if space.on_right[other_end] and space.p[edge] > 0 and is_candidate(game, edge):
            events.name[k] = edge
            events.p[k] = space.p[edge]
            events.r[k] = space.q[edge]
            k += 1
    return k


@pasted
def _sample_and_match(game: Game, space: Workspace, v: int) -> None:
    """Probe v's edges into the right half in an order that meets Corollary 1's targets."""
    events = space.events
    k = _list_edges(game, space, v)
    total = 0.0
    for i in range(k):
        total += events.r[i]
    if total > 0:
        for i in range(k):
            events.r[i] *= -math.expm1(-total / space.alpha) / total
    sample_order(events, k, own_key(game))
    for i in range(k):
        if probe(game, events.name[i]):
            return


@pasted
def _second_stage(game: Game, space: Workspace) -> None:
    pool = space.pool
    size = len(pool)
    for v in range(size):
        pool[v] = v
    for _ in range(space.halvings):
        if size <= 1:
            return
        shuffle(pool, size, own_key(game))
        right = size // 2
        for i in range(size):
            space.on_right[pool[i]] = i < right
        for i in range(right, size):
            _sample_and_match(game, space, pool[i])
        # The next pool consists of the right vertices that still have a candidate edge within the right half.
        size = 0
        for i in range(right):
            v = pool[i]
            pool[size] = v
            space.on_right[v] = _list_edges(game, space, v) > 0
            size += space.on_right[v]


@routine
def _play(game: Game, space: Workspace) -> None:
    ledger = game.ledger
    while next_replication(game):
        row = ledger.state[0].row
        _first_stage(game, space)
        ledger.extras[0, row] = ledger.alg[row]
        _second_stage(game, space)
        ledger.extras[1, row] = ledger.alg[row] - ledger.extras[0, row]
        if space.finish:
            probe_in_order(game, space.by_probability)


@dataclass(frozen=True)
class TwoStage(CommitAlgorithm):
    """Probe the edge with the largest q/p while q/p >= `alpha`, and then match across random halvings."""

    samples: int = 200
    """The number of simulated graphs from which each replication estimates q: the paper's C."""
    alpha: float = 0.255
    """The threshold on q/p below which the first stage ends."""
    zeta: float = 0.0
    """Above 0, up to zeta E[OPT] probes are made on one estimate of q. This is the batching of Appendix F."""
    repair: bool = True
    """Whether the samples' matchings are repaired after each probe. Otherwise new samples are drawn and solved."""
    finish: bool = False
    """Whether the edges that remain after the second stage are probed greedily."""
    halvings: int | None = None
    """The most halvings in the second stage, or None for no limit."""

    @property
    def _extras(self) -> Mapping[str, Any]:
        return {"stage1_share": "share", "stage2_share": "share"}

    def __post_init__(self) -> None:
        at_least(self, samples=1, halvings=0)
        require(0 < self.alpha <= 1, f"alpha must be above 0 and at most 1, not {self.alpha}")
        require(0 <= self.zeta <= 1, f"zeta must be between 0 and 1, not {self.zeta}")

    @property
    def _samples_kept(self) -> int:
        return self.samples if self.repair else 0

    def settle(self, instance: Instance) -> Self:
        require_independent_edges(instance)
        require(instance.patience is None, "its analysis and its probes take no account of patience")
        check_bank_size(instance, self._samples_kept)
        return self

    def _guarantee(self, instance: Instance) -> float | None:
        return None if instance.weighted or self.halvings is not None else 0.573

    def prepare(self, instance: Instance) -> Workspace:
        return Workspace(
            p=instance.p_edge.copy(),
            by_probability=by_decreasing(instance, instance.p_edge),
            candidates=np.zeros(instance.m, np.uint32),
            q=np.zeros(instance.m),
            pool=np.zeros(instance.n, np.int64),
            on_right=np.zeros(instance.n, np.bool_),
            matcher=new_matcher(instance, weighted=False),
            bank=new_bank(instance, self._samples_kept),
            events=new_events(instance.n),
            samples=self.samples,
            alpha=float(self.alpha),
            zeta=float(self.zeta),
            repair=self.repair,
            finish=self.finish,
            halvings=instance.n if self.halvings is None else self.halvings,
        )

    def _play_all(self, game: Game, state: Workspace) -> None:
        _play(game, state)
