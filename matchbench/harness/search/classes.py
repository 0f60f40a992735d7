"""A search space of evolving instances of any size, each made of a few classes of twin vertices.

Each class has a price, and the lifetimes are derived from the prices by `priced_instance`.
"""

from fractions import Fraction

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.models.evolving.priced import Group, priced_instance
from matchbench.harness.search.genomes import Genome, Rng, Space

_SPARE_CLASSES = 2
"""A genome has one class for each day, and this many more."""


def _start(n: int, days: int, rng: Rng) -> Genome:
    """A random genome. Prices are in hundredths. Any class may be empty, and any two classes may be adjacent."""
    count = days + _SPARE_CLASSES
    return {
        "size": rng.multinomial(n, rng.dirichlet(np.ones(count))),
        "day": np.sort(np.concatenate([np.arange(days), rng.integers(days, size=_SPARE_CLASSES)])),
        "price": np.concatenate([[50], np.sort(rng.integers(0, 60, count - 2))[::-1], [0]]),
        "joined": rng.random((count, count)) < rng.uniform(0.7, 1.3),
    }


def _vary(genome: Genome, rng: Rng) -> None:
    size, day, price, joined = (genome[name] for name in ("size", "day", "price", "joined"))
    a = rng.choice(np.flatnonzero(size))
    b = rng.integers(len(size))
    move = rng.choice(["move", "nudge", "set", "day", "join", "split"], p=[0.42, 0.3, 0.04, 0.08, 0.1, 0.06])
    if move in ("move", "split"):
        count = min(rng.geometric(min(20 / size.sum(), 0.7)), size[a])
        size[a] -= count
        size[b] += count
        if move == "split":
            day[b] = min(day[a] + rng.integers(2), day.max())
            price[b] = max(price[a] - rng.integers(12), 0)
    elif move == "nudge":
        price[a] = np.clip(price[a] + rng.choice([-1, 1]) * rng.choice([1, 2, 5, 10]), 0, 100)
    elif move == "set":
        price[a] = rng.choice([0, 50, 100 - price[b]])
    elif move == "day":
        day[a] = rng.integers(len(day) - _SPARE_CLASSES)
    else:
        joined[min(a, b), max(a, b)] ^= True


def _build(genome: Genome) -> Instance:
    used = genome["size"] > 0
    columns = (genome[name][used].tolist() for name in ("size", "day", "price"))
    groups = [Group(size, day + 1, Fraction(price, 100)) for size, day, price in zip(*columns, strict=True)]
    return priced_instance(groups, genome["joined"][used][:, used])


CLASSES = Space(_start, _vary, _build)
