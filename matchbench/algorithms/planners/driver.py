"""The search that both planners run: take the best of some simple plans, and anneal it in stages.

Each start, and the plan at the end of each stage, is judged on the same simulated realisations. The best one wins, so
a stage that goes astray costs nothing but time.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.progress import advance
from matchbench.algorithms.core.streams import fresh_key
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.few_queries.referee import AnySimulator


def places_of(edges: Array, among: Array) -> Array:
    """The numbers that some edges have in the subgraph of the edges `among`."""
    return np.flatnonzero(np.isin(among, edges))


class Problem(NamedTuple):
    """Choose at most `budget` new tests at each vertex, and `total` in all, beside those that have `passed`."""

    instance: Instance
    passed: Array
    budget: int
    total: int


class Judged(NamedTuple):
    """A plan's mean on the judge's samples, and its new tests."""

    value: float
    tests: Array


class Stage(NamedTuple):
    """A `share` of the work, in equal slices: one for each of the `heats`, which are in the search's own unit."""

    share: float
    heats: Sequence[float]


class Search(Protocol):
    """What the driver needs of a search. Its plans are judged on `samples` realisations of the `simulator`."""

    @property
    def simulator(self) -> AnySimulator: ...

    @property
    def samples(self) -> int: ...

    @property
    def stages(self) -> Sequence[Stage]: ...

    @property
    def ties_go_to_the_latest(self) -> bool: ...

    def starts(self, rng: np.random.Generator) -> Iterable[Array]:
        """Plans that are quick to make."""

    def begin(self, stage: int, best: Judged, rng: np.random.Generator) -> None:
        """Get ready for the stage of this number. `best` is the best plan so far."""

    def anneal(self, stage: int, heat: float) -> None:
        """Do one slice of the stage's work."""

    def tests(self) -> Array:
        """The edges of the plan as it now stands."""


def _best(plans: Iterable[Judged]) -> Judged:
    """The first of those with the greatest value."""
    return max(plans, key=lambda plan: plan.value)


def run_search(search: Search, problem: Problem, seed: int) -> Array:
    """The new tests of the best plan that the search meets."""
    rng = np.random.default_rng(seed)
    judge_key = fresh_key(rng)

    def judged(tests: Array) -> Judged:
        values = search.simulator.optimum_among(np.union1d(tests, problem.passed), judge_key, 0, search.samples)
        return Judged(float(values.mean()), np.setdiff1d(tests, problem.passed))

    found = [judged(tests) for tests in search.starts(rng)]
    done = 0.0
    for number, stage in enumerate(search.stages):
        search.begin(number, _best(found), rng)
        for heat in stage.heats:
            search.anneal(number, heat)
            done += stage.share / len(stage.heats)
            advance(done)
        found.append(judged(search.tests()))
    return _best(reversed(found) if search.ties_go_to_the_latest else found).tests
