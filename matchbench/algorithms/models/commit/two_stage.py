"""The 0.573 algorithm: section 3 of Costello, Tetali and Tripathi, "Stochastic Matching with Commitment".

An edge's q is its chance of being in a maximum matching of what is left, so q/p is that chance given that it exists.
The first stage probes edges whose q/p is high, which costs the optimum little. The second splits the vertices into
two halves at random, lets each on the left try its edges into the right, and goes on with what is left of the right.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from matchbench.algorithms.core.errors import at_least, require
from matchbench.algorithms.core.graph import Adjacency, Graph
from matchbench.algorithms.core.hidden.all_pairs import require_independent_edges
from matchbench.algorithms.core.instance import Instance, compiled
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
    """`q` holds the current estimates for the edges listed in `candidates`; `pool` is the paper's X."""

    graph: Graph
    rows: Adjacency
    p: Array
    by_probability: Array
    candidates: Array
    q: Array
    pool: Array
    on_right: Array
    matcher: Matcher
    bank: Bank
    events: Events
    samples: int
    alpha: float
    zeta: float
    repair: bool
    finish: bool
    halvings: int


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
            count += edge_coin(space.graph, key, space.candidates[i])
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
def _safest(game: Game, space: Workspace, count: int) -> int:
    """The candidate of largest q/p, if that is at least alpha; else -1."""
    best = -1
    ratio = 0.0
    for edge in space.candidates[:count]:
        if space.q[edge] > ratio * space.p[edge] and is_candidate(game, edge):
            best = as_int(edge)
            ratio = space.q[edge] / space.p[edge]
    return best if ratio >= space.alpha else -1


@pasted
def _first_stage(game: Game, space: Workspace) -> None:
    """Probe the safest edge, until a fresh estimate shows none that is safe."""
    count = len(space.by_probability)
    for i in range(count):
        space.candidates[i] = space.by_probability[i]
    needs_samples = True
    while True:
        count, optimum = _estimate(game, space, count, needs_samples)
        needs_samples = not space.repair
        for probes_so_far in range(max(int(space.zeta * optimum), 1)):
            edge = _safest(game, space, count)
            if edge < 0:
                if probes_so_far == 0:
                    return
                break
            found = probe(game, edge)
            if space.repair and found:
                remove_pair(space.bank, space.graph.u[edge], space.graph.v[edge])
            elif space.repair:
                remove_edge(space.bank, space.graph.u[edge], space.graph.v[edge])


@helper
def _list_edges(game: Game, space: Workspace, v: int) -> int:
    """Make events of v's candidate edges into the right half, and return their number."""
    events = space.events
    k = 0
    for edge in space.rows.edge[space.rows.start[v] : space.rows.start[v + 1]]:
        other_end = space.graph.u[edge] ^ space.graph.v[edge] ^ v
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
        # The next pool is those on the right that still have a candidate edge within it.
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
    """Probe the edge likeliest to be in the optimum while q/p >= `alpha`; then halve and sample.

    Each replication estimates q from `samples` (C) simulated graphs of its own. After each probe
    their matchings are repaired, or with `repair=False` new samples are drawn and solved.
    `zeta` > 0 is Appendix F's batching: up to zeta E[OPT] probes on one estimate. `finish` ends
    by probing greedily what the algorithm leaves. `halvings` stops the second stage after so many.
    """

    samples: int = 200
    alpha: float = 0.255
    zeta: float = 0.0
    repair: bool = True
    finish: bool = False
    halvings: int | None = None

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
            graph=compiled(instance),
            rows=instance.adjacency,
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
