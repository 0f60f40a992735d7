"""Design evolving instances, with a certificate that no policy gets much more than half of the optimum.

An instance is a sequence of *rounds*, each of which is a staircase of K days. The values of vertices, as defined in
`bound.py`, rise through the *levels* j/K. On day j of a round, every living vertex of the round's cohort has a value of
at least j/K, and a class of price 1 - j/K arrives that is joined to all of them. The new class either joins the cohort,
as in a single staircase, or *sleeps*: it keeps its price until the next round, and rises through every level there. The
first class is a clique of price 1/2.

No policy gets more than the sum of the prices. The lower bound on E[OPT] comes from one offline matching. It matches
the vertices that die on night j with the newcomers of day j that will die soonest, and keeps the other newcomers for
later. So a day's matches are the smaller of two independent sums A and B of Bernoulli variables, and

    E min(A, B) >= min(E A, E B) - sqrt(E A + E B) / 2.

These terms are added in exact arithmetic. E A is rounded down, which only leaves some dying vertices unmatched.
"""

import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.evolving.priced import Group

WANG_WONG_RATIO = 0.526105
"""The ratio of Wang and Wong's fractional algorithm for general vertex arrivals. Prices cannot certify a lower one."""


class Choice(NamedTuple):
    """The design decision for the class that arrives on one day."""

    sleeps: bool
    """Whether the class waits for the next round."""
    kept_from: int
    """Members that survive to this level are kept for later. The others are matched on arrival."""


class _Option(NamedTuple):
    worth: float
    choice: Choice


def _best(worth: Array, level: Array, sleeps: bool) -> _Option:
    return _Option(float(worth.max()), Choice(sleeps, int(level[worth.argmax()])))


def best_choices(ratio: float, levels: int, rounds: int) -> tuple[_Option, list[list[Choice]]]:
    """Choose the design by backward induction, maximising `ratio` times the matches minus the prices.

    `worth[j]` is what a vertex that dies at level j contributes to that objective. Returns the best option for a vertex
    of the clique, and the choice for each day of each round.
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


class Design(NamedTuple):
    """The classes of an instance, and the two sides of its certificate: `prices` and `matches`."""

    groups: list[Group]
    """The classes of twins, in order of arrival."""
    cohorts: list[int]
    """`cohorts[i]` is the round in which `groups[i]` rises through the levels."""
    matches: Fraction
    """A proven lower bound on E[OPT]."""

    @property
    def prices(self) -> Fraction:
        return sum((group.size * group.price for group in self.groups), Fraction(0))

    @property
    def vertices(self) -> int:
        return sum(group.size for group in self.groups)


def design(levels: int, rounds: int, clique: int, aim: float) -> Design:
    """Design an instance whose first clique has `clique` vertices.

    The target ratio `aim` only guides the choices. The ratio that is proved is `prices / matches` of the result.
    """
    (_, first), choices = best_choices(aim, levels, rounds)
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
    return Design(groups, cohorts, matches)
