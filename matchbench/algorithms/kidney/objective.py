"""A programme's `objective` as a user gives it: one criterion, or a list of names and functions."""

from collections.abc import Callable, Sequence
from typing import Any

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.kidney.criteria import UK, UK_CAPS, criteria_of
from matchbench.algorithms.kidney.own_criteria import Candidate

Objective = str | Callable[[Candidate], float] | Sequence[str | Callable[[Candidate], float]]


def entries_of(objective: Objective) -> list[Any]:
    if isinstance(objective, str):
        return [name.strip() for name in objective.split(",")]
    return list(objective) if isinstance(objective, list | tuple) else [objective]


def checked_objective(objective: Objective) -> Objective:
    """Validate an objective. A list of only names is joined into one string, which fits in a column of the results."""
    entries = entries_of(objective)
    require(entries, "objective needs at least one criterion")
    criteria_of(entries)
    return ",".join(entries) if all(isinstance(entry, str) for entry in entries) else objective


def caps_under(
    objective: Objective, max_cycle: int | None, max_chain: int | None, pool_caps: tuple[int, int]
) -> tuple[int, int]:
    """A programme's caps, which never exceed the pool's. They default to the UK's if the objective includes `uk`."""
    default_cycle, default_chain = UK_CAPS if UK in entries_of(objective) else pool_caps
    own_cycle = default_cycle if max_cycle is None else max_cycle
    own_chain = default_chain if max_chain is None else max_chain
    return min(own_cycle, pool_caps[0]), min(own_chain, pool_caps[1])


def caveat_of(caps: tuple[int, int], pools: tuple[int, int], has_altruists: bool) -> str | None:
    """A warning if a programme's `caps` are below the pool's caps, `pools`, and otherwise None."""
    if caps[0] == pools[0] and (caps[1] == pools[1] or not has_altruists):
        return None
    return (
        f"it keeps to cycles of {caps[0]} and chains of {caps[1]}, where the optimum may use {pools[0]} and {pools[1]}"
    )
