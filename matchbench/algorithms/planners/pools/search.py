"""The search for a plan in a pool of arcs.

Stages of two kinds alternate. In one, moves are raced on samples, and the results fit a linear estimate of a plan's
value. In the other, the search anneals on that estimate, which is much cheaper. The last stage uses long races.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.streams import fresh_key
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.programs import best_under_failures
from matchbench.algorithms.kernels.exchange.simulator import PoolSimulator
from matchbench.algorithms.kernels.exchange.structures import passing_chance, product_along, structures, sum_along
from matchbench.algorithms.kernels.exchange.survey import cycles_among, survey
from matchbench.algorithms.kidney.pool import Exchange, exchange_of
from matchbench.algorithms.models.few_queries.budgets import budget_ends, whole_within_caps
from matchbench.algorithms.planners.driver import AnnealingSearch, Problem, ScoredPlan, Stage
from matchbench.algorithms.planners.layout import new_layout
from matchbench.algorithms.planners.pools.estimate import Estimate, new_estimate, refit
from matchbench.algorithms.planners.pools.moves import anneal
from matchbench.algorithms.planners.pools.race import Race, new_race

_WORK_PER_ARC = 2_000_000
"""Steps of the search for each arc of the pool, at effort 1."""
_MAX_WORK = 1_800_000_000
"""The most steps of a search at effort 1."""
_SLICES = 10
"""The number of temperatures in each stage. The estimate is refitted after each."""
_MAX_PROGRAM_VARIABLES = 20_000
"""Integer programs give a starting plan only if they have at most about this many variables."""
_MAX_GREEDY_CYCLES = 200_000
"""The most cycles that the greedy starting plan considers."""
_FULL_TEMPERATURE_WORK = 50_000
"""With fewer steps than this times the squared size of the largest plan, all temperatures are scaled down."""


class _StageSettings(NamedTuple):
    """The parameters of one stage. Temperatures are in units of the mean value of a planned arc."""

    share: float
    """The stage's share of the search's work."""
    first_temperature: float
    """The temperature of the stage's first slice."""
    last_temperature: float
    """The temperature of its last slice."""
    screen: float = 0.0
    """The temperature at which the estimate screens a move before it is raced."""
    words: int = 0
    """The most batches of 64 samples in a race. With 0 there are no races, and the estimate decides."""

    @property
    def stage(self) -> Stage:
        return Stage(self.share, np.linspace(self.first_temperature, self.last_temperature, _SLICES).tolist())


_SCHEDULE = (
    _StageSettings(0.08, 0.1, 0.0, screen=1.0, words=8),
    _StageSettings(0.15, 0.2, 0.02),
    _StageSettings(0.07, 0.0, 0.0, screen=0.3, words=32),
    _StageSettings(0.55, 0.16, 0.02),
    _StageSettings(0.15, 0.0, 0.0, screen=0.08, words=192),
)
"""The annealing schedule."""


def _promising_cycles(pool: Instance, cycles: Array, is_new: Array, rng: np.random.Generator) -> Iterator[list[int]]:
    """The cycles with the highest expected weight per new test, best first."""
    weight = sum_along(cycles, pool.weight)
    probability = product_along(cycles, passing_chance(pool))
    new_tests = sum_along(cycles, is_new)
    score = weight * probability / (new_tests + 0.01)
    order = np.argsort(-score * (1 + 0.01 * rng.random(len(cycles))), kind="stable")
    for row in cycles[order[:_MAX_GREEDY_CYCLES]].tolist():
        yield [arc for arc in row if arc >= 0]


def _failure_aware_rounds(pool: Instance, rounds: int, is_new: Array) -> Iterator[list[int]]:
    """The cycles and chains of successive failure-aware exchanges, each without the new tests of the earlier ones."""
    left = np.arange(pool.m)
    for _ in range(rounds):
        arcs, _value = best_under_failures(pool.subgraph(left))
        exchange = left[arcs]
        yield from structures(pool, exchange)
        left = np.setdiff1d(left, exchange[is_new[exchange]])


def work_for(arcs: int, effort: float) -> float:
    """The number of steps of a search in a pool with this many arcs."""
    return effort * min(_WORK_PER_ARC * arcs, _MAX_WORK)


def _two_sided(pool: Instance) -> Instance:
    """The bipartite graph of donors and patients, which has one vertex for each budget.

    It is built as a pool of arcs, since only a pool may have parallel arcs.
    """
    givers, patients, budgets = budget_ends(pool)
    sides = Exchange(0, 0, altruist=np.arange(budgets) < pool.n, donors=exchange_of(pool).donors)
    return Instance(budgets, givers, patients, pool.p_edge, weight=pool.weight, exchange=sides)


class PoolSearch(AnnealingSearch):
    """A search in which each stage continues from the last plan of the previous stage."""

    _prefers_latest_on_ties = True
    _race: Race
    _estimate: Estimate

    def __init__(self, problem: Problem, effort: float) -> None:
        pool, passed, budget, total = problem
        self._problem = problem
        self._largest_plan = min(total, budget * len(np.unique(pool.v))) + len(passed)
        self._work = work_for(pool.m, effort)
        self._simulator = PoolSimulator(pool)
        self._samples = int(100 + min(effort, 1) * min(20_000, 4e8 / self._largest_plan**2))
        self._stages = [setting.stage for setting in _SCHEDULE] if self._work else []

    def _starts(self, rng: np.random.Generator) -> Iterator[Array]:
        pool, passed, budget, total = self._problem
        cycles = cycles_among(pool, np.arange(pool.m))
        is_new = ~np.isin(np.arange(pool.m), passed)
        yield whole_within_caps(pool, _promising_cycles(pool, cycles, is_new, rng), budget, total, passed)
        _, longest_chain = survey(pool).caps
        if len(cycles) + pool.m * longest_chain <= _MAX_PROGRAM_VARIABLES:
            yield whole_within_caps(pool, _failure_aware_rounds(pool, budget, is_new), budget, total, passed)

    def _begin(self, stage: int, best: ScoredPlan, rng: np.random.Generator) -> None:
        if stage > 0:
            return
        pool, passed, budget, total = self._problem
        self._plan = new_layout(_two_sided(pool), best.tests, budget, total, passed)
        self._race = new_race(pool, fresh_key(rng))
        self._estimate = new_estimate(pool)
        value_per_arc = best.value / max(self._plan.size[0], 1)
        # A high temperature would break up a large plan that there is too little work to rebuild.
        work_share = min(self._work / (_FULL_TEMPERATURE_WORK * self._largest_plan**2), 1)
        self._temperature_unit = value_per_arc * work_share**0.5

    def _anneal(self, stage: int, temperature: float) -> None:
        setting = _SCHEDULE[stage]
        steps = int(self._work * setting.share / _SLICES)
        screen = float(setting.screen * self._temperature_unit)
        scaled = float(temperature * self._temperature_unit)
        anneal(self._plan, self._race, self._estimate, steps, scaled, screen, setting.words)
        refit(self._estimate)
