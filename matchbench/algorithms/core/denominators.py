"""Scale fractions to integers, for the exact solvers. Sums of integers are far faster than sums of fractions."""

import math

from matchbench.algorithms.jit.arrays import Array


def over_common_denominator(fractions: Array) -> tuple[list[int], int]:
    """The fractions' numerators over their least common denominator, and that denominator."""
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    return [int(fraction * denominator) for fraction in fractions], denominator
