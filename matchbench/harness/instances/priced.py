"""Evolving instances made of classes of twins, each of which lives as long as its price allows.

By the argument in `algorithms/evolving/bound.py`, no policy gets more on such an instance than the sum of its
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
_PRICE_STEPS, _MOST_DAYS = 500, 200


class Group(NamedTuple):
    size: int
    day: int
    price: Fraction


def _law(group: Group, neighbours: Sequence[Group]) -> list[float]:
    """On the day when a neighbour of price b arrives, a vertex of price a is alive with chance a / (1 - b)."""
    alive = [_UNIT]
    for day in range(group.day + 1, max((other.day for other in neighbours), default=0) + 1):
        chances = (group.price / (1 - other.price) for other in neighbours if other.day == day and other.price < 1)
        alive.append(min([alive[-1], *(math.floor(chance * _UNIT) for chance in chances)]))
    return [(now - then) / _UNIT for now, then in itertools.pairwise([*alive, 0])]


def priced_instance(groups: Sequence[Group], joined: Array) -> Instance:
    """Groups i <= j are completely joined if `joined[i, j]`, unless they arrive together with prices below 1 in sum."""
    sizes, days = (np.array(column) for column in list(zip(*groups, strict=True))[:2])
    check_size(
        "this instance",
        sizes.sum(dtype=float),
        (np.triu(joined) * np.outer(sizes, sizes * 1.0)).sum() - (np.diag(joined) * sizes * (sizes + 1.0) / 2).sum(),
    )
    both = np.triu(joined) | np.triu(joined).T
    laws = [
        np.trim_zeros(_law(g, [*itertools.compress(groups, row)]), "b") for g, row in zip(groups, both, strict=True)
    ]
    check_life_days("this instance", sum(len(law) * group.size for law, group in zip(laws, groups, strict=True)))
    members, ends = np.split(np.arange(sizes.sum()), np.cumsum(sizes)[:-1]), [np.zeros((2, 0), np.int64)]
    for i, j in zip(*np.nonzero(np.triu(joined)), strict=True):
        meet = max(days[i], days[j]) < min(days[i] + len(laws[i]), days[j] + len(laws[j]))
        if meet and (days[i] != days[j] or groups[i].price + groups[j].price >= 1):
            ends.append(
                members[i][np.array(np.triu_indices(sizes[i], 1))] if i == j else all_pairs(members[i], members[j])
            )
    lives = Lifetimes.of(
        np.repeat(days, sizes), [law for law, size in zip(laws, sizes, strict=True) for _ in range(size)]
    )
    u, v = np.hstack(ends)
    return Instance(sizes.sum(), u, v, lifetimes=lives)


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
    growth, ratio, path = _growth(price[:, None], price), 2 / 3, [0]
    for _ in range(6):
        value, choices = np.where(price == 0, 2 - ratio, np.inf), list[Array]()
        for _ in range(count):
            options = np.where(
                price[:, None] > price, (1 + price[:, None] * abs(growth)) * value - ratio * growth, np.inf
            )
            value, choices = options.min(axis=1), [options.argmin(axis=1), *choices]
        path = list(itertools.accumulate(choices, lambda at, choice: choice[at], initial=int(value.argmin())))
        shares = _shares(price[path[:-1]].tolist())
        ratio = 2 * shares[-1] / math.fsum(shares)
    return price[path[:-1]].tolist()


def _shares(prices: Sequence[float]) -> list[float]:
    """Each class's size for one vertex of the first."""
    shares, total = [1.0], 0.5
    for a, b in itertools.pairwise([*prices, 0.0]):
        shares.append(total * float(_growth(np.array(a), np.array(b))))
        total += a * shares[-1]
    return [*shares, total]


def _sizes(n: int, prices: Sequence[float]) -> list[int]:
    """The last class is free, and gets about a standard deviation more than it is expected to need."""
    shares, room = _shares(prices), n - len(prices) - 2 - (math.isqrt(n) - 1) // 2
    ends = [round(max(room, 0) * total / math.fsum(shares)) for total in itertools.accumulate(shares[:-1], initial=0.0)]
    sizes = [1 + high - low for low, high in itertools.pairwise(ends)]
    return [*sizes, n - sum(sizes)]


def staircase(sizes: Series | None = None, prices: Series | None = None, n: int = 60, steps: int = 3) -> Instance:
    """One class arrives each day: first a clique, then independent sets, all completely joined.

    The first class has price 1/2 and the last 0; `prices` are those between. Without `sizes`, they are chosen for
    `n` vertices, and without `prices` for `steps` days.
    """
    middle = None if prices is None else list(prices[1:-1] if prices[:1] == [0.5] and prices[-1] == 0 else prices)
    days = len(sizes) if sizes is not None else steps if middle is None else len(middle) + 2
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
    triples = zip(map(int, counts), itertools.count(1), map(as_fraction, [0.5, *middle, 0.0]), strict=False)
    joined = ~np.eye(days, dtype=bool)
    joined[0, 0] = True
    return priced_instance([*itertools.starmap(Group, triples)], joined)
