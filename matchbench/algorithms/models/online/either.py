"""The online moves as compiled code makes them: by the rules for a known graph, or by those for a hidden one."""

from typing import Any

from matchbench.algorithms.core.view import rules_of
from matchbench.algorithms.jit.decorators import helper, kernel

# These are imported because the cache of what is compiled here is named by all that this module imports.
from matchbench.algorithms.models.online import rules  # noqa: F401
from matchbench.algorithms.models.online.hidden import rules as hidden_rules  # noqa: F401


@helper
def next_replication(game: Any) -> bool:
    return rules_of(game).next_replication(game)


@helper
def next_arrival(game: Any) -> int:
    return rules_of(game).next_arrival(game)


@helper
def can_assign(game: Any, edge: int) -> bool:
    return rules_of(game).can_assign(game, edge)


@helper
def assign(game: Any, edge: int) -> None:
    rules_of(game).assign(game, edge)


@kernel
def edges_of_arrival(game: Any) -> list[int]:
    return rules_of(game).edges_of_arrival(game)


@kernel
def edges_to_assign(game: Any) -> list[int]:
    return rules_of(game).edges_to_assign(game)
