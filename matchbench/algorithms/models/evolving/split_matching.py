"""Split-Matching: Algorithm 2 of Akrida et al., "Matching in Stochastically Evolving Graphs".

OPT(G|e) is the expected optimum given that edge e is matched today, and OPT(G|nothing) given that nothing more is.
"""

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
from matchbench.algorithms.models.evolving.tables import TIE_TOLERANCE, Policy, split_policy

_MAX_EXACT_ENTRIES = 2**24
"""The limit on scenarios times 2^vertices in exact mode, which holds a table over all subsets for each scenario."""


class Workspace(NamedTuple):
    """The working memory of the sampled algorithm."""

    graph: Graph
    """The instance's arrays."""
    by_first_end: Array
    """All the edges, sorted by `u` so that `count_forbidden` can share its searches."""
    candidates: Array
    """A prefix of this array lists the edges that can be taken at this moment."""
    score: Array
    """`score[i]` is OPT(G|e) for e = `candidates[i]`, summed over the samples."""
    last: Array
    """`last[s, v]` is the last day of v in sample s, or ABSENT if v is matched or dead."""
    matcher: Matcher
    """The solver for the samples' maximum matchings."""
    now: Bank
    """The samples from today on, with their matchings. It is used only with `repair`."""
    later: Bank
    """The same samples from tomorrow on, for OPT(G|nothing)."""
    repair: bool
    """Whether the samples' matchings are repaired after each edge, instead of being solved again."""


@helper
def _draw_futures(game: Game, space: Workspace, key: Key) -> None:
    """Draw each sample's last days, conditional on which vertices are waiting today or have yet to arrive."""
    day = today(game)
    for v in range(space.last.shape[1]):
        remains = space.graph.arrival[v] > day or is_waiting(game, v)
        for sample in range(len(space.last)):
            space.last[sample, v] = last_day(space.graph, draw(key, sample), v, day) if remains else ABSENT


@subroutine
def _solve(space: Workspace, sample: int, day: int) -> tuple[int, int]:
    """Find a maximum matching of the sample's edges that can be taken on `day` or later.

    Returns the number of those edges, and the size of the matching.
    """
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
    """Compute the sums of `_score_anew` from the stored matchings, on an unweighted graph.

    Taking an edge lowers a sample's optimum by 1 if no maximum matching contains it, and otherwise by 0.
    """
    now = space.now
    optimum = 0.0
    waiting = 0.0
    for sample, last in enumerate(space.last):
        count_forbidden(now, sample, space.graph.u, space.graph.v, space.candidates[:count], space.score)
        # `count_forbidden` overwrote the labels, which also mark the removed vertices, so restore them.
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
    """The first candidate that is in a maximum matching of every sample, or -1. No other move can score higher."""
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
    # If the edge ties with waiting, up to rounding, it is taken.
    return -1 if space.score[best] < waiting * (1 - TIE_TOLERANCE) else as_int(space.candidates[best])


@helper
def _play_day(game: Game, space: Workspace) -> None:
    day = today(game)
    count = open_edges(game, space.by_first_end, space.candidates)
    if count == 0:
        return
    _draw_futures(game, space, own_key(game))
    if space.repair:
        _fill_bank(space, space.now, day)
    # Usually some edge loses nothing in any sample. The scores and the `later` bank are computed only once none does.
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
    """Each day, keep taking the edge e with the largest OPT(G|e), until OPT(G|nothing) is larger."""

    samples: int = 200
    """The number of futures over which the expectations are averaged. They are drawn daily, for all candidates."""
    exact: bool = False
    """Whether to use the true expectations instead of samples."""
    repair: bool = True
    """Whether unweighted samples are repaired after each edge.

    Otherwise, and always with weights, they are solved again. The decisions are the same.
    """
    more_today: bool = True
    """Whether an edge's score assumes that more edges may be matched on the same day.

    The paper never defines the score. False is its other possible reading, and needs `exact`.
    """

    def __post_init__(self) -> None:
        at_least(self, samples=1)
        require(self.more_today or self.exact, "more_today=false needs exact=true")

    @property
    def deterministic(self) -> bool:
        return self.exact

    def _check_table(self, instance: Instance) -> None:
        super()._check_table(instance)
        require(
            scenario_count(instance) * 2**instance.n <= _MAX_EXACT_ENTRIES,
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
