"""The constants and parameter formulas of Costello, Tetali and Tripathi. Logarithms are natural."""

import math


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
