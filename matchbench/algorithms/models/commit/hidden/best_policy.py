"""The optimal query-commit policy on a hidden graph, by branch and bound in integer arithmetic.

A state records the pairs that were probed and found, and those that were probed and refuted (found not to exist). It
stands for all the outcomes that are consistent with it. Its *regret* L is the weight that the optimal policy will still
lose against a maximum matching of the unmatched vertices, summed over those outcomes and weighted by their masses. Let
cost(e) be the loss that is caused at once by taking e in the outcomes in which it exists. Then

    L(s) = min over the pairs e that may exist of  cost(e) + L(s and e found) + L(s and e refuted).

Relabelling the places does not change L, so states are memoised by canonical name. A pair that exists in none of a
state's outcomes counts as refuted, which makes more states equal. A policy for s is also a policy for the outcomes that
lack e, so L(s and e refuted) is a lower bound on L(s). Once the best pair so far attains that bound, no other pair need
be tried.

The outcomes of a state are a contiguous slice of one array. A probe partitions the slice in place by its result.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.hidden.pairs import pairs_of
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.streams import stream_key
from matchbench.algorithms.jit.arrays import Array, Key, Records, records
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.models.commit.canonical import Shape, canonical_hash, lowest, shape_of
from matchbench.algorithms.models.commit.hidden.outcomes import PLACE_BITS, Outcomes, Units, outcomes_of
from matchbench.algorithms.models.commit.memo import grown_if_needed, new_memo, next_pause, slot_of, store

NO_PAIR = -1
_INITIAL_MEMO_SIZE = 1 << 10
"""The number of slots with which the memo starts. It doubles as it fills."""
_FOUND_COLOUR = stream_key("found") | np.uint64(1)
"""The colour that tells found pairs from refuted ones in a canonical name."""
_UNKNOWN = 2**63 - 1
"""A state's regret before any of its pairs has been evaluated. It stands for infinity."""
# Which child's regret a state on the stack is waiting for.
_NOTHING, _IF_FOUND, _IF_REFUTED = range(3)


class State(NamedTuple):
    """What the policy knows after some probes."""

    start: int
    """The index in `Outcomes.listed` of the first outcome that is consistent with the probes."""
    end: int
    """One past the index of the last such outcome."""
    found: int
    """The mask of the pairs that were found."""
    free: int
    """The mask of the pairs whose ends are both unmatched."""


class Table(NamedTuple):
    """The solver's working memory. The recursion runs on an explicit stack."""

    shape: Shape
    """The graph whose edges are all the pairs. A token marks each place of the left side."""
    outcomes: Outcomes
    """Every realisation under every labelling."""
    memo: Records
    """A hash table of regrets, keyed by canonical name."""
    progress: Records
    """One record: the `depth` of the top of the stack, the number of states `stored`, and the mask `all_pairs`."""
    frame: Records
    """The stack of states that are being solved."""
    cost: Array
    """`cost[depth, e]` is cost(e) in the state at that depth."""
    mass: Array
    """`mass[depth, e]` is the total mass of that state's outcomes in which e exists."""
    max_trivial_optimum: int
    """A state has no regret if the remaining optimum is at most this in all its outcomes."""
    breadth: int
    """The most pairs that are tried in one state."""


@helper
def _vertex_at(labelling: int, place: int) -> int:
    return (labelling >> (PLACE_BITS * place)) & ((1 << PLACE_BITS) - 1)


@subroutine
def _toggle_ends(table: Table, start: int, end: int, pair: int) -> None:
    """Switch the pair's two ends between matched and unmatched, in the outcomes from `start` to `end`."""
    for i in range(start, end):
        outcome = table.outcomes.listed[i]
        outcome.rest ^= 1 << _vertex_at(outcome.labelling, table.shape.u[pair])
        outcome.rest ^= 1 << _vertex_at(outcome.labelling, table.shape.v[pair])


@routine
def _split(table: Table, start: int, end: int, pair: int) -> int:
    """Move the outcomes in which the pair exists to the front, and match it in them. Return where the rest begin."""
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
    """The canonical name of a state. While it is computed, the found pairs are given a colour of their own."""
    default_colour = shape.colour[0]
    _set_colour(shape, found, _FOUND_COLOUR)
    name = canonical_hash(shape, found | refuted | shape.tokens)
    _set_colour(shape, found, default_colour)
    return name


@helper
def _set_colour(shape: Shape, pairs: int, colour: Key) -> None:
    while pairs:
        shape.colour[lowest(pairs)] = colour
        pairs &= pairs - 1


@helper
def _compute_costs(table: Table, depth: int) -> None:
    """Fill in `cost` and `mass` for the state at this depth of the stack."""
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
def _request_regret(table: Table, state: State) -> None:
    """Write a state's regret to `best` in the frame above the top of the stack, or push that frame if it is unknown.

    The root frame is always pushed, because the memo holds only regrets and not the best pairs.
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
    if depth and (largest <= table.max_trivial_optimum or state.end - state.start == 1):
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
    frame.lower_bound = 0
    frame.waits_for = _NOTHING
    _compute_costs(table, depth)
    progress.depth = depth


@helper
def _most_promising(table: Table, depth: int) -> int:
    """The untried pair of least expected cost given that it exists, among those that could improve on the best.

    Returns NO_PAIR if there is none, if the lower bound is attained, or if `breadth` pairs have been tried.
    """
    frame = table.frame[depth]
    if frame.best <= frame.lower_bound or frame.tries == table.breadth:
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
    """Start on the next pair by requesting the regret if it is found. If none is left, store the state and pop it."""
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
    _request_regret(
        table, State(frame.start, frame.middle, frame.found | 1 << pair, frame.free & ~table.shape.touching[pair])
    )


@routine
def _run_search(table: Table, pause_at: int) -> None:
    """Run the search until the stack is empty, or the memo holds `pause_at` states."""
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
                _request_regret(table, State(frame.middle, frame.end, frame.found, frame.free))
        else:
            frame.lower_bound = max(frame.lower_bound, answer)
            if frame.so_far + answer < frame.best:
                frame.best = frame.so_far + answer
                frame.best_pair = frame.pair


def _shape_of_pairs(instance: Instance) -> Shape:
    pairs = pairs_of(instance)
    u, v = pairs.ends(np.arange(pairs.total))
    left_places = np.arange(0 if instance.left is None else instance.left.sum())
    return shape_of(u, v, np.zeros(pairs.total, np.int64), left_places)


class HiddenPolicy:
    """The optimal policy on a hidden graph that has at least one edge.

    It enumerates all outcomes. The pairs and the places of the left side may number at most 62 together.

    With `breadth`, only that many of the most promising pairs are tried in each state. The value is then that of a
    feasible policy, and so a lower bound on the optimal value.
    """

    def __init__(self, instance: Instance, max_states: int, breadth: int | None = None) -> None:
        units = Units.of(instance)
        outcomes = outcomes_of(instance, units)
        pairs = pairs_of(instance).total
        self._max_states = max_states
        self._scale = int(outcomes.listed["mass"].sum()) * units.weight_scale
        self._optimum = int(outcomes.listed["mass"] @ outcomes.optimum[outcomes.listed["rest"]])
        self.start = State(0, len(outcomes.listed), 0, (1 << pairs) - 1)

        progress = records(1, depth="i8", stored="i8", all_pairs="i8")
        progress["depth"] = -1
        progress["all_pairs"] = self.start.free
        of_state = (*State._fields, "untried", "tries", "best", "best_pair", "lower_bound", "waits_for")
        of_pair = ("pair", "middle", "so_far")
        self._table = Table(
            shape=_shape_of_pairs(instance),
            outcomes=outcomes,
            memo=new_memo(_INITIAL_MEMO_SIZE, "i8"),
            progress=progress,
            frame=records(pairs + 2, **dict.fromkeys((*of_state, *of_pair), "i8"), first="u8", second="u8"),
            cost=np.zeros((pairs + 2, pairs), np.int64),
            mass=np.zeros((pairs + 2, pairs), np.int64),
            # Without weights, if the optimum is a single edge, then probing until any edge is found is optimal.
            max_trivial_optimum=0 if instance.weighted else 1,
            breadth=breadth or pairs,
        )

    @property
    def states(self) -> int:
        """How many states have been solved."""
        return int(self._table.progress["stored"][0])

    def _solved(self, state: State) -> Records:
        """Solve a state and return its frame, which holds its regret and its best pair."""
        _request_regret(self._table, state)
        while self._table.progress["depth"][0] >= 0:
            self._table = self._table._replace(memo=grown_if_needed(self._table.memo, self.states, self._max_states))
            _run_search(self._table, next_pause(self._table.memo, self.states))
        return self._table.frame[0]

    def optimum(self) -> Fraction:
        return Fraction(self._optimum, self._scale)

    def value(self) -> Fraction:
        """The policy's expected weight. Call this before any call of `after`, which modifies the outcomes."""
        return Fraction(self._optimum - int(self._solved(self.start)["best"]), self._scale)

    def best_pair(self, state: State) -> int:
        """The pair to probe next, or NO_PAIR if none can exist."""
        return int(self._solved(state)["best_pair"])

    def after(self, state: State, pair: int) -> tuple[State, State]:
        """The states that follow if the pair is found, and if it is refuted.

        The outcomes of `state` are partitioned and updated in place, so `state` must not be solved or split again.
        """
        middle = _split(self._table, state.start, state.end, pair)
        free = state.free & ~int(self._table.shape.touching[pair])
        return State(state.start, middle, state.found | 1 << pair, free), state._replace(start=middle)
