"""Play a small component exactly, by the solver in `best_policy`.

One table serves all components: its shape is overwritten for each. The memo names a state by its edges' probabilities
and weights, so what it holds stays true, and later replications find most of their components in it.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.streams import draw
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.models.commit.best_policy import Table, best_edges_in, new_table
from matchbench.algorithms.models.commit.canonical import (
    after_failure,
    edge_classes,
    first_component,
    lowest,
    normalise,
    shape_of,
)
from matchbench.algorithms.models.commit.lookahead.component import Component
from matchbench.algorithms.models.commit.position import Position, note_answer
from matchbench.algorithms.models.commit.rules import Game, probe

MAX_EDGES = 16
"""The most edges of a component that is played exactly. Each further edge would about double the time."""
_MAX_SPARSE_EDGES = 12
"""The same for a sparse component. Those are common in a large graph, and the prices do well on them."""
_MAX_DENSE_VERTICES = 8
"""A component with more vertices than this counts as sparse."""
_MAX_BITS = 16
"""The most edges and tokens of patience together. A component has at most 2 to this power states."""
_MEMO_BITS = 18
"""The memo has 2 to this power slots."""
_CACHE_BITS = 10
"""The cache of values by mask, which is emptied for each component, has 2 to this power slots."""
_COLOUR_KEY = np.uint64(1)
"""The arbitrary stream from which the colours are drawn."""
_TOKEN_CLASS = -1
"""The tokens' place in that stream, which no edge has."""


class Endgame(NamedTuple):
    """The solver's table, whose shape has room for MAX_EDGES edges and, in the bits after them, the tokens."""

    table: Table
    edge_class: Array
    """A number for each edge of the instance, equal for edges of equal probability and weight."""


def new_endgame(instance: Instance) -> Endgame:
    # Any shape of the right size will do, since it is overwritten. This one is a path with tokens at one end.
    path = np.arange(MAX_EDGES)
    shape = shape_of(path, path + 1, path, np.zeros(_MAX_BITS, np.int64))
    table = new_table(shape, np.zeros(MAX_EDGES), np.zeros(MAX_EDGES), _MEMO_BITS, _CACHE_BITS)
    return Endgame(table, edge_classes(instance))


@helper
def _tokens_at(position: Position, v: int) -> int:
    """The probes that a vertex has left, or 0 if it has enough for all its edges."""
    patience = position.state.patience[v]
    return patience if patience < position.state.length[v] else 0


@helper
def is_solvable(position: Position, component: Component) -> bool:
    size = component.size[0]
    bits = size.edges
    for v in component.vertices[: size.vertices]:
        bits += _tokens_at(position, v)
    max_edges = MAX_EDGES if size.vertices <= _MAX_DENSE_VERTICES else _MAX_SPARSE_EDGES
    return size.edges <= max_edges and bits <= _MAX_BITS


@helper
def _set_bit(table: Table, bit: int, u: int, v: int, edge_class: int) -> None:
    shape = table.shape
    shape.u[bit] = u
    shape.v[bit] = v
    shape.colour[bit] = draw(_COLOUR_KEY, edge_class) | np.uint64(1)
    shape.star[u] |= 1 << bit
    shape.star[v] |= 1 << bit


@helper
def _load(position: Position, component: Component, endgame: Endgame) -> int:
    """Write a component into the table's shape, and return the mask of all its edges and tokens."""
    table = endgame.table
    shape = table.shape
    size = component.size[0]
    shape.star[:] = 0
    for bit in range(size.edges):
        edge = component.edges[bit]
        u = component.number[position.vertex[2 * edge]]
        v = component.number[position.vertex[2 * edge + 1]]
        _set_bit(table, bit, u, v, endgame.edge_class[edge])
        table.p[bit] = position.p[edge]
        table.weight[bit] = position.weight[edge]
    end = MAX_EDGES
    for number in range(size.vertices):
        for _ in range(_tokens_at(position, component.vertices[number])):
            _set_bit(table, end, number, number, _TOKEN_CLASS)
            end += 1
    for bit in range(end):
        shape.touching[bit] = shape.star[shape.u[bit]] | shape.star[shape.v[bit]]
    for entry in table.recent:
        entry.mask = 0
    return (1 << size.edges) - 1 + (1 << end) - (1 << MAX_EDGES)


@helper
def _make_room(table: Table) -> None:
    """Empty the memo if it is half full. It then has room for all the states of one more component."""
    if 2 * table.stored[0] > len(table.memo):
        table.stored[0] = 0
        for entry in table.memo:
            entry.first = 0


@subroutine
def play_exactly(game: Game, position: Position, component: Component, endgame: Endgame) -> None:
    """Play a solvable component to its end."""
    table = endgame.table
    shape = table.shape
    _make_room(table)
    mask = _load(position, component, endgame)
    while mask:
        bit = as_int(lowest(best_edges_in(table, first_component(shape, mask), len(table.memo))))
        edge = component.edges[bit]
        exists = probe(game, edge)
        note_answer(position, edge, exists)
        mask = normalise(shape, mask & ~shape.touching[bit] if exists else after_failure(shape, mask, bit))
