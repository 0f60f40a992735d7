"""Slow, plain answers that share no code with the package."""

import collections
import functools
import itertools
import math
from fractions import Fraction

import networkx as nx
import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.parts.lifetimes import Lifetimes, never_together


def random_instance(rng, n, density=None):
    u, v = np.triu_indices(n, 1)
    density = density or rng.choice([2 / n, 3 / n, 5 / n, 0.5])
    kept = rng.permutation(np.flatnonzero(rng.random(len(u)) < density))
    return Instance(n, u[kept], v[kept])


LAWS = [[1], [0.5, 0.5], [0, 1], [0.25, 0.25, 0.5], [0.2, 0, 0.8]]


def random_evolving(rng, n, weighted=False, density=0.6):
    graph = random_instance(rng, n, density)
    lives = Lifetimes.of(rng.choice([1, 1, 2, 3, 7], n), [LAWS[i] for i in rng.integers(len(LAWS), size=n)])
    graph = graph.subgraph(~never_together(lives, graph.u, graph.v))
    return graph.replace(lifetimes=lives, weight=rng.choice([0.5, 1, 3], graph.m) if weighted else 1)


def best_weight(instance, edges=None):
    """NetworkX's maximum matching weight, on integers so that it is exact."""
    graph = nx.Graph()
    for e in range(instance.m) if edges is None else edges:
        graph.add_edge(instance.u[e], instance.v[e], weight=int(instance.weight[e] * 2.0**100), edge=e)
    return math.fsum(instance.weight[graph.edges[pair]["edge"]] for pair in nx.max_weight_matching(graph))


def realisations(instance):
    """Every set of realised edges of a static instance, with its probability."""
    chances = collections.Counter()
    for alive, p_alive in _subsets(instance.p_vertex):
        for coins, p_coins in _subsets(instance.p_edge):
            edges = frozenset(e for e in coins if {instance.u[e], instance.v[e]} <= alive)
            chances[edges] += p_alive * p_coins
    return chances


def _subsets(probabilities):
    sides = [[(side, q) for side, q in ((True, exactly(p)), (False, 1 - exactly(p))) if q] for p in probabilities]
    for outcome in itertools.product(*sides):
        yield {i for i, (side, _) in enumerate(outcome) if side}, math.prod(q for _, q in outcome)


def exactly(value):
    return Fraction(value).limit_denominator(10_000)


def apart_from(instance, edges, edge):
    ends = {instance.u[edge], instance.v[edge]}
    return frozenset(e for e in edges if not {instance.u[e], instance.v[e]} & ends)


@functools.cache
def heaviest(instance, edges):
    """The maximum matching's weight, by trying everything."""
    if not edges:
        return Fraction(0)
    edge = min(edges)
    taken = exactly(instance.weight[edge]) + heaviest(instance, apart_from(instance, edges, edge))
    return max(taken, heaviest(instance, edges - {edge}))


def expected_matching(instance, plan=None, chances=None):
    plan = frozenset(range(instance.m) if plan is None else plan)
    return sum(p * heaviest(instance, edges & plan) for edges, p in (chances or realisations(instance)).items())


def best_commit(instance):
    @functools.cache
    def value(edges):
        options = (
            p * (exactly(instance.weight[e]) + value(apart_from(instance, edges, e))) + (1 - p) * value(edges - {e})
            for e in edges
            for p in [exactly(instance.p_edge[e])]
        )
        return max(options, default=Fraction(0))

    return value(frozenset(range(instance.m)))


def lives(instance):
    """Every vector of last days, with its probability."""
    arrival = instance.lifetimes.arrival
    laws = [list(enumerate(instance.lifetimes.law(v), arrival[v])) for v in range(instance.n)]
    for outcome in itertools.product(*laws):
        if chance := math.prod(exactly(p) for _, p in outcome):
            yield tuple(day for day, _ in outcome), chance


def evolving_optimum(instance, not_before=0, without=()):
    arrival, total = instance.lifetimes.arrival, 0
    for last, chance in lives(instance):
        edges = frozenset(
            e
            for e, (u, v) in enumerate(zip(instance.u, instance.v, strict=True))
            if max(arrival[u], arrival[v], not_before) <= min(last[u], last[v]) and not {u, v} & set(without)
        )
        total += chance * heaviest(instance, edges)
    return total


def best_evolving(instance):
    """Expectimax over the sets of futures that the algorithm cannot yet tell apart."""
    arrival = instance.lifetimes.arrival

    @functools.cache
    def value(day, edges, futures):
        if day > instance.lifetimes.deadline.max():
            return Fraction(0)
        tomorrow = collections.defaultdict(list)
        for last, chance in futures:
            tomorrow[tuple(d > day for d in last)].append((last, chance))
        options = [sum(value(day + 1, edges, tuple(group)) for group in tomorrow.values())]
        mass, last = sum(chance for _, chance in futures), futures[0][0]
        for e in edges:
            if all(arrival[v] <= day <= last[v] for v in (instance.u[e], instance.v[e])):
                rest = value(day, apart_from(instance, edges, e), futures)
                options.append(mass * exactly(instance.weight[e]) + rest)
        return max(options)

    return value(arrival.min(), frozenset(range(instance.m)), tuple(lives(instance)))
