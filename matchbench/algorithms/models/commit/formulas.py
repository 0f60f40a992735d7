"""Constants and parameter formulas of Costello, Tetali and Tripathi, "Stochastic Matching with Commitment" (2012).

Logarithms are natural.
"""

import math


def commit_samples(n: int) -> float:
    """The sample size C in Lemma 6 of Costello, Tetali and Tripathi.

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
    """phi in Lemma 4: the fraction of the remaining optimum that one halving of the second stage matches."""
    return (1 - 1 / math.e) * (1 - math.exp(-1 / (2 * alpha)))


def commit_bound(alpha: float) -> float:
    """The approximation ratio that is proved for the threshold alpha: the smaller of the two stages' ratios."""
    phi = halving_bound(alpha)
    return min(1 / (2 - alpha), phi / (1 - ((1 - phi) / 2) ** 2))
