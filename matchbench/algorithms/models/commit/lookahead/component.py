"""The connected component of an open edge, if it is small."""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.models.commit.position import Position, half_at, places


class Component(NamedTuple):
    """The output of `find_component`."""

    vertices: Array
    """Its vertices come first in this array."""
    edges: Array
    """Its edges come first in this one, whose length is the most that a small component has."""
    number: Array
    """The place of each of its vertices in `vertices`. The entries of other vertices mean nothing."""
    size: Records
    """One record: its numbers of `vertices` and `edges`."""


def new_component(n: int, max_edges: int) -> Component:
    return Component(
        vertices=np.zeros(max_edges + 2, np.int64),
        edges=np.zeros(max_edges, np.int64),
        number=np.zeros(n, np.int64),
        size=records(1, vertices="i8", edges="i8"),
    )


@helper
def _add_vertex(component: Component, v: int) -> None:
    size = component.size[0]
    if component.number[v] >= size.vertices or component.vertices[component.number[v]] != v:
        component.number[v] = size.vertices
        component.vertices[size.vertices] = v
        size.vertices += 1


@subroutine
def find_component(position: Position, component: Component, edge: int) -> bool:
    """List an edge's component by a breadth-first search. Returns False as soon as it proves too large."""
    size = component.size[0]
    size.vertices = size.edges = 0
    _add_vertex(component, as_int(position.vertex[2 * edge]))
    done = 0
    while done < size.vertices:
        for place in places(position, component.vertices[done]):
            half = half_at(position, place)
            if not position.state.is_open[half >> 1]:
                continue
            other = as_int(position.vertex[half ^ 1])
            _add_vertex(component, other)
            # An edge is listed from the end that was found first.
            if component.number[other] > done:
                if size.edges == len(component.edges):
                    return False
                component.edges[size.edges] = half >> 1
                size.edges += 1
        done += 1
    return True
