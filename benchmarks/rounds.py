"""`make rounds`: how low staircases joined in rounds take the best policy's ratio, with a proof for each figure."""

import math

from common import table

from matchbench.algorithms.models.evolving.rounds import best_choices, design

SIZES = [(400, 1, 10**12), (24, 3, 10**5), (40, 4, 10**8), (200, 10, 10**12), (300, 40, 10**12)]
"""Levels, rounds, and the vertices of the first clique."""
BISECTION_STEPS = 16
"""How many times `least_ratio` halves its interval."""


def least_ratio(levels: int, rounds: int) -> float:
    """Find by bisection the lowest ratio that a design can aim at, where a vertex of the clique just breaks even."""
    low = 0.5
    high = 0.7
    for _ in range(BISECTION_STEPS):
        middle = (low + high) / 2
        if best_choices(middle, levels, rounds)[0].worth > 0:
            high = middle
        else:
            low = middle
    return high


def main() -> None:
    rows = []
    for levels, rounds, clique in SIZES:
        found = design(levels, rounds, clique, least_ratio(levels, rounds))
        proven = math.ceil(found.prices / found.matches * 10**4) / 10**4
        rows.append([levels, rounds, len(found.groups), f"{found.vertices:.2g}", proven])
    table(["levels", "rounds", "classes", "vertices", "no policy's ratio exceeds"], rows)


if __name__ == "__main__":
    main()
