"""An instance's arrays in the form that compiled code reads."""

from typing import NamedTuple

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper


class Graph(NamedTuple):
    """An instance as the kernels read it. A chance is held as a threshold: see `streams.thresholds`.

    Edge e is realised if its own coin succeeds and both ends last until day `opens[e]`. A vertex of a static instance
    lasts until day 0, or until day -1 if it drops out. An evolving instance has an `arrival` for each vertex v, and
    the cumulative chances of v's last day stand in `life_threshold` from `life_start[v]` on.
    """

    u: Array
    v: Array
    weight: Array
    edge_threshold: Array
    vertex_threshold: Array
    opens: Array
    arrival: Array
    life_start: Array
    life_threshold: Array
    weighted: bool
    random_vertices: bool


class Adjacency(NamedTuple):
    """The edges at vertex v are `edge[start[v]:start[v + 1]]`."""

    start: Array
    edge: Array


@helper
def first_at_least(values: Array, start: int, end: int, target: int) -> int:
    """Binary search in sorted `values`: the first index in [start, end) with a value >= `target`, or else `end`."""
    while start < end:
        middle = (start + end) // 2
        if values[middle] < target:
            start = middle + 1
        else:
            end = middle
    return start
