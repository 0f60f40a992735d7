"""Evolving instances made of classes of twins, each of which lives as long as its price allows.

By the argument in `models/evolving/bound.py`, no policy gets more on such an instance than the sum of its
vertices' prices, while the optimum, which knows who is about to die, matches nearly everyone.
"""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.limits import check_life_days, check_size
from matchbench.algorithms.core.rationals import as_fraction
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.evolving.lifetimes import Lifetimes
from matchbench.harness.config.signatures import Series
from matchbench.harness.instances.generators import all_pairs

_UNIT = 10_000
"""Chances are rounded down to four decimals."""
_PRICE_STEPS = 500
_MOST_DAYS = 200


class Group(NamedTuple):
    """A class of `size` twins, who arrive on one `day` and have one `price` each."""

    size: int
    day: int
    price: Fraction


def _law(group: Group, neighbours: Sequence[Group]) -> list[float]:
    """The law of a class's last day. When a neighbour of price b arrives, price a is alive with chance a / (1 - b)."""
    alive = [_UNIT]
    last_arrival = max((other.day for other in neighbours), default=0)
    for day in range(group.day + 1, last_arrival + 1):
        chances = (group.price / (1 - other.price) for other in neighbours if other.day == day and other.price < 1)
        alive.append(min([alive[-1], *(math.floor(chance * _UNIT) for chance in chances)]))
    law = [(now - then) / _UNIT for now, then in itertools.pairwise([*alive, 0])]
    return np.trim_zeros(law, "b")


def _edge_count(sizes: Array, upper: Array) -> float:
    """The edges between classes of these sizes, if those marked in the `upper` triangle are completely joined."""
    pairs = np.outer(sizes, sizes * 1.0)
    np.fill_diagonal(pairs, sizes * (sizes - 1.0) / 2)
    return pairs[upper].sum()


def priced_instance(groups: Sequence[Group], joined: Array) -> Instance:
    """Groups i <= j are completely joined if `joined[i, j]`, unless they arrive together with prices below 1 in sum."""
    sizes = np.array([group.size for group in groups])
    days = np.array([group.day for group in groups])
    upper = np.triu(joined).astype(np.bool_)
    check_size("this instance", sizes.sum(dtype=float), _edge_count(sizes, upper))
    laws = []
    for group, is_neighbour in zip(groups, upper | upper.T, strict=True):
        laws.append(_law(group, list(itertools.compress(groups, is_neighbour))))
    check_life_days("this instance", sum(len(law) * group.size for law, group in zip(laws, groups, strict=True)))
    members = np.split(np.arange(sizes.sum()), np.cumsum(sizes)[:-1])
    ends = [np.zeros((2, 0), np.int64)]
    for i, j in zip(*np.nonzero(upper), strict=True):
        can_meet = max(days[i], days[j]) < min(days[i] + len(laws[i]), days[j] + len(laws[j]))
        is_paid_for = days[i] != days[j] or groups[i].price + groups[j].price >= 1
        if not (can_meet and is_paid_for):
            continue
        if i == j:
            ends.append(members[i][np.array(np.triu_indices(sizes[i], 1))])
        else:
            ends.append(all_pairs(members[i], members[j]))
    law_of_vertex = [law for law, size in zip(laws, sizes, strict=True) for _ in range(size)]
    u, v = np.hstack(ends)
    return Instance(sizes.sum(), u, v, lifetimes=Lifetimes.of(np.repeat(days, sizes), law_of_vertex))


def _growth(a: Array, b: Array) -> Array:
    """The size of a class of price a, followed by price b, whose one-day vertices just absorb that night's deaths.

    It is given for each unit of the prices so far.
    """
    return (1 / (1 - a) - 1 / (1 - b)) / (1 - a / (1 - b))


def _best_prices(count: int) -> list[float]:
    """The middle prices of least ratio for many vertices, by dynamic programming inside Dinkelbach's iteration.

    It takes only the four operations of arithmetic, and so gives the same prices on every machine.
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
    """Each class's size for one vertex of the first."""
    shares = [1.0]
    total = 0.5
    for a, b in itertools.pairwise([*prices, 0.0]):
        shares.append(total * float(_growth(np.array(a), np.array(b))))
        total += a * shares[-1]
    return [*shares, total]


def _sizes(n: int, prices: Sequence[float]) -> list[int]:
    """The classes' sizes for n vertices. The last is free, and gets about a standard deviation more than it needs."""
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
    require(2 <= days <= _MOST_DAYS, f"a staircase has from 2 to {_MOST_DAYS} steps, not {days}")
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
