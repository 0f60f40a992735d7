"""`make rounds`: how low staircases joined in rounds take the best policy's ratio, with a proof for each figure.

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
import operator
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from common import table

from matchbench.harness.instances.priced import Group


class Choice(NamedTuple):
    """Whether a day's class sleeps, and the level from which its members are kept for later."""

    sleeps: bool
    kept_from: int


def _policy(ratio: float, levels: int, rounds: int) -> tuple[float, Choice, list[list[Choice]]]:
    """Backwards in time: what one vertex that dies at each level is worth, as ratio x matches less prices.

    Returns what a vertex of the clique is worth, and the choices for it and for every day.
    """
    later, choices = None, []
    for _ in range(rounds):
        worth, chosen = np.full(levels + 1, ratio), [Choice(False, levels + 1)] * (levels + 1)
        for day in range(levels - 1, 0, -1):
            price, options, seeds = levels - day, [(ratio - 1 + day / levels, Choice(False, levels + 1))], []
            for sleeps, values in ((False, worth), (True, later))[: 1 + (later is not None)]:
                level = np.arange(max(price, 1 if sleeps else day) + 1, levels + 1)
                alive = price / level
                gain = np.cumsum((-np.diff(alive, append=0) * values[level])[::-1])[::-1] - price / levels
                for found, value in ((options, ratio + gain / (1 - alive)), (seeds, gain + ratio * (1 - alive) / 2)):
                    found.append((value.max(), Choice(sleeps, int(level[value.argmax()]))))
            worth[day], chosen[day] = max(options)
            if 2 * day == levels:
                seed = max(seeds)
        later, choices = np.minimum(worth, 1e100), [chosen, *choices]
    return *seed, choices


class Design(NamedTuple):
    """`cohorts[i]` is the round in which `groups[i]` climbs. `matches` is a proven lower bound on E[OPT]."""

    levels: int
    groups: list[Group]
    cohorts: list[int]
    matches: Fraction

    @property
    def prices(self) -> Fraction:
        return sum(group.size * group.price for group in self.groups)

    @property
    def vertices(self) -> int:
        return sum(group.size for group in self.groups)

    def joined(self) -> np.ndarray:
        day, cohort = np.array([group.day for group in self.groups]), np.array(self.cohorts)
        matrix = (day[:, None] < day) & (cohort[:, None] == (day - 1) // self.levels)
        matrix[0, 0] = True
        return matrix


def design(levels: int, rounds: int, clique: int) -> Design:
    low, high = 0.5, 0.7
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (low, middle) if _policy(middle, levels, rounds)[0] > 0 else (middle, high)
    _, first, choices = _policy(high, levels, rounds)
    groups, cohorts, dying = [], [], Counter()

    def arrive(size: int, turn: int, day: int, choice: Choice) -> None:
        groups.append(Group(size, turn * levels + day, Fraction(levels - day, levels)))
        cohorts.append(turn + choice.sleeps)
        for level in range(choice.kept_from, levels + 1):
            dying[cohorts[-1], level] += operator.floordiv(
                size * (levels - day), level * (level + 1) if level < levels else levels
            )

    def used_at_once(day: int, choice: Choice) -> Fraction:
        return 1 - Fraction(levels - day, choice.kept_from) if choice.kept_from <= levels else Fraction(1)

    arrive(clique, 0, levels // 2, first)
    matches = (clique * used_at_once(levels // 2, first) - 1) / 2
    for turn, day in np.ndindex(rounds, levels + 1):
        older, choice = dying[turn, day], choices[turn][day]
        if size := math.floor(older / used_at_once(day, choice)):
            arrive(size, turn, day, choice)
            newer = size * used_at_once(day, choice)
            matches += max(newer - Fraction(math.isqrt(math.ceil(older + newer)) + 1, 2), 0)
    return Design(levels, groups, cohorts, matches)


def main() -> None:
    rows = []
    for levels, rounds, clique in (
        (400, 1, 10**12),
        (24, 3, 10**5),
        (40, 4, 10**8),
        (200, 10, 10**12),
        (300, 40, 10**12),
    ):
        found = design(levels, rounds, clique)
        proven = math.ceil(found.prices / found.matches * 10**4) / 10**4
        rows.append([levels, rounds, len(found.groups), f"{found.vertices:.2g}", proven])
    table(["levels", "rounds", "classes", "vertices", "no policy's ratio exceeds"], rows)


if __name__ == "__main__":
    main()
