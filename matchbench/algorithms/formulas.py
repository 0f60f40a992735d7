"""The papers' constants and parameter formulas. Logarithms are natural."""

import math

from matchbench.algorithms.instance import Instance


def typical_probability(instance: Instance) -> float:
    """The mean chance that an edge is realised, which stands in for the papers' common p."""
    possible = instance.p_realised[instance.p_realised > 0]
    return float(possible.mean()) if len(possible) else 1.0


def practical_rounds(instance: Instance, factor: float = 3) -> int:
    """The default R and beta: 3 log(1/p) / p, the theorems' shape with a small constant.

    The logarithm is taken as at least 1, and the result as at most 100,000.
    """
    p = max(typical_probability(instance), 1e-9)
    return min(math.ceil(factor * max(math.log(1 / p), 1) / p - 1e-9), 100_000)


def sampling_rounds(epsilon: float, p_edge: float, p_vertex: float = 1.0) -> float:
    """R in Algorithm 1 of Farhadi, Gilbert and Hajiaghayi.

    Parameters
    ----------
    epsilon
        The loss that the guarantee allows.
    p_edge, p_vertex
        The common chances of edges and vertices.

    Returns
    -------
    The number of samples that the proof asks for.

    Examples
    --------
    >>> f"{mb.sampling_rounds(0.1, 0.5):.1e}"
    '2.8e+08'
    """
    p = p_vertex**2 * p_edge
    return 2000 * math.log(1 / epsilon) * math.log(1 / (epsilon * p)) / (epsilon**4 * p)


def crucial_threshold(epsilon: float, p_edge: float, p_vertex: float = 1.0) -> float:
    """tau in Definition 8 of Farhadi, Gilbert and Hajiaghayi.

    Parameters
    ----------
    epsilon
        The loss that the guarantee allows.
    p_edge, p_vertex
        The common chances of edges and vertices.

    Returns
    -------
    The chance of being in the optimum from which an edge is crucial.

    Examples
    --------
    >>> f"{mb.crucial_threshold(0.1, 0.5):.1e}"
    '1.1e-05'
    """
    return epsilon**3 * p_vertex**2 * p_edge / (20 * math.log(1 / epsilon))


def edcs_beta(epsilon: float, p_edge: float, p_vertex: float = 1.0) -> float:
    """beta in Lemma 26 of Farhadi, Gilbert and Hajiaghayi.

    Parameters
    ----------
    epsilon
        The loss that the guarantee allows.
    p_edge, p_vertex
        The common chances of edges and vertices.

    Returns
    -------
    The degree bound that the proof asks for, without its unspecified large constant.

    Examples
    --------
    >>> round(mb.edcs_beta(0.1, 0.5))
    599
    """
    return math.log(1 / (epsilon * p_vertex * p_edge)) / (epsilon**2 * p_vertex * p_edge)


def cover_rounds(epsilon: float, p_edge: float) -> float:
    """R of the matching cover of Assadi, Khanna and Li.

    Parameters
    ----------
    epsilon
        The loss that the guarantee allows.
    p_edge
        The common chance of the edges.

    Returns
    -------
    The number of matchings that the proof asks for, without its unspecified constant.

    Examples
    --------
    >>> round(mb.cover_rounds(0.1, 0.5))
    60
    """
    return math.log(1 / (epsilon * p_edge)) / (epsilon * p_edge)


def commit_samples(n: int) -> float:
    """C in Lemma 6 of Costello, Tetali and Tripathi.

    Parameters
    ----------
    n
        The number of vertices.

    Returns
    -------
    The number of samples that the proof asks for.

    Examples
    --------
    >>> round(mb.commit_samples(100))
    953837
    """
    return n * math.log(n) ** 6


def halving_bound(alpha: float) -> float:
    """phi in Lemma 4 of Costello, Tetali and Tripathi: what one halving matches of the optimum that is left."""
    return (1 - 1 / math.e) * (1 - math.exp(-1 / (2 * alpha)))


def commit_bound(alpha: float) -> float:
    """The ratio that Costello, Tetali and Tripathi prove for threshold alpha: the worse stage's."""
    phi = halving_bound(alpha)
    return min(1 / (2 - alpha), phi / (1 - ((1 - phi) / 2) ** 2))


def fractional_bound(q: float) -> float:
    """The fractional procedures' ratio at a vertex whose crucial edges are matched with chance q."""
    return (2 * q * q - q + 1) / (1 + q)
