"""Sets of edges as bit masks: their components, and a name that isomorphic sets share.

Colour refinement, with the first of any tied vertices singled out, gives every vertex its own
label. The name is a 128-bit hash of the labelled edges. Equal names mean isomorphic sets, short of
a hash collision. Isomorphic sets nearly always get equal names; when not, only time is lost.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from matchbench.algorithms.core.instance import Instance, probes_allowed
from matchbench.algorithms.core.streams import mix
from matchbench.algorithms.jit.arrays import Array, Key, as_int, ones
from matchbench.algorithms.jit.decorators import helper, routine

MAX_EDGES = 62


class Shape(NamedTuple):
    """`touching[e]` is the mask of e and its neighbours. Edges of equal p and weight have one `colour`.

    The probes that a vertex has left are `tokens`: loops at it, of a colour of their own. With none it has no limit.
    """

    u: Array
    v: Array
    touching: Array
    star: Array
    tokens: int
    colour: Array
    edges: Array
    vertices: Array
    label: Array
    gathered: Array


def edge_classes(instance: Instance) -> Array:
    """A number for each edge, equal for edges of equal probability and weight."""
    return np.unique(instance.p_edge + 1j * instance.weight, return_inverse=True)[1]


def token_owners(instance: Instance) -> Array:
    """Each vertex whose patience is below its degree, once for each probe that it is allowed."""
    allowed = probes_allowed(instance)
    return np.repeat(np.arange(instance.n), allowed * (allowed < instance.degrees()))


def new_shape(instance: Instance) -> Shape:
    """For a connected instance with at most MAX_EDGES edges and tokens."""
    owners = token_owners(instance)
    u, v = np.unique([np.append(instance.u, owners), np.append(instance.v, owners)], return_inverse=True)[1].reshape(
        2, -1
    )
    star, bits = np.zeros(64, np.int64), 1 << np.arange(len(u))
    for ends in (u, v):
        np.bitwise_or.at(star, ends, bits)
    palette = np.random.default_rng(0).integers(2**63, size=instance.m + 1, dtype=np.uint64) | np.uint64(1)
    lists, labels = np.zeros((2, 64), np.uint32), np.zeros((2, 64), np.uint64)
    colour = palette[np.append(edge_classes(instance), np.full(len(owners), instance.m))]
    tokens = int(bits[instance.m :].sum())
    return Shape(u.astype(np.uint32), v.astype(np.uint32), star[u] | star[v], star, tokens, colour, *lists, *labels)


@helper
def lowest(mask: int) -> int:
    """The position of the lowest bit that is set."""
    return trailing_zeros(mask)


@routine
def tidy(shape: Shape, mask: int) -> int:
    """Without the tokens of the vertices that have enough for all their edges."""
    rest = mask & shape.tokens
    while rest:
        star = shape.star[shape.u[lowest(rest)]] & mask
        rest &= ~star
        if 2 * ones(star & shape.tokens) >= ones(star):
            mask &= ~(star & shape.tokens)
    return mask


@routine
def after_failure(shape: Shape, mask: int, edge: int) -> int:
    """The edge is gone, and a token at each end. With its last token a vertex loses all its edges."""
    mask ^= 1 << edge
    for v in (shape.u[edge], shape.v[edge]):
        tokens = shape.star[v] & mask & shape.tokens
        if tokens:
            mask &= ~(tokens & -tokens if tokens & (tokens - 1) else shape.star[v])
    return mask


@routine
def first_component(shape: Shape, mask: int) -> int:
    """The connected component of the mask's lowest edge."""
    found, done = mask & -mask, 0
    while found != done and found != mask:
        edge = lowest(found & ~done)
        done |= 1 << edge
        found |= shape.touching[edge] & mask
    return found


@helper
def _refine(shape: Shape, n: int, m: int) -> tuple[int, int]:
    """One round. Return the number of labels, and a vertex with the least shared label (or -1)."""
    label, gathered = shape.label, shape.gathered
    for v in shape.vertices[:n]:
        gathered[v] = label[v] >> np.uint64(1)
    for edge in shape.edges[:m]:
        u, v, colour = shape.u[edge], shape.v[edge], shape.colour[edge]
        gathered[u] += label[v] * colour
        gathered[v] += label[u] * colour
    classes, tied = 0, -1
    for i in range(n):
        v, repeats = shape.vertices[i], 0
        label[v] = mix(gathered[v])
        for j in range(i):
            repeats += label[shape.vertices[j]] == label[v]
        classes += repeats == 0
        if repeats and (tied < 0 or label[v] < label[tied]):
            tied = as_int(v)
    return classes, tied


@routine
def canonical_name(shape: Shape, mask: int) -> tuple[Key, Key]:
    n, m, covered = 0, 0, 0
    while mask:
        edge = shape.edges[m] = lowest(mask)
        covered |= 1 << shape.u[edge] | 1 << shape.v[edge]
        m, mask = m + 1, mask & (mask - 1)
    while covered:
        v = shape.vertices[n] = lowest(covered)
        shape.label[v] = 0x2545F4914F6CDD1D
        n, covered = n + 1, covered & (covered - 1)
    before = 1
    while True:
        classes, tied = _refine(shape, n, m)
        if tied < 0:
            break
        if classes == before:
            shape.label[tied] = ~shape.label[tied]
            classes += 1
        before = classes
    first = second = np.uint64(1)
    for edge in shape.edges[:m]:
        a, b = shape.label[shape.u[edge]], shape.label[shape.v[edge]]
        first += mix(a + b + shape.colour[edge])
        second += mix(a ^ b) * shape.colour[edge]
    return first | np.uint64(1), second
