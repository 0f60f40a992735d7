"""A list of the exchanges that could be proposed now, of a bounded length."""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.models.market.listing import Found, fill_members, list_exchanges, new_found
from matchbench.algorithms.models.market.rules import Game, propose

MAX_EXCHANGES = 10_000
"""The most exchanges on a menu, which bounds the time of a decision. It is fewer if they may be long."""
_MAX_ARCS = 32
"""No cycle or chain of more arcs is considered."""


class Menu(NamedTuple):
    """The exchanges that `fill_menu` has found. Each array has a row or an entry for each."""

    found: Found
    """Their arcs, and the caps on their length."""
    members: Array
    """Their members, padded with -1."""
    weight: Array
    """Their weights."""
    chance: Array
    """The probability that all their tests pass, given the tests so far."""
    gain: Array
    """Their weights less some prices, for whoever uses the menu."""


def new_menu(game: Game) -> Menu:
    caps = min(game.max_cycle, _MAX_ARCS), min(game.max_chain, _MAX_ARCS)
    found = new_found(caps, MAX_EXCHANGES)
    rows, width = found.arcs.shape
    return Menu(found, np.empty((rows, width + 1), np.int32), *np.empty((3, rows)))


@helper
def size_of(menu: Menu) -> int:
    return menu.found.state[0].rows


@subroutine
def fill_menu(game: Game, arc_chance: Array, menu: Menu, member: int) -> None:
    """List the exchanges of one member, or of EVERYONE.

    If they are too many, the longest are left out. If even the swaps are too many, the first ones are kept.
    """
    found = menu.found
    max_cycle = found.max_cycle
    max_chain = found.max_chain
    while not list_exchanges(game.board, Found(found.arcs, max_cycle, max_chain, found.state), member):
        if max_chain > 1 and max_chain + 1 >= max_cycle:
            max_chain = 2 * max_chain // 3
        elif max_cycle > 2:
            max_cycle = max(2 * max_cycle // 3, 2)
        else:
            break
    fill_members(game.board, found.arcs[: size_of(menu)], menu.members)
    for row in range(size_of(menu)):
        menu.weight[row] = 0.0
        menu.chance[row] = 1.0
        for arc in found.arcs[row]:
            if arc >= 0:
                menu.weight[row] += game.weight[arc]
                menu.chance[row] *= 1.0 if game.is_tested[arc] else arc_chance[arc]


@helper
def sum_over_members(menu: Menu, row: int, values: Array, left_out: int) -> float:
    """The sum of some values over an exchange's members, but for the person `left_out`."""
    total = 0.0
    for person in menu.members[row]:
        if person >= 0 and person != left_out:
            total += values[person]
    return total


@helper
def row_of_best_gain(menu: Menu, threshold: float) -> int:
    """The exchange of the greatest gain, if that is above the threshold, or else -1."""
    best = -1
    for row in range(size_of(menu)):
        if menu.gain[row] > threshold:
            best = row
            threshold = menu.gain[row]
    return best


@helper
def _takes_part(menu: Menu, row: int, person: int) -> bool:
    takes_part = False
    for member in menu.members[row]:
        takes_part |= member == person
    return takes_part


@helper
def best_gain_without(menu: Menu, best: int, person: int) -> float:
    """The greatest gain of an exchange without this person. `best` is the row of the greatest of all."""
    if not _takes_part(menu, best, person):
        return menu.gain[best]
    greatest = -np.inf
    for row in range(size_of(menu)):
        if not _takes_part(menu, row, person):
            greatest = max(greatest, menu.gain[row])
    return greatest


@subroutine
def propose_best(game: Game, menu: Menu, threshold: float) -> bool:
    """Propose the exchanges whose gains are above the threshold, best first, until one is carried out.

    A chain is proposed as all or nothing. If it fails, its beginning is on the menu too, and can wait for its own turn.
    """
    row = row_of_best_gain(menu, threshold)
    while row >= 0:
        length = 0
        is_open = True
        for arc in menu.found.arcs[row]:
            if arc >= 0:
                length += 1
                is_open &= game.board.is_open[arc]
        if is_open and propose(game, menu.found.arcs[row, :length], False):
            return True
        menu.gain[row] = -np.inf
        row = row_of_best_gain(menu, threshold)
    return False
