"""What a policy has seen of a market so far: who is waiting, how fast people come and go, and who has many arcs."""

import math
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.models.market.rules import Game

_PRIOR_ARCS = 4.0
"""In the estimate of someone's own density of arcs, the market's density counts as this many arcs."""
_QUIET_GAPS = 8.0
"""After this many mean gaps between arrivals with none, arrivals are taken to have ended."""
_MAX_STAY_FACTOR = 2.0
"""The mean stay is taken to be at most this many times the market's age, since all might have to leave at once."""
_SHARE_AT_RISK = 0.25
"""Before the first departure, no exchange is put off once the pool is this share of all arrivals."""
_SAME_LENGTH = 1 + 1e-9
"""Two stays are equally long if their ratio is below this."""


class Census(NamedTuple):
    """The policy's record of one history."""

    pool: Array
    """The people who were present at the latest event come first in this array, the longest waiting first."""
    person: Records
    """A record for each person.

    `met` counts the others whom they have met, and `arcs_in` and `arcs_out` their arcs from and to those.
    `is_leaving` says that they are about to go.
    """
    total: Records
    """One record, of the whole market.

    `size` is the length of the pool. `start`, `now` and `last_arrival` are times. `arrivals`, `departures`, `meetings`
    and `arcs` are counts, `weight` is the sum over those arcs, and `waited` is the sum of all time spent in the pool.
    Someone has been seen at the age `oldest`, and someone was gone at the age `youngest_gone`.
    """


def new_census(n: int, start: float) -> Census:
    sums = dict.fromkeys(("arrivals", "departures", "meetings", "arcs", "weight", "waited"), "f8")
    times = dict.fromkeys(("start", "now", "last_arrival", "oldest", "youngest_gone"), "f8")
    total = records(1, size="i8", **sums, **times)
    total["start"] = total["now"] = total["last_arrival"] = start
    total["youngest_gone"] = math.inf
    person = records(n, met="f8", arcs_in="f8", arcs_out="f8", is_leaving="?")
    return Census(np.zeros(n, np.int32), person, total)


@helper
def age_of(game: Game, person: int) -> float:
    return game.now[0].time - game.board.stays.arrival[person]


@helper
def count_departure(game: Game, census: Census, person: int) -> None:
    total = census.total[0]
    total.departures += 1
    total.youngest_gone = min(total.youngest_gone, age_of(game, person))


@subroutine
def take_census(game: Game, census: Census, is_warned: bool) -> None:
    """Move on to the present event. Without warnings, someone who has vanished unmatched counts as a departure."""
    total = census.total[0]
    elapsed = game.now[0].time - total.now
    total.now = game.now[0].time
    kept = 0
    for person in census.pool[: total.size]:
        if game.matched_at[person] < math.inf:
            continue
        total.waited += elapsed
        if game.board.is_here[person]:
            total.oldest = max(total.oldest, age_of(game, person))
            census.pool[kept] = person
            kept += 1
        elif not is_warned:
            count_departure(game, census, person)
    total.size = kept


@helper
def _count_arcs(game: Game, census: Census, arcs: Array) -> None:
    board = game.board
    for arc in arcs:
        if board.is_here[board.giver[arc]] and board.is_here[board.taker[arc]]:
            census.person[board.giver[arc]].arcs_out += 1
            census.person[board.taker[arc]].arcs_in += 1
            census.total[0].arcs += 1
            census.total[0].weight += game.weight[arc]


@subroutine
def count_arrival(game: Game, census: Census, newcomer: int) -> None:
    board = game.board
    total = census.total[0]
    for person in census.pool[: total.size]:
        if person == newcomer:
            # They have been away and come back, with no event in between.
            return
    for person in census.pool[: total.size]:
        census.person[person].met += 1
    census.person[newcomer].met += total.size
    total.meetings += total.size
    _count_arcs(game, census, board.out[board.first_out[newcomer] : board.first_out[newcomer + 1]])
    _count_arcs(game, census, board.into[board.first_in[newcomer] : board.first_in[newcomer + 1]])
    census.pool[total.size] = newcomer
    total.size += 1
    total.arrivals += 1
    total.last_arrival = total.now


@helper
def end_of_arrivals(census: Census) -> float:
    """The time from which, unless someone comes before it, nobody more is expected."""
    total = census.total[0]
    return total.last_arrival + _QUIET_GAPS * (total.last_arrival - total.start) / total.arrivals


@helper
def has_deadline(census: Census) -> bool:
    """Whether all stays so far could have had one length. Everyone is then counted on until the age `oldest`.

    If that is wrong, the next departure is likely to show it, so little is lost by believing it from the first.
    """
    total = census.total[0]
    return total.departures > 0 and total.oldest <= total.youngest_gone * _SAME_LENGTH


@helper
def trust_in_waiting(census: Census) -> float:
    """The share of the reservation prices that is asked for, from 0 to 1.

    Until people have been seen to leave one by one, they might all vanish at once. That risk is taken only so far as
    the pool is a small part of all who have come.
    """
    total = census.total[0]
    return max(total.departures / (total.departures + 1), 1 - total.size / (_SHARE_AT_RISK * total.arrivals))


@helper
def arrivals_to_meet(game: Game, census: Census, person: int) -> float:
    """How many more arrivals someone can expect to see, if they stay unmatched."""
    total = census.total[0]
    if census.person[person].is_leaving or total.now >= end_of_arrivals(census):
        return 0.0
    market_age = total.now - total.start
    if has_deadline(census):
        stay = max(total.oldest - age_of(game, person), 0.0)
    else:
        stay = min(total.waited / (total.departures + 1), _MAX_STAY_FACTOR * market_age)
    return stay * total.arrivals / market_age


@helper
def ease_of(game: Game, census: Census, person: int) -> float:
    """How easy someone is to match, where 1 is usual: their densities of arcs in and out, over the market's."""
    total = census.total[0]
    own = census.person[as_int(person)]
    usual = own.met * total.arcs / max(2 * total.meetings, 1.0) + _PRIOR_ARCS
    giving = (own.arcs_out + _PRIOR_ARCS) / usual
    return giving if game.board.stays.altruist[person] else giving * (own.arcs_in + _PRIOR_ARCS) / usual
