"""The optimum of each sample, by whichever exact method is fastest for the instance."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, ClassVar, cast

import numpy as np

from matchbench.algorithms.core.instance import Graph, Instance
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
from matchbench.algorithms.kernels.matching.lanes import LANES, Lanes, match_lanes, new_lanes
from matchbench.algorithms.kernels.matching.lazy import LazySpace, lazy_matching_size, lazy_space
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, matched_weight
from matchbench.algorithms.kernels.matching.simulator import Simulator, shared_simulator
from matchbench.algorithms.kernels.matching.weighted import WeightedSpace, scale_for

Method = Callable[[Key, int, int], Array]
_DENSE, _VERY_DENSE = 1.5, 4
"""Realised edges per vertex below which sampling on demand, or starting with the heavy edges, cannot pay."""
_WORTH_A_RACE, _WORTH_COMPILING, _MOST_IN_LANES = 300_000, 20_000_000, 400_000


@routine
def _in_lanes(graph: Graph, last: Array, lanes: Lanes, key: Key, first: int, values: Array) -> None:
    for start in range(0, len(values), LANES):
        for v in lanes.vertex:
            v.free = 0 if graph.random_vertices else -1
        for lane in range(LANES):
            lanes.keys[lane] = draw(key, first + start + lane)
            draw_vertices(graph, lanes.keys[lane], last)
            for i in range(len(last) if graph.random_vertices else 0):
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
        count, solved = realised_edges(graph, sample, heavy.first, last, matcher.edges), -1
        while count > solved:
            values[i], solved = matched_weight(matcher, match(matcher, count, FIXED_TIES)), count
            least = read_duals(heavy, space, matcher.weight, matcher.edges, count)
            scale = scale_for(matcher.weight, matcher.edges, count)
            for edge in heavy.rest:
                if edge.weight <= 2 * least:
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
        if instance.m <= _MOST_IN_LANES:
            yield _in_lanes, new_lanes
        if density > _DENSE:
            yield _on_demand, lazy_space


class Optimum:
    """Starts by listing each sample. Once the work pays for it, the other methods race that one.

    All are exact, so the outcome changes no result. A small job does not wait for any to be compiled.
    """

    _drawn_by_all: ClassVar[int] = 0

    def __init__(self, simulator: Simulator) -> None:
        self._simulator, self._drawn = simulator, 0
        self._listed: Method = partial(simulator.optimum_among, simulator.all_edges)
        self._rivals = list(_suitable(simulator.instance, simulator.matcher))
        self._fastest: Method = self._listed
        self._fastest_in_few: Method = self._listed

    def methods(self) -> dict[str, Method]:
        made = {kernel: make(self._simulator.instance) for kernel, make in self._rivals}
        return {"listed": self._listed} | {k.__name__: partial(_values, k, self._simulator, x) for k, x in made.items()}

    def _race(self) -> None:
        methods, key, m, costs = self.methods(), stream_key("race"), self._simulator.instance.m, {}
        for name, method in methods.items():
            count = LANES * (1 + 500 // m) if name == _in_lanes.__name__ else 2 + 30_000 // m
            method(key, 0, 0)
            start = time.perf_counter()
            method(key, 0, count)
            costs[name] = (time.perf_counter() - start) / count
        ranked = sorted(costs, key=costs.__getitem__)
        self._fastest, self._rivals = methods[ranked[0]], []
        self._fastest_in_few = methods[next(name for name in ranked if name != _in_lanes.__name__)]

    def __call__(self, key: Key, first: int, count: int) -> Array:
        m = self._simulator.instance.m
        self._drawn += count * m
        Optimum._drawn_by_all += count * m
        is_due = self._rivals and self._drawn > max(_WORTH_A_RACE, 4 * LANES * m)
        if is_due and (Optimum._drawn_by_all > _WORTH_COMPILING or all(is_at_hand(k) for k, _ in self._rivals)):
            self._race()
        return (self._fastest if count >= LANES // 2 else self._fastest_in_few)(key, first, count)


class GraphWorld:
    """The replications of a stochastic graph, whose optimum is a maximum-weight matching."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.simulator = instance, shared_simulator(instance)
        self.optimum = Optimum(self.simulator)
