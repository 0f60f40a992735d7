"""Sets of edges as bit masks: their connected components, and a canonical hash that isomorphic sets share.

Colour refinement gives every vertex a distinct label; when it stalls, one of the tied vertices is individualised. The
*canonical name* of a set is a 128-bit hash of its labelled edges. Sets with equal names are isomorphic, barring a hash
collision. Isomorphic sets nearly always get equal names, and when they do not, the only cost is that a state is solved
twice.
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
"""The most edges and tokens in a shape, so that a set of them fits in a signed 64-bit integer."""

_FIRST_LABEL = 0x2545F4914F6CDD1D
"""The arbitrary constant from which every vertex's label starts."""

lowest = trailing_zeros
"""In compiled code, the position of a mask's lowest set bit."""


class Shape(NamedTuple):
    """A small graph whose sets of edges are bit masks.

    Patience is encoded in the graph: each probe that a vertex has left is a *token*, a self-loop with a colour of its
    own. A vertex without tokens has no limit.
    """

    u: Array
    """The first endpoint of each edge or token."""
    v: Array
    """The second endpoint of each edge or token."""
    touching: Array
    """For each edge, the mask of itself and of all that shares an endpoint with it."""
    star: Array
    """For each vertex, the mask of its edges and tokens."""
    tokens: int
    """The mask of all the tokens."""
    colour: Array
    """A random odd word for each edge, equal for edges of equal probability and weight."""
    edges: Records
    """Scratch space of `canonical_hash`: the edges of the set being hashed."""
    vertices: Array
    """Scratch space: the vertices of that set."""
    label: Array
    """Scratch space: each vertex's current label."""
    gathered: Array
    """Scratch space: the sum from which each vertex's next label is hashed."""


def edge_classes(instance: Instance) -> Array:
    """A number for each edge, equal for edges of equal probability and weight."""
    # A complex number holds the pair, so that it sorts as one value.
    _, classes = np.unique(instance.p_edge + 1j * instance.weight, return_inverse=True)
    return classes


def token_owners(instance: Instance) -> Array:
    """The vertex of each token. A vertex whose patience is below its degree appears once for each probe allowed."""
    allowed = probes_allowed(instance)
    return np.repeat(np.arange(instance.n), np.where(allowed < instance.degrees(), allowed, 0))


def new_shape(instance: Instance) -> Shape:
    """The shape of a connected instance."""
    return shape_of(instance.u, instance.v, edge_classes(instance), token_owners(instance))


def shape_of(sources: Array, targets: Array, classes: Array, owners: Array) -> Shape:
    """Build a shape from edges with the given classes, followed by a token at each of `owners`.

    There may be at most MAX_EDGES edges and tokens together.
    """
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


@routine
def normalise(shape: Shape, mask: int) -> int:
    """Remove the tokens of each vertex that has at least as many tokens as edges, since its limit cannot bind."""
    rest = mask & shape.tokens
    while rest:
        star = shape.star[shape.u[lowest(rest)]] & mask
        rest &= ~star
        if 2 * ones(star & shape.tokens) >= ones(star):
            mask &= ~(star & shape.tokens)
    return mask


@routine
def after_failure(shape: Shape, mask: int, edge: int) -> int:
    """The mask after a failed probe: the edge is removed, and so is one token at each end."""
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
    """List the set's vertices and edges in the scratch space, and return how many there are of each.

    The colours of each vertex's edges are summed into `gathered`.
    """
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
    """Set a vertex's label, and start its sum for the next round from that label."""
    shape.label[np.uint32(v)] = label
    shape.gathered[np.uint32(v)] = label >> np.uint64(1)


@helper
def _relabel(shape: Shape, n: int) -> None:
    for i in range(n):
        v = shape.vertices[i]
        _set_label(shape, v, mix(shape.gathered[v]))


@helper
def _refine(shape: Shape, n: int, m: int) -> None:
    """Run one round of colour refinement: hash each label with those of the vertex's neighbours."""
    for i in range(m):
        edge = shape.edges[i]
        shape.gathered[edge.u] += shape.label[edge.v] * edge.colour
        shape.gathered[edge.v] += shape.label[edge.u] * edge.colour
    _relabel(shape, n)


@helper
def _is_repeat(shape: Shape, place: int) -> bool:
    """Whether the vertex at this position in `shape.vertices` has the same label as an earlier one."""
    earlier = 0
    while shape.label[shape.vertices[earlier]] != shape.label[shape.vertices[place]]:
        earlier += 1
    return earlier < place


@helper
def _ties(shape: Shape, n: int) -> tuple[int, int]:
    """Return the number of distinct labels, and a vertex with the smallest repeated label (-1 if none repeats)."""
    label = shape.label
    classes = n
    tied = -1
    # A two-word Bloom filter: a label that sets a new bit is certainly new, which avoids most linear searches.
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
def canonical_hash(shape: Shape, mask: int) -> tuple[Key, Key]:
    """The 128-bit canonical hash of a set of edges, as two words. The first word is never 0."""
    n, m = _list_set(shape, mask)
    _relabel(shape, n)
    classes_before = 1
    while True:
        _refine(shape, n, m)
        classes, tied = _ties(shape, n)
        if tied < 0:
            break
        if classes == classes_before:
            # Refinement is stuck, so one of the tied vertices is individualised.
            _set_label(shape, tied, ~shape.label[tied])
            classes += 1
        classes_before = classes
    # The sums do not depend on the order of the edges, and each term is symmetric in the edge's two ends.
    first = second = np.uint64(1)
    for i in range(m):
        edge = shape.edges[i]
        a = shape.label[edge.u]
        b = shape.label[edge.v]
        term = mix(a + b + edge.colour)
        first += term
        second += term * (a ^ b)
    return first | np.uint64(1), second
