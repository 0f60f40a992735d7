"""The papers' own examples, and other graphs on which some algorithm does badly."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from matchbench.algorithms.core.bipartite import all_pairs
from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.limits import check_size
from matchbench.algorithms.core.parts.lifetimes import Lifetimes
from matchbench.algorithms.kidney.pool import Exchange
from matchbench.harness.instances.generators.binomial import binomial
from matchbench.harness.instances.generators.standard import positive

KARP_SIPSER_SHARE = 0.5441
"""The fraction of the vertices that a maximum matching of G(n, 1/n) covers, as n grows."""


def corona(n: int = 10, pendant_weight: float | None = None) -> Instance:
    """A clique on 0..n-1, where vertex i has the pendant n + i. With `pendant_weight`, clique edges weigh 1."""
    positive(n=n)
    check_size("corona", 2 * n, n * (n + 1) // 2)
    u, v = np.hstack([np.triu_indices(n, 1), [np.arange(n), n + np.arange(n)]])
    return Instance(2 * n, u, v, weight=1.0 if pendant_weight is None else np.where(v < n, 1, pendant_weight))


def s_n(n: int = 4) -> Instance:
    """S_n of Akrida et al.: the clique arrives on day 1 and survives with chance 1/2; pendants come on day 2."""
    graph = corona(n)
    arrival = [1] * n + [2] * n
    laws = [[0.5, 0.5]] * n + [[1.0]] * n
    return graph.replace(lifetimes=Lifetimes.of(arrival, laws))


def figure2(epsilon: float = 0.1) -> Instance:
    """Figure 2 of Akrida et al., read as a triangle on days 1 to 3 with three pendants on day 3."""
    require(0 <= epsilon < 0.5, f"instance.epsilon must be at least 0 and below 0.5, not {epsilon}")
    laws: Sequence[list[float]] = [[epsilon, epsilon, 1 - 2 * epsilon]] * 3 + [[1.0]] * 3
    return corona(3).replace(lifetimes=Lifetimes.of([1, 1, 1, 3, 3, 3], laws))


def split_counterexample(more_today: bool = True) -> Instance:
    """A two-day instance on which Split-Matching is not optimal, even with exact expectations.

    There is one for each interpretation of the algorithm, which `more_today` chooses.
    """
    if not more_today:
        laws: Sequence[list[float]] = [[0.75, 0.25], [1.0], [1.0], [0.75, 0.25], [1.0], [1.0]]
        return Instance(6, [0, 1, 2, 0, 3], [1, 2, 3, 4, 5], lifetimes=Lifetimes.of([1, 1, 1, 1, 2, 2], laws))
    lives = Lifetimes.of([1] * 5 + [2] * 3, [[0.0, 1.0]] + [[0.5, 0.5]] * 4 + [[1.0]] * 3)
    return Instance(8, [0, 0, 1, 1, 1, 2, 3, 4], [2, 5, 3, 4, 6, 7, 5, 7], lifetimes=lives)


def six_layer(k: int = 10, d: int = 3) -> Instance:
    """Six layers of k vertices. Without its last k edges it is an EDCS for beta = 2d + 1, with a 2/3 matching."""
    require(1 <= d <= k, f"six_layer needs 1 <= d <= k, not d={d} and k={k}")
    check_size("six_layer", 6 * k, k * (2 * d + 3))
    i = np.arange(k)
    layers = [(0, 0), (4, 0), *((first, shift) for first in (1, 3) for shift in range(d)), (2, 0)]
    ends = [[first * k + i, (first + 1) * k + (i + shift) % k] for first, shift in layers]
    return Instance(6 * k, *np.hstack(ends))


def four_layer(n: int = 20, degree: int = 1) -> Instance:
    """Layers A, B, C, D of n vertices. B-C is complete and listed first; A-B and C-D are regular of that `degree`."""
    positive(n=n)
    require(1 <= degree <= n, f"four_layer needs 1 <= degree <= n, not degree={degree} and n={n}")
    check_size("four_layer", 4 * n, n * (n + 2 * degree))
    a, b, c, d = np.arange(4 * n).reshape(4, n)
    ends = [all_pairs(b, c)]
    for shift in range(degree):
        ends += [np.array([a, np.roll(b, shift)]), np.array([c, np.roll(d, shift)])]
    return Instance(4 * n, *np.hstack(ends))


def hubs(t: int = 500, hubs: int = 60, sides: Literal[1, 2] = 2, hub_weight: float | None = None) -> Instance:
    """t disjoint edges, listed first. On each of the `sides`, their ends are completely joined to `hubs` of its own.

    With `hub_weight`, the disjoint edges weigh 1.
    """
    positive(t=t, hubs=hubs)
    check_size("hubs", 2 * t + sides * hubs, t * (1 + sides * hubs))
    near, far = np.arange(2 * t).reshape(2, t)
    near_hubs, far_hubs = 2 * t + np.arange(2 * hubs).reshape(2, hubs)
    ends = [np.array([far, near]), all_pairs(near, near_hubs)]
    if sides == 2:
        ends.append(all_pairs(far, far_hubs))
    u, v = np.hstack(ends)
    weight = 1.0 if hub_weight is None else np.where(v < 2 * t, 1.0, hub_weight)
    return Instance(2 * t + sides * hubs, u, v, weight=weight)


def double_bomb(n: int = 30) -> Instance:
    """A perfect matching u_i - v_i of 3.63 n edges, cut into runs of n, 1.63 n and n.

    The u of each run are completely joined to the v of the next. Those edges are listed first, and none of them is
    in a perfect matching.
    """
    positive(n=n)
    middle = round(1.63 * n)
    size = 2 * n + middle
    check_size("double_bomb", 2 * size, size + 2 * n * middle)
    u = np.arange(size)
    first, second, third = np.split(u, [n, n + middle])
    ends = [all_pairs(first, size + second), all_pairs(second, size + third), np.array([u, size + u])]
    tails, heads = np.hstack(ends)
    return Instance(2 * size, tails, heads, left=np.arange(2 * size) < size)


def clique_and_stars(n: int = 200, stars: int = 1000, leaves: int = 10, p_star: float = 0.05) -> Instance:
    """A clique of certain edges beside stars of unlikely edges, whose probability is far from the graph's mean."""
    positive(n=n, stars=stars, leaves=leaves)
    require(0 <= p_star <= 1, f"instance.p_star must be between 0 and 1, not {p_star}")
    vertices = n + stars * (leaves + 1)
    check_size("clique_and_stars", vertices, n * (n - 1) // 2 + stars * leaves)
    centres = np.repeat(n + np.arange(stars), leaves)
    u, v = np.hstack([np.triu_indices(n, 1), [centres, np.arange(n + stars, vertices)]])
    return Instance(vertices, u, v, p_edge=np.where(u < n, 1.0, p_star))


def mixed_degrees(n: int = 200, types: int = 2400, seed: int = 0) -> Instance:
    """For iid arrivals: n offline vertices, `types` rare types of degree 2, and as many of degree 3.

    Each of the two kinds has 0.405 n expected arrivals, and one type that is adjacent to every offline vertex has 0.19
    n. There are as many arrivals as types, so a last type without edges takes the remainder.
    """
    require(3 <= n <= 2 * types, f"mixed_degrees needs 3 <= n <= 2 types, not n={n} and types={types}")
    count = 2 * types + 2
    rng = np.random.default_rng(seed)
    check_size("mixed_degrees", count + n, 5 * types + n)
    degrees = [2] * types + [3] * types
    neighbours = [np.sort(rng.choice(n, degree, replace=False)) for degree in degrees]
    u = np.repeat(np.arange(count - 1), [*degrees, n])
    v = count + np.concatenate([*neighbours, np.arange(n)])
    rate = np.concatenate([np.full(2 * types, 0.405 * n / types), [0.19 * n, count - n], np.zeros(n)])
    return Instance(count + n, u, v, left=np.arange(count + n) < count, rate=rate)


def paw() -> Instance:
    """The edges ab, ac, bc and ad. At p = 1 the first two are an EDCS for beta = 3, with half the matching."""
    return Instance(4, [0, 0, 1, 0], [1, 2, 2, 3])


def decoys(t: int = 20) -> Instance:
    """C and D of t vertices are perfectly matched, listed last. A and B of t/2 are completely joined to C and to D."""
    require(t >= 2, f"instance.t must be at least 2, not {t}")
    check_size("decoys", 3 * t, t * (t + 1))
    c, d = np.arange(2 * t).reshape(2, t)
    a, b = 2 * t + np.arange(t // 2 * 2).reshape(2, -1)
    return Instance(2 * t + t // 2 * 2, *np.hstack([all_pairs(a, c), all_pairs(b, d), [c, d]]))


def late_ends() -> Instance:
    """A path of three edges whose outer vertices arrive a day late. Greedy gets half."""
    return Instance(4, [0, 1, 2], [1, 2, 3], lifetimes=Lifetimes.of([2, 1, 1, 2], [[1], [0, 1], [0, 1], [1]]))


def unlikely(p: float = 0.0001) -> Instance:
    """A path whose first two vertices live to meet the other two with chance `p`."""
    require(0 < p <= 1, f"instance.p must be above 0 and at most 1, not {p}")
    return Instance(4, [0, 1, 0], [2, 3, 3], lifetimes=Lifetimes.of([1, 1, 2, 2], [[1 - p, p]] * 2 + [[1]] * 2))


def three_paths(copies: int = 1, p_outer: float = 0.9) -> Instance:
    """Paths of three edges whose middle edge has probability 1. Greedy by probability takes the middle edge."""
    positive(copies=copies)
    check_size("three_paths", 4 * copies, 3 * copies)
    u = (4 * np.arange(copies)[:, None] + np.arange(3)).ravel()
    return Instance(4 * copies, u, u + 1, p_edge=np.tile([p_outer, 1, p_outer], copies))


def appendix_b(n: int = 100, p: float = 0.1, seed: int = 0) -> Instance:
    """Appendix B of Assadi, Khanna and Li: no b-matching here is large for b much above 1/p.

    L1 and R1 have n vertices and are joined with chance 1/(p n). L2 and R2 have (1 - 0.5441) n, and
    L1-R2 and L2-R1 are complete. Edges are realised with chance `p`.
    """
    require(0 < p <= 1 and p * n >= 1, f"appendix_b needs 0 < p <= 1 and p * n >= 1, not p={p} and n={n}")
    extra = round((1 - KARP_SIPSER_SHARE) * n)
    rng = np.random.default_rng(seed)
    check_size("appendix_b", 2 * (n + extra), 2 * n * extra + n / p)
    left, right = np.arange(2 * n).reshape(2, n)
    more_left, more_right = 2 * n + np.arange(2 * extra).reshape(2, extra)
    sparse = np.sort(rng.choice(n * n, binomial(n * n, 1 / (p * n), rng), replace=False))
    core = np.array([left[sparse // n], right[sparse % n]])
    u, v = np.hstack([core, all_pairs(left, more_right), all_pairs(more_left, right)])
    return Instance(2 * (n + extra), u, v, p_edge=p)


def cycle_and_chain(n: int = 3) -> Instance:
    """A pool of arcs: a cycle of n pairs, and a separate chain from an altruist through n more pairs."""
    require(n >= 2, f"instance.n must be at least 2, not {n}")
    check_size("cycle_and_chain", 2 * n + 1, 2 * n)
    heads = np.concatenate([np.roll(np.arange(n), -1), np.arange(n + 1, 2 * n + 1)])
    return Instance(2 * n + 1, np.arange(2 * n), heads, exchange=Exchange(n, n, np.arange(2 * n + 1) == n))


def upper_triangular(n: int = 50, flipped: bool = False) -> Instance:
    """Type i is adjacent to the offline vertices i to n.

    `flipped` numbers the offline vertices backwards, so that the lowest-numbered neighbour is the worst choice.
    """
    positive(n=n)
    check_size("upper_triangular", 2 * n, n * (n + 1) // 2)
    u, v = np.triu_indices(n)
    return Instance(2 * n, u, 2 * n - 1 - v if flipped else n + v, left=np.arange(2 * n) < n)


def small_triangular(n: int = 4) -> Instance:
    """The upper triangular graph, with a default size that can be solved exactly when the graph is hidden."""
    return upper_triangular(n)


def tilted_triangular(n: int = 50) -> Instance:
    """The upper triangular graph, whose edges are a little heavier the more neighbours their right end has."""
    graph = upper_triangular(n)
    return graph.replace(weight=1000 * n + graph.v - n)


def threshold(n: int = 3) -> Instance:
    """2n vertices with the degrees 1 to n and n to 2n - 1. Two are joined if their degrees add up to at least 2n."""
    positive(n=n)
    check_size("threshold", 2 * n, n * n)
    degree = np.concatenate([np.arange(1, n + 1), np.arange(n, 2 * n)])
    u, v = np.triu_indices(2 * n, 1)
    is_edge = degree[u] + degree[v] >= 2 * n
    return Instance(2 * n, u[is_edge], v[is_edge])


def heavy_diamond(middle_weight: float = 39, outer_weight: float = 25, p_outer: float = 0.56) -> Instance:
    """An edge of probability 1, and two more vertices that are each joined to both its ends by outer edges."""
    require(0 <= p_outer <= 1, f"instance.p_outer must be between 0 and 1, not {p_outer}")
    weight = [middle_weight] + [outer_weight] * 4
    return Instance(4, [0, 0, 1, 0, 1], [1, 2, 2, 3, 3], p_edge=[1] + [p_outer] * 4, weight=weight)
