"""The constants and parameter formulas of the two few-queries papers. Logarithms are natural."""

import math

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array

_MUCH = 0.25
"""The share of a graph's worth whose neglect deserves a note."""


def typical_probability(instance: Instance) -> float:
    """The mean chance that an edge is realised, which stands in for the papers' common p."""
    possible = instance.p_realised[instance.p_realised > 0]
    return float(possible.mean()) if len(possible) else 1.0


def _rounds_for(p: float, factor: float) -> int:
    """The rounds for a chance p: the theorems' formula with a small constant `factor`, and at most 100,000."""
    p = max(p, 1e-9)
    return min(math.ceil(factor * max(math.log(1 / p), 1) / p - 1e-9), 100_000)


def practical_rounds(instance: Instance, factor: float = 3) -> int:
    """The default R and beta: 3 log(1/p) / p, at the mean p."""
    return _rounds_for(typical_probability(instance), factor)


def _worth(instance: Instance, edges: Array) -> float:
    """A rough value of some edges: at each vertex their expected weight, but no more than the heaviest's."""
    ends = np.concatenate([instance.u[edges], instance.v[edges]])
    weight = np.tile(instance.weight[edges], 2)
    expected = np.bincount(ends, weight * np.tile(instance.p_realised[edges], 2), instance.n)
    heaviest = np.zeros(instance.n)
    np.maximum.at(heaviest, ends, weight)
    return float(np.minimum(expected, heaviest).sum())


def too_few_rounds(instance: Instance, name: str, rounds: int | None, factor: float = 3) -> str | None:
    """A caveat if the parameter `name` has its default, and that is far too low for much of the graph.

    It is far too low for an edge that is expected less than once in so many realisations.
    """
    default = practical_rounds(instance, factor)
    if rounds not in (None, default):
        return None
    p = instance.p_realised
    unlikely = (p > 0) & (p * default < 1)
    if not unlikely.any():
        return None
    whole = _worth(instance, p > 0)
    neglected = whole - _worth(instance, (p > 0) & ~unlikely)
    if neglected <= _MUCH * whole:
        return None
    their_p = float(np.average(p[unlikely], weights=p[unlikely]))
    return (
        f"the default {name}={default} follows the mean p, and is far too few for the edges with p near {their_p:.2g}, "
        f"on which about {neglected / whole:.0%} of the graph depends; algorithm.{name}={_rounds_for(their_p, factor)} "
        "suits them"
    )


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


def fractional_bound(q: float) -> float:
    """The fractional procedures' ratio at a vertex whose crucial edges are matched with chance q."""
    return (2 * q * q - q + 1) / (1 + q)
