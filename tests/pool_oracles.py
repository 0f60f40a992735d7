"""Exchanges by brute force and by an integer program, sharing no code with the product."""

import itertools
from functools import cache

import networkx as nx
import numpy as np
import scipy.optimize
import scipy.sparse

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.kidney.people import Donors
from matchbench.algorithms.kidney.pool import Exchange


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


def random_pool_with_donors(rng, most=4, arcs=8, ages=False):
    """A pool in which some pair has two donors for one patient."""
    while True:
        n = int(rng.integers(2, most + 1))
        altruist = rng.random(n) < rng.choice([0, 0.3])
        pair = np.repeat(np.arange(n), np.where(altruist, 1, rng.integers(1, 4, n)))
        suits = (rng.random((len(pair), n)) < rng.uniform(0.3, 0.8)) & (pair[:, None] != np.arange(n)) & ~altruist
        donor, v = rng.permutation(np.argwhere(suits))[:arcs].T
        m = len(v)
        if len({*zip(pair[donor], v, strict=True)}) < m:
            break
    age = rng.integers(20, 75, len(pair)).astype(float) if ages else np.full(len(pair), np.nan)
    donors = Donors([f"d{number}" for number in range(len(pair))], pair, {"donor_age": age}, donor)
    rules = Exchange(int(rng.choice([2, 3, 3, 4])), int(rng.choice([0, 1, 2, 3])), altruist, donors)
    weight = [1.0, rng.integers(0, 4, m), rng.integers(1, 1000, m), rng.random(m)][rng.integers(4)]
    stays = rng.choice([0.7, 1, 1], n) if rng.random() < 0.5 else 1
    return Instance(n, pair[donor], v, rng.choice([0.2, 0.5, 0.9, 1], m), stays, weight, exchange=rules)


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


def integer_program_value(pool, arcs):
    """The best exchange by SciPy's solver, over NetworkX's cycles and each arc at each place of a chain."""
    graph = nx.DiGraph()
    # Of parallel arcs the heaviest comes last, and so stays.
    lightest_first = sorted(arcs, key=lambda arc: pool.weight[arc])
    graph.add_weighted_edges_from((int(pool.u[arc]), int(pool.v[arc]), pool.weight[arc]) for arc in lightest_first)
    # Each variable has its value, and its factor in each sum. A sum is named by a vertex, or a vertex and a place.
    variables = []
    for cycle in nx.simple_cycles(graph, pool.exchange.max_cycle):
        variables.append((nx.path_weight(graph, [*cycle, cycle[0]], "weight"), dict.fromkeys(cycle, 1)))
    for u, v, weight in graph.edges(data="weight"):
        for place in range(pool.exchange.max_chain):
            if pool.exchange.altruist[u] == (place == 0):
                giver = u if place == 0 else (u, place - 1)
                variables.append((weight, {giver: 1, v: 1, (v, place): -1}))
    if not variables:
        return 0.0
    sums = {name: row for row, name in enumerate({name: 0 for _, factors in variables for name in factors})}
    matrix = scipy.sparse.dok_array((len(sums), len(variables)))
    for column, (_, factors) in enumerate(variables):
        for name, factor in factors.items():
            matrix[sums[name], column] = factor
    values = np.array([value for value, _ in variables])
    limits = scipy.optimize.LinearConstraint(matrix, ub=[0 if isinstance(name, tuple) else 1 for name in sums])
    found = scipy.optimize.milp(-values, integrality=1, bounds=(0, 1), constraints=limits, options={"mip_rel_gap": 0})
    return values[found.x > 0.5].sum()


def assert_is_exchange(pool, arcs):
    graph = nx.DiGraph(zip(pool.u[arcs].tolist(), pool.v[arcs].tolist(), strict=True))
    assert graph.number_of_edges() == len(arcs)
    assert all(graph.in_degree(v) <= 1 and graph.out_degree(v) <= 1 for v in graph)
    for part in nx.weakly_connected_components(graph):
        starts = [v for v in part if graph.in_degree(v) == 0]
        if starts:
            assert pool.exchange.altruist[starts[0]]
            assert len(part) - 1 <= pool.exchange.max_chain
        else:
            assert len(part) <= pool.exchange.max_cycle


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


def best_of(pool, values, budget, total, passed, load):
    """The greatest of the `values` of plans whose new tests have a `load` within the budget."""
    plans = ([arc for arc in range(pool.m) if plan >> arc & 1 and arc not in passed] for plan in range(len(values)))
    return max(values[mask([*x, *passed])] for x in plans if load(pool, x) <= budget and len(x) <= (total or pool.m))


def busiest(pool, arcs):
    return max(np.bincount(ends[list(arcs)], minlength=1).max() for ends in (pool.u, pool.v))
