"""Policies as tables over the subsets of the vertices, computed by backward induction.

The recursion is Lemma 1 of Akrida et al., "Matching in Stochastically Evolving Graphs". A state is the set of vertices
that are neither matched nor dead, including those that have yet to arrive. Vertex v is bit v of the state's index. The
same code runs on floats and on object arrays of fractions.
"""

from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.core.rationals import numbers
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.models.evolving.referee import lives_of
from matchbench.algorithms.models.evolving.rules import Game, is_waiting, next_day, next_replication, take, today
from matchbench.algorithms.models.evolving.scenarios import hazard, scenarios

TIE_TOLERANCE = 1e-12
"""Split-Matching treats floating-point scores within this relative distance as tied, to allow for rounding."""

WAIT = -1
"""The entry of a policy's table that means taking no more edges today."""

_FULL_SET = -1
"""The index of the first day's state, in which every bit is set."""


class Policy(NamedTuple):
    """A policy's expected `value`, and its table: `choice[turn, state]` is the edge to take next, or WAIT."""

    value: Any
    choice: Array


class _TableOps:
    """The table operations that `best_policy` and `split_policy` share. A table's last axis runs over the states."""

    def __init__(self, instance: Instance, exact: bool) -> None:
        self.instance = instance
        self.exact = exact
        self.lives = lives_of(instance)
        self.days = self.lives.days().tolist()
        self.weight = numbers(instance.weight, exact)
        self.ends = np.sort([instance.u, instance.v], axis=0).T.tolist()
        self.laws = [numbers(self.lives.law(v), exact).tolist() for v in range(instance.n)]
        deadline = self.lives.deadline
        self.closes = np.minimum(deadline[instance.u], deadline[instance.v])
        self.choice = np.full((len(self.days), 1 << instance.n), WAIT, np.int16)

    def zeros(self, *rows: int) -> Array:
        return np.zeros((*rows, 1 << self.instance.n), object if self.exact else float)

    def backwards(self) -> list[tuple[int, int]]:
        """The pairs (turn, day), from the last day to the first. A turn is an index into `days`."""
        return list(enumerate(self.days))[::-1]

    def usable(self, day: int) -> list[int]:
        """The edges whose ends may both be alive on the day."""
        return np.flatnonzero((compiled(self.instance).opens <= day) & (day <= self.closes)).tolist()

    def _by_ends(self, table: Array, edge: int) -> Array:
        """A view in which the bits of the edge's two ends have axes of their own."""
        low, high = self.ends[edge]
        return table.reshape(*table.shape[:-1], -1, 2, 1 << (high - low - 1), 2, 1 << low)

    def before(self, table: Array, edge: int) -> Array:
        """A view of the table at the states that contain both ends of the edge, where it can be taken."""
        return self._by_ends(table, edge)[..., 1, :, 1, :]

    def after(self, table: Array, edge: int) -> Array:
        """A view of the table at the states that those of `before` lead to when the edge is taken."""
        return self._by_ends(table, edge)[..., 0, :, 0, :]

    def if_taken(self, table: Array, edge: int) -> Array:
        """The value of taking the edge, in each state in which it can be taken."""
        return self.after(table, edge) + self.weight[edge]

    def raise_to(self, table: Array, edge: int, values: Array) -> None:
        """Raise the table to at least `values`, in each state in which the edge can be taken."""
        view = self.before(table, edge)
        np.maximum(view, values, out=view)

    def overnight(self, tomorrow: Array, day: int) -> Array:
        """The expectation of tomorrow's values over which vertices die tonight."""
        table = tomorrow.copy()
        for v, (arrival, law) in enumerate(zip(self.lives.arrival.tolist(), self.laws, strict=True)):
            if arrival <= day < arrival + len(law) and law[day - arrival]:
                dies = hazard(law, day - arrival)
                by_bit = table.reshape(-1, 2, 1 << v)
                by_bit[:, 1] = (1 - dies) * by_bit[:, 1] + dies * by_bit[:, 0]
        return table

    def hindsight(self, day: int) -> Array:
        """For each state, the expected weight of a maximum matching of its vertices from `day` on."""
        present, mass = scenarios(self.instance, self.exact, day)
        # There is a table for each scenario. Without weights its values fit in a byte.
        weighted = self.instance.weighted
        optimum = self.zeros(len(mass)) if weighted else np.zeros((len(mass), 1 << self.instance.n), np.int8)
        for edge in np.flatnonzero(present.any(axis=0)).tolist():
            gain = present[:, edge].astype(optimum.dtype) * (self.weight[edge] if weighted else 1)
            self.raise_to(optimum, edge, self.after(optimum, edge) + gain.reshape(-1, 1, 1, 1))
        return mass @ optimum.astype(mass.dtype)


def best_policy(instance: Instance, exact: bool = False) -> Policy:
    """The optimal policy. Improving the table by one edge at a time covers every matching of the day."""
    steps = _TableOps(instance, exact)
    value = steps.zeros()
    for turn, day in steps.backwards():
        value = steps.overnight(value, day)
        for edge in steps.usable(day):
            taken = steps.if_taken(value, edge)
            is_better = taken > steps.before(value, edge)
            steps.before(steps.choice[turn], edge)[is_better] = edge
            steps.raise_to(value, edge, taken)
    return Policy(value[_FULL_SET], steps.choice)


def first_day_scores(instance: Instance, exact: bool = False) -> dict[Any, Any]:
    """The quantities of Theorem 1: OPT(G) at the key None, OPT(G|nothing) at "nothing", and OPT(G|e) at e."""
    steps = _TableOps(instance, exact)
    day = steps.days[0]
    from_today = steps.hindsight(day)
    from_tomorrow = steps.overnight(steps.hindsight(day + 1), day)
    scores: dict[Any, Any] = {None: from_today[_FULL_SET], "nothing": from_tomorrow[_FULL_SET]}
    for edge in steps.usable(day):
        scores[edge] = steps.weight[edge] + steps.after(from_today, edge).flat[_FULL_SET]
    return scores


def _top_scoring(steps: _TableOps, edges: list[int], waiting: Array, afterwards: Array) -> dict[int, Array]:
    """For each edge, a mask of the states in which it scores at least as much as `waiting` and every other edge."""
    scores = {edge: steps.if_taken(afterwards, edge) for edge in edges}
    top = waiting.copy()
    for edge, score in scores.items():
        steps.raise_to(top, edge, score)
    margin = 1 if steps.exact else 1 - TIE_TOLERANCE
    return {edge: score >= margin * steps.before(top, edge) for edge, score in scores.items()}


def split_policy(instance: Instance, exact: bool = False, more_today: bool = True) -> Policy:
    """The policy of Split-Matching with exact expectations.

    With `more_today`, an edge is scored as if more edges could be matched on the same day; without it, as if it were
    the day's last. Ties are broken in the algorithm's favour, so any gap to the optimal policy is not due to them.
    """
    steps = _TableOps(instance, exact)
    value = steps.zeros()
    hindsight = steps.zeros()
    for turn, day in steps.backwards():
        waiting = steps.overnight(hindsight, day)
        hindsight = steps.hindsight(day)
        value = steps.overnight(value, day)
        tops = _top_scoring(steps, steps.usable(day), waiting, hindsight if more_today else waiting)
        # In a state where some edge has the top score, the algorithm must take an edge. Its value is reset to -1 and
        # then raised by value iteration: each sweep accounts for one more edge of the day's matching.
        for edge, is_top in tops.items():
            steps.before(value, edge)[is_top] = -1
        for _ in range(instance.n // 2):
            for edge, is_top in tops.items():
                taken = steps.if_taken(value, edge)
                is_better = is_top & (taken > steps.before(value, edge))
                steps.before(value, edge)[is_better] = taken[is_better]
                steps.before(steps.choice[turn], edge)[is_better] = edge
    return Policy(value[_FULL_SET], steps.choice)


@routine
def play_table(game: Game, choice: Array) -> None:
    """Play a batch, looking up each move in a policy's table."""
    arrival = game.graph.arrival
    while next_replication(game):
        for turn in range(len(choice)):
            next_day(game)
            state = 0
            for v in range(len(arrival)):
                remains = arrival[v] > today(game) or is_waiting(game, v)
                state |= remains << v
            while choice[turn, state] != WAIT:
                edge = as_int(choice[turn, state])
                take(game, edge)
                state ^= (1 << game.graph.u[edge]) | (1 << game.graph.v[edge])
