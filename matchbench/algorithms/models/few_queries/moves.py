"""The public moves of adaptive queries, in Python. Compiled code uses the versions in `rules`."""

from operator import index
from typing import Any

import numpy as np

from matchbench.algorithms.core.ledger import recount_queries
from matchbench.algorithms.core.view import View, bound, compiled_as, for_reading
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.models.few_queries import rules


@routine
def _advance(game: rules.Game, exists: Array) -> bool:
    """Start the next replication, if there is one, and write to `exists` which edges it has."""
    recount_queries(game.ledger, game.tests)
    if not rules.next_replication(game):
        return False
    for edge in range(len(exists)):
        exists[edge] = rules.is_realised(game, edge)
    return True


class ViewedGame(rules.Game):
    """A `Game` that can be given a `view` attribute, which a named tuple cannot."""


class QueryView(View):
    game_class = ViewedGame

    def look_at(self, game: rules.Game) -> None:
        exists = np.zeros(len(game.asked), np.bool_)
        self.advance = bound(_advance, game, exists)
        self.exists = exists.data
        self.asked = game.asked.data
        self.tests = game.tests.data
        self.second_end = for_reading(game.second_end)
        self.passed = game.passed.data
        self.found = game.found.data


@compiled_as(rules.query)
def query(game: Any, edge: int) -> bool:
    """Test whether an edge exists. Querying the same edge again costs nothing.

    Parameters
    ----------
    game
        The game that was passed to `play`.
    edge
        An edge's number.

    Returns
    -------
    Whether it exists.

    Examples
    --------
    >>> class Mine(mb.QueryAlgorithm):
    ...     def play(self, game, instance):
    ...         if mb.query(game, 0):
    ...             mb.query(game, 2)
    >>> mb.run("path", Mine, replications=9, engine="inline").queries_mean.tolist()
    [2.0]
    """
    view = game.view
    edge = index(edge)
    if not 0 <= edge < view.edges:
        return rules.query(game, edge)
    exists = view.exists[edge]
    if not view.asked[edge]:
        view.asked[edge] = True
        view.tests[view.u[edge]] += 1
        view.tests[view.second_end[edge]] += 1
        if exists:
            view.passed[view.found[0]] = edge
            view.found[0] += 1
    return exists


@compiled_as(rules.edges_to_query)
def edges_to_query(game: Any, vertex: int | None = None) -> list[int]:
    """List the edges that have not been queried yet.

    Parameters
    ----------
    game
        The game that was passed to `play`.
    vertex
        Only the edges at this vertex, or the arcs into and out of it; by default all.

    Returns
    -------
    Their numbers, in increasing order.

    Examples
    --------
    >>> class Mine(mb.QueryAlgorithm):
    ...     def play(self, game, instance):
    ...         mb.query(game, 0)
    ...         print(mb.edges_to_query(game), mb.edges_to_query(game, 1))
    >>> _ = mb.run("path", Mine, replications=1, engine="inline")
    [1, 2] [1]
    """
    view = game.view
    if vertex is None or not 0 <= vertex < view.vertices:
        return rules.edges_to_query(game, vertex)
    return [edge for edge in view.edges_at(vertex) if not view.asked[edge]]
