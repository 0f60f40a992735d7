"""Staircases joined in rounds: evolving instances with a proof that no policy gets much more than half.

Values run through the levels j/K. On day j of a round, every vertex of the round's cohort that is alive is worth at
least j/K, and a class of price 1 - j/K arrives, joined to all of them. It then either joins the cohort, as in one
staircase, or sleeps at its price until the next round, and climbs through every level there. The optimum matches those
who die on night j with the newcomers of day j who will die soonest, and keeps the others for later. It all starts
from one clique of price 1/2.

No policy gets more than the sum of the prices. For E[OPT], each day's matches are the lesser of two independent sums
of coins A and B, and E min(A, B) >= min(E A, E B) - sqrt(E A + E B) / 2. All of that is added up exactly, with
E A rounded down, which only leaves some of the dying unused.
"""

import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.evolving.priced import Group

FLOOR = 0.526105
"""What Wang and Wong's fractional algorithm is sure of under general arrivals: prices can show no less."""


class Choice(NamedTuple):
    """Whether a day's class sleeps, and the level from which its members are kept for later."""

    sleeps: bool
    kept_from: int


class _Option(NamedTuple):
    worth: float
    choice: Choice


def _best(worth: Array, level: Array, sleeps: bool) -> _Option:
    return _Option(float(worth.max()), Choice(sleeps, int(level[worth.argmax()])))


def _policy(ratio: float, levels: int, rounds: int) -> tuple[_Option, list[list[Choice]]]:
    """Backwards in time: what one vertex that dies at each level is worth, as ratio x matches less prices.

    Returns the best option for a vertex of the clique, and the choice for each day of each round.
    """
    used_at_once = Choice(False, levels + 1)
    later: Array | None = None
    choices: list[list[Choice]] = []
    for _ in range(rounds):
        worth = np.full(levels + 1, ratio)
        chosen = [used_at_once] * (levels + 1)
        for day in range(levels - 1, 0, -1):
            price = levels - day
            options = [_Option(ratio - 1 + day / levels, used_at_once)]
            as_clique = []
            for sleeps, values in ((False, worth), (True, later)):
                if values is None:
                    continue
                level = np.arange(max(price, 1 if sleeps else day) + 1, levels + 1)
                alive = price / level
                dying = -np.diff(alive, append=0)
                gain = np.cumsum((dying * values[level])[::-1])[::-1] - price / levels
                options.append(_best(ratio + gain / (1 - alive), level, sleeps))
                as_clique.append(_best(gain + ratio * (1 - alive) / 2, level, sleeps))
            worth[day], chosen[day] = max(options)
            if 2 * day == levels:
                clique = max(as_clique)
        later = np.minimum(worth, 1e100)
        choices.insert(0, chosen)
    return clique, choices


def least_ratio(levels: int, rounds: int) -> float:
    """The lowest ratio that a design can aim at: there a vertex of the clique is just worth its price."""
    low = 0.5
    high = 0.7
    for _ in range(16):
        middle = (low + high) / 2
        if _policy(middle, levels, rounds)[0].worth > 0:
            high = middle
        else:
            low = middle
    return high


class Design(NamedTuple):
    """`cohorts[i]` is the round in which `groups[i]` climbs. `matches` is a proven lower bound on E[OPT]."""

    levels: int
    groups: list[Group]
    cohorts: list[int]
    matches: Fraction

    @property
    def prices(self) -> Fraction:
        return sum((group.size * group.price for group in self.groups), Fraction(0))

    @property
    def vertices(self) -> int:
        return sum(group.size for group in self.groups)

    def joined(self) -> Array:
        day = np.array([group.day for group in self.groups])
        cohort = np.array(self.cohorts)
        matrix = (day[:, None] < day) & (cohort[:, None] == (day - 1) // self.levels)
        matrix[0, 0] = True
        return matrix


def design(levels: int, rounds: int, clique: int, aim: float) -> Design:
    """The ratio to `aim` at only guides the choices. What is proved is `prices` over `matches`."""
    (_, first), choices = _policy(aim, levels, rounds)
    groups: list[Group] = []
    cohorts: list[int] = []
    dying: Counter[tuple[int, int]] = Counter()

    def arrive(size: int, turn: int, day: int, choice: Choice) -> None:
        groups.append(Group(size, turn * levels + day, Fraction(levels - day, levels)))
        cohorts.append(turn + choice.sleeps)
        for level in range(choice.kept_from, levels + 1):
            one_in = level * (level + 1) if level < levels else levels
            dying[cohorts[-1], level] += size * (levels - day) // one_in

    def used_at_once(day: int, choice: Choice) -> Fraction:
        return 1 - Fraction(levels - day, choice.kept_from) if choice.kept_from <= levels else Fraction(1)

    arrive(clique, 0, levels // 2, first)
    matches = (clique * used_at_once(levels // 2, first) - 1) / 2
    for turn, day in np.ndindex(rounds, levels + 1):
        older = dying[turn, day]
        choice = choices[turn][day]
        if size := math.floor(older / used_at_once(day, choice)):
            arrive(size, turn, day, choice)
            newer = size * used_at_once(day, choice)
            matches += max(newer - Fraction(math.isqrt(math.ceil(older + newer)) + 1, 2), Fraction(0))
    return Design(levels, groups, cohorts, matches)
