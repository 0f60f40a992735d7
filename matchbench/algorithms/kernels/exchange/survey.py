"""What a whole pool holds: how many cycles, and which arcs can be of any use. Too large a pool is refused here."""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.instance import Instance, exchange_of, remembered
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kernels.exchange.digraph import Digraph, load, new_digraph

MOST_CYCLE_ARCS, MOST_PATHS, MOST_CHAIN_STEPS = 30_000_000, 500_000_000, 20_000_000
_PROBES, _LONGEST_PROBE = 4000, 64


class Survey(NamedTuple):
    """`caps` are the instance's, cut down to the longest cycle and chain that it can have."""

    useful: Array
    cycles: int
    caps: tuple[int, int]


@routine
def _load(graph: Digraph, arcs: Array) -> None:
    load(graph, arcs)


def _estimate(n: int, u: Array, v: Array, longest: int) -> tuple[float, float]:
    """The numbers of cycles and of paths that a search meets, from random paths (Knuth's estimate of a tree's size)."""
    keys, rng = np.sort(u * n + v), np.random.default_rng(0)
    first, degree = np.searchsorted(keys, np.arange(n) * n), np.bincount(u, minlength=n)
    path, weight, cycles, paths = rng.choice(u, (1, _PROBES)), np.full(_PROBES, float(len(u))), 0.0, 0.0
    for length in range(2, min(longest, _LONGEST_PROBE) + 1):
        weight *= degree[path[-1]] if length > 2 else 1
        to = keys[first[path[-1]] + rng.integers(degree[path[-1]])] % n
        weight *= (path != to).all(axis=0)
        path, back = np.vstack([path, to]), to * n + path[0]
        closes = keys[np.searchsorted(keys, back) % len(keys)] == back
        cycles, paths = cycles + (weight * closes).mean() / length, paths + weight.mean() / length
    return cycles, paths


def _in_strong_components(instance: Instance, arcs: Array) -> Array:
    from scipy.sparse import coo_array, csgraph

    u, v, n = instance.u[arcs], instance.v[arcs], instance.n
    part = csgraph.connected_components(coo_array((np.ones(len(u)), (u, v)), (n, n)), connection="strong")[1]
    return arcs[part[u] == part[v]]


def _too_many(count: str, cap: int) -> InputError:
    return InputError(f"it has {count} of up to {cap} pairs, which is too many; lower instance.max_cycle")


def loaded(instance: Instance, arcs: Array, caps: tuple[int, int], room: int = 0) -> Digraph:
    graph = new_digraph(instance.u, instance.v, instance.weight, exchange_of(instance).altruist, caps, room)
    _load(graph, arcs.astype(np.uint32))
    return graph


def _useful(graph: Digraph) -> Array:
    arcs = graph.arc[: graph.size["arcs"][0]]
    return arcs["name"][arcs["useful"]]


@remembered(8)
def survey(instance: Instance) -> Survey:
    rules, possible = exchange_of(instance), np.flatnonzero(instance.p_realised > 0)
    max_cycle, circling = min(rules.max_cycle, instance.n), _in_strong_components(instance, possible)
    if max_cycle > 2 and len(circling):
        u, v = instance.u[circling].astype(np.int64), instance.v[circling].astype(np.int64)
        cycles, paths = _estimate(instance.n, u, v, max_cycle)
        if paths > MOST_PATHS or 3 * cycles > 2 * MOST_CYCLE_ARCS:
            found = f"about {cycles:.2g} cycles" + f" among {paths:.2g} paths" * bool(3 * cycles < MOST_CYCLE_ARCS)
            raise _too_many(found, rules.max_cycle)
    graph = loaded(instance, circling, (max_cycle, 0))
    count, longest = (int(graph.size[name][0]) for name in ("cycles", "longest"))
    if count * longest > MOST_CYCLE_ARCS:
        raise _too_many(f"{count:,} cycles", rules.max_cycle)
    chains = loaded(instance, possible, (0, min(rules.max_chain, instance.n)))
    max_chain = min(rules.max_chain, len(np.unique(instance.v[_useful(chains)])))
    steps = max_chain * len(_useful(chains))
    require(
        steps <= MOST_CHAIN_STEPS,
        f"its arcs have {steps:,} places in chains, which is too many; lower instance.max_chain",
    )
    return Survey(np.union1d(_useful(graph), _useful(chains)).astype(np.uint32), count, (longest, max_chain))


def cycles_among(instance: Instance, arcs: Array) -> Array:
    """A row of arcs for each cycle, filled up with -1."""
    pool = survey(instance)
    graph = loaded(instance, arcs, (pool.caps[0], 0), pool.cycles)
    names = np.append(graph.arc["name"][: len(arcs)].astype(np.int64), -1)
    return names[graph.cycles[: graph.size["cycles"][0]]]
