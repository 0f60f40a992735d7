"""The staircase: an evolving instance on which every policy does badly.

It consists of classes of twin vertices. Each class has a price, which is a dual variable in the bound on policies.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.limits import check_size
from matchbench.algorithms.core.rationals import as_fraction
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.evolving.priced import Group, priced_instance
from matchbench.harness.config.signatures import Series

_PRICE_STEPS = 500
"""The number of equally spaced prices in [0, 1/2) among which the dynamic program chooses."""
_MAX_DAYS = 200
"""The most steps (days) that a staircase may have."""


def _growth(a: Array, b: Array) -> Array:
    """The size of a class of price a that is followed by price b, per unit of the total price of earlier classes.

    At this size, its vertices that live for one day just absorb that night's deaths.
    """
    return (1 / (1 - a) - 1 / (1 - b)) / (1 - a / (1 - b))


def _best_prices(count: int) -> list[float]:
    """The middle prices that minimise the ratio for large n, by dynamic programming inside Dinkelbach's method.

    It uses only +, -, * and /, and so gives the same prices on every machine.
    """
    price = np.arange(_PRICE_STEPS) / (2 * _PRICE_STEPS)
    # A row is one class's price, and a column the next class's.
    growth = _growth(price[:, None], price)
    falls = price[:, None] > price
    ratio = 2 / 3
    best: list[float] = []
    for _ in range(6):
        # Backwards from the last class, whose price is 0.
        value = np.where(price == 0, 2 - ratio, np.inf)
        next_steps = []
        for _ in range(count):
            options = np.where(falls, (1 + price[:, None] * abs(growth)) * value - ratio * growth, np.inf)
            value = options.min(axis=1)
            next_steps.append(options.argmin(axis=1))
        best = []
        step = int(value.argmin())
        for next_step in reversed(next_steps):
            best.append(float(price[step]))
            step = next_step[step]
        shares = _shares(best)
        ratio = 2 * shares[-1] / math.fsum(shares)
    return best


def _shares(prices: Sequence[float]) -> list[float]:
    """Each class's size, relative to the first class."""
    shares = [1.0]
    total = 0.5
    for a, b in itertools.pairwise([*prices, 0.0]):
        shares.append(total * float(_growth(np.array(a), np.array(b))))
        total += a * shares[-1]
    return [*shares, total]


def _sizes(n: int, prices: Sequence[float]) -> list[int]:
    """The classes' sizes for n vertices. The last has price 0, and gets about a standard deviation to spare."""
    shares = _shares(prices)
    room = n - len(prices) - 2 - (math.isqrt(n) - 1) // 2
    ends = [round(max(room, 0) * total / math.fsum(shares)) for total in itertools.accumulate(shares[:-1], initial=0.0)]
    sizes = [1 + high - low for low, high in itertools.pairwise(ends)]
    return [*sizes, n - sum(sizes)]


def staircase(sizes: Series | None = None, prices: Series | None = None, n: int = 60, steps: int = 3) -> Instance:
    """One class arrives each day: first a clique, then independent sets, all completely joined.

    The first class has price 1/2 and the last 0; `prices` are those between. Without `sizes`, they are chosen for
    `n` vertices, and without `prices` for `steps` days.
    """
    middle = None if prices is None else list(prices)
    if middle and middle[0] == 0.5 and middle[-1] == 0:
        middle = middle[1:-1]
    days = steps
    if sizes is not None:
        days = len(sizes)
    elif middle is not None:
        days = len(middle) + 2
    require(2 <= days <= _MAX_DAYS, f"a staircase has from 2 to {_MAX_DAYS} steps, not {days}")
    middle = _best_prices(days - 2) if middle is None else middle
    require(len(middle) == days - 2, f"{days} sizes need {days - 2} prices, between the first 0.5 and the last 0")
    require(
        all(a > b for a, b in itertools.pairwise([0.5, *middle, 0])),
        "instance.prices must fall, from below 0.5 to above 0",
    )
    require(sizes is not None or n >= days, f"instance.n must be at least the {days} steps")
    counts = _sizes(n, middle) if sizes is None else sizes
    require(all(size == int(size) >= 1 for size in counts), "instance.sizes must be whole numbers from 1")
    check_size("staircase", sum(counts))
    all_prices = [0.5, *middle, 0.0]
    groups = [Group(int(counts[i]), i + 1, as_fraction(all_prices[i])) for i in range(days)]
    joined = ~np.eye(days, dtype=bool)
    joined[0, 0] = True
    return priced_instance(groups, joined)
