"""Standard families of graphs. Probabilities, weights and lifetimes are set by the common keys."""

import math

import numpy as np

from matchbench.algorithms.core.bipartite import all_pairs
from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.limits import check_size
from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.instances.generators.binomial import binomial


def positive(**sizes: int) -> None:
    for name, size in sizes.items():
        require(size >= 1, f"instance.{name} must be at least 1, not {size}")


def complete(n: int = 6) -> Instance:
    positive(n=n)
    check_size("complete", n, n * (n - 1) // 2)
    return Instance(n, *np.triu_indices(n, 1))


def complete_bipartite(n: int = 6, right: int | None = None) -> Instance:
    """`n` vertices on one side, and `right` (by default as many) on the other."""
    right = n if right is None else right
    positive(n=n, right=right)
    check_size("complete_bipartite", n + right, n * right)
    return Instance(n + right, *all_pairs(np.arange(n), n + np.arange(right)))


def path(n: int = 4) -> Instance:
    """A path on `n` vertices."""
    positive(n=n)
    check_size("path", n, n - 1)
    return Instance(n, np.arange(n - 1), np.arange(1, n))


def _random_subset(count: int, chance: float, rng: np.random.Generator) -> Array:
    """Choose each number below `count` independently with this probability. The result is sorted."""
    return np.sort(rng.choice(count, binomial(count, chance, rng), replace=False, shuffle=False))


def gnp(n: int = 100, density: float = 0.1, seed: int = 0) -> Instance:
    """G(n, p): each pair is an edge with probability `density`. The time is linear in the number of edges."""
    positive(n=n)
    require(0 <= density <= 1, f"instance.density must be between 0 and 1, not {density}")
    pairs = n * (n - 1) // 2
    rng = np.random.default_rng(seed)
    check_size("gnp", n, pairs * density)
    chosen = _random_subset(pairs, density, rng)
    # The pairs are numbered in order of their higher end. `before[v]` counts those whose higher end is below v.
    before = np.arange(n) * (np.arange(n) - 1) // 2
    high = np.searchsorted(before, chosen, side="right") - 1
    return Instance(n, chosen - before[high], high)


def random_bipartite(n: int = 100, right: int | None = None, density: float = 0.1, seed: int = 0) -> Instance:
    """`n` vertices, each joined with chance `density` to each of `right` (by default as many) others."""
    right = n if right is None else right
    rng = np.random.default_rng(seed)
    positive(n=n, right=right)
    require(0 <= density <= 1, f"instance.density must be between 0 and 1, not {density}")
    check_size("random_bipartite", n + right, n * right * density)
    u, v = np.divmod(_random_subset(n * right, density, rng), right)
    return Instance(n + right, u, n + v, left=np.arange(n + right) < n)


def zipf_bipartite(n: int = 100, degree: float = 3.0, seed: int = 0) -> Instance:
    """Two sides of `n` vertices. The k-th most popular right vertex has an expected degree proportional to 1 / k."""
    positive(n=n)
    require(0 <= degree <= n, f"instance.degree must be between 0 and n, not {degree}")
    check_size("zipf_bipartite", 2 * n, n * degree)
    rng = np.random.default_rng(seed)
    popularity = 1 / np.arange(1, n + 1)
    chance = np.minimum(degree * popularity / math.fsum(popularity), 1)
    # The order is shuffled, so that a rule that takes the lowest vertex gains nothing by it.
    counts = rng.permutation([binomial(n, own, rng) for own in chance.tolist()])
    u = np.concatenate([np.sort(rng.choice(n, count, replace=False)) for count in counts])
    return Instance(2 * n, u, n + np.repeat(np.arange(n), counts), left=np.arange(2 * n) < n)


def geometric(n: int = 100, right: int | None = None, density: float = 0.1, seed: int = 0) -> Instance:
    """Uniform points in the unit square. The closest pairs are joined, with weights that fall with their distance.

    With `right` there are two sides, of `n` and `right` points, and only pairs across them count.
    """
    positive(n=n, right=1 if right is None else right)
    require(0 <= density <= 1, f"instance.density must be between 0 and 1, not {density}")
    count = n + (right or 0)
    check_size("geometric, which measures every pair", count, n * (n - 1) // 2 if right is None else n * right)
    x, y = np.random.default_rng(seed).random((2, count))
    u, v = np.triu_indices(n, 1) if right is None else all_pairs(np.arange(n), np.arange(n, count))
    distance = np.sqrt((x[u] - x[v]) ** 2 + (y[u] - y[v]) ** 2)
    kept = np.sort(np.argsort(distance, kind="stable")[: round(density * len(distance))])
    weight = 1 - distance[kept] / distance.max(initial=0)
    return Instance(count, u[kept], v[kept], weight=weight, left=None if right is None else np.arange(count) < n)


def random_regular(n: int = 100, degree: int = 4, seed: int = 0) -> Instance:
    import networkx as nx

    require(0 <= degree < n and n * degree % 2 == 0, "random_regular needs 0 <= degree < n, and n * degree even")
    check_size("random_regular", n, n * degree // 2)
    edges = sorted(map(sorted, nx.random_regular_graph(degree, n, seed).edges))
    return Instance(n, *np.array(edges, np.int64).reshape(-1, 2).T)
