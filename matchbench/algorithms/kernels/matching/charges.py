"""The weight of a sparse sample's maximum matching, most of which is found without a search.

Suppose that vertex a's edge to b is worth d more than a's next best choice, which may be to stay unmatched. Take d off
every edge of b. Some best matching still covers b, since a loses nothing by moving to it. So the optimum has fallen by
exactly d, which is charged to b. An edge's worth is its weight less the charges of its ends, and an edge with no worth
left is dropped. Each charge leads to others, and after a few passes over the list little remains for `weighted`.

The optimum is the sum of the charges and of the best matching of what remains. That adds the weights in another order
than elsewhere, so this is only for weights whose sums are exact.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.graph import Graph
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.realisation import realised_edges
from matchbench.algorithms.jit.arrays import Array, Key, Records, records
from matchbench.algorithms.jit.decorators import helper, pasted
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, matched_weight, new_matcher
from matchbench.algorithms.kernels.matching.weighted import scale_of


class Charges(NamedTuple):
    """The workspace of the method.

    An edge's gain to a vertex is its weight less the charge of its other end. A pass records each vertex's `best` and
    `second` gain. Gains only fall, so in the next pass at most one gain exceeds the old `second`, which is kept as the
    vertex's `bound`.
    """

    matcher: Matcher
    """Matches the edges that remain after the passes."""
    all_edges: Array
    """The numbers of all the instance's edges."""
    edge: Records
    """Each edge's ends `a` and `b`, and its `weight` in whole multiples of `unit`."""
    live: Records
    """The sample's remaining edges: the same fields, and each edge's `number`."""
    vertex: Records
    """Each vertex's `charge`, and its gains `best`, `second` and `bound`."""
    unit: float
    """The original weight that the integer weight 1 stands for."""


def new_charges(instance: Instance) -> Charges:
    scale = scale_of(instance.weight.max(initial=0) * instance.n)
    edge = records(instance.m, weight="i8", a="u4", b="u4")
    edge["weight"] = instance.weight * scale
    edge["a"] = instance.u
    edge["b"] = instance.v
    return Charges(
        matcher=new_matcher(instance),
        all_edges=np.arange(instance.m, dtype=np.uint32),
        edge=edge,
        live=records(instance.m, weight="i8", a="u4", b="u4", number="u4"),
        vertex=records(instance.n, charge="i8", bound="i8", best="i8", second="i8"),
        unit=1 / scale,
    )


@helper
def _note_gain(vertex: Records, gain: int) -> None:
    vertex.second = max(vertex.second, min(vertex.best, gain))
    vertex.best = max(vertex.best, gain)


@helper
def _load_sample(charges: Charges, count: int) -> None:
    """Copy the matcher's edges to `live`, and set all charges to zero."""
    for vertex in charges.vertex:
        vertex.charge = vertex.best = vertex.second = 0
    for i in range(count):
        number = charges.matcher.edges[i]
        edge = charges.edge[number]
        live = charges.live[i]
        live.weight = edge.weight
        live.a = edge.a
        live.b = edge.b
        live.number = number
        _note_gain(charges.vertex[edge.a], edge.weight)
        _note_gain(charges.vertex[edge.b], edge.weight)


@helper
def _charge(charges: Charges, count: int) -> int:
    """Make one pass, which charges both ends of each edge. Returns the number of edges that remain."""
    for vertex in charges.vertex:
        vertex.bound = vertex.second
        vertex.best = vertex.second = 0
    live = charges.live
    kept = 0
    for i in range(count):
        weight = live[i].weight
        a = live[i].a
        b = live[i].b
        number = live[i].number
        at_a, at_b = charges.vertex[a], charges.vertex[b]
        # A gain that only pays a vertex's own charge is as good as staying unmatched.
        charge_b = max(at_b.charge, weight - max(at_a.bound, at_a.charge))
        charge_a = max(at_a.charge, weight - max(at_b.bound, charge_b))
        at_a.charge = charge_a
        at_b.charge = charge_b
        _note_gain(at_a, weight - charge_b)
        _note_gain(at_b, weight - charge_a)
        slot = live[np.uint32(kept)]
        slot.weight = weight
        slot.a = a
        slot.b = b
        slot.number = number
        kept += weight > charge_a + charge_b
    return kept


@helper
def _load_matcher(charges: Charges, count: int) -> int:
    """Give the matcher the edges of positive worth, with their worth as their weight. Returns their number."""
    matcher = charges.matcher
    kept = 0
    for edge in charges.live[:count]:
        worth = edge.weight - charges.vertex[edge.a].charge - charges.vertex[edge.b].charge
        matcher.weight[edge.number] = worth * charges.unit
        matcher.edges[np.uint32(kept)] = edge.number
        kept += worth > 0
    return kept


@pasted
def weight_by_charges(graph: Graph, charges: Charges, key: Key, last: Array) -> float:
    """The maximum matching's weight in realisation `key`."""
    matcher = charges.matcher
    count = realised_edges(graph, key, charges.all_edges, last, matcher.edges)
    _load_sample(charges, count)
    # The passes stop at one that has dropped less than a sixteenth of the list.
    is_worth_a_pass = True
    while count and is_worth_a_pass:
        kept = _charge(charges, count)
        is_worth_a_pass = 16 * kept <= 15 * count
        count = kept
    charged = 0
    for vertex in charges.vertex:
        charged += vertex.charge
    size = match(matcher, _load_matcher(charges, count), FIXED_TIES)
    return charged * charges.unit + matched_weight(matcher, size)
