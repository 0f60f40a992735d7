"""The best packing of listed cycles and chains, by criteria in order."""

import itertools
from functools import cache

import numpy as np
import pytest

from matchbench.algorithms.kernels.exchange.listed import packing
from matchbench.algorithms.kernels.lexicographic import best_in_order
from matchbench.algorithms.kernels.linear import TooHard


def random_problem(rng, n, count, longest):
    members = np.full((count, longest), -1, np.int32)
    for row in members:
        size = rng.integers(2, longest + 1)
        row[:size] = rng.choice(n, size, replace=False)
    kinds = [
        (members >= 0).sum(axis=1),
        np.ones(count),
        rng.integers(0, 2, count),
        -rng.integers(0, 2, count),
        rng.integers(-3, 50, count),
        rng.integers(1, 4, count) + rng.integers(0, 64, count) / 2**16,
    ]
    return members, [kinds[k].astype(float) for k in rng.choice(len(kinds), rng.integers(1, 5))]


def brute_force(members, values):
    groups = [frozenset(row[row >= 0].tolist()) for row in members]

    @cache
    def best(free):
        if not free:
            return (0.0,) * len(values)
        first = min(free)
        options = [
            tuple(value[c] + rest for value, rest in zip(values, best(free - group), strict=True))
            for c, group in enumerate(groups)
            if first in group and group <= free
        ]
        return max([best(free - {first}), *options])

    return best(frozenset(itertools.chain(*groups)))


def totals(members, values, chosen):
    used = members[chosen][members[chosen] >= 0]
    assert len(set(used)) == len(used)
    return tuple(value[chosen].sum() for value in values)


@pytest.mark.parametrize(("work", "problems"), [(packing.MAX_WORK, 1000), (0, 60)])
def test_it_equals_brute_force_with_and_without_highs(work, problems, monkeypatch):
    monkeypatch.setattr(packing, "MAX_WORK", work)
    if work:
        monkeypatch.setattr(packing, "best_in_order", None)
    rng = np.random.default_rng(work)
    for _ in range(problems):
        members, values = random_problem(rng, rng.integers(4, 12), rng.integers(1, 25), rng.integers(2, 5))
        assert totals(members, values, packing.best_packing(members, values)) == brute_force(members, values)


def test_larger_packings_equal_those_of_highs():
    rng = np.random.default_rng(1)
    for _ in range(25):
        members, values = random_problem(rng, 40, 70, 3)
        expected = np.flatnonzero(best_in_order(packing.program_of(members, values[0]), values))
        assert totals(members, values, packing.best_packing(members, values)) == totals(members, values, expected)


def test_a_limited_search_gives_up_on_a_hard_packing():
    rng = np.random.default_rng(2)
    members = np.array([rng.choice(500, 3, replace=False) for _ in range(3000)])
    with pytest.raises(TooHard):
        packing.best_packing(members, [np.ones(len(members))], max_nodes=5)
