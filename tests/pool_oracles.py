"""Exchanges by brute force, sharing no code with the product."""

import itertools
from functools import cache

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.models.few_queries.pool import Exchange


def random_pool(rng, most=8, arcs=99, weights="any"):
    n = int(rng.integers(2, most + 1))
    altruist = rng.random(n) < rng.choice([0, 0.2, 0.35])
    u, v = np.nonzero((rng.random((n, n)) < rng.uniform(0.2, 0.8)) & ~np.eye(n, dtype=bool) & ~altruist)
    order = rng.permutation(len(u))[:arcs]
    m = len(order)
    choices = [1.0, rng.integers(0, 4, m), rng.integers(1, 1000, m), rng.random(m) * 10.0 ** rng.integers(-9, 9)]
    rules = Exchange(int(rng.choice([0, 2, 3, 3, 4, 9])), int(rng.choice([0, 1, 2, 3, 3, 9])), altruist)
    p, stays = rng.choice([0.2, 0.5, 0.9, 1], m), rng.choice([0.7, 1, 1], n) if rng.random() < 0.5 else 1
    return Instance(
        n, u[order], v[order], p, stays, choices[rng.integers(4 if weights == "any" else 2)], exchange=rules
    )


def cycles_and_chains(pool, arcs):
    def extend(path, seen):
        start, is_chain = seen[0], pool.exchange.altruist[seen[0]]
        for arc in (arc for arc in arcs if pool.u[arc] == seen[-1]):
            if pool.v[arc] == start and len(seen) <= pool.exchange.max_cycle:
                yield [*path, arc], seen
            elif pool.v[arc] not in seen and (
                len(seen) <= pool.exchange.max_chain if is_chain else pool.v[arc] > start
            ):
                if is_chain:
                    yield [*path, arc], [*seen, pool.v[arc]]
                if is_chain or len(seen) < pool.exchange.max_cycle:
                    yield from extend([*path, arc], [*seen, pool.v[arc]])

    return [found for v in range(pool.n) for found in extend([], [v])]


def best_value(pool, arcs, aware=False):
    worth = {}
    for path, vertices in cycles_and_chains(pool, list(arcs)):
        chance = np.cumprod(pool.p_edge[path] * pool.p_vertex[pool.v[path]]) if aware else np.ones(len(path))
        is_cycle, start = len(path) == len(vertices), pool.p_vertex[vertices[0]] if aware else 1
        value = pool.weight[path] @ (np.full(len(path), chance[-1]) if is_cycle else chance * start)
        worth[frozenset(vertices)] = max(value, worth.get(frozenset(vertices), 0))

    @cache
    def best(free):
        first = min(free, default=None)
        using = (value + best(free - part) for part, value in worth.items() if first in part and part <= free)
        return max([best(free - {first}), *using]) if free else 0.0

    return best(frozenset(range(pool.n)))


def plan_values(pool):
    """The exact mean of every set of tests, by its bit mask."""
    plans = np.arange(1 << pool.m)
    value = np.array([best_value(pool, [arc for arc in range(pool.m) if plan >> arc & 1]) for plan in plans])
    stars = [sum(1 << arc for arc in range(pool.m) if v in (pool.u[arc], pool.v[arc])) for v in range(pool.n)]
    for lost, chance in itertools.chain(
        zip(1 << np.arange(pool.m), pool.p_edge, strict=True), zip(stars, pool.p_vertex, strict=True)
    ):
        value = chance * value + (1 - chance) * value[plans & ~lost]
    return value


def mask(arcs):
    return sum(1 << int(arc) for arc in arcs)


def busiest(pool, arcs):
    return max(np.bincount(ends[list(arcs)], minlength=1).max() for ends in (pool.u, pool.v))
