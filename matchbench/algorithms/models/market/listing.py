"""List a history's cycles and chains whose members are all present at one time.

The search is depth first. Stays are intervals, so people who all meet each other are all present together (Helly's
theorem), unless one of them is away for a while. That is checked last, for each exchange that is found.

The listing of a pool's cycles in `kernels.exchange` cannot serve here. It knows nothing of time, lists no chains, and
reloads all arcs for each search, whereas a policy asks for one person's exchanges at each event.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.models.market.history import History, Stays, grouped

EVERYONE = -1
_NONE = -1
_STEPS_PER_EXCHANGE = 200
"""The search gives up after this many steps for each row of its output buffer, which bounds its time."""


class Board(NamedTuple):
    """A history's graph, with the part of it that a search may use, and the search's scratch space."""

    stays: Stays
    """When each person is present."""
    giver: Array
    """The person whom each arc leaves."""
    taker: Array
    """The person whom each arc enters."""
    first_out: Array
    """Person v's arcs out are `out[first_out[v]:first_out[v + 1]]`."""
    out: Array
    """The arcs in order of their givers."""
    first_in: Array
    """Person v's arcs in are `into[first_in[v]:first_in[v + 1]]`."""
    into: Array
    """The arcs in order of their takers."""
    is_here: Array
    """Whether the search may use each person."""
    is_open: Array
    """Whether the search may use each arc."""
    span: Array
    """Everyone present is in `range(span[0], span[1])`, so a search costs no more late in a history than early."""
    on_path: Array
    """Whether each person is on the search's current path."""
    closes: Array
    """An arc from each person to the start of the cycle, or -1."""
    twin: Array
    """For each closing arc, the next one from the same person, or -1."""
    level: Records
    """Each level of the search is at a `person`, has come there by an `arc`, and will try the place `next`."""
    back: Records
    """The levels of the backward search from a member to the altruists, with the same fields."""


class Found(NamedTuple):
    """The output buffer of a search for exchanges."""

    arcs: Array
    """A row of arcs for each exchange, padded with -1."""
    max_cycle: int
    """The most pairs in a cycle."""
    max_chain: int
    """The most arcs in a chain."""
    state: Records
    """One record: the number of `rows` filled, and the `steps_left`, which is negative once the search gives up."""


def new_board(history: History, is_here: Array, is_open: Array) -> Board:
    n = history.n
    arcs = history.arcs
    first_out, out = grouped(arcs.giver, n)
    first_in, into = grouped(arcs.taker, n)
    return Board(
        stays=history.stays,
        giver=arcs.giver,
        taker=arcs.taker,
        first_out=first_out,
        out=out,
        first_in=first_in,
        into=into,
        is_here=is_here,
        is_open=is_open,
        span=np.array([0, n if is_here.any() else 0]),
        on_path=np.zeros(n, np.bool_),
        closes=np.full(n, _NONE, np.int32),
        twin=np.empty(len(out), np.int32),
        level=records(n + 1, person="i4", arc="i4", next="i4"),
        back=records(n + 1, person="i4", arc="i4", next="i4"),
    )


def allow_only_two_ways(caps: tuple[int, int]) -> bool:
    """Whether every exchange has two members. The best choice of them is then a matching, at any size."""
    max_cycle, max_chain = caps
    return max_cycle <= 2 and max_chain <= 1


def new_found(caps: tuple[int, int], max_exchanges: int) -> Found:
    """A buffer for `max_exchanges` exchanges, or for fewer if they may be long. Memory is used only as it is filled."""
    width = max(*caps, 2)
    rows = max(max_exchanges * min(width, 4) // width, 1)
    return Found(np.empty((rows, width), np.int32), *caps, records(1, rows="i8", steps_left="i8"))


@helper
def is_away(stays: Stays, person: int, time: float) -> bool:
    for row in range(stays.first_absence[person], stays.first_absence[person + 1]):
        if stays.absence[row, 0] <= time < stays.absence[row, 1]:
            return True
    return False


@helper
def _are_all_there(board: Board, depth: int, time: float) -> bool:
    stays = board.stays
    for k in range(depth + 1):
        person = as_int(board.level[k].person)
        if not stays.arrival[person] <= time < stays.departure[person] or is_away(stays, person, time):
            return False
    return True


@subroutine
def _are_ever_together(board: Board, depth: int) -> bool:
    """Whether the people on the path are ever all present. If so, they are when one of them arrives or returns."""
    stays = board.stays
    for k in range(depth + 1):
        person = board.level[k].person
        if _are_all_there(board, depth, stays.arrival[person]):
            return True
        for row in range(stays.first_absence[person], stays.first_absence[person + 1]):
            if _are_all_there(board, depth, stays.absence[row, 1]):
                return True
    return False


@helper
def _record(board: Board, found: Found, depth: int, closing: int) -> None:
    """Add the path down to this depth: as a chain, or with a `closing` arc as a cycle."""
    if len(board.stays.absence) and not _are_ever_together(board, depth):
        return
    state = found.state[0]
    if state.rows == len(found.arcs):
        state.steps_left = -1
        return
    for place in range(found.arcs.shape[1]):
        after_the_path = closing if place == depth else _NONE
        found.arcs[state.rows, place] = board.level[place + 1].arc if place < depth else after_the_path
    state.rows += 1


@helper
def _can_join(board: Board, depth: int, person: int) -> bool:
    """Whether a person is present and meets everyone on the path. The arc from the last shows that those two meet."""
    if not board.is_here[person] or board.on_path[person]:
        return False
    stays = board.stays
    for k in range(depth):
        other = board.level[k].person
        if stays.arrival[max(person, other)] >= stays.departure[min(person, other)]:
            return False
    return True


@helper
def _step_to(level: Records, person: int, arc: int, first: Array) -> None:
    """Start a level of a search at a person, who was reached by `arc`. Their own arcs begin at `first[person]`."""
    level.person = person
    level.arc = arc
    level.next = first[person]


@subroutine
def _extend(board: Board, found: Found, begin: int, as_cycles: bool, lowest: int) -> None:
    """Record every exchange that extends the path down to depth `begin`, through people numbered `lowest` or more."""
    state = found.state[0]
    deepest = found.max_cycle - 1 if as_cycles else found.max_chain
    depth = begin
    while depth >= begin:
        level = board.level[depth]
        if depth >= deepest or level.next == board.first_out[level.person + 1] or state.steps_left < 0:
            board.on_path[level.person] = depth == begin
            depth -= 1
            continue
        arc = as_int(board.out[level.next])
        person = as_int(board.taker[arc])
        level.next += 1
        state.steps_left -= 1
        is_dead_end = as_cycles and depth + 1 == deepest and board.closes[person] == _NONE
        if is_dead_end or person < lowest or not board.is_open[arc] or not _can_join(board, depth, person):
            continue
        depth += 1
        _step_to(board.level[depth], person, arc, board.first_out)
        board.on_path[person] = True
        if not as_cycles:
            _record(board, found, depth, _NONE)
            continue
        closing = as_int(board.closes[person])
        while closing != _NONE:
            _record(board, found, depth, closing)
            closing = as_int(board.twin[closing])


@helper
def _cycles_through(board: Board, found: Found, start: int, lowest: int) -> None:
    ways_back = 0
    for place in range(board.first_in[start], board.first_in[start + 1]):
        arc = board.into[place]
        giver = board.giver[arc]
        if giver >= lowest and board.is_here[giver] and board.is_open[arc]:
            board.twin[arc] = board.closes[giver]
            board.closes[giver] = arc
            ways_back += 1
    if ways_back == 0:
        return
    _step_to(board.level[0], start, _NONE, board.first_out)
    board.on_path[start] = True
    _extend(board, found, 0, True, lowest)
    board.on_path[start] = False
    for place in range(board.first_in[start], board.first_in[start + 1]):
        board.closes[board.giver[board.into[place]]] = _NONE


@helper
def _chains_along(board: Board, found: Found, length: int) -> None:
    """Record the chain that `back` has traced to an altruist, and every chain that extends it."""
    for k in range(length + 1):
        arc = board.back[length - k + 1].arc if k else _NONE
        _step_to(board.level[k], board.back[length - k].person, arc, board.first_out)
    if length:
        _record(board, found, length, _NONE)
    _extend(board, found, length, False, 0)


@subroutine
def _chains_through(board: Board, found: Found, member: int) -> None:
    """Record the chains through a member, searching backwards to each altruist.

    The people marked in `is_here` must all be present at one time.
    """
    state = found.state[0]
    depth = 0
    _step_to(board.back[0], member, _NONE, board.first_in)
    board.on_path[member] = True
    while depth >= 0:
        step = board.back[depth]
        if board.stays.altruist[step.person]:
            _chains_along(board, found, depth)
        if depth == found.max_chain or step.next == board.first_in[step.person + 1] or state.steps_left < 0:
            board.on_path[step.person] = False
            depth -= 1
            continue
        arc = board.into[step.next]
        giver = board.giver[arc]
        step.next += 1
        state.steps_left -= 1
        if board.is_open[arc] and board.is_here[giver] and not board.on_path[giver]:
            depth += 1
            _step_to(board.back[depth], giver, arc, board.first_in)
            board.on_path[giver] = True


@routine
def list_exchanges(board: Board, found: Found, member: int) -> bool:
    """Fill `found` with the exchanges of a member, or of EVERYONE. Returns False if there are too many."""
    state = found.state[0]
    state.rows = 0
    state.steps_left = _STEPS_PER_EXCHANGE * len(found.arcs) + len(board.out)
    people = range(board.span[0], board.span[1]) if member == EVERYONE else range(member, member + 1)
    for person in people:
        if not board.is_here[person]:
            continue
        if found.max_cycle >= 2:
            # When all cycles are listed, each is found once, from its lowest member.
            _cycles_through(board, found, person, person if member == EVERYONE else 0)
        if found.max_chain and (member != EVERYONE or board.stays.altruist[person]):
            _chains_through(board, found, person)
    return state.steps_left >= 0


def listed(board: Board, found: Found, member: int = EVERYONE) -> Array | None:
    """The rows that `list_exchanges` finds, or None if there are too many. The next search overwrites them."""
    return found.arcs[: found.state["rows"][0]] if list_exchanges(board, found, member) else None


@routine
def fill_members(board: Board, rows: Array, members: Array) -> None:
    """Write what `members_of` returns."""
    for row in range(len(rows)):
        length = 0
        for place in range(members.shape[1]):
            members[row, place] = _NONE
            if place < rows.shape[1] and rows[row, place] >= 0:
                members[row, place] = board.giver[rows[row, place]]
                length += 1
        if board.stays.altruist[members[row, 0]]:
            members[row, length] = board.taker[rows[row, length - 1]]


def members_of(board: Board, rows: Array) -> Array:
    """For each exchange, the givers of its arcs, and then a chain's last patient. Rows are padded with -1."""
    has_altruists = int(board.stays.altruist.any())
    members = np.empty((len(rows), rows.shape[1] + has_altruists), np.int32)
    fill_members(board, rows, members)
    return members


@routine
def _add_up(rows: Array, by_arc: Array, totals: Array) -> None:
    for row in range(len(rows)):
        for arc in rows[row]:
            if arc >= 0:
                totals[row] += by_arc[arc]


def sums_over(rows: Array, by_arc: Array) -> Array:
    """For each exchange, the sum of some values over its arcs."""
    totals = np.zeros(len(rows))
    _add_up(rows, by_arc, totals)
    return totals
