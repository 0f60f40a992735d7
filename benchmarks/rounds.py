"""`make rounds`: how low staircases joined in rounds take the best policy's ratio, with a proof for each figure."""

import math

from common import table

from matchbench.algorithms.models.evolving.rounds import design, least_ratio

SIZES = [(400, 1, 10**12), (24, 3, 10**5), (40, 4, 10**8), (200, 10, 10**12), (300, 40, 10**12)]
"""Levels, rounds, and the vertices of the first clique."""


def main() -> None:
    rows = []
    for levels, rounds, clique in SIZES:
        found = design(levels, rounds, clique, least_ratio(levels, rounds))
        proven = math.ceil(found.prices / found.matches * 10**4) / 10**4
        rows.append([levels, rounds, len(found.groups), f"{found.vertices:.2g}", proven])
    table(["levels", "rounds", "classes", "vertices", "no policy's ratio exceeds"], rows)


if __name__ == "__main__":
    main()
