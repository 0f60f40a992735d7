"""An instance's arrays in the form that compiled code reads."""

from typing import NamedTuple

from matchbench.algorithms.jit.arrays import Array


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
