"""The commit model's public moves, in Python. Compiled code uses the versions in `rules` and `hidden.rules`."""

from operator import index
from typing import Any

import numpy as np

from matchbench.algorithms.core.ledger import recount_queries
from matchbench.algorithms.core.realisation import edge_coin
from matchbench.algorithms.core.view import View, bound, compiled_as, for_reading, rules_of
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.models.commit import either, rules
from matchbench.algorithms.models.commit.hidden.rules import HiddenGame
from matchbench.algorithms.models.commit.hidden.view import Existing, Probed, ViewedHiddenGame, ends_for_reading


@routine
def _advance(game: rules.Game, exists: Array) -> bool:
    """Start the next replication, if there is one, and write to `exists` which edges it has."""
    recount_queries(game.ledger, game.tests)
    if not rules.next_replication(game):
        return False
    sample = game.ledger.state[0].sample
    for edge in range(len(exists)):
        exists[edge] = edge_coin(game.graph, sample, edge)
    return True


class ViewedGame(rules.Game):
    """A `Game` that can be given a `view` attribute, which a named tuple cannot."""


class CommitView(View):
    """The game as the Python moves read it. `exists`, `probed`, `u`, `v` and `weight` are indexed by edge number."""

    exists: Any
    probed: Any

    def look_at(self, game: rules.Game | HiddenGame) -> None:
        self.closed = game.closed.data
        self.tests = game.tests.data
        self.patience = for_reading(game.patience)
        self.is_hidden = isinstance(game, HiddenGame)
        if isinstance(game, HiddenGame):
            self._look_at_pairs(game)
        else:
            self._look_at_edges(game)

    def _look_at_edges(self, game: rules.Game) -> None:
        exists = np.zeros(len(game.probed), np.bool_)
        self.game_class = ViewedGame
        self.advance = bound(_advance, game, exists)
        self.exists = exists.data
        self.probed = game.probed.data

    def _look_at_pairs(self, game: HiddenGame) -> None:
        existing = Existing(game)
        self.game_class = ViewedHiddenGame
        self.advance = existing.advance
        self.exists = existing
        self.weight = existing.weight
        self.probed = Probed(game.probed)
        self.u, self.v = ends_for_reading(game.pairs)
        self._lowest = for_reading(game.pairs.lowest)
        self._first = for_reading(game.pairs.first)

    def edge_between(self, u: int, v: int) -> int:
        if not self.is_hidden:
            return next((edge for edge in self.edges_at(u) if self.u[edge] ^ self.v[edge] ^ u == v), -1)
        low = min(u, v)
        beyond_lowest = max(u, v) - self._lowest[low]
        return self._first[low] + beyond_lowest if beyond_lowest >= 0 else -1


@compiled_as(either.can_probe)
def can_probe(game: Any, edge: int) -> bool:
    """Ask whether a probe would be legal.

    Parameters
    ----------
    game
        The game that was passed to `play`.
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
    return rules_of(game).can_probe(game, edge)


@compiled_as(either.probe)
def probe(game: Any, edge: int) -> bool:
    """Test an edge, and take it if it exists. Raises `IllegalMove` unless `can_probe`.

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
        return rules_of(game).probe(game, edge)
    u = view.u[edge]
    v = view.v[edge]
    closed = view.closed
    if closed[u] or closed[v] or view.probed[edge]:
        return rules_of(game).probe(game, edge)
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


@compiled_as(either.edges_to_probe)
def edges_to_probe(game: Any, vertex: int | None = None) -> list[int]:
    """List the edges that `can_probe` allows now.

    Parameters
    ----------
    game
        The game that was passed to `play`.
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
    if vertex is None or not 0 <= vertex < view.vertices or view.is_hidden:
        return rules_of(game).edges_to_probe(game, vertex)
    closed = view.closed
    if closed[vertex]:
        return []
    return [
        edge
        for edge in view.edges_at(vertex)
        if not (closed[view.u[edge]] or closed[view.v[edge]] or view.probed[edge])
    ]


@compiled_as(either.edge_between)
def edge_between(game: Any, u: int, v: int) -> int:
    """Find the number of the edge between two vertices, or of their pair on a hidden graph. This costs no probe.

    Parameters
    ----------
    game
        The game that was passed to `play`.
    u, v
        The two vertices, in either order.

    Returns
    -------
    The number to pass to `probe`, or -1 if the instance has no such edge.

    Examples
    --------
    >>> class Mine(mb.CommitAlgorithm):
    ...     def play(self, game, instance):
    ...         print(mb.edge_between(game, 2, 1), mb.edge_between(game, 0, 3))
    >>> _ = mb.run("path", Mine, replications=1, engine="inline")
    1 -1
    >>> _ = mb.run("path", Mine, hidden=True, replications=1, engine="inline")
    3 2
    """
    view = game.view
    u = index(u)
    v = index(v)
    if 0 <= u < view.vertices and 0 <= v < view.vertices:
        return view.edge_between(u, v)
    return rules_of(game).edge_between(game, u, v)
