"""Sets of edges as bit masks: their components, and a name that isomorphic sets share.

Colour refinement, with the first of any tied vertices singled out, gives every vertex its own
label. The name is a 128-bit hash of the labelled edges. Equal names mean isomorphic sets, short of
a hash collision. Isomorphic sets nearly always get equal names; when not, only time is lost.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.streams import mix
from matchbench.algorithms.jit.arrays import Array, Key, as_int, ones
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.models.commit.patience import probes_allowed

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
    edges: Array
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
    """The shape of a connected instance with at most MAX_EDGES edges and tokens. The tokens follow the edges."""
    owners = token_owners(instance)
    _, ends = np.unique([np.append(instance.u, owners), np.append(instance.v, owners)], return_inverse=True)
    u, v = ends.reshape(2, -1)
    bits = 1 << np.arange(len(u))
    star = np.zeros(64, np.int64)
    np.bitwise_or.at(star, u, bits)
    np.bitwise_or.at(star, v, bits)
    # Colours are odd, so that multiplying by one loses no bit of a label.
    palette = np.random.default_rng(0).integers(2**63, size=instance.m + 1, dtype=np.uint64) | np.uint64(1)
    classes = np.append(edge_classes(instance), np.full(len(owners), instance.m))
    return Shape(
        u=u.astype(np.uint32),
        v=v.astype(np.uint32),
        touching=star[u] | star[v],
        star=star,
        tokens=int(bits[instance.m :].sum()),
        colour=palette[classes],
        edges=np.zeros(64, np.uint32),
        vertices=np.zeros(64, np.uint32),
        label=np.zeros(64, np.uint64),
        gathered=np.zeros(64, np.uint64),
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
def _refine(shape: Shape, n: int, m: int) -> tuple[int, int]:
    """One round of colour refinement. Returns the number of labels, and a vertex with the least shared label, or -1."""
    label = shape.label
    gathered = shape.gathered
    for v in shape.vertices[:n]:
        gathered[v] = label[v] >> np.uint64(1)
    for edge in shape.edges[:m]:
        u = shape.u[edge]
        v = shape.v[edge]
        colour = shape.colour[edge]
        gathered[u] += label[v] * colour
        gathered[v] += label[u] * colour
    classes = 0
    tied = -1
    for i in range(n):
        v = shape.vertices[i]
        repeats = 0
        label[v] = mix(gathered[v])
        for j in range(i):
            repeats += label[shape.vertices[j]] == label[v]
        classes += repeats == 0
        if repeats and (tied < 0 or label[v] < label[tied]):
            tied = as_int(v)
    return classes, tied


@routine
def canonical_name(shape: Shape, mask: int) -> tuple[Key, Key]:
    """The two words of a set's name. The first is never 0."""
    m = 0
    covered = 0
    while mask:
        edge = lowest(mask)
        mask &= mask - 1
        shape.edges[m] = edge
        m += 1
        covered |= (1 << shape.u[edge]) | (1 << shape.v[edge])
    n = 0
    while covered:
        v = lowest(covered)
        covered &= covered - 1
        shape.vertices[n] = v
        n += 1
        shape.label[v] = _FIRST_LABEL
    classes_before = 1
    while True:
        classes, tied = _refine(shape, n, m)
        if tied < 0:
            break
        if classes == classes_before:
            # Refinement is stuck, so one of the tied vertices is singled out.
            shape.label[tied] = ~shape.label[tied]
            classes += 1
        classes_before = classes
    # Sums do not depend on the order of the edges, nor these terms on that of their ends.
    first = second = np.uint64(1)
    for edge in shape.edges[:m]:
        a = shape.label[shape.u[edge]]
        b = shape.label[shape.v[edge]]
        first += mix(a + b + shape.colour[edge])
        second += mix(a ^ b) * shape.colour[edge]
    return first | np.uint64(1), second
