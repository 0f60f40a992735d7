"""The optimum of each sample, by whichever exact method is fastest for the instance."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, ClassVar, cast

import numpy as np

from matchbench.algorithms.core.graph import Graph
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.realisation import draw_vertices, edge_coin, ends_last, realised_edges
from matchbench.algorithms.core.streams import draw, stream_key
from matchbench.algorithms.jit.arrays import Array, Key, as_int
from matchbench.algorithms.jit.cache import is_at_hand
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kernels.matching.heavy_first import (
    HeavyFirst,
    has_exact_sums,
    heavy_first,
    is_missed,
    may_be_missed,
    read_duals,
)
from matchbench.algorithms.kernels.matching.lanes import ALL_LANES, LANES, Lanes, match_lanes, new_lanes
from matchbench.algorithms.kernels.matching.lazy import LazySpace, lazy_matching_size, lazy_space
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, matched_weight
from matchbench.algorithms.kernels.matching.simulator import Simulator, shared_simulator
from matchbench.algorithms.kernels.matching.weighted import WeightedSpace, scale_for

Method = Callable[[Key, int, int], Array]
"""`method(key, first, count)` gives the optimum of so many samples of a stream."""
_DENSE = 1.5
"""Realised edges per vertex below which sampling on demand cannot pay."""
_VERY_DENSE = 4
"""Realised edges per vertex below which starting with the heavy edges cannot pay."""
_MOST_EDGES_IN_LANES = 400_000
_WORTH_A_RACE = 300_000
"""Edges drawn for one instance, before the other methods are tried on it."""
_WORTH_COMPILING = 20_000_000
"""Edges drawn in this process, before methods are compiled only to be tried."""


@routine
def _in_lanes(graph: Graph, last: Array, lanes: Lanes, key: Key, first: int, values: Array) -> None:
    for start in range(0, len(values), LANES):
        for v in lanes.vertex:
            v.free = 0 if graph.random_vertices else ALL_LANES
        for lane in range(LANES):
            lanes.keys[lane] = draw(key, first + start + lane)
            if graph.random_vertices:
                draw_vertices(graph, lanes.keys[lane], last)
                for i in range(len(last)):
                    lanes.vertex[i].free |= as_int(last[i] >= 0) << lane
        match_lanes(graph, lanes, values[start : start + LANES])


@routine
def _on_demand(graph: Graph, last: Array, space: LazySpace, key: Key, first: int, values: Array) -> None:
    for i in range(len(values)):
        sample = draw(key, first + i)
        draw_vertices(graph, sample, last)
        values[i] = lazy_matching_size(space, sample, last)


@routine
def _heavy_first(
    graph: Graph, last: Array, parts: tuple[HeavyFirst, Matcher, WeightedSpace], key: Key, first: int, values: Array
) -> None:
    heavy, matcher, space = parts
    for i in range(len(values)):
        sample = draw(key, first + i)
        count = realised_edges(graph, sample, heavy.first, last, matcher.edges)
        solved = -1
        # Solve, add the edges that the duals miss, and go on until there are none.
        while count > solved:
            values[i] = matched_weight(matcher, match(matcher, count, FIXED_TIES))
            solved = count
            least_dual = read_duals(heavy, space, matcher.weight, matcher.edges, count)
            scale = scale_for(matcher.weight, matcher.edges, count)
            for edge in heavy.rest:
                if edge.weight <= 2 * least_dual:
                    break
                if (
                    may_be_missed(heavy, edge)
                    and edge_coin(graph, sample, edge.edge)
                    and ends_last(graph, last, edge.edge)
                    and is_missed(heavy, space, edge, scale)
                ):
                    matcher.edges[count] = edge.edge
                    count += 1


def _values(kernel: Any, simulator: Simulator, space: Any, key: Key, first: int, count: int) -> Array:
    values = np.empty(count)
    kernel(simulator.graph, simulator.last, space, key, first, values)
    return values


def _heavy_parts(matcher: Matcher, instance: Instance) -> tuple[HeavyFirst, Matcher, WeightedSpace]:
    space = cast(WeightedSpace, matcher.heaviest)._replace(evenly=True)
    return heavy_first(instance), matcher._replace(heaviest=space), space


def _suitable(instance: Instance, matcher: Matcher) -> Iterator[tuple[Any, Callable[[Instance], Any]]]:
    """The other kernels that may be faster here, each with what makes its workspace."""
    density = instance.p_realised.sum() / max(np.count_nonzero(instance.degrees()), 1)
    if instance.weighted:
        if density > _VERY_DENSE and has_exact_sums(instance):
            yield _heavy_first, partial(_heavy_parts, matcher)
    elif not instance.lifetimes:
        if instance.m <= _MOST_EDGES_IN_LANES:
            yield _in_lanes, new_lanes
        if density > _DENSE:
            yield _on_demand, lazy_space


def _seconds_per_sample(method: Method, count: int) -> float:
    key = stream_key("race")
    # The first call may compile it.
    method(key, 0, 0)
    start = time.perf_counter()
    method(key, 0, count)
    return (time.perf_counter() - start) / count


class Optimum:
    """A `Method` that starts by listing each sample's edges. Once the work pays for it, the other methods race that.

    All are exact, so the outcome changes no result. A small job does not wait for any to be compiled.
    """

    _drawn_by_all: ClassVar[int] = 0

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._drawn = 0
        self._listed: Method = partial(simulator.optimum_among, simulator.all_edges)
        self._rivals = list(_suitable(simulator.instance, simulator.matcher))
        self._fastest: Method = self._listed
        # Lanes are wasted on a few samples, so those have a fastest method of their own.
        self._fastest_in_few: Method = self._listed

    def methods(self) -> dict[str, Method]:
        """The methods that are still in the running, by name."""
        methods = {"listed": self._listed}
        for kernel, new_space in self._rivals:
            methods[kernel.__name__] = partial(_values, kernel, self._simulator, new_space(self._simulator.instance))
        return methods

    def _race(self) -> None:
        methods = self.methods()
        m = self._simulator.instance.m
        seconds = {}
        for name, method in methods.items():
            count = LANES * (1 + 500 // m) if name == _in_lanes.__name__ else 2 + 30_000 // m
            seconds[name] = _seconds_per_sample(method, count)
        ranked = sorted(seconds, key=seconds.__getitem__)
        self._fastest = methods[ranked[0]]
        self._fastest_in_few = methods[next(name for name in ranked if name != _in_lanes.__name__)]
        self._rivals = []

    def _is_race_due(self) -> bool:
        if not self._rivals or self._drawn <= max(_WORTH_A_RACE, 4 * LANES * self._simulator.instance.m):
            return False
        return Optimum._drawn_by_all > _WORTH_COMPILING or all(is_at_hand(kernel) for kernel, _ in self._rivals)

    def __call__(self, key: Key, first: int, count: int) -> Array:
        edges = count * self._simulator.instance.m
        self._drawn += edges
        Optimum._drawn_by_all += edges
        if self._is_race_due():
            self._race()
        method = self._fastest if count >= LANES // 2 else self._fastest_in_few
        return method(key, first, count)


class GraphWorld:
    """The replications of a stochastic graph, whose optimum is a maximum-weight matching."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.simulator = shared_simulator(instance)
        self.optimum = Optimum(self.simulator)
