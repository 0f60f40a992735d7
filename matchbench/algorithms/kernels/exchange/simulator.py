"""Draw realisations of a pool of arcs, and find the best exchange of each."""

from functools import cached_property

import numpy as np

from matchbench.algorithms.core.instance import Graph, Instance, compiled, remembered
from matchbench.algorithms.core.realisation import realised_edges, tie_key
from matchbench.algorithms.core.streams import draw, shuffle
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kernels.exchange.branching import Packer, new_packer, pack, weight_of
from matchbench.algorithms.kernels.exchange.programs import ExchangeProgram
from matchbench.algorithms.kernels.exchange.survey import cycles_among, survey
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, matcher_for


@routine
def _pack_samples(graph: Graph, packer: Packer, last: Array, among: Array, key: Key, first: int, values: Array) -> int:
    """How many were solved before one that is too hard."""
    for i in range(len(values)):
        if not pack(packer, realised_edges(graph, draw(key, first + i), among, last, packer.arcs)):
            return i
        values[i] = weight_of(graph.weight, packer.chosen[: packer.state[0].chosen])
    return len(values)


@routine
def _match_swaps(matcher: Matcher, swaps: Array, there: Array, arcs: Array, count: int) -> int:
    """Replace `arcs[:count]` by a best exchange among them, and return its size."""
    for a in arcs[:count]:
        there[a] = True
    whole = 0
    for s in range(len(swaps)):
        matcher.edges[whole] = s
        whole += there[swaps[s, 0]] and there[swaps[s, 1]]
    for a in arcs[:count]:
        there[a] = False
    size = match(matcher, whole, FIXED_TIES)
    for i in range(size):
        arcs[2 * i], arcs[2 * i + 1] = swaps[matcher.matched[i], 0], swaps[matcher.matched[i], 1]
    return 2 * size


@routine
def _match_samples(
    graph: Graph,
    space: tuple[Matcher, Array, Array, Array],
    last: Array,
    among: Array,
    key: Key,
    first: int,
    values: Array,
) -> None:
    matcher, swaps, there, arcs = space
    for i in range(len(values)):
        size = _match_swaps(matcher, swaps, there, arcs, realised_edges(graph, draw(key, first + i), among, last, arcs))
        values[i] = weight_of(graph.weight, arcs[:size])


@routine
def _sample(graph: Graph, last: Array, among: Array, key: Key, number: int, random_ties: bool, arcs: Array) -> int:
    count = realised_edges(graph, draw(key, number), among, last, arcs)
    if random_ties:
        shuffle(arcs, count, tie_key(draw(key, number)))
    return count


class PoolSimulator:
    """Best exchanges of a pool's realisations, by the matching kernel if there can be only swaps.

    Otherwise they come from our own branch and bound, and from HiGHS for the components on which that gives up.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, self.graph, self.pool = instance, compiled(instance), survey(instance)
        self._last, self._only_swaps = np.zeros(instance.n, np.int64), self.pool.caps == (2, 0)

    @cached_property
    def packer(self) -> Packer:
        return new_packer(self.instance, self.pool)

    @cached_property
    def _swaps(self) -> tuple[Matcher, Array, Array, Array]:
        pool, swaps = self.instance, cycles_among(self.instance, self.pool.useful)
        weight = pool.weight[swaps].sum(axis=1) if pool.weighted else None
        matcher = matcher_for(pool.n, pool.u[swaps[:, 0]], pool.v[swaps[:, 0]], weight)
        return matcher, swaps, np.zeros(pool.m, np.bool_), np.zeros(pool.m + 1, np.uint32)

    def of_use(self, arcs: Array) -> Array:
        return (
            arcs[np.isin(arcs, self.pool.useful, kind="table")].astype(np.uint32) if len(arcs) else self.pool.useful[:0]
        )

    def _finished(self) -> Array:
        packer, state = self.packer, self.packer.state[0]
        rest = [ExchangeProgram(self.instance, packer.hard[: state["hard"]]).solve()[0]] if state["hard"] else []
        return np.sort(np.concatenate([packer.chosen[: state["chosen"]].astype(np.int64), *rest]))

    def best(self, arcs: Array) -> Array:
        """A best exchange among the given distinct arcs, if all exist. Their order breaks the ties."""
        arcs = self.of_use(arcs)
        if self._only_swaps:
            return np.sort(arcs[: _match_swaps(*self._swaps[:3], arcs, len(arcs))]).astype(np.int64)
        self.packer.arcs[: len(arcs)] = arcs
        pack(self.packer, len(arcs))
        return self._finished()

    def weight(self, arcs: Array) -> float:
        return weight_of(self.graph.weight, arcs.astype(np.uint32))

    def realised(self, among: Array, key: Key, number: int, random_ties: bool = False) -> Array:
        arcs = np.empty(len(among) + 1, np.uint32)
        return arcs[: _sample(self.graph, self._last, among.astype(np.uint32), key, number, random_ties, arcs)]

    def optimum_among(self, arcs: Array, key: Key, first: int, count: int) -> Array:
        """The value of the best exchange among the given distinct arcs, in each of `count` samples."""
        values, among, done = np.empty(count), self.of_use(arcs), 0
        if self._only_swaps:
            _match_samples(self.graph, self._swaps, self._last, among, key, first, values)
            return values
        while (
            done := done + _pack_samples(self.graph, self.packer, self._last, among, key, first + done, values[done:])
        ) < count:
            values[done], done = self.weight(self._finished()), done + 1
        return values

    def exchanges(self, among: Array, key: Key, count: int, random_ties: bool) -> list[Array]:
        """The best exchange of each of `count` samples."""
        return [self.best(self.realised(among, key, number, random_ties)) for number in range(count)]


@remembered(1)
def shared_pool(instance: Instance) -> PoolSimulator:
    return PoolSimulator(instance)


class PoolWorld:
    """The replications of a pool of arcs, whose optimum is its best exchange."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.simulator = instance, shared_pool(instance)

    def optimum(self, key: Key, first: int, count: int) -> Array:
        return self.simulator.optimum_among(self.simulator.pool.useful, key, first, count)
