"""The online model by enumeration, sharing no code with the product."""

import itertools
import math
from fractions import Fraction

import networkx as nx
import numpy as np

from matchbench import Instance


def random_type_graph(rng, arrivals, weighted=False, most=4):
    types, offline = rng.integers(1, most + 1, 2)
    left = rng.permutation(types + offline) < types
    pairs = np.array([rng.permutation(x) for x in itertools.product(np.flatnonzero(left), np.flatnonzero(~left))])
    u, v = pairs[(rng.random(len(pairs)) < 0.65) | (np.arange(len(pairs)) == 0)].T
    rate = rng.integers(0, 4, len(left)) + (np.arange(len(left)) == left.argmax()) if arrivals == "iid" else None
    return Instance(
        len(left),
        u,
        v,
        weight=rng.integers(1, 9, len(u)) / 4 if weighted else 1,
        left=left,
        arrivals=arrivals,
        rate=rate,
    )


def neighbours(instance):
    """Each type's offline vertices in order, with their weights."""
    found = {int(kind): {} for kind in np.flatnonzero(instance.left)}
    for u, v, weight in zip(instance.u.tolist(), instance.v.tolist(), instance.weight, strict=True):
        found[u if instance.left[u] else v][v if instance.left[u] else u] = Fraction(weight)
    return {kind: dict(sorted(row.items())) for kind, row in found.items()}


def sequences(instance):
    """Each order of arrival with its chance."""
    types = list(neighbours(instance))
    if instance.arrivals != "iid":
        orders = [tuple(types)] if instance.arrivals == "listed" else list(itertools.permutations(types))
        return dict.fromkeys(orders, Fraction(1, len(orders)))
    rate = {kind: Fraction(1 if instance.rate is None else instance.rate[kind]) for kind in types}
    chances = {
        x: math.prod(rate[k] / sum(rate.values()) for k in x) for x in itertools.product(types, repeat=len(types))
    }
    return {order: chance for order, chance in chances.items() if chance}


def optimum(rows, order):
    graph = nx.Graph((-1 - i, v, {"weight": w}) for i, kind in enumerate(order) for v, w in rows[kind].items())
    return sum(graph.edges[edge]["weight"] for edge in nx.max_weight_matching(graph))


def expected_optimum(instance):
    rows = neighbours(instance)
    return sum(chance * optimum(rows, order) for order, chance in sequences(instance).items())


def best_policy(instance):
    """Over whole histories. Values are weighted by the history's chance."""
    rows = neighbours(instance)

    def value(orders, come, taken):
        total = 0
        for kind in {order[come] for order in orders} if come < len(rows) else ():
            rest = {order: chance for order, chance in orders.items() if order[come] == kind}
            takes = (
                w * sum(rest.values()) + value(rest, come + 1, taken | {v})
                for v, w in rows[kind].items()
                if v not in taken
            )
            total += max([value(rest, come + 1, taken), *takes])
        return total

    return value(sequences(instance), 0, frozenset())


def _proportional(mass):
    return {v: x / sum(mass.values()) for v, x in mass.items() if x > 1e-9}


def _poured(rows, past):
    level = {v: 0.0 for row in rows.values() for v in row}
    for kind in past:
        heights = sorted(level[v] for v in rows[kind])
        height = min(((1 + sum(heights[:k])) / k for k in range(1, len(heights) + 1)), default=0)
        got = {v: max(height - level[v], 0) for v in rows[kind]}
        level |= {v: level[v] + x for v, x in got.items()}
    return got


def _two_tries(shares, free):
    ends, chosen = np.cumsum([*shares.values()]), {}
    cuts = sorted({0, 1, *(x % 1 for end in (0, *ends) for x in (end, end + 0.5))})
    for low, high in itertools.pairwise(cuts):
        tries = ([*shares, None][np.searchsorted(ends, ((low + high) / 2 + turn) % 1)] for turn in (0, 0.5))
        for v in [v for v in tries if v in free][:1]:
            chosen[v] = chosen.get(v, 0) + high - low
    return chosen


def _regularised(x, taken, t, v):
    theta = 0.4253
    c, s = 1 - math.log(1 - theta), 1 - t
    a = 1 - (math.exp(-c * s) / theta - c * math.exp(-s / theta)) / (1 / theta - c)
    b = (math.exp(-c * s) - math.exp(-s / theta)) / (1 / theta - c)
    left = {h: sum(share for j, share in row.items() if j not in taken) for h, row in x.items()}
    loss = sum(min(left[h] / theta, 1) - min((left[h] - row.get(v, 0)) / theta, 1) for h, row in x.items())
    return a * sum(row.get(v, 0) for row in x.values()) + b * loss


def mean_of(name, instance, x=None):
    """The exact mean of a built-in algorithm, given x by type and vertex."""
    rows, orders = neighbours(instance), sequences(instance)

    def choice(past, taken, rank):
        kind, t = past[-1], (len(past) - 1) / len(rows)
        free = [v for v in rows[kind] if v not in taken]
        costs = {
            "online_greedy": lambda v: -rows[kind][v],
            "online_ranking": rank.index,
            "min_degree": lambda v: sum(v in rows[other] for other in past),
            "regularized_greedy": lambda v: _regularised(x, taken, t, v),
        }
        masses = {
            "balance": lambda v: _poured(rows, past)[v],
            "swor": lambda v: x[kind][v],
            "poisson_ocs": lambda v: x[kind][v] * math.exp(t * sum(row.get(v, 0) for row in x.values())),
        }
        if name == "two_choices":
            whole = max(
                float(sum(chance * order.count(kind) for order, chance in orders.items())), sum(x[kind].values())
            )
            return _two_tries({v: share / whole for v, share in x[kind].items()}, free)
        if name in masses:
            return _proportional({v: masses[name](v) for v in free})
        return {min(free, key=costs[name]): 1} if free else {}

    def value(order, come, taken, rank):
        if come == len(order):
            return 0
        chosen = choice(order[: come + 1], taken, rank)
        total = sum(p * (rows[order[come]][v] + value(order, come + 1, taken | {v}, rank)) for v, p in chosen.items())
        return total + (1 - sum(chosen.values())) * value(order, come + 1, taken, rank)

    ranks = list(itertools.permutations(np.flatnonzero(~instance.left))) if name == "online_ranking" else [()]
    return float(
        sum(p * value(order, 0, frozenset(), rank) for order, p in orders.items() for rank in ranks) / len(ranks)
    )
