"""A programme's match run: the exchange that is best by a list of criteria, and the tests that follow from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core import progress
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.memory import remembered
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.listed.candidates import list_candidates
from matchbench.algorithms.kernels.exchange.programs import ExchangeProgram
from matchbench.algorithms.kernels.exchange.structures import structures
from matchbench.algorithms.kernels.exchange.survey import survey
from matchbench.algorithms.kernels.lexicographic import best_in_order
from matchbench.algorithms.kernels.linear import set_packing
from matchbench.algorithms.kidney.criteria import Criterion
from matchbench.algorithms.kidney.pool import exchange_of

_NO_EXCHANGE = -1
_ADVICE = "fewer criteria in the objective, or a lower max_cycle or max_chain, would shorten it"


class MatchRun(NamedTuple):
    """The arcs of the chosen exchange, in increasing order, and its value by each criterion."""

    arcs: tuple[int, ...]
    values: tuple[float, ...]


@remembered(8)
def with_lower_caps(pool: Instance, max_cycle: int, max_chain: int) -> Instance:
    """The pool with these caps, wherever they are below its own."""
    rules = exchange_of(pool)
    if max_cycle >= rules.max_cycle and max_chain >= rules.max_chain:
        return pool
    lower = rules._replace(max_cycle=min(max_cycle, rules.max_cycle), max_chain=min(max_chain, rules.max_chain))
    return pool.replace(exchange=lower)


def _to_maximise(criteria: Sequence[Criterion], values: Sequence[Array]) -> list[Array]:
    return [-value if criterion.seeks_least else value for criterion, value in zip(criteria, values, strict=True)]


def _by_arcs(pool: Instance, criteria: Sequence[Criterion], to_all_digits: bool) -> tuple[Array, list[Array]]:
    """The best exchange by criteria that sum over arcs, and each sum's terms. Chains are not listed, so may be long."""
    program = ExchangeProgram(pool, survey(pool).useful)
    values = [program.sums_of(criterion.of_arcs(pool)) for criterion in criteria if criterion.of_arcs]
    is_chosen = best_in_order(program.program.assembled(), _to_maximise(criteria, values), to_all_digits)
    return program.arcs_of(is_chosen), [value[is_chosen] for value in values]


def _by_candidates(pool: Instance, criteria: Sequence[Criterion], to_all_digits: bool) -> tuple[Array, list[Array]]:
    """The best exchange by any criteria, and each criterion's terms. Every cycle and chain is a variable."""
    candidates = list_candidates(pool)
    values = [criterion.values(pool, candidates) for criterion in criteria]
    # The members of a candidate are the patients of its arcs, and for a chain also the altruist.
    row, place = np.nonzero(candidates.arcs >= 0)
    chains = np.flatnonzero(candidates.is_chain)
    members = np.append(pool.v[candidates.arcs[row, place]], pool.u[candidates.arcs[chains, 0]])
    program = set_packing(np.zeros(len(candidates.arcs)), np.append(row, chains), members, pool.n)
    is_chosen = best_in_order(program.assembled(), _to_maximise(criteria, values), to_all_digits)
    arcs = candidates.arcs[is_chosen].ravel()
    return np.sort(arcs[arcs >= 0]), [value[is_chosen] for value in values]


def lists_chains(criteria: Sequence[Criterion]) -> bool:
    """Whether the criteria need every cycle and chain to be listed, because one of them is not a sum over arcs."""
    return not all(criterion.of_arcs for criterion in criteria)


def best_by(pool: Instance, criteria: Sequence[Criterion], to_all_digits: bool = True) -> MatchRun:
    """The match run among the arcs whose probability is above zero, as if none of them could fail."""
    solve = _by_candidates if lists_chains(criteria) else _by_arcs
    names = ", ".join(criterion.name for criterion in criteria)
    doing = f"making a match run among {pool.n:,} pairs and altruists, by {names}"
    with progress.described(doing, _ADVICE, is_optimum=True):
        arcs, terms = solve(pool, criteria, to_all_digits)
    altruists = int(exchange_of(pool).altruist.sum())
    values = []
    for criterion, own_terms in zip(criteria, terms, strict=True):
        total = float(own_terms.sum())
        values.append(total + altruists if criterion.counts_altruists else total)
    return MatchRun(tuple(arcs.tolist()), tuple(values))


def arcs_among_members(pool: Instance, exchange: Array) -> Array:
    """The possible arcs between members of the same cycle or chain of an exchange. Internal recourse tests these."""
    member_of = np.full(pool.n, _NO_EXCHANGE)
    for number, arcs in enumerate(structures(pool, exchange)):
        member_of[pool.u[arcs]] = number
        member_of[pool.v[arcs]] = number
    is_within = (member_of[pool.u] == member_of[pool.v]) & (member_of[pool.u] != _NO_EXCHANGE)
    return np.flatnonzero(is_within & (pool.p_realised > 0))
