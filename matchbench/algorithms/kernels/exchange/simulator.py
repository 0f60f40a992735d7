"""Draw realisations of a pool of arcs, and find the best exchange of each."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.graph import Graph
from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.core.memory import remembered
from matchbench.algorithms.core.realisation import realised_edges, tie_key
from matchbench.algorithms.core.streams import draw, shuffle, stream_key
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import compile_for, helper, routine
from matchbench.algorithms.kernels.exchange.large.solver import best_exchange, compile_first_stage, compile_later_stages
from matchbench.algorithms.kernels.exchange.parallel import Links, keep_heaviest, new_links
from matchbench.algorithms.kernels.exchange.small.branching import Limits, Packer, new_packer, pack, weight_of
from matchbench.algorithms.kernels.exchange.small.digraph import new_digraph
from matchbench.algorithms.kernels.exchange.survey import cycles_among, survey
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, matcher_for

LIMITS = Limits(rows=1200, dense_rows=400, pivots_per_row=150, pivots_times_rows=2_000_000)
"""The size and effort past which `small` leaves a component to `large`, which is then faster."""
MAX_CYCLES = 8000
"""The most cycles in a component for `small`, for the same reason."""
_BASE_STEPS = 100_000
"""The steps that the search for one realisation's cycles may take in any pool, before `large` takes over."""
_STEPS_PER_VERTEX = 20
"""The further steps that it may take for each vertex of the pool."""


class _Samples(NamedTuple):
    """A run of realisations of a pool."""

    graph: Graph
    """The whole pool, as compiled code reads it."""
    links: Links
    """Which arcs are parallel."""
    last: Array
    """Scratch space for `realised_edges`."""
    among: Array
    """The arcs that are drawn. All others are left out."""
    key: Key
    """The key of the random stream."""
    first: int
    """The number of the first realisation."""


@helper
def _draw_heaviest(samples: _Samples, i: int, arcs: Array) -> int:
    """Write one sample's arcs to `arcs`, with only the heaviest of parallel ones, and return their number."""
    count = realised_edges(samples.graph, draw(samples.key, samples.first + i), samples.among, samples.last, arcs)
    return keep_heaviest(samples.links, samples.graph.weight, arcs, count)


@routine
def _pack_samples(samples: _Samples, packer: Packer, values: Array) -> int:
    """Write each sample's value to `values`, until one is too hard. Returns how many were solved."""
    for i in range(len(values)):
        count = _draw_heaviest(samples, i, packer.arcs)
        if not pack(packer, count):
            return i
        values[i] = weight_of(samples.graph.weight, packer.chosen[: packer.state[0].chosen])
    return len(values)


class _Swaps(NamedTuple):
    """A pool's swaps as the edges of a `matcher`. Row s of `arcs` has swap s's two arcs. The rest is scratch space."""

    matcher: Matcher
    arcs: Array
    is_there: Array
    realised: Array


@routine
def _match_swaps(swaps: _Swaps, arcs: Array, count: int, ties: Key) -> int:
    """Replace `arcs[:count]` by a best exchange among them, and return its size."""
    matcher = swaps.matcher
    for a in arcs[:count]:
        swaps.is_there[a] = True
    whole = 0
    for s in range(len(swaps.arcs)):
        matcher.edges[whole] = s
        whole += swaps.is_there[swaps.arcs[s, 0]] and swaps.is_there[swaps.arcs[s, 1]]
    for a in arcs[:count]:
        swaps.is_there[a] = False
    size = match(matcher, whole, ties)
    for i in range(size):
        arcs[2 * i] = swaps.arcs[matcher.matched[i], 0]
        arcs[2 * i + 1] = swaps.arcs[matcher.matched[i], 1]
    return 2 * size


@routine
def _match_samples(samples: _Samples, swaps: _Swaps, values: Array) -> None:
    arcs = swaps.realised
    for i in range(len(values)):
        count = _draw_heaviest(samples, i, arcs)
        size = _match_swaps(swaps, arcs, count, FIXED_TIES)
        values[i] = weight_of(samples.graph.weight, arcs[:size])


@routine
def _sample(graph: Graph, last: Array, among: Array, key: Key, number: int, random_ties: bool, arcs: Array) -> int:
    """Write one sample's arcs to `arcs`, with `random_ties` in a random order, and return their number."""
    sample = draw(key, number)
    count = realised_edges(graph, sample, among, last, arcs)
    if random_ties:
        shuffle(arcs, count, tie_key(sample))
    return count


class PoolSimulator:
    """Finds the best exchanges of a pool's realisations.

    A pool that has only two-way swaps goes to the matching kernel. Any other goes to the solver in `small`, and the
    components on which that gives up go to the solver in `large`.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.graph = compiled(instance)
        self.pool = survey(instance)
        self._last = np.zeros(instance.n, np.int64)
        self._links = new_links(instance)
        self._is_useful = np.zeros(instance.m, np.bool_)
        self._is_useful[self.pool.useful] = True
        self._only_swaps = self.pool.caps == (2, 0)

    @cached_property
    def packer(self) -> Packer:
        max_steps = _BASE_STEPS + _STEPS_PER_VERTEX * self.instance.n
        return new_packer(self.instance, new_digraph(self.instance, self.pool.caps, MAX_CYCLES, max_steps), LIMITS)

    @cached_property
    def _pack(self) -> Callable[[Packer, int], bool]:
        return compile_for(pack, self.packer, 0)

    @cached_property
    def _swaps(self) -> _Swaps:
        pool = self.instance
        arcs = cycles_among(pool, self.pool.useful)
        weight = pool.weight[arcs].sum(axis=1) if pool.weighted else None
        matcher = matcher_for(pool.n, pool.u[arcs[:, 0]], pool.v[arcs[:, 0]], weight)
        return _Swaps(matcher, arcs, np.zeros(pool.m, np.bool_), np.zeros(pool.m + 1, np.uint32))

    def useful_among(self, arcs: Array) -> Array:
        """Keep the arcs that are in a cycle of the pool or within a chain's reach. Returns a new array."""
        numbers = arcs.astype(np.uint32)
        return numbers[self._is_useful[numbers]]

    def _finish_packing(self) -> Array:
        """The exchange that `pack` has chosen, completed by `large` for each component on which `pack` gave up."""
        packer = self.packer
        state = packer.state[0]
        parts = [packer.chosen[: state["chosen"]].astype(np.int64)]
        for begin, end in packer.hard[: state["hard"]]:
            parts.append(best_exchange(self.instance, packer.grouped[begin:end]))
        return np.sort(np.concatenate(parts))

    def _best_of_useful(self, arcs: Array, ties_of_swaps: Key = FIXED_TIES) -> Array:
        """A best exchange among useful arcs, whose array may be overwritten.

        The order of the arcs breaks ties, except in a pool that has only swaps, where `ties_of_swaps` does.
        """
        count = keep_heaviest(self._links, self.graph.weight, arcs, len(arcs))
        if self._only_swaps:
            size = _match_swaps(self._swaps, arcs, count, ties_of_swaps)
            return np.sort(arcs[:size]).astype(np.int64)
        self.packer.arcs[:count] = arcs[:count]
        self._pack(self.packer, count)
        return self._finish_packing()

    def best(self, arcs: Array) -> Array:
        """A best exchange among the given distinct arcs, if all exist. Their order breaks the ties."""
        return self._best_of_useful(self.useful_among(arcs))

    def weight(self, arcs: Array) -> float:
        return weight_of(self.graph.weight, arcs.astype(np.uint32))

    def optimum_among(self, arcs: Array, key: Key, first: int, count: int) -> Array:
        """The value of the best exchange among the given distinct arcs, in each of `count` samples."""
        values = np.empty(count)
        samples = _Samples(self.graph, self._links, self._last, self.useful_among(arcs), np.uint64(key), int(first))
        if self._only_swaps:
            _match_samples(samples, self._swaps, values)
            return values
        done = 0
        while done < count:
            done += _pack_samples(samples._replace(first=samples.first + done), self.packer, values[done:])
            if done < count:
                values[done] = self.weight(self._finish_packing())
                done += 1
        return values

    def realised(self, among: Array, key: Key, number: int, random_ties: bool = False) -> Array:
        """The arcs of `among` that exist in one sample. With `random_ties` they come in a random order."""
        arcs = np.empty(len(among) + 1, np.uint32)
        count = _sample(self.graph, self._last, among.astype(np.uint32), key, number, random_ties, arcs)
        return arcs[:count]

    def exchanges(self, useful: Array, key: Key, count: int, random_ties: bool) -> Iterator[Array]:
        """The best exchange of each of `count` samples of some arcs, which have been through `useful_among`."""
        for number in range(count):
            yield self._best_of_useful(self.realised(useful, key, number, random_ties))

    def fair_exchanges(self, useful: Array, key: Key, count: int) -> Iterator[Array]:
        """Like `exchanges`, but ties are random even in a pool that has only swaps, so they favour no patient."""
        for number in range(count):
            ties = stream_key("ties", int(key), number) | np.uint64(1)
            yield self._best_of_useful(self.realised(useful, key, number, random_ties=True), ties)


@remembered(1)
def shared_pool(instance: Instance) -> PoolSimulator:
    """A simulator for the pool in use, so that each new plan need not allocate one."""
    return PoolSimulator(instance)


class PoolWorld:
    """The replications of a pool of arcs, whose optimum is its best exchange."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.simulator = shared_pool(instance)

    @staticmethod
    def late_kernels(instance: Instance) -> list[Callable[[], None]]:
        """The functions that compile `large`, if the pool is likely to need it."""
        pool = survey(instance)
        is_large = pool.cycles is None or pool.cycles > MAX_CYCLES or instance.n > LIMITS.dense_rows
        return [compile_first_stage, compile_later_stages] if is_large and pool.caps != (2, 0) else []

    def optimum(self, key: Key, first: int, count: int) -> Array:
        return self.simulator.optimum_among(self.simulator.pool.useful, key, first, count)
