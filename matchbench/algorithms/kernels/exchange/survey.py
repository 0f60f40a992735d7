"""Facts about a whole pool: which arcs can be in an exchange, and how long its cycles and chains can be.

The optimum needs no list of the cycles. Methods that do need one are refused here if the cycles are too many.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.instance import Instance, exchange_rules
from matchbench.algorithms.core.memory import kept_with_instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.small.digraph import Digraph, load, new_digraph

MAX_CYCLE_ARCS = 30_000_000
"""The most entries in a list of cycles: their number times the length of the longest."""
MAX_PATHS = 500_000_000
"""The most paths, by estimate, that the search for a list of cycles may visit."""
MAX_CHAIN_STEPS = 20_000_000
"""The most combinations of an arc and a position in a chain. An integer program has a variable for each."""
MAX_SURVEYED_PATHS = 3_000_000
"""A survey counts the pool's cycles only if the search would visit at most about this many paths."""
_PROBES = 4000
"""The number of random paths from which the numbers of cycles and paths are estimated."""
_MAX_PROBE_LENGTH = 64
"""The most vertices on such a path."""


class Survey(NamedTuple):
    """What is worked out once for a pool."""

    useful: Array
    """The arcs that may be in a cycle or chain. No other arc is."""
    cycles: int | None
    """The number of cycles, or None if counting them would take long."""
    caps: tuple[int, int]
    """The instance's caps, lowered where it can have no cycle or chain that long."""


def _estimate_among(instance: Instance, cyclic: Array, longest: int) -> tuple[float, float]:
    """Estimate how many cycles and paths a search visits among some arcs, each of which lies in a cycle.

    A random path stands for the product of the numbers of choices along it (Knuth, "Estimating the Efficiency of
    Backtrack Programs", 1975). Two-way swaps are never too many, so they need no estimate.
    """
    if longest <= 2 or not len(cyclic):
        return 0.0, 0.0
    n = instance.n
    u = instance.u[cyclic].astype(np.int64)
    rng = np.random.default_rng(0)
    arc_codes = np.sort(u * n + instance.v[cyclic])
    first_arc = np.searchsorted(arc_codes, np.arange(n) * n)
    degree = np.bincount(u, minlength=n)
    # Each column of `path` is one probe. It starts as a uniform arc does.
    path = rng.choice(u, (1, _PROBES))
    stands_for = np.full(_PROBES, float(len(u)))
    cycles = 0.0
    paths = 0.0
    for length in range(2, min(longest, _MAX_PROBE_LENGTH) + 1):
        at = path[-1]
        if length > 2:
            stands_for *= degree[at]
        to = arc_codes[first_arc[at] + rng.integers(degree[at])] % n
        # A probe that meets its own path counts for nothing from here on.
        stands_for *= (path != to).all(axis=0)
        path = np.vstack([path, to])
        way_back = to * n + path[0]
        ways_back = np.searchsorted(arc_codes, way_back, "right") - np.searchsorted(arc_codes, way_back)
        # The search meets a cycle only from its lowest vertex.
        cycles += (stands_for * ways_back).mean() / length
        paths += stands_for.mean() / length
    return cycles, paths


def _in_strong_components(instance: Instance, arcs: Array) -> Array:
    """Keep the arcs that lie in a cycle of any length."""
    from scipy.sparse import coo_array, csgraph

    u, v = instance.u[arcs], instance.v[arcs]
    links = coo_array((np.ones(len(u)), (u, v)), (instance.n, instance.n))
    _, component = csgraph.connected_components(links, connection="strong")
    return arcs[component[u] == component[v]]


def _too_many(count: str, instance: Instance) -> InputError:
    cap = exchange_rules(instance).max_cycle
    return InputError(f"it has {count} of up to {cap} pairs, which is too many to list; lower instance.max_cycle")


def loaded(instance: Instance, arcs: Array, caps: tuple[int, int], room: int = 0) -> Digraph:
    """The digraph of some arcs, with `room` to list that many cycles."""
    graph = new_digraph(instance, caps, room)
    load(graph, arcs.astype(np.uint32))
    return graph


def _useful(graph: Digraph) -> Array:
    arcs = graph.arc[: graph.size["arcs"][0]]
    return arcs["name"][arcs["useful"]]


@kept_with_instance
def survey(instance: Instance) -> Survey:
    rules = exchange_rules(instance)
    possible = np.flatnonzero(instance.p_realised > 0)
    is_useful = np.zeros(instance.m, np.bool_)

    cyclic = _in_strong_components(instance, possible)
    longest_cycle = min(rules.max_cycle, instance.n)
    _, paths = _estimate_among(instance, cyclic, longest_cycle)
    cycles = None
    if paths <= MAX_SURVEYED_PATHS:
        with_cycles = loaded(instance, cyclic, (longest_cycle, 0))
        cycles = int(with_cycles.size["cycles"][0])
        longest_cycle = int(with_cycles.size["longest"][0])
        cyclic = _useful(with_cycles)
    is_useful[cyclic] = True

    in_chains = _useful(loaded(instance, possible, (0, min(rules.max_chain, instance.n))))
    is_useful[in_chains] = True
    patients_in_reach = int(np.count_nonzero(np.bincount(instance.v[in_chains])))
    longest_chain = min(rules.max_chain, patients_in_reach)
    return Survey(np.flatnonzero(is_useful).astype(np.uint32), cycles, (longest_cycle, longest_chain))


def _count_cycles(instance: Instance, arcs: Array) -> int:
    """How many cycles some arcs of a large pool have. Raises `InputError` if they are too many to list."""
    longest, _ = survey(instance).caps
    cyclic = _in_strong_components(instance, arcs)
    cycles, paths = _estimate_among(instance, cyclic, longest)
    if paths > MAX_PATHS or 3 * cycles > 2 * MAX_CYCLE_ARCS:
        found = f"about {cycles:.2g} cycles"
        if 3 * cycles < MAX_CYCLE_ARCS:
            found += f" among {paths:.2g} paths"
        raise _too_many(found, instance)
    size = loaded(instance, cyclic, (longest, 0)).size[0]
    if size["cycles"] * size["longest"] > MAX_CYCLE_ARCS:
        raise _too_many(f"{size['cycles']:,} cycles", instance)
    return int(size["cycles"])


def check_chain_steps(instance: Instance, arcs: Array) -> None:
    """Raise `InputError` if the arcs are too many to have a variable at each position of a chain."""
    _, longest = survey(instance).caps
    if longest * len(arcs) > MAX_CHAIN_STEPS:
        steps = longest * len(_useful(loaded(instance, arcs, (0, longest))))
        require(
            steps <= MAX_CHAIN_STEPS,
            f"its arcs have {steps:,} places in chains, which is too many to list; lower instance.max_chain",
        )


@kept_with_instance
def listable_cycles(instance: Instance) -> int:
    """How many cycles a pool has. Raises `InputError` if they, or the steps of its chains, are too many to list."""
    pool = survey(instance)
    check_chain_steps(instance, pool.useful)
    return _count_cycles(instance, pool.useful) if pool.cycles is None else pool.cycles


def cycles_among(instance: Instance, arcs: Array) -> Array:
    """A row of arcs for each cycle, padded with -1. Raises `InputError` if the cycles are too many."""
    pool = survey(instance)
    room = _count_cycles(instance, arcs) if pool.cycles is None else pool.cycles
    graph = loaded(instance, arcs, (pool.caps[0], 0), room)
    names = np.append(graph.arc["name"][: len(arcs)].astype(np.int64), -1)
    return names[graph.cycles[: graph.size["cycles"][0]]]
