"""Exact values in the evolving model, and the limits within which they are computed."""

import math
from typing import Self

from matchbench.algorithms.core.errors import TooManyStates, require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Algorithm, Effort, Exact
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.evolving import twins
from matchbench.algorithms.models.evolving.referee import EvolvingAlgorithm, lives_of
from matchbench.algorithms.models.evolving.rules import Game
from matchbench.algorithms.models.evolving.scenarios import mean_optimum, scenario_count, scenarios
from matchbench.algorithms.models.evolving.tables import Policy, best_policy, play_table

MAX_VERTICES = 20
"""The most vertices for which a policy is tabulated. A table has an entry for every subset of the vertices."""
MAX_TABLE = 2**25
"""The most entries in a policy's table, which has the number of days times 2^vertices."""
MAX_SCENARIOS = 2**20
"""The most scenarios that are enumerated for E[OPT]. Each needs a maximum matching."""
MAX_FRACTION_VERTICES = 12
"""The most vertices for which the tables are computed in exact fractions, which are much slower than floats.

Larger instances are solved by counting twins where that is possible.
"""
MAX_FRACTION_SCENARIOS = 2**16
"""The most scenarios for which the values are computed in exact fractions."""


def check_tables(instance: Instance) -> None:
    days = len(lives_of(instance).days())
    require(
        instance.n <= MAX_VERTICES and days * 2**instance.n <= MAX_TABLE,
        f"{instance.n} vertices over {days} days is too large for the exact evolving "
        f"solver, which takes up to {MAX_VERTICES} vertices, and up to 2^25 for days times 2^vertices",
    )


class TablePolicy(EvolvingAlgorithm):
    """An algorithm whose decisions can be tabulated for every state, which also gives its exact value."""

    def _check_table(self, instance: Instance) -> None:
        check_tables(instance)

    def _policy(self, instance: Instance, exact: bool) -> Policy:
        return best_policy(instance, exact)

    def settle(self, instance: Instance) -> Self:
        self._check_table(instance)
        return self

    def prepare(self, instance: Instance) -> Array:
        return self._policy(instance, False).choice

    def _play_all(self, game: Game, state: Array) -> None:
        play_table(game, state)


def _few_classes(instance: Instance, algorithm: Algorithm | None) -> twins.Classes | None:
    """The classes of twins, if the solver in `twins` is to be used, and otherwise None.

    It is not used on small instances, or to evaluate an algorithm, which may treat twins differently.
    """
    if algorithm is not None or instance.n <= MAX_FRACTION_VERTICES:
        return None
    return twins.twin_classes(instance)


def check(instance: Instance, algorithm: Algorithm | None = None) -> None:
    if _few_classes(instance, algorithm):
        return
    check_tables(instance)
    require(
        scenario_count(instance) <= MAX_SCENARIOS,
        f"these lifetimes are too varied for the exact evolving solver, which takes {MAX_SCENARIOS:,} scenarios",
    )
    if isinstance(algorithm, TablePolicy):
        algorithm._check_table(instance)


def solve(instance: Instance, algorithm: Algorithm | None, effort: Effort) -> Exact:
    if classes := _few_classes(instance, algorithm):
        optimum = twins.expected_optimum(instance, classes, effort.fractions)
        return Exact(optimum, twins.best_value(instance, classes, effort.fractions))
    count = scenario_count(instance)
    if count > effort.max_states:
        raise TooManyStates(f"the lifetimes have more than {effort.max_states:,} scenarios")
    exact = effort.fractions and instance.n <= MAX_FRACTION_VERTICES and count <= MAX_FRACTION_SCENARIOS
    alg = algorithm._policy(instance, exact).value if isinstance(algorithm, TablePolicy) else None
    present, mass = scenarios(instance, exact)
    best = best_policy(instance, exact).value if effort.best_policy else math.nan
    return Exact(mean_optimum(instance, present, mass, exact), best, alg)
