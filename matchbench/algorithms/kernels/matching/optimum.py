"""The optimum of each sample, by whichever exact method is fastest for the instance."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np

from matchbench.algorithms.core.graph import Graph
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.realisation import draw_vertices
from matchbench.algorithms.core.streams import draw, stream_key
from matchbench.algorithms.jit.arrays import Array, Key, as_int
from matchbench.algorithms.jit.cache import is_compiled
from matchbench.algorithms.jit.decorators import is_being_compiled, routine
from matchbench.algorithms.kernels.matching.auction import has_exact_sums
from matchbench.algorithms.kernels.matching.cardinality import compile_core
from matchbench.algorithms.kernels.matching.charges import Charges, new_charges, weight_by_charges
from matchbench.algorithms.kernels.matching.dual_search import compile_stage
from matchbench.algorithms.kernels.matching.heavy_first import HeavyFirst, heavy_first, weight_by_heavy_first
from matchbench.algorithms.kernels.matching.lanes import ALL_LANES, LANES, Lanes, match_lanes, new_lanes
from matchbench.algorithms.kernels.matching.lazy import LazySpace, lazy_matching_size, lazy_space
from matchbench.algorithms.kernels.matching.simulator import Simulator, shared_simulator

Method = Callable[[Key, int, int], Array]
"""`method(key, first, count)` gives the optima of `count` samples of the stream `key`, from sample `first` on."""

_DENSE = 1.5
"""Realised edges per vertex above which `lazy` is tried. In sparser samples, sampling on demand cannot be faster."""
_VERY_DENSE = 4
"""Realised edges per vertex above which `charges` drops too few edges, and `heavy_first` is tried instead."""
_MAX_EDGES_FOR_PASSES = 400_000
"""The most edges of a graph on which `lanes` and `charges`, which make repeated passes over the edges, are tried."""
_MIN_EDGES_BEFORE_TIMING = 300_000
"""The methods are timed on an instance only after more edges than this have been sampled for it."""
_MIN_SAMPLES_BEFORE_TIMING = 100
"""The methods are timed on an instance only after more samples than this have been drawn from it."""
_MIN_EDGES_BEFORE_COMPILING = 20_000_000
"""A method is compiled only after this process has sampled more edges than this for instances that it suits."""
_TIMED_EDGES = 30_000
"""About how many edges are sampled to time one method, beyond a minimum of two samples."""
_TIMED_EDGES_PER_LANE = 500
"""About how many edges are sampled in each lane to time `lanes`, beyond a minimum of one sample."""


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
def _heavy_first(graph: Graph, last: Array, heavy: HeavyFirst, key: Key, first: int, values: Array) -> None:
    for i in range(len(values)):
        values[i] = weight_by_heavy_first(graph, heavy, draw(key, first + i), last)


@routine
def _by_charges(graph: Graph, last: Array, charges: Charges, key: Key, first: int, values: Array) -> None:
    for i in range(len(values)):
        values[i] = weight_by_charges(graph, charges, draw(key, first + i), last)


def _values(kernel: Any, simulator: Simulator, space: Any, key: Key, first: int, count: int) -> Array:
    values = np.empty(count)
    kernel(simulator.graph, simulator.last, space, key, first, values)
    return values


def _density(instance: Instance) -> float:
    """The expected number of realised edges, divided by the number of vertices that have any edge."""
    return instance.p_realised.sum() / max(np.count_nonzero(instance.degrees()), 1)


def _has_a_dense_part(instance: Instance) -> bool:
    """Whether the average realised edge has, at both its ends, the expected degree of a very dense graph."""
    p = instance.p_realised
    degree = np.bincount(instance.u, p, instance.n) + np.bincount(instance.v, p, instance.n)
    lesser_degree = np.minimum(degree[instance.u], degree[instance.v])
    return bool((p * lesser_degree).sum() > 2 * _VERY_DENSE * p.sum())


def _suitable(instance: Instance) -> Iterator[tuple[Any, Callable[[Instance], Any]]]:
    """The kernels that may be faster than the default method, each with the function that allocates its workspace."""
    if instance.weighted:
        if not has_exact_sums(instance):
            return
        if _density(instance) > _VERY_DENSE:
            yield _heavy_first, heavy_first
        elif instance.m <= _MAX_EDGES_FOR_PASSES:
            yield _by_charges, new_charges
            if _has_a_dense_part(instance):
                yield _heavy_first, heavy_first
    elif not instance.lifetimes:
        if instance.m <= _MAX_EDGES_FOR_PASSES:
            yield _in_lanes, new_lanes
        if _density(instance) > _DENSE:
            yield _on_demand, lazy_space


def _seconds_per_sample(method: Method, count: int) -> float:
    key = stream_key("race")
    # The first call may compile it, and touches the workspace's memory for the first time.
    method(key, 0, 1)
    start = time.perf_counter()
    method(key, 0, count)
    return (time.perf_counter() - start) / count


class Optimum:
    """A `Method` that chooses the fastest way to compute an instance's optima.

    It starts by listing each sample's edges and matching them. Once enough work has been done to justify the cost, it
    times the other suitable methods and switches to the fastest. All methods are exact, so the choice changes no
    result. A small job never waits for another method to be compiled.
    """

    _drawn_by_all: ClassVar[Counter[Any]] = Counter()

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._drawn = 0
        self._listed: Method = partial(simulator.optimum_among, simulator.all_edges)
        self._candidates = list(_suitable(simulator.instance))
        self._fastest: Method = self._listed
        # A small batch would leave most lanes empty, so it uses the fastest of the other methods.
        self._fastest_for_small_batches: Method = self._listed

    def methods(self) -> dict[str, Method]:
        """The default method and the candidates that have not been timed yet, by name."""
        methods = {"listed": self._listed}
        for kernel, new_space in self._candidates:
            methods[kernel.__name__] = partial(_values, kernel, self._simulator, new_space(self._simulator.instance))
        return methods

    def _choose_fastest(self) -> None:
        methods = self.methods()
        m = self._simulator.instance.m
        seconds = {}
        for name, method in methods.items():
            count = LANES * (1 + _TIMED_EDGES_PER_LANE // m) if name == _in_lanes.__name__ else 2 + _TIMED_EDGES // m
            seconds[name] = _seconds_per_sample(method, count)
        ranked = sorted(seconds, key=seconds.__getitem__)
        self._fastest = methods[ranked[0]]
        self._fastest_for_small_batches = methods[next(name for name in ranked if name != _in_lanes.__name__)]
        self._candidates = []

    def _is_timing_due(self) -> bool:
        threshold = max(_MIN_EDGES_BEFORE_TIMING, _MIN_SAMPLES_BEFORE_TIMING * self._simulator.instance.m)
        if not self._candidates or self._drawn <= threshold:
            return False
        missing = [kernel for kernel, _ in self._candidates if not is_compiled(kernel)]
        if not missing:
            return True
        if max(Optimum._drawn_by_all[kernel] for kernel in missing) <= _MIN_EDGES_BEFORE_COMPILING:
            return False
        # While another worker compiles one of them, this worker keeps using its current method.
        return not any(map(is_being_compiled, missing))

    def __call__(self, key: Key, first: int, count: int) -> Array:
        edges = count * self._simulator.instance.m
        self._drawn += edges
        for kernel, _ in self._candidates:
            Optimum._drawn_by_all[kernel] += edges
        if self._is_timing_due():
            self._choose_fastest()
        method = self._fastest if count >= LANES // 2 else self._fastest_for_small_batches
        return method(key, first, count)


class GraphWorld:
    """The replications of a stochastic graph, whose optimum is a maximum-weight matching."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.simulator = shared_simulator(instance)
        self.optimum = Optimum(self.simulator)

    @staticmethod
    def late_kernels(instance: Instance) -> list[Callable[[], None]]:
        return [compile_stage if instance.weighted else compile_core]
