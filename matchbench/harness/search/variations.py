"""Wrappers that add edge weights to a search space, or restrict it to bipartite graphs."""

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.search.genomes import Genome, Rng, Space

_MAX_WEIGHT = 400
"""Weights are whole numbers up to this, so that a find's exact fractions stay short."""
_MAX_START_WEIGHT = 100
"""The largest weight in a chain's random starting instance."""
_WEIGHT_MOVE_PROBABILITY = 0.4
"""The probability that a move changes the weights rather than the rest of the genome."""


def _groups(genome: Genome) -> Array:
    """The group of each vertex. Where the genome has no groups, each vertex is its own."""
    return genome["group"] if "group" in genome else np.arange(len(genome["weight"]))


def _scaled(weight: Array, rng: Rng) -> Array:
    """The weights after one random step, which changes each by at least 1."""
    factor = rng.choice([1.01, 1.03, 1.1, 1.3, 3])
    scaled = np.ceil(weight * factor) if rng.random() < 0.5 else np.floor(weight / factor)
    return np.clip(scaled, 1, _MAX_WEIGHT)


def _vary_weights(genome: Genome, rng: Rng) -> None:
    weight = genome["weight"]
    a, b, c = rng.choice(_groups(genome), 3, replace=False)
    move = rng.choice(["nudge", "nudge group", "copy"], p=[0.6, 0.25, 0.15])
    if move == "nudge":
        weight[a, b] = weight[b, a] = _scaled(weight[a, b], rng)
    elif move == "nudge group":
        weight[a] = weight[:, a] = _scaled(weight[a], rng)
    else:
        weight[a, b] = weight[b, a] = weight[a, c]


def with_weights(space: Space) -> Space:
    """Add weights to a space. `weight[a, b]` is the weight of the edges between the groups a and b."""

    def start(n: int, days: int, rng: Rng) -> Genome:
        # An edge weighs the sum of its endpoints' shares. With independent weights one edge dominates, which is easy.
        share = _MAX_START_WEIGHT / 2 * rng.uniform(rng.uniform(0.1, 1), 1, n)
        return space.start(n, days, rng) | {"weight": np.ceil(share[:, None] + share)}

    def vary(genome: Genome, rng: Rng) -> None:
        if rng.random() < _WEIGHT_MOVE_PROBABILITY:
            _vary_weights(genome, rng)
        else:
            space.vary(genome, rng)

    def build(genome: Genome) -> Instance:
        instance = space.build(genome)
        group = _groups(genome)
        return instance.replace(weight=genome["weight"][group[instance.u], group[instance.v]])

    return Space(start, vary, build)


def with_sides(space: Space) -> Space:
    """Make a space bipartite, by keeping only the edges between the first half of the vertices and the second."""

    def build(genome: Genome) -> Instance:
        instance = space.build(genome)
        left = np.arange(instance.n) < instance.n // 2
        return instance.subgraph(left[instance.u] != left[instance.v]).replace(left=left)

    return space._replace(build=build)
