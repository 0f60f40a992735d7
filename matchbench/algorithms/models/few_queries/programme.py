"""What a kidney exchange programme does today: one match run by its rules, and the tests of the exchange it picks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from matchbench.algorithms.core.errors import at_least, require
from matchbench.algorithms.core.figures import record
from matchbench.algorithms.core.instance import Instance, exchange_of
from matchbench.algorithms.core.memory import remembered
from matchbench.algorithms.core.protocol import STEPS
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.candidates import check_chains
from matchbench.algorithms.kernels.exchange.criteria import UK, UK_CAPS, criteria_of
from matchbench.algorithms.kernels.exchange.match_run import (
    MatchRun,
    arcs_among_members,
    best_by,
    lists_chains,
    with_lower_caps,
)
from matchbench.algorithms.kernels.exchange.own_criteria import Candidate
from matchbench.algorithms.kernels.exchange.survey import listable_cycles
from matchbench.algorithms.models.few_queries.referee import PlanAlgorithm

Objective = str | Callable[[Candidate], float] | Sequence[str | Callable[[Candidate], float]]


@remembered(8)
def _match_run(pool: Instance, objective: tuple[Any, ...]) -> MatchRun:
    """The same match run serves either kind of recourse."""
    return best_by(pool, criteria_of(objective))


@dataclass(frozen=True)
class Programme(PlanAlgorithm):
    """Pick the exchange that is best by the criteria of `objective`, each among the optima of those before it.

    With no `recourse` its own arcs are tested; with internal recourse, all arcs within each of its cycles and chains.
    `max_cycle` and `max_chain` keep it below the pool's caps. Unset, they are the UK's if `objective` has `uk`.
    """

    objective: Objective = field(default=UK, metadata={STEPS: True})
    recourse: Literal["none", "internal"] = "internal"
    max_cycle: int | None = None
    max_chain: int | None = None

    def __post_init__(self) -> None:
        at_least(self, max_cycle=0, max_chain=0)
        entries = self._entries
        require(entries, "objective needs at least one criterion")
        criteria_of(entries)
        if all(isinstance(entry, str) for entry in entries):
            # As one text it is a plain value for a column of the results.
            object.__setattr__(self, "objective", ",".join(entries))

    @property
    def _entries(self) -> list[Any]:
        if isinstance(self.objective, str):
            return [name.strip() for name in self.objective.split(",")]
        return list(self.objective) if isinstance(self.objective, list | tuple) else [self.objective]

    @property
    def criteria_names(self) -> list[str]:
        return [criterion.name for criterion in criteria_of(self._entries)]

    @property
    def recorded_figures(self) -> Sequence[str]:  # type: ignore[override]
        return tuple(f"planned_{name}" for name in self.criteria_names)

    @property
    def deterministic(self) -> bool:
        return True

    def _caveat(self, instance: Instance) -> str | None:
        rules = exchange_of(instance)
        max_cycle, max_chain = self._caps(instance)
        if max_cycle == rules.max_cycle and (max_chain == rules.max_chain or not rules.altruist.any()):
            return None
        return (
            f"it keeps to cycles of {max_cycle} and chains of {max_chain}, where the optimum may use "
            f"{rules.max_cycle} and {rules.max_chain}"
        )

    def _caps(self, instance: Instance) -> tuple[int, int]:
        rules = exchange_of(instance)
        usual_cycle, usual_chain = UK_CAPS if UK in self._entries else (rules.max_cycle, rules.max_chain)
        max_cycle = usual_cycle if self.max_cycle is None else self.max_cycle
        max_chain = usual_chain if self.max_chain is None else self.max_chain
        return min(max_cycle, rules.max_cycle), min(max_chain, rules.max_chain)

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
        return self.solved(instance, best_by(pool, criteria))

    def solved(self, instance: Instance, run: MatchRun) -> "Solved":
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
    """A programme whose match run is already made. `objective` has only the names of its criteria.

    A user's own criteria so run once, in their process, and no worker needs them. The exchange that they lead to
    names the cell, so no change to them can be missed.
    """

    _run: MatchRun = field(kw_only=True)

    def __post_init__(self) -> None:
        """Its parameters were checked before it was solved."""

    @property
    def criteria_names(self) -> list[str]:
        return self._entries

    def settle(self, instance: Instance) -> "Solved":
        return self

    def match_run(self, instance: Instance) -> MatchRun:
        return self._run
