"""What waiting is worth: the offers that newcomers have made to the people in the pool.

The surplus of an exchange with a newcomer is its weight, less what its members are worth if they wait, and less the
newcomer's best alternative. The newcomer's offer to someone is their own worth, plus an equal share of the surplus of
their best such exchange. Future offers are taken to be like the latest ones, and to come at a rate in proportion to how
easy a person is to match. Pairs and altruists have separate records.

Someone who expects x more offers, leaves at a random time, and takes the first offer s above b, is worth
b = x E[max(s - b, 0)]. That is the reservation price of optimal stopping.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.streams import uniform
from matchbench.algorithms.jit.arrays import Array, Key, as_int
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.models.market.lookahead.census import Census, arrivals_to_meet, ease_of
from matchbench.algorithms.models.market.lookahead.menu import (
    Menu,
    best_gain_without,
    row_of_best_gain,
    size_of,
    sum_over_members,
)
from matchbench.algorithms.models.market.rules import Game

_KEPT = 128
"""The number of offers that are remembered."""
_PRIOR_MEETINGS = 10.0
"""The rate of offers starts as if there had been this many meetings with none."""
_CAUTION = 0.95
"""Reservation prices are this share of their estimates, so that in a close case an exchange goes ahead."""


class Offers(NamedTuple):
    """The record of offers. The first four arrays have an entry for pairs, and then one for altruists."""

    latest: Array
    """The latest offers, in a circular buffer."""
    ranked: Array
    """The same offers in decreasing order, with zeros in the place of those that have not yet been made."""
    made: Array
    """The number of offers so far."""
    meetings: Array
    """The number of meetings between a newcomer and someone waiting, each counted by the latter's ease."""
    expected: Array
    """The number of offers that each person can still expect."""
    reservation: Array
    """Each person's reservation price."""
    best_with: Array
    """For each person, the row of the newcomer's best exchange with them. Between arrivals it is -1."""


def new_offers(n: int) -> Offers:
    return Offers(
        latest=np.zeros((2, _KEPT)),
        ranked=np.zeros((2, _KEPT)),
        made=np.zeros(2, np.int64),
        meetings=np.full(2, _PRIOR_MEETINGS),
        expected=np.zeros(n),
        reservation=np.zeros(n),
        best_with=np.full(n, -1),
    )


@helper
def _record_of(game: Game, person: int) -> int:
    return as_int(game.board.stays.altruist[person])


@helper
def offer_at(game: Game, offers: Offers, person: int, share: float) -> float:
    """The offer that is exceeded by this share of the offers to people of this kind, or 0 if the share is 1 or more."""
    record = _record_of(game, person)
    return offers.ranked[record, int(share * min(offers.made[record], _KEPT))] if share < 1 else 0.0


@subroutine
def set_reservation_prices(game: Game, census: Census, offers: Offers) -> None:
    for person in census.pool[: census.total[0].size]:
        record = _record_of(game, person)
        rate = ease_of(game, census, person) * offers.made[record] / offers.meetings[record]
        offers.expected[person] = rate * arrivals_to_meet(game, census, person)
        kept = min(offers.made[record], _KEPT)
        each = offers.expected[person] / max(kept, 1)
        # If the best few offers are taken, b is `gains / times`. The next is worth taking while it is above that.
        gains = 0.0
        times = 1.0
        for offer in offers.ranked[record, :kept]:
            if offer * times <= gains:
                break
            gains += each * offer
            times += each
        offers.reservation[person] = _CAUTION * gains / times


@helper
def _add_offer(offers: Offers, record: int, offer: float) -> None:
    """Put an offer in the place of the oldest, and keep the ranking in order."""
    oldest = offers.made[record] % _KEPT
    ranked = offers.ranked[record]
    place = 0
    while ranked[place] != offers.latest[record, oldest]:
        place += 1
    while place > 0 and ranked[place - 1] < offer:
        ranked[place] = ranked[place - 1]
        place -= 1
    while place + 1 < _KEPT and ranked[place + 1] > offer:
        ranked[place] = ranked[place + 1]
        place += 1
    ranked[place] = offer
    offers.latest[record, oldest] = offer
    offers.made[record] += 1


@helper
def _members(menu: Menu, row: int) -> int:
    count = 0
    for person in menu.members[row]:
        count += person >= 0
    return count


@subroutine
def record_offers(game: Game, census: Census, offers: Offers, menu: Menu, newcomer: int, key: Key) -> None:
    """Record the offers of a newcomer, whose exchanges are on the menu.

    The tests of those exchanges have not been made. Their results are imagined, from the policy's own `key`.
    """
    for row in range(size_of(menu)):
        gain = menu.weight[row] - sum_over_members(menu, row, offers.reservation, newcomer)
        menu.gain[row] = gain if uniform(key, row) < menu.chance[row] else -np.inf
        for person in menu.members[row]:
            if person >= 0 and (offers.best_with[person] < 0 or menu.gain[row] > menu.gain[offers.best_with[person]]):
                offers.best_with[person] = row
    best = row_of_best_gain(menu, -np.inf)
    for person in census.pool[: census.total[0].size]:
        row = offers.best_with[person]
        offers.best_with[person] = -1
        if person == newcomer:
            continue
        record = _record_of(game, person)
        offers.meetings[record] += ease_of(game, census, person)
        if row >= 0 and menu.gain[row] > -np.inf:
            alternative = max(best_gain_without(menu, best, person), offers.reservation[newcomer])
            offer = offers.reservation[person] + (menu.gain[row] - alternative) / (_members(menu, row) - 1)
            if offer > 0:
                _add_offer(offers, record, offer)
