"""Convert floating-point inputs to the exact fractions that they stand for, and those to integers."""

import math
from collections.abc import Collection
from fractions import Fraction

import numpy as np

from matchbench.algorithms.jit.arrays import Array


def as_fraction(value: float) -> Fraction:
    """A small fraction that rounds to `value` (1/3), or else its shortest decimal (0.1234567)."""
    simple = Fraction(value).limit_denominator(10_000)
    return simple if float(simple) == value else Fraction(repr(float(value)))


def numbers(values: Array, exact: bool) -> Array:
    """The values themselves, or an object array of their fractions."""
    return np.array([as_fraction(value) for value in values], object) if exact else values


def over_common_denominator(fractions: Collection[Fraction]) -> tuple[list[int], int]:
    """The fractions' numerators over their least common denominator, and that denominator.

    Sums of integers are far faster than sums of fractions.
    """
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    return [fraction.numerator * (denominator // fraction.denominator) for fraction in fractions], denominator
