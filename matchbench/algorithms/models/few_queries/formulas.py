"""Constants and parameter formulas of the two few-queries papers. Logarithms are natural.

The papers are Farhadi, Gilbert and Hajiaghayi, "Generalized Stochastic Matching", and Assadi, Khanna and Li, "The
Stochastic Matching Problem: Beating Half with a Non-Adaptive Algorithm" (2017).
"""

import math

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array

_DEFAULT_FACTOR = 3
"""The constant in the default number of rounds. The theorems' own constants are too large to run."""
_MAX_ROUNDS = 100_000
"""The cap on the default number of rounds, which would otherwise grow without bound as p tends to 0."""
_MAX_NEGLECTED_SHARE = 0.25
"""The user is warned if the default number of rounds neglects more than this share of the graph's value."""


def typical_probability(instance: Instance) -> float:
    """The mean probability of the edges that can be realised. It stands in for the papers' uniform p."""
    possible = instance.p_realised[instance.p_realised > 0]
    return float(possible.mean()) if len(possible) else 1.0


def _rounds_for(p: float, factor: float) -> int:
    """The number of rounds for edge probability p: the theorems' formula, with `factor` as its constant."""
    p = max(p, 1e-9)
    return min(math.ceil(factor * max(math.log(1 / p), 1) / p - 1e-9), _MAX_ROUNDS)


def practical_rounds(instance: Instance, factor: float = _DEFAULT_FACTOR) -> int:
    """The default for R and for beta: `factor` log(1/p) / p at the mean p, with the logarithm at least 1."""
    return _rounds_for(typical_probability(instance), factor)


def _rough_value(instance: Instance, edges: Array) -> float:
    """A rough value of a set of edges: the sum over vertices of their expected weight, capped at the heaviest edge."""
    ends = np.concatenate([instance.u[edges], instance.v[edges]])
    weight = np.tile(instance.weight[edges], 2)
    expected = np.bincount(ends, weight * np.tile(instance.p_realised[edges], 2), instance.n)
    heaviest = np.zeros(instance.n)
    np.maximum.at(heaviest, ends, weight)
    return float(np.minimum(expected, heaviest).sum())


def too_few_rounds(instance: Instance, name: str, rounds: int | None, factor: float = _DEFAULT_FACTOR) -> str | None:
    """Return a caveat if the parameter `name` is at its default, and that is far too low for much of the graph.

    The default is far too low for an edge that is expected to appear less than once in that many realisations.
    """
    default = practical_rounds(instance, factor)
    if rounds not in (None, default):
        return None
    p = instance.p_realised
    unlikely = (p > 0) & (p * default < 1)
    if not unlikely.any():
        return None
    whole = _rough_value(instance, p > 0)
    neglected = whole - _rough_value(instance, (p > 0) & ~unlikely)
    if neglected <= _MAX_NEGLECTED_SHARE * whole:
        return None
    their_p = float(np.average(p[unlikely], weights=p[unlikely]))
    return (
        f"the default {name}={default} follows the mean p, and is far too few for the edges with p near {their_p:.2g}, "
        f"on which about {neglected / whole:.0%} of the graph depends; algorithm.{name}={_rounds_for(their_p, factor)} "
        "suits them"
    )


def sampling_rounds(epsilon: float, p_edge: float, p_vertex: float = 1.0) -> float:
    """The number of rounds R in Algorithm 1 of Farhadi, Gilbert and Hajiaghayi.

    Parameters
    ----------
    epsilon
        The error parameter: the loss that the guarantee allows.
    p_edge, p_vertex
        The probability of every edge, and that of every vertex.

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
    """The threshold tau in Definition 8 of Farhadi, Gilbert and Hajiaghayi.

    Parameters
    ----------
    epsilon
        The error parameter: the loss that the guarantee allows.
    p_edge, p_vertex
        The probability of every edge, and that of every vertex.

    Returns
    -------
    The threshold: an edge is crucial if it is in the optimum with at least this probability.

    Examples
    --------
    >>> f"{mb.crucial_threshold(0.1, 0.5):.1e}"
    '1.1e-05'
    """
    return epsilon**3 * p_vertex**2 * p_edge / (20 * math.log(1 / epsilon))


def edcs_beta(epsilon: float, p_edge: float, p_vertex: float = 1.0) -> float:
    """The EDCS parameter beta in Lemma 26 of Farhadi, Gilbert and Hajiaghayi.

    Parameters
    ----------
    epsilon
        The error parameter: the loss that the guarantee allows.
    p_edge, p_vertex
        The probability of every edge, and that of every vertex.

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
    """The number of rounds R in the matching cover of Assadi, Khanna and Li.

    Parameters
    ----------
    epsilon
        The error parameter: the loss that the guarantee allows.
    p_edge
        The probability of every edge.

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
    """The fractional procedures' ratio at a vertex whose crucial edges are matched with probability q."""
    return (2 * q * q - q + 1) / (1 + q)
