"""A plan for a pool of arcs: the best of some simple starts, then annealing."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance, budget_ends, tests_at
from matchbench.algorithms.core.progress import advance
from matchbench.algorithms.core.streams import fresh_key
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.programs import best_under_failures
from matchbench.algorithms.kernels.exchange.simulator import PoolSimulator
from matchbench.algorithms.kernels.exchange.structures import structures, whole_within_caps
from matchbench.algorithms.kernels.exchange.survey import cycles_among, survey
from matchbench.algorithms.planners.layout import edges_of, new_layout
from matchbench.algorithms.planners.pools.estimate import new_estimate, refit
from matchbench.algorithms.planners.pools.moves import anneal
from matchbench.algorithms.planners.pools.race import new_race

_WORK_PER_ARC, _MOST_WORK, _SLICES, _SMALL_PROGRAM, _MOST_GREEDY = 2_000_000, 1_800_000_000, 10, 20_000, 200_000


class Stage(NamedTuple):
    """A `share` of the work. The heats are in units of what a planned arc is worth. See `anneal` for the others."""

    share: float
    first_heat: float
    last_heat: float
    screen: float = 0.0
    words: int = 0


# Races teach the estimate, which is then cheap enough to anneal on. Long races have the last word.
_STAGES = (
    Stage(0.08, 0.1, 0.0, screen=1.0, words=8),
    Stage(0.15, 0.2, 0.02),
    Stage(0.07, 0.0, 0.0, screen=0.3, words=32),
    Stage(0.55, 0.16, 0.02),
    Stage(0.15, 0.0, 0.0, screen=0.08, words=192),
)


def _starts(part: Instance, budget: int, total: int, passed: Array, rng: np.random.Generator) -> Iterator[Array]:
    """The cycles that promise most for each new test; and failure-aware exchanges, each on the arcs left."""
    cycles, is_new = cycles_among(part, np.arange(part.m)), np.append(~np.isin(np.arange(part.m), passed), False)
    passes, weight = np.append(part.p_edge * part.p_vertex[part.v], 1.0), np.append(part.weight, 0.0)
    promise = weight[cycles].sum(axis=1) * passes[cycles].prod(axis=1) / (is_new[cycles].sum(axis=1) + 0.01)
    best = cycles[np.argsort(-promise * (1 + 0.01 * rng.random(len(cycles))), kind="stable")[:_MOST_GREEDY]]
    yield whole_within_caps(part, ([arc for arc in row if arc >= 0] for row in best.tolist()), budget, total, passed)
    if len(cycles) + part.m * survey(part).caps[1] <= _SMALL_PROGRAM:
        wanted, left = list[list[int]](), np.arange(part.m)
        for _ in range(budget):
            exchange = left[best_under_failures(part.subgraph(left))[0]]
            wanted, left = wanted + structures(part, exchange), np.setdiff1d(left, exchange[is_new[exchange]])
        yield whole_within_caps(part, wanted, budget, total, passed)


def _search(part: Instance, budget: int, total: int, passed: Array, effort: float, seed: int) -> Array:
    rng, simulator, (giver, taker, size) = np.random.default_rng(seed), PoolSimulator(part), budget_ends(part)
    judge, planned = fresh_key(rng), min(total, budget * len(np.unique(part.v))) + len(passed)
    samples = int(100 + min(effort, 1) * min(20_000, 4e8 / planned**2))

    def judged(arcs: Array) -> tuple[float, Array]:
        return simulator.optimum_among(np.union1d(arcs, passed), judge, 0, samples).mean(), np.setdiff1d(arcs, passed)

    found = [judged(start) for start in _starts(part, budget, total, passed, rng)]
    if work := effort * min(_WORK_PER_ARC * part.m, _MOST_WORK):
        value, start = max(found, key=lambda pair: pair[0])
        plan = new_layout(Instance(size, giver, taker, part.p_edge, weight=part.weight), start, budget, total, passed)
        race, guess, done = new_race(part, fresh_key(rng)), new_estimate(part), 0.0
        # A plan that is too large for the work at hand must not be melted.
        unit = value / max(plan.size[0], 1) * min(work / (50_000 * planned**2), 1) ** 0.5
        for stage in _STAGES:
            for heat in np.linspace(stage.first_heat, stage.last_heat, _SLICES):
                steps = int(work * stage.share / _SLICES)
                anneal(plan, race, guess, steps, float(heat * unit), float(stage.screen * unit), stage.words)
                refit(guess)
                advance(done := done + stage.share / _SLICES)
            found.append(judged(edges_of(plan)))
    return max(reversed(found), key=lambda pair: pair[0])[1]


def plan_pool(instance: Instance, budget: int, total: int | None, passed: Array, effort: float, seed: int) -> Array:
    """The new tests. With one for each donor and patient, and none done, they are exactly the best."""
    if budget == 1 and not len(passed):
        return best_under_failures(instance, total)[0]
    useful = survey(instance).useful.astype(np.int64)
    useful = useful[np.lexsort((instance.v[useful], instance.u[useful]))]
    is_new = ~np.isin(useful, passed)
    most, count = int(tests_at(instance, useful[is_new]).max(initial=0)), int(is_new.sum())
    budget, total = min(budget, most), min(total or count, count)
    if budget == most and total == count:
        return np.sort(useful[is_new])
    return np.sort(useful[_search(instance.subgraph(useful), budget, total, np.flatnonzero(~is_new), effort, seed)])
