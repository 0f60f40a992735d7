"""An instance's arrays in the form that compiled code reads."""

from typing import NamedTuple

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper


class Graph(NamedTuple):
    """An instance as the kernels read it. A probability is stored as a threshold: see `streams.thresholds`.

    Edge e is realised if its own coin succeeds and both ends last until day `opens[e]`. A vertex of a static instance
    lasts until day 0, or until day -1 if it drops out.
    """

    u: Array
    """The first end of each edge."""
    v: Array
    """The second end of each edge."""
    weight: Array
    """The weight of each edge."""
    edge_threshold: Array
    """The probability that each edge exists, given both its ends."""
    vertex_threshold: Array
    """The probability that each vertex of a static instance exists."""
    opens: Array
    """The day on which each edge's later end arrives, or 0 in a static instance."""
    arrival: Array
    """Each vertex's arrival day. This array and the next two are empty in a static instance."""
    life_start: Array
    """Where each vertex's entries begin in `life_threshold`."""
    life_threshold: Array
    """The cumulative distribution of each vertex's last day."""
    weighted: bool
    """Whether any weight differs from 1."""
    random_vertices: bool
    """Whether the vertices' last days must be drawn, because of dropouts or lifetimes."""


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
