"""The exponential and the logarithm by basic arithmetic, since a library's last digit depends on the processor."""

import math

from matchbench.algorithms.jit.decorators import helper

_LOG_2 = 0.6931471805599453
_TERMS = 12
"""The number of terms of the power series in `log_ratio`, which is enough for double precision."""


@helper
def exp_of(x: float) -> float:
    """exp(x), for x in [-3, 3]."""
    # Taylor's series for exp(x / 16), and then four squarings.
    total = 1.0
    for k in range(9, 0, -1):
        total = 1 + total * x * (1 / (16 * k))
    for _ in range(4):
        total *= total
    return total


@helper
def log_ratio(z: float) -> float:
    """The logarithm of (1 + z) / (1 - z), for z within about 0.2 of 0."""
    total = 0.0
    for k in range(_TERMS - 1, -1, -1):
        total = total * z * z + 1 / (2 * k + 1)
    return 2 * z * total


@helper
def log_of(x: float) -> float:
    """The natural logarithm of a positive number."""
    fraction, exponent = math.frexp(x)
    if fraction < 0.7:
        fraction *= 2
        exponent -= 1
    return exponent * _LOG_2 + log_ratio((fraction - 1) / (fraction + 1))
