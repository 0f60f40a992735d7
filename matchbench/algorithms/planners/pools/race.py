"""Measure what a change to a plan gains, on fresh realisations. Such a measurement is called a race.

Realisations are drawn 64 at a time, as the bits of words, and each bit position is called a lane. The words show which
arcs are in some cycle or chain, and which of those are connected to the change. Only these are solved, with the change
and without it.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.streams import draw
from matchbench.algorithms.jit.arrays import Array, Key, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.kernels.exchange.small.branching import Limits, Packer, new_packer, pack_together, weight_of
from matchbench.algorithms.kernels.exchange.small.digraph import NO_LIMIT, Digraph, load, new_digraph
from matchbench.algorithms.kernels.exchange.survey import listable_cycles, survey
from matchbench.algorithms.kernels.matching.lanes import ALL_LANES, LANES
from matchbench.algorithms.planners.coins import next_key
from matchbench.algorithms.planners.layout import Layout

_BITS = 12
"""Probabilities are rounded to this many binary digits."""
KEPT, ADDED, DROPPED = range(3)
_NO_ROLE = -1
_LIMITS = Limits(rows=2500, dense_rows=2500, pivots_per_row=150, pivots_times_rows=NO_LIMIT)
"""The solver's limits are higher than in a simulation, since a race has no stronger solver to fall back on."""


class Race(NamedTuple):
    """The workspace in which a move, which is a change to the plan, is measured."""

    packer: Packer
    """The solver's workspace."""
    union: Digraph
    """The arcs of the plan both before and after the move."""
    arc_chance: Array
    """The probability of each of the pool's arcs, in units of 2^-_BITS."""
    vertex_chance: Array
    """The probability of each of the pool's vertices, in the same units."""
    move: Array
    """The first `state.changes` entries are the arcs that the move changes."""
    role: Array
    """Whether each of the pool's arcs is KEPT, ADDED or DROPPED by the move."""
    path: Array
    """Scratch space in which a move's cycle or chain is built."""
    listed: Array
    """Scratch space for the arcs that are loaded into `union`."""
    arc: Records
    """For each arc of `union`, the lanes in which it is `there`, and those in which some cycle or chain has `used`
    it."""
    node: Records
    """For each node of `union`, the lanes in which it is `there`, is `reached` by a chain, or is `touched` by the
    move."""
    active: Records
    """The arcs that are connected to the move, each with a `word` of the lanes in which it is."""
    state: Records
    """The random stream, and the `total` and the sum of `squares` of the gains in the samples `drawn` so far."""


def _in_binary_digits(chances: Array) -> Array:
    """Round probabilities to multiples of 2^-_BITS. None becomes 0, so that a rare arc is not taken for impossible."""
    return np.ceil(chances * 2**_BITS - 0.5).clip(1).astype(np.int64)


def new_race(instance: Instance, key: Key) -> Race:
    caps = survey(instance).caps
    cycles = listable_cycles(instance)
    n, m = instance.n, instance.m
    state = records(1, key="u8", draws="i8", changes="i8", total="f8", squares="f8", drawn="i8")
    state["key"] = key
    return Race(
        packer=new_packer(instance, new_digraph(instance, caps, cycles), _LIMITS),
        union=new_digraph(instance, caps, cycles),
        arc_chance=_in_binary_digits(instance.p_edge),
        vertex_chance=_in_binary_digits(instance.p_vertex),
        move=np.zeros(2 * m + 1, np.int64),
        role=np.zeros(m, np.int8),
        path=np.zeros(16, np.int64),
        listed=np.zeros(m + 1, np.uint32),
        arc=records(m + 1, there="i8", used="i8"),
        node=records(n + 1, there="i8", reached="i8", next="i8", touched="i8"),
        active=records(m + 1, word="i8", name="u4", role="i1"),
        state=state,
    )


@helper
def _bernoulli_bits(key: Key, chance: int) -> int:
    """Draw 64 random bits at once, each of which is 1 with the probability `chance` / 2^_BITS.

    From the lowest binary digit up, OR with fair bits turns a probability x into (1 + x) / 2, and AND turns it into x /
    2.
    """
    if chance >> _BITS:
        return ALL_LANES
    word = 0
    for digit in range(trailing_zeros(chance), _BITS):
        fair = as_int(draw(key, digit))
        word = word | fair if (chance >> digit) & 1 else word & fair
    return word


@helper
def _draw_words(race: Race) -> None:
    """Draw in which lanes each node and each arc is `there`, and clear the other words."""
    graph = race.union
    size = graph.size[0]
    key = next_key(race)
    for i in range(size.nodes):
        node = race.node[i]
        node.there = _bernoulli_bits(draw(key, -2 - i), race.vertex_chance[graph.node[i].name])
        node.reached = ALL_LANES if graph.node[i].altruist else 0
        node.next = 0
        node.touched = 0
    for a in range(size.arcs):
        word = _bernoulli_bits(draw(key, a), race.arc_chance[graph.arc[a].name]) if graph.arc[a].useful else 0
        race.arc[a].there = word & race.node[graph.arc[a].tail].there & race.node[graph.head[a]].there
        race.arc[a].used = 0
    # The number that pads a short cycle's row stands for an arc that always exists.
    race.arc[size.arcs].there = ALL_LANES


@helper
def _mark_used(race: Race) -> None:
    """Set each arc's `used` to the lanes in which it is in a whole cycle, or within a chain's reach."""
    graph = race.union
    size = graph.size[0]
    arc, node = race.arc, race.node
    for c in range(size.cycles):
        word = ALL_LANES
        for a in graph.cycles[c]:
            word &= arc[a].there
        for a in graph.cycles[c]:
            arc[a].used |= word
    if not size.chains:
        return
    for _ in range(graph.max_chain):
        for a in range(size.arcs):
            word = arc[a].there & node[graph.arc[a].tail].reached
            arc[a].used |= word
            node[graph.head[a]].next |= word
        for i in range(size.nodes):
            node[i].reached = node[i].next
            node[i].next = 0


@helper
def _spread_touch(race: Race) -> bool:
    """In each lane, let a used arc with one touched end touch the other. Returns whether any did."""
    graph = race.union
    race.packer.state[0].work += graph.size[0].arcs // 8
    newly_touched = 0
    for a in range(graph.size[0].arcs):
        tail = race.node[graph.arc[a].tail]
        head = race.node[graph.head[a]]
        spread = race.arc[a].used & (tail.touched ^ head.touched)
        tail.touched |= spread
        head.touched |= spread
        newly_touched |= spread
    return newly_touched != 0


@helper
def _connect(race: Race) -> tuple[int, int]:
    """List in `active` the arcs that are connected to the move in any lane. Returns their number, and those lanes."""
    graph = race.union
    lanes = 0
    for a in range(graph.size[0].arcs):
        if race.role[graph.arc[a].name] != KEPT:
            race.node[graph.head[a]].touched |= race.arc[a].used
            lanes |= race.arc[a].used
    is_growing = lanes != 0
    while is_growing:
        is_growing = _spread_touch(race)
    count = 0
    for a in range(graph.size[0].arcs):
        entry = race.active[count]
        entry.word = race.arc[a].used & race.node[graph.head[a]].touched
        entry.name = graph.arc[a].name
        entry.role = race.role[entry.name]
        count += entry.word != 0
    return count, lanes


@subroutine
def _best_without(race: Race, active: int, lane: int, role: int) -> tuple[float, int]:
    """The weight of the best exchange in one lane without the arcs of a role, and a bit for each role that it uses.

    If the solver gives up, this is the best exchange that it has found, which may not be optimal.
    """
    packer = race.packer
    state = packer.state[0]
    count = 0
    for entry in race.active[:active]:
        packer.arcs[np.uint32(count)] = entry.name
        count += (entry.word >> lane) & (entry.role != role)
    state.chosen = 0
    if not pack_together(packer, packer.arcs[:count]):
        state.work += packer.limits.pivots_per_row * packer.graph.size[0].nodes ** 2
    exchange = packer.chosen[: state.found]
    roles = 0
    for a in exchange:
        roles |= 1 << race.role[a]
    return weight_of(packer.graph.weight, exchange), roles


@subroutine
def begin(plan: Layout, race: Race) -> None:
    """Start to measure the move that has been applied to the plan."""
    state, count = race.state[0], plan.size[0]
    for i in range(count):
        race.listed[i] = plan.members[i]
    for arc in race.move[: state.changes]:
        race.listed[count] = arc
        count += race.role[arc] == DROPPED
    load(race.union, race.listed[:count])
    state.total = 0.0
    state.squares = 0.0
    state.drawn = 0
    race.packer.state[0].work += 2 * count


@subroutine
def sample(race: Race) -> tuple[float, float]:
    """Take 64 more realisations. Returns the mean gain so far, and its standard error."""
    state = race.state[0]
    _draw_words(race)
    _mark_used(race)
    active, lanes = _connect(race)
    race.packer.state[0].work += race.union.size[0].arcs
    while lanes:
        lane = trailing_zeros(lanes)
        lanes &= lanes - 1
        # An exchange that is best among both plans' arcs is also best for a plan that contains it.
        best, roles = _best_without(race, active, lane, _NO_ROLE)
        before = _best_without(race, active, lane, ADDED)[0] if roles & (1 << ADDED) else best
        after = _best_without(race, active, lane, DROPPED)[0] if roles & (1 << DROPPED) else best
        state.total = state.total + after - before
        state.squares += (after - before) ** 2
    state.drawn += LANES
    error_of_total = math.sqrt(max(state.squares - state.total**2 / state.drawn, 0.0))
    return state.total / state.drawn, error_of_total / state.drawn
