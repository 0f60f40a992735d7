"""Convert floating-point inputs to the exact fractions that they stand for."""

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
