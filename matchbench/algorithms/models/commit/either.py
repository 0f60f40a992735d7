"""The moves for compiled code. Each dispatches, at compile time, to the rules for a known or for a hidden graph."""

from typing import Any

from matchbench.algorithms.core.view import rules_of
from matchbench.algorithms.jit.decorators import helper, kernel

# The key of this module's compilation cache covers the modules that it imports, so both sets of rules are imported.
from matchbench.algorithms.models.commit import rules  # noqa: F401
from matchbench.algorithms.models.commit.hidden import rules as hidden_rules  # noqa: F401


@helper
def next_replication(game: Any) -> bool:
    return rules_of(game).next_replication(game)


@helper
def can_probe(game: Any, edge: int) -> bool:
    return rules_of(game).can_probe(game, edge)


@helper
def probe(game: Any, edge: int) -> bool:
    return rules_of(game).probe(game, edge)


@helper
def edge_between(game: Any, u: int, v: int) -> int:
    return rules_of(game).edge_between(game, u, v)


@kernel
def edges_to_probe(game: Any, vertex: int | None = None) -> list[int]:
    return rules_of(game).edges_to_probe(game, vertex)
