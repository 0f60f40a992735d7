"""The best set of disjoint candidates among listed cycles and chains, by one criterion or by several in order.

A row of `members` lists a candidate's vertices, and is padded with -1. If all candidates have two members and there is
in effect one criterion, the matching kernel solves the problem. Otherwise it is split into components. Each goes to
`ordered_simplex`, and to HiGHS if that gives up.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kernels.exchange.listed.ordered_simplex import new_workspace, pack_components
from matchbench.algorithms.kernels.exchange.small.digraph import find_root
from matchbench.algorithms.kernels.lexicographic import best_in_order
from matchbench.algorithms.kernels.linear import Assembled, common_step, set_packing
from matchbench.algorithms.kernels.matching.matcher import match_among, matcher_for

MAX_ROWS = 400
"""The most members in a component for `ordered_simplex`. Past this, HiGHS is faster."""
MAX_WORK = 20_000_000
"""The most work, in arithmetic steps roughly, that `ordered_simplex` may spend on a component before HiGHS takes
over."""


class _Components(NamedTuple):
    """Component k has `rows[k]` members, and the candidates `order[first[k]:first[k + 1]]`.

    `members` are in that order too, and numbered from 0 within their component.
    """

    order: Array
    first: Array
    rows: Array
    members: Array


@routine
def _label(members: Array, parent: Array, size: Array, number: Array) -> None:
    """Set each vertex's `parent` to its component's root, and `number` it there. A root gets its component's `size`."""
    for c in range(len(members)):
        for place in range(1, members.shape[1]):
            if members[c, place] >= 0:
                parent[find_root(parent, members[c, place])] = find_root(parent, members[c, 0])
    for v in range(len(parent)):
        parent[v] = find_root(parent, v)
        number[v] = size[parent[v]]
        size[parent[v]] += 1


def _components(members: Array) -> _Components:
    n = int(members.max()) + 1
    parent = np.arange(n)
    size = np.zeros(n, np.int64)
    # The last entry is the number of the filler, -1.
    number = np.full(n + 1, -1)
    _label(members, parent, size, number)
    root = parent[members[:, 0]]
    order = np.argsort(root, kind="stable")
    roots, first = np.unique(root[order], return_index=True)
    return _Components(order, np.append(first, len(members)), size[roots], number[members[order]])


def program_of(members: Array, value: Array) -> Assembled:
    """The integer program in which each vertex may be used once."""
    candidate, place = np.nonzero(members >= 0)
    return set_packing(value, candidate, members[candidate, place], int(members.max()) + 1).assembled()


def _by_components(members: Array, values: Sequence[Array], max_nodes: int | None) -> Array:
    parts = _components(members)
    values = [value[parts.order] for value in values]
    # Dividing by a power of two causes no rounding error.
    units = np.ldexp(1.0, np.frexp([abs(value).max() for value in values])[1])
    steps = np.array([common_step(value) for value in values])
    max_rows = min(int(parts.rows.max()), MAX_ROWS)
    space = new_workspace(parts.members, np.column_stack(values) / units, steps / units, max_rows)
    is_solved = np.zeros(len(parts.rows), np.bool_)
    pack_components(space, parts.first, parts.rows, MAX_WORK, is_solved)
    for k in np.flatnonzero(~is_solved):
        own = slice(parts.first[k], parts.first[k + 1])
        program = program_of(parts.members[own], values[0][own])._replace(max_nodes=max_nodes)
        space.is_chosen[own] = best_in_order(program, [value[own] for value in values], to_all_digits=False)
    return np.sort(parts.order[space.is_chosen])


def _by_matching(members: Array, value: Array, may_repeat: bool) -> Array:
    n = int(members.max()) + 1
    u = members[:, 0]
    v = members[:, 1]
    edges = np.arange(len(members))
    if may_repeat:
        best_first = np.argsort(-value, kind="stable")
        ends = np.minimum(u, v).astype(np.int64) * n + np.maximum(u, v)
        _, first = np.unique(ends[best_first], return_index=True)
        edges = np.sort(best_first[first])
    return match_among(matcher_for(n, u, v, None if _is_constant(value) else value), edges)


def _is_constant(value: Array) -> bool:
    return bool(value.min() == value.max())


def _is_worth_something(values: Sequence[Array]) -> Array:
    """Whether each candidate is better than choosing nothing: its first nonzero value is positive."""
    first = values[-1]
    for value in reversed(values[:-1]):
        first = np.where(value != 0, value, first)
    return first > 0


def best_packing(
    members: Array, values: Sequence[Array], may_repeat: bool = True, max_nodes: int | None = None
) -> Array:
    """The numbers of the chosen candidates, in increasing order. Their order in the list breaks the ties.

    `values` has an array for each criterion, and the greatest sums are best. `may_repeat` can be false if no two
    candidates have the same members, which saves a sort. With `max_nodes`, a component for which HiGHS needs more
    branch-and-bound nodes raises `TooHard`.
    """
    is_useful = _is_worth_something(values)
    if not is_useful.any():
        return np.zeros(0, np.int64)
    if not is_useful.all():
        useful = np.flatnonzero(is_useful)
        return useful[best_packing(members[useful], [value[useful] for value in values], may_repeat, max_nodes)]
    values = [value for value in values if value.any()]
    # A criterion that values all candidates alike only counts them. If all criteria do, the first one decides.
    is_one_criterion = len(values) == 1 or all(map(_is_constant, values))
    if is_one_criterion and (members[:, 2:] < 0).all():
        return _by_matching(members, values[0], may_repeat)
    return _by_components(members, values, max_nodes)
