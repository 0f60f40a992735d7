"""A kidney exchange programme's usual practice: make one match run, and test the exchange that it selects."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from matchbench.algorithms.core.errors import InputError, at_least, require
from matchbench.algorithms.core.figures import record
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.memory import remembered
from matchbench.algorithms.core.progress import TimeLimit
from matchbench.algorithms.core.protocol import STEPS
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.listed.candidates import check_chains
from matchbench.algorithms.kernels.exchange.survey import listable_cycles
from matchbench.algorithms.kidney.criteria import UK, criteria_of
from matchbench.algorithms.kidney.match_run import MatchRun, arcs_among_members, best_by, lists_chains, with_lower_caps
from matchbench.algorithms.kidney.objective import Objective, caps_under, caveat_of, checked_objective, entries_of
from matchbench.algorithms.kidney.pool import exchange_of
from matchbench.algorithms.models.few_queries.referee import PlanAlgorithm


@remembered(8)
def _match_run(pool: Instance, objective: tuple[Any, ...]) -> MatchRun:
    """Solve a match run. The result is cached, since it is the same for both kinds of recourse."""
    return best_by(pool, criteria_of(objective))


@dataclass(frozen=True)
class Programme(PlanAlgorithm):
    """Select the exchange that is lexicographically best by the criteria of `objective`, and test it."""

    objective: Objective = field(default=UK, metadata={STEPS: True})
    """The criteria in order of priority. Each is optimised over the optima of those before it."""
    recourse: Literal["none", "internal"] = "internal"
    """With "none", the exchange's own arcs are tested; with "internal", all arcs within each cycle and chain."""
    max_cycle: int | None = None
    """Lowers the pool's cap on the length of a cycle. If unset, it is the UK's cap when `objective` has `uk`."""
    max_chain: int | None = None
    """Lowers the pool's cap on the length of a chain. If unset, it is the UK's cap when `objective` has `uk`."""

    deterministic = True

    def __post_init__(self) -> None:
        at_least(self, max_cycle=0, max_chain=0)
        object.__setattr__(self, "objective", checked_objective(self.objective))

    @property
    def _entries(self) -> list[Any]:
        return entries_of(self.objective)

    @property
    def criteria_names(self) -> list[str]:
        return [criterion.name for criterion in criteria_of(self._entries)]

    @property
    def recorded_figures(self) -> Sequence[str]:  # type: ignore[override]
        return tuple(f"planned_{name}" for name in self.criteria_names)

    def _caveat(self, instance: Instance) -> str | None:
        rules = exchange_of(instance)
        return caveat_of(self._caps(instance), rules.caps, bool(rules.altruist.any()))

    def _caps(self, instance: Instance) -> tuple[int, int]:
        return caps_under(self.objective, self.max_cycle, self.max_chain, exchange_of(instance).caps)

    def settle(self, instance: Instance) -> "Programme":
        require(instance.exchange, "it needs a pool of arcs; instance.max_cycle=2 reads a graph's swaps as such")
        max_cycle, max_chain = self._caps(instance)
        pool = with_lower_caps(instance, max_cycle, max_chain)
        criteria = criteria_of(self._entries)
        listable_cycles(pool)
        if lists_chains(criteria):
            check_chains(pool)
        if isinstance(self.objective, str):
            return replace(self, max_cycle=max_cycle, max_chain=max_chain)
        try:
            return self.solved(instance, best_by(pool, criteria))
        except TimeLimit as error:
            # Keep the error until this cell runs, so that the other cells of a grid are not stopped.
            return self.solved(instance, str(error))

    def solved(self, instance: Instance, run: MatchRun | str) -> "Solved":
        return Solved(",".join(self.criteria_names), self.recourse, *self._caps(instance), _run=run)

    def match_run(self, instance: Instance) -> MatchRun:
        return _match_run(with_lower_caps(instance, *self._caps(instance)), tuple(self._entries))

    def tests(self, instance: Instance) -> Array:
        arcs = np.array(self.match_run(instance).arcs, np.int64)
        return arcs_among_members(instance, arcs) if self.recourse == "internal" else arcs

    def plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        for name, value in zip(self.recorded_figures, self.match_run(instance).values, strict=True):
            record(rng, name, value)
        return self.tests(instance)


@dataclass(frozen=True)
class Solved(Programme):
    """A programme whose match run has already been solved. `objective` holds only the names of its criteria.

    This way a user's own criteria run once, in the user's process, and are never sent to a worker. The selected
    exchange is part of the cell's hash, so a change to the criteria cannot bring back a stale result.
    """

    _run: MatchRun | str = field(kw_only=True)
    """The match run, or the error message if it could not be solved."""

    def __post_init__(self) -> None:
        """Skip validation: the parameters were checked before the match run was solved."""

    @property
    def criteria_names(self) -> list[str]:
        return self._entries

    def settle(self, instance: Instance) -> "Solved":
        return self

    def match_run(self, instance: Instance) -> MatchRun:
        if isinstance(self._run, str):
            raise InputError(self._run)
        return self._run
