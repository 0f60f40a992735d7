"""The optimal query-commit policy, by dynamic programming over sets of candidate edges.

The recursion is from Appendix G of Costello, Tetali and Tripathi, "Stochastic Matching with Commitment" (2012). Let S
be the set of candidate edges, and A_e = w_e + V(S without the edges that touch e) the value if probing e succeeds. Then

    V(S) = max over e of  p_e A_e + (1 - p_e) V(S - e).

V is additive over components, and equal on isomorphic sets. Since V(S - e) <= V(S), an optimal edge has A_e >= V(S). So
edges are tried by decreasing A_e, until A_e is no more than the best value so far. With patience, S also holds the
probes that each vertex has left, and a failed probe uses one at each end.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import TooManyStates
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.rationals import as_fraction
from matchbench.algorithms.core.streams import mix
from matchbench.algorithms.jit.arrays import Array, Key, Records, records
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.models.commit.canonical import (
    Shape,
    after_failure,
    canonical_hash,
    first_component,
    lowest,
    new_shape,
    normalise,
)
from matchbench.algorithms.models.commit.memo import grown_if_needed, index_for, new_memo, next_pause, slot_of, store

_TIE_TOLERANCE = 1e-11
"""Edges within this relative distance of the best value count as tied for best.

Rounding errors are a thousand times smaller, so no edge that is optimal in exact arithmetic is missed.
"""
MAX_FRACTION_STATES = 400_000
"""The most states that are evaluated in exact fractions. Beyond it, only the floating-point value is available."""
_MAX_INITIAL_MEMO_BITS = 14
"""The memo starts with at most 2 to this power slots, and doubles as it fills."""
_MAX_CACHE_BITS = 17
"""The cache of values by mask has at most 2 to this power slots."""

_PAUSED = -1
"""Returned instead of a result when a kernel must hand control to Python, to grow the memo and handle signals."""


class Table(NamedTuple):
    """The solver's working memory. The recursion runs on an explicit stack."""

    shape: Shape
    """The graph, as bit masks."""
    p: Array
    """Each edge's probability."""
    weight: Array
    """Each edge's weight."""
    memo: Records
    """A hash table of V, keyed by canonical name."""
    stored: Array
    """`stored[0]` is the number of entries in `memo`."""
    recent: Records
    """A direct-mapped cache of V, keyed by mask. A hit saves computing the canonical name."""
    frame: Records
    """The stack of states that are being solved."""
    success: Array
    """`success[depth, e]` is A_e in the state at that depth of the stack."""


def new_table(shape: Shape, p: Array, weight: Array, memo_bits: int, cache_bits: int) -> Table:
    """An empty table, whose memo and cache have 2 to these powers slots."""
    m = len(p)
    return Table(
        shape=shape,
        p=p,
        weight=weight,
        memo=new_memo(1 << memo_bits, "f8"),
        stored=np.zeros(1, np.int64),
        recent=records(1 << cache_bits, mask="i8", value="f8"),
        frame=records(m + 2, mask="i8", unevaluated="i8", untried="i8", best="f8"),
        success=np.zeros((m + 2, m)),
    )


@helper
def _recent_entry(table: Table, mask: int) -> Records:
    return table.recent[index_for(mix(np.uint64(mask)), len(table.recent))]


@helper
def _store_solved(table: Table, depth: int) -> None:
    """Store a solved state's value in the memo, and in the cache too, since its parent looks it up next."""
    frame = table.frame[depth]
    first, second = canonical_hash(table.shape, frame.mask)
    store(table.memo, first, second, frame.best)
    table.stored[0] += 1
    recent = _recent_entry(table, frame.mask)
    recent.mask = frame.mask
    recent.value = frame.best


@subroutine
def _look_up(table: Table, mask: int) -> tuple[float, int]:
    """Return (V(mask), 0) if all its components are solved, or else (0, the mask of an unsolved component)."""
    total = 0.0
    rest = normalise(table.shape, mask)
    while rest:
        part = first_component(table.shape, rest)
        rest ^= part
        recent = _recent_entry(table, part)
        if recent.mask != part:
            first, second = canonical_hash(table.shape, part)
            slot = slot_of(table.memo, first, second)
            if not slot.first:
                return 0.0, part
            recent.mask = part
            recent.value = slot.value
        total += recent.value
    return total, 0


@helper
def _edge_of_largest(values: Array, mask: int) -> int:
    best = lowest(mask)
    while mask:
        if values[lowest(mask)] > values[best]:
            best = lowest(mask)
        mask &= mask - 1
    return best


@helper
def _left_after_failure(table: Table, mask: int, edge: int) -> int:
    """The state after a failed probe. An edge with p = 1 never fails, so the empty state is returned to save work."""
    return after_failure(table.shape, mask, edge) if table.p[edge] < 1 else 0


@helper
def _resume(table: Table, depth: int) -> int:
    """Continue solving the state at `depth`. Return an unsolved component that it needs, or 0 once `best` is final."""
    frame = table.frame[depth]
    success = table.success[depth]
    # First find A_e for every edge.
    while frame.unevaluated:
        edge = lowest(frame.unevaluated)
        value, needed = _look_up(table, frame.mask & ~table.shape.touching[edge])
        if needed:
            return needed
        success[edge] = table.weight[edge] + value
        frame.unevaluated ^= 1 << edge
    # Then try the edges by decreasing A_e, until none can beat the best.
    while frame.untried:
        edge = _edge_of_largest(success, frame.untried)
        if success[edge] <= frame.best:
            break
        value, needed = _look_up(table, _left_after_failure(table, frame.mask, edge))
        if needed:
            return needed
        frame.best = max(frame.best, table.p[edge] * success[edge] + (1 - table.p[edge]) * value)
        frame.untried ^= 1 << edge
    return 0


@routine
def _value(table: Table, mask: int, pause_at: int) -> float:
    """V(mask), or _PAUSED once the memo holds `pause_at` states."""
    depth = 0
    while table.stored[0] < pause_at:
        if depth:
            needed = _resume(table, depth)
        else:
            value, needed = _look_up(table, mask)
            if not needed:
                return value
        if needed:
            depth += 1
            frame = table.frame[depth]
            frame.mask = needed
            frame.best = 0.0
            frame.unevaluated = frame.untried = needed & ~table.shape.tokens
        else:
            _store_solved(table, depth)
            depth -= 1
    return _PAUSED


@routine
def best_edges_in(table: Table, mask: int, pause_at: int) -> int:
    """The mask of the best edges to probe in a connected set, or _PAUSED."""
    goal = _value(table, mask, pause_at) * (1 - _TIE_TOLERANCE)
    best = 0
    rest = mask & ~table.shape.tokens
    while rest:
        edge = lowest(rest)
        rest &= rest - 1
        success = table.weight[edge] + _value(table, mask & ~table.shape.touching[edge], pause_at)
        if success < goal:
            continue
        failure = _value(table, _left_after_failure(table, mask, edge), pause_at)
        if table.p[edge] * success + (1 - table.p[edge]) * failure >= goal:
            best |= 1 << edge
    return best if table.stored[0] < pause_at else _PAUSED


class BestPolicy:
    """The optimal policy on a connected instance whose edges all have p > 0 and can be probed.

    Sets of edges are bit masks.
    """

    def __init__(self, instance: Instance, max_states: int) -> None:
        shape = new_shape(instance)
        self.everything = (1 << len(shape.u)) - 1
        self._max_states = max_states
        memo_bits = min(len(shape.u) + 2, _MAX_INITIAL_MEMO_BITS)
        cache_bits = min(instance.m, _MAX_CACHE_BITS)
        self._table = new_table(shape, instance.p_edge.copy(), instance.weight.copy(), memo_bits, cache_bits)

    @property
    def states(self) -> int:
        """How many states have been solved."""
        return int(self._table.stored[0])

    def _until_done(self, step: Callable[[Table, int, int], float], mask: int) -> float:
        """Call a kernel until it returns a result. Between calls the memo can grow, and Python handles signals."""
        while True:
            memo = self._table.memo
            result = step(self._table, mask, next_pause(memo, self.states))
            if result != _PAUSED:
                return result
            self._table = self._table._replace(memo=grown_if_needed(memo, self.states, self._max_states))

    def value(self) -> float:
        """The best policy's expected weight."""
        return self._until_done(_value, self.everything)

    def components(self, mask: int) -> list[int]:
        parts = []
        while mask:
            parts.append(first_component(self._table.shape, mask))
            mask ^= parts[-1]
        return parts

    def best_edges(self, part: int) -> list[int]:
        """The edges that a best policy may probe next in a connected set."""
        best = int(self._until_done(best_edges_in, part))
        return [edge for edge in range(best.bit_length()) if (best >> edge) & 1]

    def after(self, mask: int, edge: int) -> tuple[int, int]:
        """The candidates that are left if the edge exists, and if it does not."""
        shape = self._table.shape
        return normalise(shape, mask & ~int(shape.touching[edge])), normalise(shape, after_failure(shape, mask, edge))

    def fraction(self) -> Fraction:
        """The value as an exact fraction. In each state it tries every edge that is tied for best in floating point."""
        table = self._table
        memo: dict[tuple[Key, Key], Fraction] = {}
        p = [as_fraction(x) for x in table.p]
        weight = [as_fraction(x) for x in table.weight]

        def of_set(mask: int) -> Fraction:
            return sum((of_part(part) for part in self.components(mask)), Fraction(0))

        def of_probe(part: int, edge: int) -> Fraction:
            found, missing = self.after(part, edge)
            failure = (1 - p[edge]) * of_set(missing) if p[edge] < 1 else 0
            return p[edge] * (weight[edge] + of_set(found)) + failure

        def of_part(part: int) -> Fraction:
            name = canonical_hash(table.shape, part)
            if name not in memo:
                if len(memo) > MAX_FRACTION_STATES:
                    raise TooManyStates
                memo[name] = max(of_probe(part, edge) for edge in self.best_edges(part))
            return memo[name]

        return of_set(self.everything)
