"""The moves as compiled code makes them. Each goes to the rules of its kind of game, which is known as it compiles."""

from typing import Any

from matchbench.algorithms.core.view import rules_of
from matchbench.algorithms.jit.decorators import helper, kernel

# These are imported because the cache of what is compiled here is named by all that this module imports.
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
