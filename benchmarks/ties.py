"""For `make coverage`: whether `compare` tells apart two random plans that are equally good, at equal queries.

One is the built-in `random_k`. The other is a user's implementation of it, which uses different random numbers.
"""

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


def is_told_apart(seed: int) -> bool:
    """Whether `compare` reports `TwoPicks` as ahead of `random_k`, or behind it, on any of the graphs."""
    board = mb.compare(TwoPicks, SMALL_GRAPHS, replications=1024, seed=seed, quiet=True, cache=False, engine="inline")
    outcomes = {row["outcome"] for row in board.attrs["comparison"] if row["rival"] == "random_k"}
    return outcomes != {"tied"}
