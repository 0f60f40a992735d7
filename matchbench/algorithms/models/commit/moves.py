"""The commit model's public moves. They follow `rules`, which takes their place in compiled code."""

from operator import index
from typing import Any

import numpy as np

from matchbench.algorithms.core.ledger import recount_queries
from matchbench.algorithms.core.realisation import edge_coin
from matchbench.algorithms.core.view import View, bound, compiled_as, for_reading
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.models.commit import rules


@routine
def _advance(game: rules.Game, exists: Array) -> bool:
    recount_queries(game.ledger, game.tests)
    if not rules.next_replication(game):
        return False
    sample = game.ledger.state[0].sample
    for edge in range(len(exists)):
        exists[edge] = edge_coin(game.graph, sample, edge)
    return True


class ViewedGame(rules.Game):
    pass


class CommitView(View):
    game_class = ViewedGame

    def look_at(self, game: rules.Game) -> None:
        exists = np.zeros(len(game.probed), np.bool_)
        self.advance = bound(_advance, game, exists)
        self.exists = exists.data
        self.probed = game.probed.data
        self.closed = game.closed.data
        self.tests = game.tests.data
        self.patience = for_reading(game.patience)


@compiled_as(rules.can_probe)
def can_probe(game: Any, edge: int) -> bool:
    """Ask whether a probe would be legal.

    Parameters
    ----------
    game
        What `play` was given.
    edge
        An edge's number.

    Returns
    -------
    Whether the edge is still unprobed, with both ends unmatched and not out of patience.

    Examples
    --------
    >>> class Mine(mb.CommitAlgorithm):
    ...     def play(self, game, instance):
    ...         mb.probe(game, 1)
    ...         assert not mb.can_probe(game, 0)
    >>> mb.run("path", Mine, replications=9, engine="inline").alg_mean.tolist()
    [1.0]
    """
    view = game.view
    edge = index(edge)
    if 0 <= edge < view.edges:
        closed = view.closed
        return not (closed[view.u[edge]] or closed[view.v[edge]] or view.probed[edge])
    return rules.can_probe(game, edge)


@compiled_as(rules.probe)
def probe(game: Any, edge: int) -> bool:
    """Test an edge, and take it if it exists. Raises `IllegalMove` unless `can_probe`.

    Parameters
    ----------
    game
        What `play` was given.
    edge
        An edge's number.

    Returns
    -------
    Whether it exists.

    Examples
    --------
    >>> class Mine(mb.CommitAlgorithm):
    ...     def play(self, game, instance):
    ...         if mb.probe(game, 0):
    ...             mb.probe(game, 2)
    >>> mb.run("path", Mine, replications=9, engine="inline").alg_mean.tolist()
    [2.0]
    """
    view = game.view
    edge = index(edge)
    if not 0 <= edge < view.edges:
        return rules.probe(game, edge)
    u = view.u[edge]
    v = view.v[edge]
    closed = view.closed
    if closed[u] or closed[v] or view.probed[edge]:
        return rules.probe(game, edge)
    view.probed[edge] = True
    tests = view.tests
    tests[u] = at_u = tests[u] + 1
    tests[v] = at_v = tests[v] + 1
    if view.exists[edge]:
        closed[u] = closed[v] = True
        view.alg[view.row] += view.weight[edge]
        return True
    if at_u == view.patience[u]:
        closed[u] = True
    if at_v == view.patience[v]:
        closed[v] = True
    return False


@compiled_as(rules.edges_to_probe)
def edges_to_probe(game: Any, vertex: int | None = None) -> list[int]:
    """List the edges that `can_probe` allows now.

    Parameters
    ----------
    game
        What `play` was given.
    vertex
        Only the edges at this vertex; by default all.

    Returns
    -------
    Their numbers, in increasing order. The list does not change with later probes.

    Examples
    --------
    >>> class Mine(mb.CommitAlgorithm):
    ...     def play(self, game, instance):
    ...         print(mb.edges_to_probe(game, 1))
    ...         mb.probe(game, 0)
    ...         print(mb.edges_to_probe(game))
    >>> _ = mb.run("path", Mine, replications=1, engine="inline")
    [0, 1]
    [2]
    """
    view = game.view
    if vertex is None or not 0 <= vertex < view.vertices:
        return rules.edges_to_probe(game, vertex)
    closed = view.closed
    if closed[vertex]:
        return []
    return [
        edge
        for edge in view.edges_at(vertex)
        if not (closed[view.u[edge]] or closed[view.v[edge]] or view.probed[edge])
    ]
