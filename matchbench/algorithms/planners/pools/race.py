"""What a change to a plan gains, measured on fresh realisations.

Realisations are drawn 64 at a time, as the bits of words. The words show which arcs are in some cycle or chain, and
which of those are connected to the change. Only these are solved, with the change and without it.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from matchbench.algorithms.core.instance import Instance, exchange_of
from matchbench.algorithms.core.streams import draw
from matchbench.algorithms.jit.arrays import Array, Key, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.kernels.exchange.branching import Packer, new_packer, pack_together, weight_of
from matchbench.algorithms.kernels.exchange.digraph import Digraph, load, new_digraph
from matchbench.algorithms.kernels.exchange.survey import survey
from matchbench.algorithms.planners.layout import Layout
from matchbench.algorithms.planners.swaps.local_search import next_key

_BITS, LANES = 12, 64
KEPT, ADDED, DROPPED = 0, 1, 2


class Race(NamedTuple):
    """`move[:state.changes]` lists the arcs that differ, and `role` says how. `union` has both plans' arcs."""

    packer: Packer
    union: Digraph
    arc_chance: Array
    vertex_chance: Array
    move: Array
    role: Array
    listed: Array
    arc: Records
    node: Records
    active: Records
    state: Records


def new_race(instance: Instance, key: Key) -> Race:
    pool, n, m = survey(instance), instance.n, instance.m
    state = records(1, key="u8", draws="i8", changes="i8", total="f8", squares="f8", drawn="i8")
    state["key"] = key
    arc_chance, vertex_chance = (
        np.ceil(p * 2**_BITS - 0.5).clip(1).astype(np.int64) for p in (instance.p_edge, instance.p_vertex)
    )
    return Race(
        new_packer(instance, pool),
        new_digraph(instance.u, instance.v, instance.weight, exchange_of(instance).altruist, pool.caps, pool.cycles),
        arc_chance,
        vertex_chance,
        move=np.zeros(2 * m + 1, np.int64),
        role=np.zeros(m, np.int8),
        listed=np.zeros(m + 1, np.uint32),
        arc=records(m + 1, there="i8", used="i8"),
        node=records(n + 1, there="i8", reached="i8", next="i8", touched="i8"),
        active=records(m + 1, word="i8", name="u4", role="i1"),
        state=state,
    )


@helper
def _coins(key: Key, chance: int) -> int:
    """64 coins at once, from the binary digits of their chance."""
    if chance >> _BITS:
        return -1
    word = 0
    for digit in range(trailing_zeros(chance), _BITS):
        fair = as_int(draw(key, digit))
        word = word | fair if chance >> digit & 1 else word & fair
    return word


@helper
def _draw_words(race: Race) -> None:
    """`used` gets the realisations in which an arc is in a cycle or a chain."""
    graph, node, arc, key = race.union, race.node, race.arc, next_key(race)
    size = graph.size[0]
    for i in range(size.nodes):
        node[i].there = _coins(draw(key, -2 - i), race.vertex_chance[graph.node[i].name])
        node[i].reached, node[i].next, node[i].touched = -as_int(graph.node[i].altruist), 0, 0
    for a in range(size.arcs):
        word = _coins(draw(key, a), race.arc_chance[graph.arc[a].name]) if graph.arc[a].useful else 0
        arc[a].there, arc[a].used = word & node[graph.arc[a].tail].there & node[graph.head[a]].there, 0
    arc[size.arcs].there = -1
    for c in range(size.cycles):
        word = -1
        for a in graph.cycles[c]:
            word &= arc[a].there
        for a in graph.cycles[c]:
            arc[a].used |= word
    for _ in range(graph.max_chain if size.chains else 0):
        for a in range(size.arcs):
            word = arc[a].there & node[graph.arc[a].tail].reached
            arc[a].used |= word
            node[graph.head[a]].next |= word
        for i in range(size.nodes):
            node[i].reached, node[i].next = node[i].next, 0


@helper
def _connect(race: Race) -> tuple[int, int]:
    """List the arcs that the change touches in any realisation. Returns their number, and those realisations."""
    graph, node, lanes, count, grew = race.union, race.node, 0, 0, True
    for a in range(graph.size[0].arcs):
        if race.role[graph.arc[a].name] != KEPT:
            node[graph.head[a]].touched |= race.arc[a].used
            lanes |= race.arc[a].used
    while grew and lanes:
        grew = False
        race.packer.state[0].work += graph.size[0].arcs // 8
        for a in range(graph.size[0].arcs):
            tail, head = node[graph.arc[a].tail], node[graph.head[a]]
            spread = race.arc[a].used & (tail.touched ^ head.touched)
            tail.touched, head.touched, grew = tail.touched | spread, head.touched | spread, grew or spread != 0
    for a in range(graph.size[0].arcs):
        entry, name = race.active[count], graph.arc[a].name
        entry.word, entry.name, entry.role = race.arc[a].used & node[graph.head[a]].touched, name, race.role[name]
        count += entry.word != 0
    return count, lanes


@subroutine
def _best_without(race: Race, active: int, lane: int, role: int) -> tuple[float, int]:
    """The best exchange in one realisation, and a bit for each role that it uses. A hard one is not proved best."""
    packer, count, roles = race.packer, 0, 0
    for entry in race.active[:active]:
        packer.arcs[np.uint32(count)] = entry.name
        count += (entry.word >> lane) & (entry.role != role)
    packer.state[0].chosen = 0
    if not pack_together(packer, packer.arcs[:count]):
        packer.state[0].work += packer.pivots_a_row * packer.graph.size[0].nodes ** 2
    size = packer.state[0].found
    for a in packer.chosen[:size]:
        roles |= 1 << race.role[a]
    return weight_of(packer.graph.weight, packer.chosen[:size]), roles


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
    state.total, state.squares, state.drawn = 0.0, 0.0, 0
    race.packer.state[0].work += 2 * count


@subroutine
def sample(race: Race) -> tuple[float, float]:
    """Take 64 more realisations. Returns the mean gain so far, and its standard error."""
    state = race.state[0]
    _draw_words(race)
    active, lanes = _connect(race)
    race.packer.state[0].work += race.union.size[0].arcs
    while lanes:
        lane, lanes = trailing_zeros(lanes), lanes & (lanes - 1)
        # What is best among both plans' arcs is best for each plan that has all of it.
        best, roles = _best_without(race, active, lane, -1)
        before = _best_without(race, active, lane, ADDED)[0] if roles >> ADDED & 1 else best
        after = _best_without(race, active, lane, DROPPED)[0] if roles >> DROPPED & 1 else best
        state.total, state.squares = state.total + after - before, state.squares + (after - before) ** 2
    state.drawn += LANES
    return state.total / state.drawn, math.sqrt(max(state.squares - state.total**2 / state.drawn, 0.0)) / state.drawn
