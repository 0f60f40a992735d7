"""For `make coverage`: how often `compare` tells apart two random algorithms that are equally good.

Each is a user's own writing of a built-in, with other coins. A comparison counts if it says "ahead" or "behind" of that
built-in on any instance.
"""

import functools
from concurrent.futures import Executor
from typing import Any

import numpy as np

import matchbench as mb


class TwoPicks(mb.PlanAlgorithm):
    """Every vertex picks two of its edges."""

    def plan(self, instance: mb.Instance, rng: np.random.Generator) -> Any:
        start, edges = instance.adjacency
        owner = np.repeat(np.arange(instance.n), np.diff(start))
        shuffled = edges[np.argsort(owner + rng.random(len(edges)) / 2)]
        return shuffled[np.arange(len(edges)) - start[owner] < 2]


SMALL_GRAPHS = [
    {"name": "corona", "n": 5, "p_edge": 0.4},
    {"name": "complete", "n": 6, "p_edge": 0.3},
    {"name": "four_layer", "n": 3, "p_edge": 0.6},
]
CASES = {
    "random_k at equal queries, on three graphs": (TwoPicks, "random_k", {"instance": SMALL_GRAPHS}),
}


def is_told_apart(case: str, seed: int) -> bool:
    algorithm, rival, where = CASES[case]
    board = mb.compare(algorithm, replications=1024, seed=seed, quiet=True, cache=False, engine="inline", **where)
    outcomes = {row["outcome"] for row in board.attrs["comparison"] if row["rival"] == rival}
    return outcomes != {"tied"}


def shares_told_apart(seeds: range, pool: Executor) -> dict[str, float]:
    return {case: sum(pool.map(functools.partial(is_told_apart, case), seeds)) / len(seeds) for case in CASES}
