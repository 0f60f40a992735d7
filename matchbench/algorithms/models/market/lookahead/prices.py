"""Each person's price, as the mean over sampled futures of their dual variable in a smoothed match run.

In a future, each person has one outside option: the best offer that they get before they leave. The match run packs the
present exchanges and those options. It is smoothed by an entropy term at a temperature T, which stands for all that
the future leaves out. An exchange of weight w and chance q is then used to the extent q exp((w - its prices) / T).
With z = exp(-price / T), the condition that someone is used once in all can be solved for their own z. Doing that for
each person in turn converges (iterative scaling), and all the futures are done together, in vector operations.

A heavy exchange would thus be used almost fully, however unlikely it is, and its members would seem too dear. So an
unlikely exchange is left out of some of the futures, and has a greater q in the others.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.streams import uniform
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.jit.elementary import exp_of, log_of
from matchbench.algorithms.models.market.lookahead.census import Census
from matchbench.algorithms.models.market.lookahead.menu import Menu, size_of
from matchbench.algorithms.models.market.lookahead.offers import Offers, offer_at
from matchbench.algorithms.models.market.rules import Game

_TEMPERATURE = 0.25
"""The temperature, as a share of the mean weight of an arc."""
_OFFER_SHARE = 0.3
"""The share of someone's expected offers that a future gives them. Others compete for the same newcomers."""
_SWEEPS = 6
"""How often each person's z is solved for. It starts from their price of last time. These three were fitted."""
_UNLIKELY = 1 / 3
"""An exchange of a smaller chance counts as having this one, but in a share of the futures only. This was fitted."""
_MAX_EXPONENT = 150.0
"""The temperature is raised until no weight is more than this many times as large, so that nothing overflows."""


class Prices(NamedTuple):
    """The prices, and the workspace in which they are found. In that, the people are numbered as in the pool."""

    price: Array
    """Each person's latest price, by their own number."""
    place: Array
    """Each person's place in the pool."""
    first: Array
    """The exchanges of the person at place i are `exchanges[first[i]:first[i + 1]]`."""
    exchanges: Array
    """The rows of the menu, grouped by member."""
    factor: Array
    """For each exchange, q exp(w / T)."""
    counts: Array
    """`counts[row, k]` is whether an exchange counts in future k."""
    option: Array
    """`option[i, k]` is exp(the outside option / T) of the person at place i in future k."""
    z: Array
    """Likewise, exp(-price / T)."""
    total: Array
    """For each future, one person's sum over their exchanges."""
    term: Array
    """For each future, one term of that sum."""


def new_prices(n: int, menu: Menu, samples: int) -> Prices:
    # Only as many rows are ever touched as there are people in the pool at one time.
    return Prices(
        price=np.zeros(n),
        place=np.zeros(n, np.int32),
        first=np.empty(n + 2, np.int64),
        exchanges=np.empty(menu.members.size, np.int32),
        factor=np.empty(len(menu.weight)),
        counts=np.empty((len(menu.weight), samples), np.bool_),
        option=np.empty((n, samples)),
        z=np.empty((n, samples)),
        total=np.empty(samples),
        term=np.empty(samples),
    )


@helper
def _exp(x: float) -> float:
    """exp(x), with x held within the largest exponent."""
    result = exp_of(min(max(x, -_MAX_EXPONENT), _MAX_EXPONENT) / 64)
    for _ in range(6):
        result *= result
    return result


@helper
def _group_by_member(pool: Array, menu: Menu, prices: Prices) -> None:
    first = prices.first
    first[: len(pool) + 2] = 0
    for place in range(len(pool)):
        prices.place[pool[place]] = place
    for row in range(size_of(menu)):
        for person in menu.members[row]:
            if person >= 0:
                first[prices.place[person] + 2] += 1
    for place in range(len(pool)):
        first[place + 2] += first[place + 1]
    for row in range(size_of(menu)):
        for person in menu.members[row]:
            if person >= 0:
                prices.exchanges[first[prices.place[person] + 1]] = row
                first[prices.place[person] + 1] += 1


@helper
def _draw_options(game: Game, offers: Offers, person: int, temperature: float, key: Key, options: Array) -> None:
    """Draw someone's outside option in each future, one from each of as many equal strata.

    In a stay of exponential length, the best of x expected offers is exceeded by the share u / (1 - u) / x of all
    offers, for a uniform u.
    """
    samples = len(options)
    expected = _OFFER_SHARE * offers.expected[person]
    for k in range(samples):
        u = (k + uniform(key, 2 * person * samples + 2 * k)) / samples
        offer = offer_at(game, offers, person, u / (1 - u) / expected)
        # Shuffling as it goes makes the people independent of each other.
        other = int(uniform(key, 2 * person * samples + 2 * k + 1) * (k + 1))
        options[k] = options[other]
        options[other] = _exp(offer / temperature) if offer else 1.0


@helper
def _draw_futures(share: float, start: float, counts: Array) -> None:
    """Choose the futures in which an exchange counts, by systematic sampling from a uniform `start`."""
    samples = len(counts)
    for k in range(samples):
        point = start + k / samples
        counts[k] = point - (point >= 1) < share


@helper
def _solve_for(menu: Menu, prices: Prices, person: int, place: int, samples: int) -> None:
    total = prices.total
    term = prices.term
    for k in range(samples):
        total[k] = prices.option[place, k]
    for row in prices.exchanges[prices.first[place] : prices.first[place + 1]]:
        for k in range(samples):
            term[k] = prices.factor[row] * prices.counts[row, k]
        for other in menu.members[row]:
            if other >= 0 and other != person:
                z = prices.z[prices.place[other]]
                for k in range(samples):
                    term[k] *= z[k]
        for k in range(samples):
            total[k] += term[k]
    for k in range(samples):
        prices.z[place, k] = 1 / total[k]


@helper
def _mean_log(values: Array) -> float:
    """The mean logarithm of numbers up to 1. They are multiplied while that is safe, to save logarithms."""
    total = 0.0
    product = 1.0
    for value in values:
        product *= value
        if product < 1e-200:
            total += log_of(product)
            product = 1.0
    return (total + log_of(product)) / len(values)


@helper
def _temperature(census: Census, menu: Menu) -> float:
    temperature = _TEMPERATURE * census.total[0].weight / census.total[0].arcs
    for row in range(size_of(menu)):
        temperature = max(temperature, menu.weight[row] / _MAX_EXPONENT)
    return temperature


@subroutine
def _set_prices(census: Census, menu: Menu, prices: Prices, temperature: float, samples: int) -> None:
    """Price everyone in the pool, from the exchanges and the options in so many futures."""
    pool = census.pool[: census.total[0].size]
    _group_by_member(pool, menu, prices)
    for place, person in enumerate(pool):
        prices.z[place] = _exp(-prices.price[person] / temperature)
    for _ in range(_SWEEPS):
        for place, person in enumerate(pool):
            _solve_for(menu, prices, person, place, samples)
    for place, person in enumerate(pool):
        prices.price[person] = -temperature * _mean_log(prices.z[place, :samples])


@helper
def set_sampled_prices(game: Game, census: Census, offers: Offers, menu: Menu, prices: Prices, key: Key) -> None:
    """Set the prices of people who can wait for their best offer, since they will be warned before they leave."""
    temperature = _temperature(census, menu)
    for place in range(census.total[0].size):
        _draw_options(game, offers, census.pool[place], temperature, key, prices.option[place])
    # The options have used the earlier numbers of the stream.
    first_number = 2 * prices.option.size
    for row in range(size_of(menu)):
        chance = max(menu.chance[row], _UNLIKELY)
        prices.factor[row] = chance * _exp(menu.weight[row] / temperature)
        _draw_futures(menu.chance[row] / chance, uniform(key, first_number + row), prices.counts[row])
    _set_prices(census, menu, prices, temperature, len(prices.total))


@helper
def set_prices_by_reservation(census: Census, offers: Offers, menu: Menu, prices: Prices) -> None:
    """Set the prices of people who get no warning. Their outside option is their reservation price."""
    temperature = _temperature(census, menu)
    for place in range(census.total[0].size):
        prices.option[place, 0] = _exp(offers.reservation[census.pool[place]] / temperature)
    for row in range(size_of(menu)):
        prices.factor[row] = menu.chance[row] * _exp(menu.weight[row] / temperature)
        prices.counts[row, 0] = True
    _set_prices(census, menu, prices, temperature, 1)
