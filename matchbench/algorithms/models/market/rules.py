"""The market's rules: time moves from event to event, and a policy may propose exchanges among the people present.

Simultaneous events occur in the order of their kinds below. So everyone who leaves at one time is warned before any of
them has left, and an alarm comes after all the arrivals at its time.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import IllegalMove
from matchbench.algorithms.core.ledger import Ledger, open_next_row
from matchbench.algorithms.jit.arrays import Array, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.kernels.exchange.large.network import NO_ARC
from matchbench.algorithms.models.market.history import History
from matchbench.algorithms.models.market.listing import Board, is_away, new_board

WARNING, DEPARTURE, ABSENCE, RETURN, ARRIVAL, ALARM, END = range(7)
NOBODY = -1


class Events(NamedTuple):
    """A history's events in order of time, without the policy's alarms."""

    time: Array
    kind: Array
    person: Array


class Game(NamedTuple):
    """The referee's state in one history."""

    ledger: Ledger
    """The scores of the batch."""
    board: Board
    """The graph, and who is present. An arc is open until it fails its test."""
    events: Events
    """All the events, past and future."""
    max_cycle: int
    """The most pairs in a cycle."""
    max_chain: int
    """The most arcs in a chain."""
    weight: Array
    """Each arc's weight."""
    passes: Array
    """Whether each arc's test passes, if it is made."""
    is_tested: Array
    """Whether each arc has been tested."""
    matched_at: Array
    """The time at which each person was matched, or infinity."""
    received: Array
    """The arc by which each person's patient got a transplant, or NO_ARC."""
    now: Records
    """One record of scalars.

    `time` and `person` are those of the latest event, and `next` is the index of the next. `alarm` is the time of the
    pending alarm, and `rung` that of the previous one.
    """


def _events(history: History, warning: bool) -> Events:
    stays = history.stays
    everyone = np.arange(history.n, dtype=np.int32)
    leavers = np.argsort(stays.departure, kind="stable").astype(np.int32)
    absentees = np.repeat(everyone, np.diff(stays.first_absence))
    start, end = stays.absence.T
    goes_away = start < stays.departure[absentees]
    comes_back = (stays.arrival[absentees] < end) & (end < stays.departure[absentees])
    by_kind = {
        WARNING: (stays.departure[leavers], leavers),
        DEPARTURE: (stays.departure[leavers], leavers),
        ABSENCE: (start[goes_away], absentees[goes_away]),
        RETURN: (end[comes_back], absentees[comes_back]),
        ARRIVAL: (stays.arrival, everyone),
    }
    if not warning:
        del by_kind[WARNING]
    time = np.concatenate([times for times, _ in by_kind.values()])
    person = np.concatenate([people for _, people in by_kind.values()])
    kind = np.repeat(np.array(list(by_kind), np.int8), [len(people) for _, people in by_kind.values()])
    order = np.argsort(time, kind="stable")
    return Events(time[order], kind[order], person[order])


def new_game(ledger: Ledger, history: History, caps: tuple[int, int], warning: bool) -> Game:
    m = len(history.arcs.giver)
    now = records(1, time="f8", alarm="f8", rung="f8", person="i8", next="i8")
    now["alarm"] = np.inf
    now["rung"] = -np.inf
    return Game(
        ledger=ledger,
        board=new_board(history, np.zeros(history.n, np.bool_), np.ones(m, np.bool_)),
        events=_events(history, warning),
        max_cycle=caps[0],
        max_chain=caps[1],
        weight=history.arcs.weight,
        passes=history.arcs.passes,
        is_tested=np.zeros(m, np.bool_),
        matched_at=np.full(history.n, np.inf),
        received=np.full(history.n, NO_ARC, np.int32),
        now=now,
    )


@routine
def next_replication(ledger: Ledger) -> bool:
    return open_next_row(ledger)


@routine
def next_event(game: Game, wanted: int) -> int:
    """Advance to the next event whose kind is in the bit mask `wanted`, and return its kind, or END if none is left."""
    now = game.now[0]
    events = game.events
    is_here = game.board.is_here
    span = game.board.span
    while now.next < len(events.time):
        if now.alarm < events.time[now.next]:
            now.time = now.rung = now.alarm
            now.alarm = np.inf
            now.person = NOBODY
            if wanted >> ALARM & 1:
                return ALARM
        kind = as_int(events.kind[now.next])
        person = events.person[now.next]
        now.time = events.time[now.next]
        now.person = person
        now.next += 1
        span[1] += kind == ARRIVAL
        while span[0] < span[1] and game.board.stays.departure[span[0]] < now.time:
            span[0] += 1
        if kind != WARNING:
            # Someone may be away from the day of their arrival on.
            has_come = kind == RETURN or (kind == ARRIVAL and not is_away(game.board.stays, person, now.time))
            is_here[person] = has_come and game.matched_at[person] == np.inf
        if is_here[person] and wanted >> kind & 1:
            return kind
    return END


@helper
def _check_arcs(game: Game, arcs: Array) -> None:
    board = game.board
    if len(arcs) == 0:
        raise IllegalMove("an exchange needs at least one arc")
    for arc in arcs:
        # An arc that does not exist yet gets the same error as an invalid one, so that the future stays hidden.
        if not (0 <= arc < len(board.giver) and board.is_here[board.giver[arc]] and board.is_here[board.taker[arc]]):
            raise IllegalMove("an exchange was proposed with an arc that is not between two who are in the pool now")
    for k in range(1, len(arcs)):
        if board.giver[arcs[k]] != board.taker[arcs[k - 1]]:
            raise IllegalMove("each arc of an exchange must start at the pair at which the one before it ends")
        for earlier in arcs[:k]:
            if board.taker[earlier] == board.taker[arcs[k]]:
                raise IllegalMove("an exchange was proposed in which a patient receives twice")


@helper
def _check_exchange(game: Game, arcs: Array) -> None:
    _check_arcs(game, arcs)
    start = game.board.giver[arcs[0]]
    if game.board.stays.altruist[start]:
        if len(arcs) > game.max_chain:
            raise IllegalMove("a chain was proposed with more arcs than instance.max_chain")
    elif game.board.taker[arcs[len(arcs) - 1]] != start:
        raise IllegalMove("an exchange must either end where it starts, or start at an altruist")
    elif len(arcs) > game.max_cycle:
        raise IllegalMove("a cycle was proposed with more pairs than instance.max_cycle")


@helper
def _match(game: Game, person: int) -> None:
    game.board.is_here[person] = False
    game.matched_at[person] = game.now[0].time


@routine
def propose(game: Game, arcs: Array, in_part: bool) -> int:
    """Test all arcs of a cycle or chain, and return how many of them, from the first on, are carried out.

    A cycle is all or nothing. So is a chain, unless it may go ahead `in_part`, up to its first failure.
    """
    _check_exchange(game, arcs)
    board = game.board
    passed = len(arcs)
    for k in range(len(arcs)):
        game.is_tested[arcs[k]] = True
        if not game.passes[arcs[k]]:
            board.is_open[arcs[k]] = False
            passed = min(passed, k)
    is_chain = board.stays.altruist[board.giver[arcs[0]]]
    if passed < len(arcs) and not (is_chain and in_part):
        return 0
    for arc in arcs[:passed]:
        _match(game, as_int(board.giver[arc]))
        _match(game, as_int(board.taker[arc]))
        game.received[board.taker[arc]] = arc
    return passed


@routine
def open_arcs(board: Board, arcs: Array) -> int:
    """Write to `arcs` the arcs between people present that have not failed, and return their number."""
    count = 0
    for person in range(board.span[0], board.span[1]):
        if board.is_here[person]:
            for arc in board.out[board.first_out[person] : board.first_out[person + 1]]:
                arcs[count] = arc
                count += board.is_open[arc] and board.is_here[board.taker[arc]]
    return count
