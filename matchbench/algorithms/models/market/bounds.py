"""Upper bounds on the hindsight optimum, from the tightest to the quickest. Each relaxes more of the rules."""

import math

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.kernels.exchange.large.assignment import assign
from matchbench.algorithms.kernels.exchange.large.network import NO_ARC, new_network
from matchbench.algorithms.kernels.exchange.programs import ExchangeProgram
from matchbench.algorithms.kernels.exchange.survey import survey
from matchbench.algorithms.kernels.linear import Assembled, common_step
from matchbench.algorithms.kidney.people import Donors
from matchbench.algorithms.kidney.pool import Exchange
from matchbench.algorithms.models.market.history import History
from matchbench.algorithms.models.market.listing import Board, listed, new_found

_ROUNDING = 1e-7
"""The share by which a relaxation's value is raised, so that the solver's tolerances cannot leave it too low."""
_MAX_STEPS = 100_000
"""The most arcs times chain positions for which `_pairwise_overlap_bound` is tried. Each is an LP variable."""


def relaxation_bound(program: Assembled, step: float) -> float:
    """The optimum of the linear relaxation, rounded down to a multiple of `step` unless that is 0."""
    if not program.value.any():
        return 0.0
    bound = program.relax().solution.value * program.unit * (1 + _ROUNDING)
    return math.floor(bound / step) * step if step else bound


def _pairwise_overlap_bound(history: History, caps: tuple[int, int]) -> float:
    """The linear relaxation's optimum if only the two ends of each arc, not a whole exchange, had to meet."""
    arcs = history.arcs
    people = history.people
    usable = np.flatnonzero(arcs.passes)
    pair = np.repeat(np.arange(history.n), np.diff(people.first_donor))
    rules = Exchange(*caps, history.stays.altruist, Donors(None, pair, {}, arcs.donor[usable]))
    pool = Instance(history.n, arcs.giver[usable], arcs.taker[usable], weight=arcs.weight[usable], exchange=rules)
    program = ExchangeProgram(pool, survey(pool).useful).program.assembled()
    return relaxation_bound(program, common_step(pool.weight))


def assignment_bound(history: History, caps: tuple[int, int]) -> float:
    """The optimum if only the two ends of each arc had to meet, and exchanges had no caps.

    In a sparse pool it is far above the true optimum.
    """
    arcs = history.arcs
    altruist = history.stays.altruist
    usable = np.flatnonzero(arcs.passes if caps[1] else arcs.passes & ~altruist[arcs.giver])
    network = new_network(usable, arcs.giver[usable], arcs.taker[usable], arcs.weight[usable], altruist, caps)
    taken = assign(network).taken
    return math.fsum(network.weight[taken[taken != NO_ARC]].tolist())


def unlisted_bound(history: History, board: Board, caps: tuple[int, int], max_cycles: int) -> float:
    """The best bound that is affordable for a history whose exchanges are too many to list."""
    max_cycle, max_chain = caps
    # In a cycle of up to 3 pairs every two are joined by an arc, so the relaxation adds few cycles to list.
    is_affordable = max_cycle <= 3 and int(history.arcs.passes.sum()) * max_chain <= _MAX_STEPS
    if is_affordable and listed(board, new_found((max_cycle, 0), max_cycles)) is not None:
        return _pairwise_overlap_bound(history, caps)
    return assignment_bound(history, caps)
