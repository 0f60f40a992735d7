"""One workspace and one call for exact matchings, in Python or in compiled code."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.core.streams import draw, shuffle
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import pasted, routine
from matchbench.algorithms.kernels.matching.cardinality import CardinalitySpace, cardinality_space, match_most
from matchbench.algorithms.kernels.matching.weighted import WeightedSpace, match_heaviest, weighted_space

FIXED_TIES = np.uint64(0)
"""Pass this in place of a random key to break ties by a fixed rule."""


class Matcher(NamedTuple):
    """The workspace for matchings of subsets of one graph's edges.

    Fill `edges[:count]` with distinct edge numbers, call `match`, and read `matched[:size]`.
    """

    u: Array
    """The first end of each edge."""
    v: Array
    """The second end of each edge."""
    weight: Array
    """The weight of each edge. It is empty if the matcher is unweighted."""
    weighted: bool
    """Whether to maximise the weight of the matching and not its size."""
    edges: Array
    """The input: the numbers of the edges that may be used."""
    matched: Array
    """The output: the numbers of the matched edges."""
    cardinality: CardinalitySpace | None
    """The workspace of the maximum-cardinality algorithm, or None if the matcher is weighted."""
    heaviest: WeightedSpace | None
    """The workspace of the maximum-weight algorithm, or None if the matcher is unweighted."""


def matcher_for(n: int, u: Array, v: Array, weight: Array | None) -> Matcher:
    """A matcher for subsets of the edges (u, v); without weights it maximises their number."""
    m = len(u)
    weighted = weight is not None
    return Matcher(
        u=np.asarray(u, np.uint32),
        v=np.asarray(v, np.uint32),
        weight=np.zeros(0) if weight is None else np.array(weight, np.float64),
        weighted=weighted,
        edges=np.zeros(m + 1, np.uint32),
        matched=np.zeros(n // 2 + 1, np.uint32),
        cardinality=None if weighted else cardinality_space(n, m),
        heaviest=weighted_space(n, m) if weighted else None,
    )


def new_matcher(instance: Instance, weighted: bool = True) -> Matcher:
    """A matcher for the instance's edges, which uses their weights unless `weighted` is false."""
    weight = instance.weight if weighted and instance.weighted else None
    return matcher_for(instance.n, compiled(instance).u, compiled(instance).v, weight)


@pasted
def match(matcher: Matcher, count: int, ties: Key) -> int:
    """Find a maximum matching of `matcher.edges[:count]`, in Python or in compiled code.

    Parameters
    ----------
    matcher
        From `new_matcher`, with distinct edge numbers in `edges`.
    count
        The number of edges in the list.
    ties
        With 0 the result depends only on the list. Any other key reorders the list at random.

    Returns
    -------
    The matching's size. Its edges are `matcher.matched[:size]`.

    Cost
    ----
    It depends on the list's length, not on the size of the instance. Nothing is allocated.

    Examples
    --------
    >>> matcher = mb.new_matcher(nx.path_graph(4))
    >>> matcher.edges[:3] = 0, 1, 2
    >>> sorted(matcher.matched[: mb.match(matcher, 3, 0)].tolist())
    [0, 2]
    """
    if ties:
        shuffle(matcher.edges, count, draw(ties, -2))
    # A matcher has the workspace of only one kernel. Numba drops a branch on an argument that is None, so the other
    # kernel is never compiled for it.
    size = match_most(matcher.cardinality, matcher.u, matcher.v, matcher.edges, count, np.uint64(ties), matcher.matched)
    size += match_heaviest(
        matcher.heaviest, matcher.u, matcher.v, matcher.weight, matcher.edges, count, matcher.matched
    )
    return size


@routine
def matched_weight(matcher: Matcher, size: int) -> float:
    """The weight of `matcher.matched[:size]`."""
    if not matcher.weighted:
        return float(size)
    total = 0.0
    for i in range(size):
        total += matcher.weight[matcher.matched[i]]
    return total


def match_among(matcher: Matcher, edges: Array, ties: Key = FIXED_TIES) -> Array:
    """A maximum matching of the given distinct edges, as sorted edge numbers."""
    matcher.edges[: len(edges)] = edges
    return np.sort(matcher.matched[: match(matcher, len(edges), ties)]).astype(np.int64)


def maximum_matching(instance: Instance, edges: ArrayLike | None = None, weight: Any = None) -> Array:
    """The edge numbers of a maximum-weight matching among `edges` (numbers or a mask; by default all).

    `weight` replaces the instance's own weights.
    """
    weighed = instance if weight is None else instance.replace(weight=weight)
    return match_among(new_matcher(weighed), edge_numbers(instance, edges))


def edge_numbers(instance: Instance, edges: ArrayLike | None) -> Array:
    """A caller's choice of edges, as sorted distinct numbers. None stands for all."""
    if edges is None:
        return np.arange(instance.m)
    given = np.asarray(edges)
    if not given.size:
        return np.zeros(0, np.int64)
    require(given.dtype.kind in "biu", "edges must be edge numbers or a mask")
    return np.unique(np.arange(instance.m)[given])
