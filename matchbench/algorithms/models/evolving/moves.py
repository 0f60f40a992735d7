"""The evolving model's public moves, in Python. Compiled code uses the versions in `rules`."""

from operator import index
from typing import Any

from matchbench.algorithms.core.view import View, bound, compiled_as, for_reading
from matchbench.algorithms.models.evolving import rules


class ViewedGame(rules.Game):
    """A `Game` that can be given a `view` attribute, which a named tuple cannot."""


class EvolvingView(View):
    game_class = ViewedGame

    def look_at(self, game: rules.Game) -> None:
        self.advance = bound(rules.next_replication, game)
        self.turn = game.turn.data
        self.turns = len(game.days)
        # Turn -1 (before the first day) and the turn after the last day both index the final None.
        self.day_of = [*game.days.tolist(), None]
        self.arrival = for_reading(game.graph.arrival)
        self.opens = for_reading(game.graph.opens)
        self.last = game.last.data
        self.taken = game.taken.data


@compiled_as(rules.next_day)
def next_day(game: Any) -> bool:
    """Move on to the next day on which a vertex can be alive.

    Parameters
    ----------
    game
        The game that was passed to `play`.

    Returns
    -------
    True if there is such a day, and False once the days have run out.

    Examples
    --------
    >>> class Mine(mb.EvolvingAlgorithm):
    ...     def play(self, game, instance):
    ...         while mb.next_day(game):
    ...             pass
    >>> mb.run("late_ends", Mine, replications=9, engine="inline").alg_mean.tolist()
    [0.0]
    """
    view = game.view
    if not view.vertices:
        return rules.next_day(game)
    view.turn[0] = turn = min(view.turn[0] + 1, view.turns)
    return turn < view.turns


@compiled_as(rules.today)
def today(game: Any) -> int:
    """Return the current day.

    Parameters
    ----------
    game
        The game that was passed to `play`.

    Returns
    -------
    The current day, in the instance's own numbering.

    Examples
    --------
    >>> class Mine(mb.EvolvingAlgorithm):
    ...     def play(self, game, instance):
    ...         while mb.next_day(game):
    ...             if mb.today(game) == 2:
    ...                 mb.take(game, 0)
    >>> mb.run("late_ends", Mine, replications=9, engine="inline").alg_mean.tolist()
    [1.0]
    """
    view = game.view
    day = view.day_of[view.turn[0]] if view.vertices else None
    return rules.today(game) if day is None else day


@compiled_as(rules.is_waiting)
def is_waiting(game: Any, v: int) -> bool:
    """Ask whether a vertex can be matched today.

    Parameters
    ----------
    game
        The game that was passed to `play`.
    v
        A vertex's number.

    Returns
    -------
    Whether it is alive today and unmatched.

    Examples
    --------
    >>> class Mine(mb.EvolvingAlgorithm):
    ...     def play(self, game, instance):
    ...         while mb.next_day(game):
    ...             if mb.is_waiting(game, 0):
    ...                 mb.take(game, 0)
    >>> mb.run("late_ends", Mine, replications=9, engine="inline").alg_mean.tolist()
    [1.0]
    """
    view = game.view
    day = view.day_of[view.turn[0]] if 0 <= v < view.vertices else None
    if day is None:
        return rules.is_waiting(game, v)
    return view.arrival[v] <= day <= view.last[v] and not view.taken[v]


@compiled_as(rules.can_take)
def can_take(game: Any, edge: int) -> bool:
    """Ask whether an edge can be taken today.

    Parameters
    ----------
    game
        The game that was passed to `play`.
    edge
        An edge's number.

    Returns
    -------
    Whether both its ends are alive today and unmatched.

    Examples
    --------
    >>> class Mine(mb.EvolvingAlgorithm):
    ...     def play(self, game, instance):
    ...         while mb.next_day(game):
    ...             if mb.can_take(game, 2):
    ...                 mb.take(game, 2)
    >>> mb.run("late_ends", Mine, replications=9, engine="inline").alg_mean.tolist()
    [1.0]
    """
    view = game.view
    edge = index(edge)
    day = view.day_of[view.turn[0]] if 0 <= edge < view.edges else None
    if day is None:
        return rules.can_take(game, edge)
    if day < view.opens[edge]:
        return False
    u = view.u[edge]
    if view.taken[u] or view.last[u] < day:
        return False
    v = view.v[edge]
    return day <= view.last[v] and not view.taken[v]


@compiled_as(rules.take)
def take(game: Any, edge: int) -> None:
    """Add an edge to the matching, irrevocably. Raises `IllegalMove` unless `can_take`.

    Parameters
    ----------
    game
        The game that was passed to `play`.
    edge
        An edge's number.

    Examples
    --------
    >>> class Mine(mb.EvolvingAlgorithm):
    ...     def play(self, game, instance):
    ...         while mb.next_day(game):
    ...             if mb.today(game) == 1:
    ...                 mb.take(game, 1)
    >>> mb.run("late_ends", Mine, replications=9, engine="inline").alg_mean.tolist()
    [1.0]
    """
    view = game.view
    if view.edges and can_take(game, edge):
        view.taken[view.u[edge]] = view.taken[view.v[edge]] = True
        view.alg[view.row] += view.weight[edge]
    else:
        rules.take(game, edge)


@compiled_as(rules.edges_to_take)
def edges_to_take(game: Any, vertex: int | None = None) -> list[int]:
    """List the edges that `can_take` allows now.

    Parameters
    ----------
    game
        The game that was passed to `play`.
    vertex
        Only the edges at this vertex; by default all.

    Returns
    -------
    Their numbers, in increasing order. The list does not change as edges are taken.

    Examples
    --------
    >>> class Mine(mb.EvolvingAlgorithm):
    ...     def play(self, game, instance):
    ...         mb.next_day(game)
    ...         print(mb.edges_to_take(game), mb.edges_to_take(game, 0))
    >>> _ = mb.run("late_ends", Mine, replications=1, engine="inline")
    [1] []
    """
    view = game.view
    if vertex is None or not 0 <= vertex < view.vertices:
        return rules.edges_to_take(game, vertex)
    if not is_waiting(game, vertex):
        return []
    return [edge for edge in view.edges_at(vertex) if can_take(game, edge)]
