"""What a whole pool holds: how many cycles, and which arcs can be of any use. Too large a pool is refused here."""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.instance import Instance, exchange_of
from matchbench.algorithms.core.memory import remembered
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kernels.exchange.digraph import Digraph, load, new_digraph

MOST_CYCLE_ARCS = 30_000_000
MOST_PATHS = 500_000_000
MOST_CHAIN_STEPS = 20_000_000
_PROBES = 4000
_LONGEST_PROBE = 64


class Survey(NamedTuple):
    """The `useful` arcs are in a cycle or within a chain's reach, and there are so many `cycles`.

    `caps` are the instance's, cut down to the longest cycle and chain that it can have.
    """

    useful: Array
    cycles: int
    caps: tuple[int, int]


@routine
def _load(graph: Digraph, arcs: Array) -> None:
    """`load`, for a caller in Python."""
    load(graph, arcs)


def _estimate(n: int, u: Array, v: Array, longest: int) -> tuple[float, float]:
    """The numbers of cycles and of paths that a search meets, in a graph where each vertex has a way on.

    This is Knuth's estimate of a tree's size: a random path stands for the product of the choices along it.
    """
    rng = np.random.default_rng(0)
    arc_codes = np.sort(u * n + v)
    first_arc = np.searchsorted(arc_codes, np.arange(n) * n)
    degree = np.bincount(u, minlength=n)
    # Each column of `path` is one probe. It starts as a uniform arc does.
    path = rng.choice(u, (1, _PROBES))
    stands_for = np.full(_PROBES, float(len(u)))
    cycles = 0.0
    paths = 0.0
    for length in range(2, min(longest, _LONGEST_PROBE) + 1):
        at = path[-1]
        if length > 2:
            stands_for *= degree[at]
        to = arc_codes[first_arc[at] + rng.integers(degree[at])] % n
        # A probe that meets its own path counts for nothing from here on.
        stands_for *= (path != to).all(axis=0)
        path = np.vstack([path, to])
        way_back = to * n + path[0]
        closes = arc_codes[np.searchsorted(arc_codes, way_back) % len(arc_codes)] == way_back
        # The search meets a cycle only from its lowest vertex.
        cycles += (stands_for * closes).mean() / length
        paths += stands_for.mean() / length
    return cycles, paths


def _in_strong_components(instance: Instance, arcs: Array) -> Array:
    """Those of the arcs that lie in a cycle of any length."""
    from scipy.sparse import coo_array, csgraph

    u, v = instance.u[arcs], instance.v[arcs]
    links = coo_array((np.ones(len(u)), (u, v)), (instance.n, instance.n))
    _, component = csgraph.connected_components(links, connection="strong")
    return arcs[component[u] == component[v]]


def _too_many(count: str, cap: int) -> InputError:
    return InputError(f"it has {count} of up to {cap} pairs, which is too many; lower instance.max_cycle")


def _check_estimate(instance: Instance, arcs: Array, longest: int) -> None:
    """Refuse a pool whose cycles would take too long even to count."""
    u = instance.u[arcs].astype(np.int64)
    v = instance.v[arcs].astype(np.int64)
    cycles, paths = _estimate(instance.n, u, v, longest)
    if paths <= MOST_PATHS and 3 * cycles <= 2 * MOST_CYCLE_ARCS:
        return
    found = f"about {cycles:.2g} cycles"
    if 3 * cycles < MOST_CYCLE_ARCS:
        found += f" among {paths:.2g} paths"
    raise _too_many(found, exchange_of(instance).max_cycle)


def loaded(instance: Instance, arcs: Array, caps: tuple[int, int], room: int = 0) -> Digraph:
    """The digraph of some arcs, with `room` to list so many cycles."""
    graph = new_digraph(instance, caps, room)
    _load(graph, arcs.astype(np.uint32))
    return graph


def _useful(graph: Digraph) -> Array:
    arcs = graph.arc[: graph.size["arcs"][0]]
    return arcs["name"][arcs["useful"]]


@remembered(8)
def survey(instance: Instance) -> Survey:
    """Size up a pool, or refuse it with `InputError`."""
    rules = exchange_of(instance)
    possible = np.flatnonzero(instance.p_realised > 0)

    max_cycle = min(rules.max_cycle, instance.n)
    circling = _in_strong_components(instance, possible)
    if max_cycle > 2 and len(circling):
        _check_estimate(instance, circling, max_cycle)
    with_cycles = loaded(instance, circling, (max_cycle, 0))
    cycles = int(with_cycles.size["cycles"][0])
    longest_cycle = int(with_cycles.size["longest"][0])
    if cycles * longest_cycle > MOST_CYCLE_ARCS:
        raise _too_many(f"{cycles:,} cycles", rules.max_cycle)

    in_chains = _useful(loaded(instance, possible, (0, min(rules.max_chain, instance.n))))
    longest_chain = min(rules.max_chain, len(np.unique(instance.v[in_chains])))
    steps = longest_chain * len(in_chains)
    require(
        steps <= MOST_CHAIN_STEPS,
        f"its arcs have {steps:,} places in chains, which is too many; lower instance.max_chain",
    )
    useful = np.union1d(_useful(with_cycles), in_chains).astype(np.uint32)
    return Survey(useful, cycles, (longest_cycle, longest_chain))


def cycles_among(instance: Instance, arcs: Array) -> Array:
    """A row of arcs for each cycle, filled up with -1."""
    pool = survey(instance)
    graph = loaded(instance, arcs, (pool.caps[0], 0), pool.cycles)
    names = np.append(graph.arc["name"][: len(arcs)].astype(np.int64), -1)
    return names[graph.cycles[: graph.size["cycles"][0]]]
