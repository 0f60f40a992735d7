"""Policies as tables over subsets of vertices, solved backwards in time (Lemma 1 of Akrida et al.).

A state is the set of vertices that are neither matched nor dead, those still to arrive among them;
vertex v is bit v of an index. The same code runs on floats and on object arrays of fractions.
"""

from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.core.rationals import numbers
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.models.evolving.referee import (
    Game,
    is_waiting,
    lives_of,
    next_day,
    next_replication,
    take,
    today,
)
from matchbench.algorithms.models.evolving.scenarios import hazard, scenarios

WAIT = -1


class Policy(NamedTuple):
    """`choice[turn, state]` is the edge to take next, or WAIT."""

    value: Any
    choice: Array


class _Days:
    """The steps that both recursions are made of."""

    def __init__(self, instance: Instance, exact: bool) -> None:
        self.instance, self.exact, self.lives = instance, exact, lives_of(instance)
        self.days, self.weight = self.lives.days().tolist(), numbers(instance.weight, exact)
        self.ends = np.sort([instance.u, instance.v], axis=0).T.tolist()
        self.laws = [numbers(self.lives.law(v), exact).tolist() for v in range(instance.n)]
        self.closes = np.minimum(*self.lives.deadline[[instance.u, instance.v],])
        self.choice = np.full((len(self.days), 1 << instance.n), WAIT, np.int16)

    def nothing(self, *rows: int) -> Array:
        return np.zeros((*rows, 1 << self.instance.n), object if self.exact else float)

    def usable(self, day: int) -> list[int]:
        return np.flatnonzero((compiled(self.instance).opens <= day) & (day <= self.closes)).tolist()

    def sides(self, table: Array, edge: int) -> tuple[Array, Array]:
        """Views of the states with both ends of the edge, and of the same states without them."""
        low, high = self.ends[edge]
        view = table.reshape(*table.shape[:-1], -1, 2, 1 << (high - low - 1), 2, 1 << low)
        return view[..., 1, :, 1, :], view[..., 0, :, 0, :]

    def overnight(self, tomorrow: Array, day: int) -> Array:
        """The mean of tomorrow's values over who dies tonight."""
        table = tomorrow.copy()
        for v, (arrival, law) in enumerate(zip(self.lives.arrival.tolist(), self.laws, strict=True)):
            if arrival <= day < arrival + len(law) and law[day - arrival]:
                view, dies = table.reshape(-1, 2, 1 << v), hazard(law, day - arrival)
                view[:, 1] = (1 - dies) * view[:, 1] + dies * view[:, 0]
        return table

    def hindsight(self, day: int) -> Array:
        """For each state, the mean weight of a maximum matching of what is left from `day` on."""
        present, mass = scenarios(self.instance, self.exact, day)
        small = not self.instance.weighted
        optimum = np.zeros((len(mass), 1 << self.instance.n), np.int8) if small else self.nothing(len(mass))
        for edge in np.flatnonzero(present.any(axis=0)).tolist():
            both, neither = self.sides(optimum, edge)
            gain = present[:, edge].astype(optimum.dtype) * (1 if small else self.weight[edge])
            np.maximum(both, neither + gain.reshape(-1, 1, 1, 1), out=both)
        return mass @ optimum.astype(mass.dtype)


def best_policy(instance: Instance, exact: bool = False) -> Policy:
    """The best policy. Letting each edge in turn improve the table tries every matching of the day."""
    steps = _Days(instance, exact)
    value = steps.nothing()
    for turn, day in reversed(list(enumerate(steps.days))):
        value = steps.overnight(value, day)
        for edge in steps.usable(day):
            both, neither = steps.sides(value, edge)
            taken = neither + steps.weight[edge]
            steps.sides(steps.choice[turn], edge)[0][taken > both] = edge
            np.maximum(both, taken, out=both)
    return Policy(value[-1], steps.choice)


def first_day_scores(instance: Instance, exact: bool = False) -> dict[Any, Any]:
    """Theorem 1's quantities: OPT(G) under None, OPT(G|nothing) under "nothing", and OPT(G|e) under e."""
    steps = _Days(instance, exact)
    today, tomorrow = steps.hindsight(steps.days[0]), steps.hindsight(steps.days[0] + 1)
    taken = {edge: steps.weight[edge] + steps.sides(today, edge)[1].flat[-1] for edge in steps.usable(steps.days[0])}
    return {None: today[-1], "nothing": steps.overnight(tomorrow, steps.days[0])[-1], **taken}


def split_policy(instance: Instance, exact: bool = False, more_today: bool = True) -> Policy:
    """Split-Matching with exact expectations.

    An edge is scored as if more could be matched the same day, or without `more_today` as if it were the day's
    last. Among edges of equal score it takes the one that serves it best, so no shortfall is due to a tie.
    """
    steps = _Days(instance, exact)
    value, hindsight = steps.nothing(), steps.nothing()
    margin = 1 if exact else 1 - 1e-12
    for turn, day in reversed(list(enumerate(steps.days))):
        top, edges = steps.overnight(hindsight, day), steps.usable(day)
        hindsight, value = steps.hindsight(day), steps.overnight(value, day)
        scores = [steps.sides(hindsight if more_today else top, edge)[1] + steps.weight[edge] for edge in edges]
        for edge, score in zip(edges, scores, strict=True):
            np.maximum(steps.sides(top, edge)[0], score, out=steps.sides(top, edge)[0])
        tops = [score >= margin * steps.sides(top, edge)[0] for edge, score in zip(edges, scores, strict=True)]
        for edge, is_top in zip(edges, tops, strict=True):
            steps.sides(value, edge)[0][is_top] = -1
        # Values rise from -1 to the truth, one more edge of the day's matching with each sweep.
        for _ in range(instance.n // 2):
            for edge, is_top in zip(edges, tops, strict=True):
                both, neither = steps.sides(value, edge)
                taken = neither + steps.weight[edge]
                better = is_top & (taken > both)
                both[better], steps.sides(steps.choice[turn], edge)[0][better] = taken[better], edge
    return Policy(value[-1], steps.choice)


@routine
def play_table(game: Game, choice: Array) -> None:
    arrival = game.graph.arrival
    while next_replication(game):
        for turn in range(len(choice)):
            next_day(game)
            state = 0
            for v in range(len(arrival)):
                state |= (arrival[v] > today(game) or is_waiting(game, v)) << v
            while choice[turn, state] != WAIT:
                edge = as_int(choice[turn, state])
                take(game, edge)
                state ^= 1 << game.graph.u[edge] | 1 << game.graph.v[edge]
