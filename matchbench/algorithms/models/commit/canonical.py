"""Sets of edges as bit masks: their components, and a name that isomorphic sets share.

Colour refinement, with the first of any tied vertices singled out, gives every vertex its own
label. The name is a 128-bit hash of the labelled edges. Equal names mean isomorphic sets, short of
a hash collision. Isomorphic sets nearly always get equal names; when not, only time is lost.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.parts.patience import probes_allowed
from matchbench.algorithms.core.streams import mix
from matchbench.algorithms.jit.arrays import Array, Key, Records, as_int, ones, records
from matchbench.algorithms.jit.decorators import helper, routine

MAX_EDGES = 62

_FIRST_LABEL = 0x2545F4914F6CDD1D


class Shape(NamedTuple):
    """A small graph. `star[v]` is the mask of v's edges, and `touching[e]` that of e and its neighbours.

    Edges of equal p and weight have one `colour`. The probes that a vertex has left are `tokens`: loops at it, of a
    colour of their own. With none it has no limit. The last four fields are scratch space of `canonical_name`.
    """

    u: Array
    v: Array
    touching: Array
    star: Array
    tokens: int
    colour: Array
    edges: Records
    vertices: Array
    label: Array
    gathered: Array


def edge_classes(instance: Instance) -> Array:
    """A number for each edge, equal for edges of equal probability and weight."""
    # A complex number holds the pair, so that it sorts as one value.
    _, classes = np.unique(instance.p_edge + 1j * instance.weight, return_inverse=True)
    return classes


def token_owners(instance: Instance) -> Array:
    """Each vertex whose patience is below its degree, once for each probe that it is allowed."""
    allowed = probes_allowed(instance)
    return np.repeat(np.arange(instance.n), np.where(allowed < instance.degrees(), allowed, 0))


def new_shape(instance: Instance) -> Shape:
    """The shape of a connected instance."""
    return shape_of(instance.u, instance.v, edge_classes(instance), token_owners(instance))


def shape_of(sources: Array, targets: Array, classes: Array, owners: Array) -> Shape:
    """The shape of edges of these classes, followed by a token for each of `owners`: at most MAX_EDGES in all."""
    m = len(sources)
    _, ends = np.unique([np.append(sources, owners), np.append(targets, owners)], return_inverse=True)
    u, v = ends.reshape(2, -1)
    bits = 1 << np.arange(len(u))
    star = np.zeros(64, np.int64)
    np.bitwise_or.at(star, u, bits)
    np.bitwise_or.at(star, v, bits)
    # Colours are odd, so that multiplying by one loses no bit of a label.
    palette = np.random.default_rng(0).integers(2**63, size=m + 1, dtype=np.uint64) | np.uint64(1)
    classes = np.append(classes, np.full(len(owners), m))
    return Shape(
        u=u.astype(np.uint32),
        v=v.astype(np.uint32),
        touching=star[u] | star[v],
        star=star,
        tokens=int(bits[m:].sum()),
        colour=palette[classes],
        edges=records(64, u="u4", v="u4", colour="u8"),
        vertices=np.zeros(64, np.uint32),
        label=np.zeros(64, np.uint64),
        gathered=np.zeros(ends.max() + 1, np.uint64),
    )


@helper
def lowest(mask: int) -> int:
    """The position of the lowest bit that is set."""
    return trailing_zeros(mask)


@routine
def tidy(shape: Shape, mask: int) -> int:
    """The mask without the tokens of those vertices that have enough for all their edges."""
    rest = mask & shape.tokens
    while rest:
        star = shape.star[shape.u[lowest(rest)]] & mask
        rest &= ~star
        if 2 * ones(star & shape.tokens) >= ones(star):
            mask &= ~(star & shape.tokens)
    return mask


@routine
def after_failure(shape: Shape, mask: int, edge: int) -> int:
    """The mask after a failed probe: without the edge, and a token at each end."""
    mask ^= 1 << edge
    for v in (shape.u[edge], shape.v[edge]):
        tokens = shape.star[v] & mask & shape.tokens
        if ones(tokens) > 1:
            mask ^= 1 << lowest(tokens)
        elif tokens:
            # With its last token a vertex loses all its edges.
            mask &= ~shape.star[v]
    return mask


@routine
def first_component(shape: Shape, mask: int) -> int:
    """The connected component of the mask's lowest edge."""
    found = mask & -mask
    done = 0
    while found != done and found != mask:
        edge = lowest(found & ~done)
        done |= 1 << edge
        found |= shape.touching[edge] & mask
    return found


@helper
def _list_set(shape: Shape, mask: int) -> tuple[int, int]:
    """List the set's vertices and edges, and return their numbers. Each vertex gathers the colours of its edges."""
    for v in range(len(shape.gathered)):
        shape.gathered[v] = _FIRST_LABEL
    m = 0
    covered = 0
    while mask:
        number = np.uint32(lowest(mask))
        mask &= mask - 1
        u, v = shape.u[number], shape.v[number]
        colour = shape.colour[number]
        edge = shape.edges[np.uint32(m)]
        edge.u = u
        edge.v = v
        edge.colour = colour
        m += 1
        covered |= (1 << u) | (1 << v)
        shape.gathered[u] += colour
        shape.gathered[v] += colour
    n = 0
    while covered:
        shape.vertices[np.uint32(n)] = lowest(covered)
        covered &= covered - 1
        n += 1
    return n, m


@helper
def _set_label(shape: Shape, v: int, label: Key) -> None:
    """What a vertex gathers in the next round begins with its own label."""
    shape.label[np.uint32(v)] = label
    shape.gathered[np.uint32(v)] = label >> np.uint64(1)


@helper
def _relabel(shape: Shape, n: int) -> None:
    for i in range(n):
        v = shape.vertices[i]
        _set_label(shape, v, mix(shape.gathered[v]))


@helper
def _refine(shape: Shape, n: int, m: int) -> None:
    """One round of colour refinement: each label takes in those of its neighbours."""
    for i in range(m):
        edge = shape.edges[i]
        shape.gathered[edge.u] += shape.label[edge.v] * edge.colour
        shape.gathered[edge.v] += shape.label[edge.u] * edge.colour
    _relabel(shape, n)


@helper
def _is_repeat(shape: Shape, place: int) -> bool:
    """Whether the vertex at this place in the list has the label of an earlier one."""
    earlier = 0
    while shape.label[shape.vertices[earlier]] != shape.label[shape.vertices[place]]:
        earlier += 1
    return earlier < place


@helper
def _ties(shape: Shape, n: int) -> tuple[int, int]:
    """The number of distinct labels, and a vertex with the least shared label, or -1."""
    label = shape.label
    classes = n
    tied = -1
    # Each label sets a bit in each of two words. One that sets a new bit is new, which spares most searches.
    seen_high = 0
    seen_low = 0
    for i in range(n):
        v = shape.vertices[i]
        high = as_int(label[v] >> np.uint64(58))
        low = as_int(label[v] & np.uint64(63))
        may_repeat = (seen_high >> high) & (seen_low >> low) & 1
        seen_high |= 1 << high
        seen_low |= 1 << low
        if may_repeat and _is_repeat(shape, i):
            classes -= 1
            if tied < 0 or label[v] < label[tied]:
                tied = as_int(v)
    return classes, tied


@routine
def canonical_name(shape: Shape, mask: int) -> tuple[Key, Key]:
    """The two words of a set's name. The first is never 0."""
    n, m = _list_set(shape, mask)
    _relabel(shape, n)
    classes_before = 1
    while True:
        _refine(shape, n, m)
        classes, tied = _ties(shape, n)
        if tied < 0:
            break
        if classes == classes_before:
            # Refinement is stuck, so one of the tied vertices is singled out.
            _set_label(shape, tied, ~shape.label[tied])
            classes += 1
        classes_before = classes
    # Sums do not depend on the order of the edges, nor these terms on that of their ends.
    first = second = np.uint64(1)
    for i in range(m):
        edge = shape.edges[i]
        a = shape.label[edge.u]
        b = shape.label[edge.v]
        term = mix(a + b + edge.colour)
        first += term
        second += term * (a ^ b)
    return first | np.uint64(1), second
