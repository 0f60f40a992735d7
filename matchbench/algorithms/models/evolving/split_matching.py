"""Algorithm 2 of Akrida et al., "Matching in Stochastically Evolving Graphs"."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from matchbench.algorithms.core.errors import at_least, require
from matchbench.algorithms.core.graph import Graph
from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.core.ledger import own_key
from matchbench.algorithms.core.realisation import ABSENT, last_day
from matchbench.algorithms.core.streams import draw
from matchbench.algorithms.jit.arrays import Array, Key, as_int
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.kernels.matching.bank import Bank, check_bank_size, deposit, new_bank, remove_pair
from matchbench.algorithms.kernels.matching.blossom import REMOVED, UNSEEN
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, matched_weight, new_matcher
from matchbench.algorithms.models.evolving.allowed import count_forbidden, is_allowed_in
from matchbench.algorithms.models.evolving.exact import TablePolicy
from matchbench.algorithms.models.evolving.rules import (
    Game,
    is_waiting,
    next_day,
    next_replication,
    open_edges,
    take,
    today,
)
from matchbench.algorithms.models.evolving.scenarios import scenario_count
from matchbench.algorithms.models.evolving.tables import Policy, split_policy


class Workspace(NamedTuple):
    """The algorithm's state. `score[i]` belongs to `candidates[i]`, and `last[s]` holds the last days in sample s.

    The bank `now` has the samples whole, and `later` has them from tomorrow on.
    """

    graph: Graph
    by_first_end: Array
    candidates: Array
    score: Array
    last: Array
    matcher: Matcher
    now: Bank
    later: Bank
    repair: bool


@helper
def _draw_futures(game: Game, space: Workspace, key: Key) -> None:
    """Draw each sample's last days, given who is waiting today and who is still to come."""
    day = today(game)
    for v in range(space.last.shape[1]):
        remains = space.graph.arrival[v] > day or is_waiting(game, v)
        for sample in range(len(space.last)):
            space.last[sample, v] = last_day(space.graph, draw(key, sample), v, day) if remains else ABSENT


@subroutine
def _solve(space: Workspace, sample: int, day: int) -> tuple[int, int]:
    """Match the sample's edges that can be taken on `day` or later. Return their number and the matching's."""
    graph = space.graph
    last = space.last[sample]
    count = 0
    for edge in range(len(graph.u)):
        space.matcher.edges[np.uint32(count)] = edge
        count += min(last[graph.u[edge]], last[graph.v[edge]]) >= max(graph.opens[edge], day)
    return count, match(space.matcher, count, FIXED_TIES)


@helper
def _optimum_from(space: Workspace, sample: int, day: int) -> float:
    _, size = _solve(space, sample, day)
    return matched_weight(space.matcher, size)


@helper
def _score_anew(space: Workspace, count: int, day: int) -> float:
    """Sum OPT(G|e) over the samples into `score`, and return the sum of OPT(G|nothing)."""
    waiting = 0.0
    for sample, last in enumerate(space.last):
        waiting += _optimum_from(space, sample, day + 1)
        for i, edge in enumerate(space.candidates[:count]):
            u, v = space.graph.u[edge], space.graph.v[edge]
            last_of_u = last[u]
            last_of_v = last[v]
            last[u] = last[v] = ABSENT
            space.score[i] += space.graph.weight[edge] + _optimum_from(space, sample, day)
            last[u] = last_of_u
            last[v] = last_of_v
    return waiting


@helper
def _score_from_banks(space: Workspace, count: int) -> float:
    """The same sums as `_score_anew`'s: taking an edge costs 1 exactly where no maximum matching has it."""
    now = space.now
    optimum = 0.0
    waiting = 0.0
    for sample, last in enumerate(space.last):
        count_forbidden(now, sample, space.graph.u, space.graph.v, space.candidates[:count], space.score)
        # The count has used the labels, which also say who is gone.
        for v in range(len(last)):
            now.forest.label[v] = REMOVED if last[v] == ABSENT else UNSEEN
        optimum += now.size[sample]
        waiting += space.later.size[sample]
    for i in range(count):
        space.score[i] = optimum - space.score[i]
    return waiting


@subroutine
def _fill_bank(space: Workspace, bank: Bank, day: int) -> None:
    for sample in range(len(space.last)):
        listed, size = _solve(space, sample, day)
        deposit(bank, sample, space.matcher, listed, size)


@helper
def _first_without_loss(space: Workspace, count: int) -> int:
    """The first candidate that every sample can match at no loss, or -1. Nothing scores more, not even waiting."""
    for edge in space.candidates[:count]:
        u, v = space.graph.u[edge], space.graph.v[edge]
        sample = 0
        while sample < len(space.last) and is_allowed_in(space.now, sample, u, v):
            sample += 1
        if sample == len(space.last):
            return as_int(edge)
    return -1


@helper
def _best_by_score(space: Workspace, count: int, day: int) -> int:
    """The candidate of the highest score, or -1 if waiting is better."""
    space.score[:count] = 0.0
    waiting = _score_from_banks(space, count) if space.repair else _score_anew(space, count, day)
    best = 0
    for i in range(count):
        if space.score[i] > space.score[best]:
            best = i
    # A tie, up to rounding, goes to taking the edge.
    return -1 if space.score[best] < waiting * (1 - 1e-12) else as_int(space.candidates[best])


@helper
def _play_day(game: Game, space: Workspace) -> None:
    day = today(game)
    count = open_edges(game, space.by_first_end, space.candidates)
    if count == 0:
        return
    _draw_futures(game, space, own_key(game))
    if space.repair:
        _fill_bank(space, space.now, day)
    # Most choices cost nothing in any sample. Until one does, there are no scores, and no need of the later bank.
    has_scored = False
    while count:
        edge = _first_without_loss(space, count) if space.repair and not has_scored else -1
        if edge < 0:
            if space.repair and not has_scored:
                _fill_bank(space, space.later, day + 1)
            has_scored = True
            edge = _best_by_score(space, count, day)
        if edge < 0:
            return
        take(game, edge)
        u, v = space.graph.u[edge], space.graph.v[edge]
        space.last[:, u] = space.last[:, v] = ABSENT
        if space.repair:
            remove_pair(space.now, u, v)
            if has_scored:
                remove_pair(space.later, u, v)
        count = open_edges(game, space.candidates[:count], space.candidates)


@routine
def _play(game: Game, space: Workspace) -> None:
    while next_replication(game):
        while next_day(game):
            _play_day(game, space)


@dataclass(frozen=True)
class SplitMatching(TablePolicy):
    """Each day, keep taking the edge e of largest OPT(G|e) until OPT(G|nothing) is larger.

    The expectations are means over `samples` futures, drawn each day and shared by all candidates,
    or with `exact` the true values. Unweighted samples are repaired after each edge; with weights
    or `repair=False` they are solved anew, to the same effect. The paper never defines an edge's
    score. `more_today=False` is the other reading, in which nothing more is matched that day; it needs `exact`.
    """

    samples: int = 200
    exact: bool = False
    repair: bool = True
    more_today: bool = True

    def __post_init__(self) -> None:
        at_least(self, samples=1)
        require(self.more_today or self.exact, "more_today=false needs exact=true")

    @property
    def deterministic(self) -> bool:
        return self.exact

    def _check_table(self, instance: Instance) -> None:
        super()._check_table(instance)
        require(
            scenario_count(instance) * 2**instance.n <= 2**24,
            "too large for exact Split-Matching, which takes up to 2^24 for scenarios times 2^vertices",
        )

    def _policy(self, instance: Instance, exact: bool) -> Policy:
        return split_policy(instance, exact, self.more_today)

    def settle(self, instance: Instance) -> Self:
        if self.exact:
            return super().settle(instance)
        check_bank_size(instance, self.samples)
        return self

    def prepare(self, instance: Instance) -> Any:
        if self.exact:
            return super().prepare(instance)
        repair = self.repair and not instance.weighted
        samples_kept = self.samples if repair else 0
        return Workspace(
            graph=compiled(instance),
            by_first_end=np.argsort(instance.u, kind="stable").astype(np.uint32),
            candidates=np.zeros(instance.m + 1, np.uint32),
            score=np.zeros(instance.m),
            last=np.zeros((self.samples, instance.n), np.int64),
            matcher=new_matcher(instance),
            now=new_bank(instance, samples_kept),
            later=new_bank(instance, samples_kept),
            repair=repair,
        )

    def _play_all(self, game: Game, state: Any) -> None:
        if self.exact:
            super()._play_all(game, state)
        else:
            _play(game, state)
