"""The best policy on a hidden graph, in whole numbers.

A state is the pairs that were found and those that were refuted. It stands for the outcomes that agree with it. Its
regret L is what the best policy still loses against the optimum of the unmatched vertices, summed over those outcomes
by their masses. With cost(e) for what the optimum loses at once by taking e wherever it exists,

    L(s) = min over the pairs e that may exist of  cost(e) + L(s and e found) + L(s and e refuted).

Relabelling the places does not change L, so states are stored under a canonical name. A pair that can no longer exist
counts as refuted, which merges more of them. A policy for s is also one for the outcomes that lack e, so L(s) is at
least L(s and e refuted): once the best pair so far has met that floor, no other need be tried.

A state's outcomes are one slice of the list. A probe sorts the slice in place into those of its two answers.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import TooManyStates
from matchbench.algorithms.core.hidden.pairs import pairs_of
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.streams import stream_key
from matchbench.algorithms.jit.arrays import Array, Key, Records, records
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.models.commit.canonical import Shape, canonical_name, lowest, shape_of
from matchbench.algorithms.models.commit.hidden.outcomes import PLACE_BITS, Outcomes, Units, outcomes_of
from matchbench.algorithms.models.commit.memo import new_memo, next_pause, slot_of, store, with_room

NO_PAIR = -1
_FOUND_COLOUR = stream_key("found") | np.uint64(1)
_UNKNOWN = 2**63 - 1
# What an open state waits for.
_NOTHING, _IF_FOUND, _IF_REFUTED = range(3)


class State(NamedTuple):
    """The slice of its outcomes, and the masks of the pairs that were found and of those with both ends unmatched."""

    start: int
    end: int
    found: int
    free: int


class Table(NamedTuple):
    """The solver's memory. `shape` has the pairs as its edges, and a token at each place of the left side.

    The recursion is unrolled: `frame` is the stack of open states, and `progress.depth` is its top. `cost` and `mass`
    have a row for each depth: cost(e), and the mass of the outcomes in which e exists. An outcome whose optimum is at
    most `harmless` can bring no regret. At most `breadth` pairs are tried in a state.
    """

    shape: Shape
    outcomes: Outcomes
    memo: Records
    progress: Records
    frame: Records
    cost: Array
    mass: Array
    harmless: int
    breadth: int


@helper
def _vertex_at(labelling: int, place: int) -> int:
    return (labelling >> (PLACE_BITS * place)) & ((1 << PLACE_BITS) - 1)


@subroutine
def _toggle_ends(table: Table, start: int, end: int, pair: int) -> None:
    """Mark the pair's ends as matched in these outcomes, or as unmatched again."""
    for i in range(start, end):
        outcome = table.outcomes.listed[i]
        outcome.rest ^= 1 << _vertex_at(outcome.labelling, table.shape.u[pair])
        outcome.rest ^= 1 << _vertex_at(outcome.labelling, table.shape.v[pair])


@routine
def _split(table: Table, start: int, end: int, pair: int) -> int:
    """Move the outcomes that have the pair to the front, and match its ends in them. Return where the others begin."""
    listed = table.outcomes.listed
    middle = start
    for i in range(start, end):
        outcome = listed[i]
        if (outcome.edges >> pair) & 1:
            other = listed[middle]
            outcome.edges, other.edges = other.edges, outcome.edges
            outcome.mass, other.mass = other.mass, outcome.mass
            outcome.labelling, other.labelling = other.labelling, outcome.labelling
            outcome.rest, other.rest = other.rest, outcome.rest
            middle += 1
    _toggle_ends(table, start, middle, pair)
    return middle


@helper
def _name(shape: Shape, found: int, refuted: int) -> tuple[Key, Key]:
    """The canonical name of a state. Meanwhile the pairs that were found have a colour of their own."""
    usual_colour = shape.colour[0]
    _paint(shape, found, _FOUND_COLOUR)
    name = canonical_name(shape, found | refuted | shape.tokens)
    _paint(shape, found, usual_colour)
    return name


@helper
def _paint(shape: Shape, pairs: int, colour: Key) -> None:
    while pairs:
        shape.colour[lowest(pairs)] = colour
        pairs &= pairs - 1


@helper
def _price_pairs(table: Table, depth: int) -> None:
    """Fill in the costs and the masses of an open state's pairs."""
    frame = table.frame[depth]
    outcomes = table.outcomes
    table.cost[depth] = 0
    table.mass[depth] = 0
    for i in range(frame.start, frame.end):
        outcome = outcomes.listed[i]
        optimum = outcomes.optimum[outcome.rest]
        pairs = outcome.edges & frame.free
        while pairs:
            pair = lowest(pairs)
            pairs &= pairs - 1
            u = _vertex_at(outcome.labelling, table.shape.u[pair])
            v = _vertex_at(outcome.labelling, table.shape.v[pair])
            using_pair = outcomes.weight[u, v] + outcomes.optimum[outcome.rest ^ (1 << u) ^ (1 << v)]
            table.cost[depth, pair] += outcome.mass * (optimum - using_pair)
            table.mass[depth, pair] += outcome.mass


@routine
def _ask(table: Table, state: State) -> None:
    """Put a state's regret in the `best` of the frame above the top. If it is not known, open that frame.

    The first frame is always opened, since the memo does not say which pair is best.
    """
    progress = table.progress[0]
    depth = progress.depth + 1
    frame = table.frame[depth]
    possible = 0
    largest = 0
    for i in range(state.start, state.end):
        outcome = table.outcomes.listed[i]
        possible |= outcome.edges
        largest = max(largest, table.outcomes.optimum[outcome.rest])
    frame.best = 0
    if depth and (largest <= table.harmless or state.end - state.start == 1):
        return
    refuted = progress.all_pairs & ~possible
    frame.first, frame.second = _name(table.shape, state.found, refuted)
    slot = slot_of(table.memo, frame.first, frame.second)
    if depth and slot.first:
        frame.best = slot.value
        return
    frame.start = state.start
    frame.end = state.end
    frame.found = state.found
    frame.free = state.free
    frame.untried = possible & state.free
    frame.tries = 0
    frame.best = _UNKNOWN if frame.untried else 0
    frame.best_pair = NO_PAIR
    frame.floor = 0
    frame.waits_for = _NOTHING
    _price_pairs(table, depth)
    progress.depth = depth


@helper
def _most_promising(table: Table, depth: int) -> int:
    """Of the untried pairs that could beat the best, the one that costs least if it exists; or NO_PAIR."""
    frame = table.frame[depth]
    if frame.best <= frame.floor or frame.tries == table.breadth:
        return NO_PAIR
    chosen = NO_PAIR
    least = np.inf
    pairs = frame.untried
    while pairs:
        pair = lowest(pairs)
        pairs &= pairs - 1
        mean_cost = table.cost[depth, pair] / table.mass[depth, pair]
        if table.cost[depth, pair] < frame.best and mean_cost < least:
            chosen = pair
            least = mean_cost
    return chosen


@helper
def _try_next_pair(table: Table, depth: int) -> None:
    """Ask for the regret if the next pair is found. With no pair left to try, the state is solved."""
    frame = table.frame[depth]
    pair = _most_promising(table, depth)
    if pair == NO_PAIR:
        progress = table.progress[0]
        progress.stored += slot_of(table.memo, frame.first, frame.second).first == 0
        store(table.memo, frame.first, frame.second, frame.best)
        progress.depth -= 1
        return
    frame.pair = pair
    frame.untried ^= 1 << pair
    frame.tries += 1
    frame.middle = _split(table, frame.start, frame.end, pair)
    frame.waits_for = _IF_FOUND
    _ask(table, State(frame.start, frame.middle, frame.found | 1 << pair, frame.free & ~table.shape.touching[pair]))


@routine
def _work(table: Table, pause_at: int) -> None:
    """Go on until no state is open, or the memo holds `pause_at` states."""
    progress = table.progress[0]
    while progress.depth >= 0 and progress.stored < pause_at:
        depth = progress.depth
        frame = table.frame[depth]
        answer = table.frame[depth + 1].best
        waited_for = frame.waits_for
        frame.waits_for = _NOTHING
        if waited_for == _NOTHING:
            _try_next_pair(table, depth)
        elif waited_for == _IF_FOUND:
            _toggle_ends(table, frame.start, frame.middle, frame.pair)
            frame.so_far = table.cost[depth, frame.pair] + answer
            if frame.so_far < frame.best:
                frame.waits_for = _IF_REFUTED
                _ask(table, State(frame.middle, frame.end, frame.found, frame.free))
        else:
            frame.floor = max(frame.floor, answer)
            if frame.so_far + answer < frame.best:
                frame.best = frame.so_far + answer
                frame.best_pair = frame.pair


def _shape_of_pairs(instance: Instance) -> Shape:
    pairs = pairs_of(instance)
    u, v = pairs.ends(np.arange(pairs.total))
    left_places = np.arange(0 if instance.left is None else instance.left.sum())
    return shape_of(u, v, np.zeros(pairs.total, np.int64), left_places)


class HiddenPolicy:
    """Solves a hidden graph that has an edge. It lists the outcomes, and takes at most 62 pairs and left places.

    With a `breadth` it tries only so many of the most promising pairs in each state. Its value is then that of a real
    policy, and so at most the best.
    """

    def __init__(self, instance: Instance, max_states: int, breadth: int | None = None) -> None:
        units = Units.of(instance)
        outcomes = outcomes_of(instance, units)
        pairs = pairs_of(instance).total
        self._max_states = max_states
        self._scale = int(outcomes.listed["mass"].sum()) * units.weight
        self._optimum = int(outcomes.listed["mass"] @ outcomes.optimum[outcomes.listed["rest"]])
        self.start = State(0, len(outcomes.listed), 0, (1 << pairs) - 1)

        progress = records(1, depth="i8", stored="i8", all_pairs="i8")
        progress["depth"] = -1
        progress["all_pairs"] = self.start.free
        of_state = (*State._fields, "untried", "tries", "best", "best_pair", "floor", "waits_for")
        of_pair = ("pair", "middle", "so_far")
        self._table = Table(
            shape=_shape_of_pairs(instance),
            outcomes=outcomes,
            memo=new_memo(1 << 10, "i8"),
            progress=progress,
            frame=records(pairs + 2, **dict.fromkeys((*of_state, *of_pair), "i8"), first="u8", second="u8"),
            cost=np.zeros((pairs + 2, pairs), np.int64),
            mass=np.zeros((pairs + 2, pairs), np.int64),
            # Without weights, probing until something is found loses nothing where only one edge can be had.
            harmless=0 if instance.weighted else 1,
            breadth=breadth or pairs,
        )

    @property
    def states(self) -> int:
        """How many states have been solved."""
        return int(self._table.progress["stored"][0])

    def _solved(self, state: State) -> Records:
        """The state's frame, with its regret and its best pair."""
        _ask(self._table, state)
        while self._table.progress["depth"][0] >= 0:
            if self.states > self._max_states:
                raise TooManyStates(f"the best policy has more than {self._max_states:,} states")
            self._table = self._table._replace(memo=with_room(self._table.memo, self.states))
            _work(self._table, next_pause(self._table.memo, self.states))
        return self._table.frame[0]

    def optimum(self) -> Fraction:
        return Fraction(self._optimum, self._scale)

    def value(self) -> Fraction:
        """The best policy's expected weight. It must be asked for before any `after`."""
        return Fraction(self._optimum - int(self._solved(self.start)["best"]), self._scale)

    def best_pair(self, state: State) -> int:
        """The pair to probe next, or NO_PAIR if none can exist."""
        return int(self._solved(state)["best_pair"])

    def after(self, state: State, pair: int) -> tuple[State, State]:
        """The states if the pair is found, and if it is refuted. They take over the outcomes of `state` for good."""
        middle = _split(self._table, state.start, state.end, pair)
        free = state.free & ~int(self._table.shape.touching[pair])
        return State(state.start, middle, state.found | 1 << pair, free), state._replace(start=middle)
