"""`make census`: go through every graph of up to 10 vertices, for one that is harder when hidden than those known.

The ratio to beat is the published 91/120 on up to 9 vertices, and that of our record on 10.
A graph is a mask of pairs, where u < v is bit v(v - 1)/2 + u. Up to 7 vertices the best policy is solved on each.
On more, any policy that reaches that ratio rules a graph out, so the cheapest are tried first: Ranking on samples,
Ranking exactly, and then the solver with more and more pairs to try in each state.
"""

import argparse
import math
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Literal, NamedTuple

import numba
import numpy as np
from common import table

from matchbench.algorithms.core.errors import TooManyStates
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.commit.canonical import canonical_hash, shape_of
from matchbench.algorithms.models.commit.hidden.best_policy import HiddenPolicy
from matchbench.algorithms.models.commit.hidden.outcomes import permutations
from matchbench.harness.instances.generators.records import record_facts

PUBLISHED = Fraction(91, 120)
ALL_SOLVED = 7
NONE_SAMPLED = 8
BREADTHS = (1, 3, 6, 12, None)
MAX_STATES = 30_000_000
SAMPLES = 2**18
DOUBT = 1e-16
"""The chance that one look at the samples rules a graph out wrongly. There are fewer than 10^9 looks."""


def ends(n: int) -> tuple[Array, Array]:
    v, u = np.tril_indices(n, -1)
    return u, v


def as_instance(graph: int, n: int) -> Instance:
    u, v = ends(n)
    exists = (graph >> np.arange(len(u))) & 1 == 1
    return Instance(n, u[exists], v[exists])


@numba.njit
def adjacency(graph: int, n: int) -> Array:
    joined = np.zeros((n, n), np.int64)
    for v in range(n):
        for u in range(v):
            joined[u, v] = joined[v, u] = (graph >> (v * (v - 1) // 2 + u)) & 1
    return joined


def extensions(smaller: Iterable[int], n: int) -> Iterator[int]:
    """Each graph of n vertices at least once: every way to add a vertex of least degree to one of n - 1."""
    choices = np.arange(1 << (n - 1))
    chosen = (choices[:, None] >> np.arange(n - 1)) & 1
    for graph in smaller:
        degrees = adjacency(graph, n - 1).sum(axis=1) + chosen
        is_least = chosen.sum(axis=1) <= degrees.min(axis=1)
        yield from (graph | choices[is_least] << math.comb(n - 1, 2)).tolist()


def distinct(graphs: Iterable[int], n: int) -> list[int]:
    """One graph for each canonical name. A graph may have two names, but no two graphs have one."""
    u, v = ends(n)
    shape = shape_of(u, v, np.zeros(len(u), np.int64), np.zeros(0, np.int64))
    return list({canonical_hash(shape, graph): graph for graph in graphs}.values())


@numba.njit
def matching_number(joined: Array) -> int:
    n = len(joined)
    best = np.zeros(1 << n, np.int8)
    for v in range(n):
        # These are the sets whose highest vertex is v.
        for rest in range(1 << v):
            size = best[rest]
            for u in range(v):
                if (rest >> u) & joined[u, v]:
                    size = max(size, best[rest ^ (1 << u)] + 1)
            best[rest | (1 << v)] = size
    return best[-1]


@numba.njit
def matched_by_ranking(joined: Array, orders: Array) -> int:
    """The sum over the orders of the edges that Ranking matches."""
    total = 0
    waiting = np.zeros(len(joined), np.int64)
    for order in orders:
        # Ranking ends as if each vertex in turn took the earliest of its neighbours that is still waiting.
        count = 0
        for v in order:
            i = 0
            while i < count and not joined[v, waiting[i]]:
                i += 1
            if i == count:
                waiting[count] = v
                count += 1
                continue
            total += 1
            count -= 1
            for later in range(i, count):
                waiting[later] = waiting[later + 1]
    return total


@numba.njit
def is_above_on_samples(graph: int, n: int, orders: Array, limit: float) -> bool:
    """Whether Ranking's ratio is above the limit, by Hoeffding's inequality for ratios between 1/2 and 1."""
    joined = adjacency(graph, n)
    optimum = matching_number(joined)
    matched = 0
    done = 0
    count = 128
    while count <= len(orders):
        matched += matched_by_ranking(joined, orders[done:count])
        done = count
        if matched >= (limit + math.sqrt(-math.log(DOUBT) / (8 * count))) * count * optimum:
            return True
        count *= 2
    return False


class Fate(NamedTuple):
    """How a graph was settled. Its ratio is at least `least`, and is exactly that if it was `solved`."""

    how: Literal["ruled out", "solved", "open"]
    least: Fraction


def fate_of(graph: int, n: int, all_orders: Array, to_beat: Fraction) -> Fate:
    if not graph:
        return Fate("ruled out" if n > ALL_SOLVED else "solved", Fraction(1))
    joined = adjacency(graph, n)
    least = Fraction(matched_by_ranking(joined, all_orders), len(all_orders) * matching_number(joined))
    for breadth in BREADTHS if n > ALL_SOLVED else [None]:
        if n > ALL_SOLVED and least >= to_beat:
            return Fate("ruled out", least)
        policy = HiddenPolicy(as_instance(graph, n), MAX_STATES, breadth)
        try:
            least = max(least, policy.value() / policy.optimum())
        except TooManyStates:
            return Fate("open", least)
    return Fate("solved", least)


def census(graphs: Iterable[int], n: int, to_beat: Fraction) -> list[object]:
    start = time.process_time()
    if n > NONE_SAMPLED:
        orders = np.random.default_rng(n).permuted(np.tile(np.arange(n, dtype=np.uint8), (SAMPLES, 1)), axis=1)
        limit = float(to_beat)
        graphs = [graph for graph in graphs if not is_above_on_samples(graph, n, orders, limit)]
    all_orders = permutations(n)
    fates = []
    for graph in distinct(graphs, n):
        fate = fate_of(graph, n, all_orders, to_beat)
        fates.append(fate)
        if fate.least < to_beat:
            found = as_instance(graph, n)
            edges = " ".join(f"{u}-{v}" for u, v in zip(found.u, found.v, strict=True))
            print(f"{fate.how}, at {fate.least} = {float(fate.least):.6f}: {edges}", flush=True)
    counts = Counter(fate.how for fate in fates)
    lowest = min((fate.least for fate in fates if fate.how == "solved"), default="")
    return [n, counts["ruled out"], counts["solved"], counts["open"], lowest, f"{time.process_time() - start:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("vertices", nargs="?", type=int, default=10, choices=range(2, 11))
    most = parser.parse_args().vertices
    record = Fraction(record_facts("hidden_10")["fraction"])
    rows = []
    graphs = [0]
    for n in range(2, most + 1):
        larger = extensions(graphs, n)
        if n < most:
            graphs = distinct(larger, n)
        rows.append(census(graphs if n < most else larger, n, record if n == 10 else PUBLISHED))
        print(f"{n} vertices are done", flush=True)
    table(["vertices", "ruled out exactly", "solved", "open", "lowest solved", "seconds"], rows)


if __name__ == "__main__":
    main()
