"""The search for a plan in a pool of arcs.

Races on samples teach a linear estimate, which is then cheap enough to anneal on. Long races have the last word.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.streams import fresh_key
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.programs import best_under_failures
from matchbench.algorithms.kernels.exchange.simulator import PoolSimulator
from matchbench.algorithms.kernels.exchange.structures import passing_chance, structures
from matchbench.algorithms.kernels.exchange.survey import cycles_among, survey
from matchbench.algorithms.kidney.pool import Exchange, exchange_of
from matchbench.algorithms.models.few_queries.budgets import budget_ends, whole_within_caps
from matchbench.algorithms.planners.driver import Judged, Problem, Stage
from matchbench.algorithms.planners.layout import Layout, edges_of, new_layout
from matchbench.algorithms.planners.pools.estimate import Estimate, new_estimate, refit
from matchbench.algorithms.planners.pools.moves import anneal
from matchbench.algorithms.planners.pools.race import Race, new_race

_WORK_PER_ARC = 2_000_000
_MOST_WORK = 1_800_000_000
_SLICES = 10
_SMALL_PROGRAM = 20_000
"""The most variables at which integer programs are solved for a start."""
_MOST_GREEDY_CYCLES = 200_000


class _Setting(NamedTuple):
    """A stage, with heats in units of what a planned arc is worth. See `moves.anneal` for `screen` and `words`."""

    share: float
    first_heat: float
    last_heat: float
    screen: float = 0.0
    words: int = 0

    @property
    def stage(self) -> Stage:
        return Stage(self.share, np.linspace(self.first_heat, self.last_heat, _SLICES).tolist())


_SETTINGS = (
    _Setting(0.08, 0.1, 0.0, screen=1.0, words=8),
    _Setting(0.15, 0.2, 0.02),
    _Setting(0.07, 0.0, 0.0, screen=0.3, words=32),
    _Setting(0.55, 0.16, 0.02),
    _Setting(0.15, 0.0, 0.0, screen=0.08, words=192),
)


def _promising_cycles(pool: Instance, cycles: Array, is_new: Array, rng: np.random.Generator) -> Iterator[list[int]]:
    """The cycles that promise most for each new test, best first."""
    # A row of `cycles` is filled up with -1, which picks the neutral entry that is appended here.
    weight = np.append(pool.weight, 0.0)[cycles].sum(axis=1)
    chance = np.append(passing_chance(pool), 1.0)[cycles].prod(axis=1)
    new_tests = np.append(is_new, False)[cycles].sum(axis=1)
    promise = weight * chance / (new_tests + 0.01)
    order = np.argsort(-promise * (1 + 0.01 * rng.random(len(cycles))), kind="stable")
    for row in cycles[order[:_MOST_GREEDY_CYCLES]].tolist():
        yield [arc for arc in row if arc >= 0]


def _failure_aware_rounds(pool: Instance, rounds: int, is_new: Array) -> Iterator[list[int]]:
    """The cycles and chains of some failure-aware exchanges, each without the new tests of those before."""
    left = np.arange(pool.m)
    for _ in range(rounds):
        arcs, _value = best_under_failures(pool.subgraph(left))
        exchange = left[arcs]
        yield from structures(pool, exchange)
        left = np.setdiff1d(left, exchange[is_new[exchange]])


def work_for(arcs: int, effort: float) -> float:
    """The steps of a search among so many arcs."""
    return effort * min(_WORK_PER_ARC * arcs, _MOST_WORK)


def _two_sided(pool: Instance) -> Instance:
    """The graph whose vertices are the budgets. It is a pool too, since only a pool may have parallel arcs."""
    givers, patients, budgets = budget_ends(pool)
    sides = Exchange(0, 0, altruist=np.arange(budgets) < pool.n, donors=exchange_of(pool).donors)
    return Instance(budgets, givers, patients, pool.p_edge, weight=pool.weight, exchange=sides)


class PoolSearch:
    """A `driver.Search`, in which each stage goes on from where the one before has ended."""

    ties_go_to_the_latest = True
    _plan: Layout
    _race: Race
    _estimate: Estimate
    _heat_unit: float

    def __init__(self, problem: Problem, effort: float) -> None:
        pool, passed, budget, total = problem
        self._problem = problem
        self._largest_plan = min(total, budget * len(np.unique(pool.v))) + len(passed)
        self._work = work_for(pool.m, effort)
        self.simulator = PoolSimulator(pool)
        self.samples = int(100 + min(effort, 1) * min(20_000, 4e8 / self._largest_plan**2))
        self.stages = [setting.stage for setting in _SETTINGS] if self._work else []

    def starts(self, rng: np.random.Generator) -> Iterator[Array]:
        pool, passed, budget, total = self._problem
        cycles = cycles_among(pool, np.arange(pool.m))
        is_new = ~np.isin(np.arange(pool.m), passed)
        yield whole_within_caps(pool, _promising_cycles(pool, cycles, is_new, rng), budget, total, passed)
        _, longest_chain = survey(pool).caps
        if len(cycles) + pool.m * longest_chain <= _SMALL_PROGRAM:
            yield whole_within_caps(pool, _failure_aware_rounds(pool, budget, is_new), budget, total, passed)

    def begin(self, stage: int, best: Judged, rng: np.random.Generator) -> None:
        if stage > 0:
            return
        pool, passed, budget, total = self._problem
        self._plan = new_layout(_two_sided(pool), best.tests, budget, total, passed)
        self._race = new_race(pool, fresh_key(rng))
        self._estimate = new_estimate(pool)
        worth_of_an_arc = best.value / max(self._plan.size[0], 1)
        # A plan that is too large for the work at hand must not be melted.
        self._heat_unit = worth_of_an_arc * min(self._work / (50_000 * self._largest_plan**2), 1) ** 0.5

    def anneal(self, stage: int, heat: float) -> None:
        setting = _SETTINGS[stage]
        steps = int(self._work * setting.share / _SLICES)
        screen = float(setting.screen * self._heat_unit)
        anneal(self._plan, self._race, self._estimate, steps, float(heat * self._heat_unit), screen, setting.words)
        refit(self._estimate)

    def tests(self) -> Array:
        return edges_of(self._plan)
