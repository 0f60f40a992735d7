"""The market's rules: time moves from event to event, and an exchange among those who are here may be proposed.

Events of the same moment come in the order of their kinds below. So all who leave at a moment are warned while they
are all still here, and an alarm finds all who arrive at it.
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
    time: Array
    kind: Array
    person: Array


class Game(NamedTuple):
    """The referee's state in one history. The board's arcs are open until they have failed their tests.

    A person who has been matched has the time in `matched_at`, which is infinite for all others, and if they have a
    patient the arc in `received`. The next event has the number `now.next`.
    """

    ledger: Ledger
    board: Board
    events: Events
    max_cycle: int
    max_chain: int
    weight: Array
    passes: Array
    is_tested: Array
    matched_at: Array
    received: Array
    now: Records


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
    """Move on to the next event whose kind is a bit of `wanted`, and return that kind. The END is always wanted."""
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
        # An arc of the future gets the same answer as one that never exists.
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
    """Write to `arcs` those between people who are here that have not failed, and return their number."""
    count = 0
    for person in range(board.span[0], board.span[1]):
        if board.is_here[person]:
            for arc in board.out[board.first_out[person] : board.first_out[person + 1]]:
                arcs[count] = arc
                count += board.is_open[arc] and board.is_here[board.taker[arc]]
    return count
