"""Our strongest market policy: wait while that is safe, and choose exchanges by weight less their members' prices.

With warnings, waiting costs nothing, so it acts only for someone who is about to leave. Without them, an exchange goes
ahead once it is worth more than its members would be if they waited. If all stays prove to be equally long, it sets
alarms that serve as warnings.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import at_least, require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.ledger import own_key
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.models.market.history import History
from matchbench.algorithms.models.market.listing import EVERYONE
from matchbench.algorithms.models.market.lookahead.census import (
    Census,
    age_of,
    count_arrival,
    count_departure,
    end_of_arrivals,
    has_deadline,
    new_census,
    take_census,
    trust_in_waiting,
)
from matchbench.algorithms.models.market.lookahead.menu import (
    Menu,
    best_gain_without,
    fill_menu,
    new_menu,
    propose_best,
    row_of_best_gain,
    size_of,
    sum_over_members,
)
from matchbench.algorithms.models.market.lookahead.offers import (
    Offers,
    new_offers,
    record_offers,
    set_reservation_prices,
)
from matchbench.algorithms.models.market.lookahead.prices import (
    Prices,
    new_prices,
    set_prices_by_reservation,
    set_sampled_prices,
)
from matchbench.algorithms.models.market.part import market_of
from matchbench.algorithms.models.market.referee import MarketAlgorithm
from matchbench.algorithms.models.market.rules import ALARM, ARRIVAL, END, NOBODY, RETURN, WARNING, Game, next_event

_EVENTS = sum(1 << kind for kind in (WARNING, RETURN, ARRIVAL, ALARM))
_PRICE_SHARE = 0.95
"""A partner's price is charged at this share, so that in a close case someone who is leaving gets an exchange."""
_MAX_SAMPLES = 4096
"""The most futures, which bounds the memory."""


class Workspace(NamedTuple):
    """All that the policy keeps during one history."""

    is_warned: bool
    """Whether the market tells it who is about to leave."""
    arc_chance: Array
    """The probability that each arc's test passes."""
    census: Census
    offers: Offers
    prices: Prices
    own_menu: Menu
    """The exchanges of one person."""
    pool_menu: Menu
    """The exchanges of the whole pool."""


@subroutine
def _serve(game: Game, space: Workspace, leaver: int) -> None:
    """Try the exchanges of someone who is about to leave, as long as they are worth more than the partners' prices."""
    menu = space.own_menu
    fill_menu(game, space.arc_chance, menu, leaver)
    if size_of(menu) == 0 or space.census.total[0].weight == 0:
        return
    pool_menu = space.pool_menu
    fill_menu(game, space.arc_chance, pool_menu, as_int(EVERYONE))
    # A partner's price is what they would be worth once the leaver has gone.
    for row in range(size_of(pool_menu)):
        for person in pool_menu.members[row]:
            if person == leaver:
                pool_menu.chance[row] = 0.0
    set_reservation_prices(game, space.census, space.offers)
    set_sampled_prices(game, space.census, space.offers, pool_menu, space.prices, own_key(game))
    for row in range(size_of(menu)):
        menu.gain[row] = menu.weight[row] - _PRICE_SHARE * sum_over_members(menu, row, space.prices.price, leaver)
    propose_best(game, menu, 0.0)


@helper
def _is_only_one_possible(menu: Menu) -> bool:
    """Whether all the exchanges that have a gain share a member, as those of one newcomer do."""
    best = row_of_best_gain(menu, -math.inf)
    if best < 0:
        return True
    is_shared = False
    for person in menu.members[best]:
        is_shared |= person >= 0 and best_gain_without(menu, best, person) == -math.inf
    return is_shared


@subroutine
def _carry_out_one(game: Game, space: Workspace) -> bool:
    """Try the exchanges that are worth more than their members' reservation prices, until one is carried out."""
    menu = space.pool_menu
    fill_menu(game, space.arc_chance, menu, as_int(EVERYONE))
    trust = trust_in_waiting(space.census)
    for row in range(size_of(menu)):
        reservations = sum_over_members(menu, row, space.offers.reservation, NOBODY)
        is_worthwhile = menu.weight[row] > trust * reservations
        menu.gain[row] = menu.weight[row] - reservations if is_worthwhile else -math.inf
        menu.chance[row] *= is_worthwhile
    # Smoothed prices tell which exchanges fit together. Where only one can go ahead, they would blur the choice.
    if not _is_only_one_possible(menu):
        set_prices_by_reservation(space.census, space.offers, menu, space.prices)
        for row in range(size_of(menu)):
            if menu.gain[row] > -math.inf:
                menu.gain[row] = menu.weight[row] - sum_over_members(menu, row, space.prices.price, NOBODY)
    return propose_best(game, menu, -math.inf)


@helper
def _act_unwarned(game: Game, space: Workspace) -> float:
    """Act without warnings, and return the time at which to look again if nobody comes before."""
    census = space.census
    total = census.total[0]
    pool = census.pool[: total.size]
    for person in pool:
        census.person[person].is_leaving = False
    if not has_deadline(census):
        set_reservation_prices(game, census, space.offers)
        while _carry_out_one(game, space):
            pass
        return end_of_arrivals(census)
    next_deadline = math.inf
    for person in pool:
        deadline = game.board.stays.arrival[person] + total.oldest
        # Rounding can make either of these two tests fail at the deadline itself.
        census.person[person].is_leaving = deadline <= total.now or age_of(game, person) >= total.oldest
        if not census.person[person].is_leaving:
            next_deadline = min(next_deadline, deadline)
    for person in pool:
        if census.person[person].is_leaving:
            _serve(game, space, as_int(person))
    return next_deadline


@routine
def _play(game: Game, space: Workspace) -> None:
    census = space.census
    now = game.now[0]
    kind = next_event(game, _EVENTS)
    while kind != END:
        take_census(game, census, space.is_warned)
        person = as_int(now.person)
        if kind == WARNING:
            census.person[person].is_leaving = True
            count_departure(game, census, person)
            _serve(game, space, person)
        elif kind == ALARM:
            later = _act_unwarned(game, space)
            now.alarm = later if later > now.time else math.inf
        else:
            count_arrival(game, census, person)
            set_reservation_prices(game, census, space.offers)
            fill_menu(game, space.arc_chance, space.own_menu, person)
            record_offers(game, census, space.offers, space.own_menu, person, own_key(game))
            if not space.is_warned:
                # The alarm rings at once, but after any others who arrive at this same time.
                now.alarm = now.time
        kind = next_event(game, _EVENTS)


@dataclass(frozen=True)
class MarketLookahead(MarketAlgorithm):
    """Choose exchanges by their weight less their members' prices, which come from sampled futures."""

    samples: int = 16
    """The number of futures that are sampled when someone is about to leave."""

    def __post_init__(self) -> None:
        at_least(self, samples=1)
        require(self.samples <= _MAX_SAMPLES, f"samples must be at most {_MAX_SAMPLES:,}, not {self.samples}")

    def _play_history(self, game: Game, history: History, instance: Instance, state: Any) -> None:
        market = market_of(instance)
        pool_menu = new_menu(game)
        space = Workspace(
            is_warned=market.warning,
            arc_chance=np.array(history.arcs.chance, float),
            census=new_census(history.n, market.start),
            offers=new_offers(history.n),
            prices=new_prices(history.n, pool_menu, self.samples),
            own_menu=new_menu(game),
            pool_menu=pool_menu,
        )
        _play(game, space)
