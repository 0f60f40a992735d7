"""The base of the greedy and the patient policy: at each event of certain kinds, try to match that event's person."""

from typing import Any, ClassVar

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.ledger import toss
from matchbench.algorithms.jit.arrays import as_int
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.models.market.history import History
from matchbench.algorithms.models.market.listing import Found, list_exchanges, new_found
from matchbench.algorithms.models.market.moves import MAX_EXCHANGES, TOO_MANY
from matchbench.algorithms.models.market.referee import MarketAlgorithm
from matchbench.algorithms.models.market.rules import END, Game, next_event, propose


@helper
def _length(found: Found, row: int) -> int:
    length = 0
    for arc in found.arcs[row]:
        length += arc >= 0
    return length


@helper
def _heaviest(game: Game, found: Found) -> int:
    """The row of the heaviest exchange. Ties are broken uniformly at random."""
    best = 0
    heaviest = -1.0
    ties = 0
    for row in range(found.state[0].rows):
        weight = 0.0
        for arc in found.arcs[row, : _length(found, row)]:
            weight += game.weight[arc]
        if weight > heaviest:
            heaviest = weight
            ties = 0
        if weight == heaviest:
            ties += 1
            if ties == 1 or toss(game.ledger.state) * ties < 1:
                best = row
    return best


@routine
def _play(game: Game, found: Found, wanted: int) -> None:
    while next_event(game, wanted) != END:
        person = as_int(game.now[0].person)
        while game.board.is_here[person]:
            if not list_exchanges(game.board, found, person):
                raise InputError(TOO_MANY)
            if found.state[0].rows == 0:
                break
            row = _heaviest(game, found)
            propose(game, found.arcs[row, : _length(found, row)], True)


class OneByOne(MarketAlgorithm):
    """Propose the heaviest exchange that the event's person takes part in, and if it fails the next, and so on."""

    _kinds: ClassVar[tuple[int, ...]]

    def _play_history(self, game: Game, history: History, instance: Instance, state: Any) -> None:
        wanted = sum(1 << kind for kind in self._kinds)
        _play(game, new_found((game.max_cycle, game.max_chain), MAX_EXCHANGES), wanted)
