"""The criteria by which a programme ranks exchanges. Each is a sum of values over the cycles and chains.

The UK's five criteria follow their implementation in kep_solver.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.listed.candidates import Candidates
from matchbench.algorithms.kernels.exchange.parallel import end_codes
from matchbench.algorithms.kidney.own_criteria import Candidate, own_values
from matchbench.algorithms.kidney.pool import exchange_of

_MAX_AGE_GAP_FOR_BONUS = 20
"""The UK score gives a bonus if two donors' ages differ by at most this many years."""
_AGE_BONUS = 3.0
"""The points of that bonus."""
_TIE_BREAK_AGE_GAP = 70
"""The UK score breaks ties by the square of this many years minus the difference in age."""
_TIE_BREAK_SCALE = 1e-5
"""The factor on that square."""


class Criterion(NamedTuple):
    """One criterion. It has either `of_candidates` or `of_arcs`."""

    name: str
    of_candidates: Callable[[Instance, Candidates], Array] | None = None
    """Computes the value of each cycle and chain."""
    of_arcs: Callable[[Instance], Array] | None = None
    """Computes the value of each arc, for a criterion that is a sum over arcs."""
    seeks_least: bool = False
    """Whether the total is minimised instead of maximised."""
    counts_altruists: bool = False
    """Whether each of the pool's altruists adds 1 to the total."""

    def values(self, pool: Instance, candidates: Candidates) -> Array:
        if self.of_arcs:
            return candidates.sums_of(self.of_arcs(pool))
        assert self.of_candidates
        return self.of_candidates(pool, candidates).astype(float)


def _one_each(pool: Instance) -> Array:
    return np.ones(pool.m)


def _weights(pool: Instance) -> Array:
    return pool.weight


def _three_ways(pool: Instance, candidates: Candidates) -> Array:
    return candidates.size == 3


def _back_arcs(pool: Instance, candidates: Candidates) -> Array:
    """For each three-way exchange, the number of two-way exchanges among its members, through any of their donors.

    In a chain, the altruist and the first patient always count as one.
    """
    count = np.zeros(len(candidates.arcs))
    rows = np.flatnonzero(candidates.size == 3)
    if not len(rows):
        return count
    possible = end_codes(pool)[pool.p_realised > 0]

    def suits(givers: Array, patients: Array) -> Array:
        return np.isin(givers.astype(np.int64) * pool.n + patients, possible).astype(int)

    first = pool.u[candidates.arcs[rows, 0]]
    second = pool.v[candidates.arcs[rows, 0]]
    third = pool.v[candidates.arcs[rows, 1]]
    is_chain = candidates.is_chain[rows]
    allows_swaps = exchange_of(pool).max_cycle >= 2
    count[rows] = (suits(second, first) | is_chain) + suits(first, third) + suits(third, second) * allows_swaps
    return count


def _effective_two_ways(pool: Instance, candidates: Candidates) -> Array:
    return (candidates.size == 2) | (_back_arcs(pool, candidates) > 0)


def _age_points(one: Array, other: Array) -> Array:
    """What the UK's score adds for the ages of two donors. It adds nothing if either is not known."""
    gap = abs(one - other)
    bonus = _AGE_BONUS * (gap <= _MAX_AGE_GAP_FOR_BONUS)
    tie_break = (_TIE_BREAK_SCALE * (_TIE_BREAK_AGE_GAP - gap) ** 2).round(5)
    return np.nan_to_num(bonus + tie_break)


def _points_at_chain_ends(pool: Instance, donors: Any) -> Array:
    """Each arc's age points if it ends a chain. The donor who then gives to the waiting list is the nearest in age."""
    giver_age = donors.age[donors.of_arc]
    points = np.zeros(pool.m)
    waiting = np.arange(len(donors.pair))
    # Each iteration takes one more donor of each pair.
    while len(waiting):
        pairs, first = np.unique(donors.pair[waiting], return_index=True)
        age = np.full(pool.n, np.nan)
        age[pairs] = donors.age[waiting[first]]
        points = np.maximum(points, _age_points(giver_age, age[pool.v]))
        waiting = np.delete(waiting, first)
    return points


def _uk_score(pool: Instance, candidates: Candidates) -> Array:
    """The sum of the arcs' scores, plus age points between each arc's donor and the next donor in the exchange."""
    rules = exchange_of(pool)
    score = candidates.sums_of(pool.weight if rules.score is None else rules.score)
    if rules.donors is None:
        return score
    giver_age = rules.donors.age[rules.donors.of_arc]
    at_chain_ends = _points_at_chain_ends(pool, rules.donors)
    length = candidates.length
    for place in range(candidates.arcs.shape[1]):
        rows = np.flatnonzero(place < length)
        arc = candidates.arcs[rows, place]
        following = candidates.arcs[rows, (place + 1) % length[rows]]
        ends_a_chain = candidates.is_chain[rows] & (place + 1 == length[rows])
        score[rows] += np.where(ends_a_chain, at_chain_ends[arc], _age_points(giver_age[arc], giver_age[following]))
    return score


_BUILT_IN = (
    Criterion("transplants", of_arcs=_one_each),
    Criterion("score", of_arcs=_weights),
    Criterion("effective_two_ways", _effective_two_ways),
    Criterion("size", of_arcs=_one_each, counts_altruists=True),
    Criterion("three_ways", _three_ways, seeks_least=True),
    Criterion("back_arcs", _back_arcs),
    Criterion("uk_score", _uk_score),
)
CRITERIA = {criterion.name: criterion for criterion in _BUILT_IN}
UK = "uk"
UK_CRITERIA = ("effective_two_ways", "size", "three_ways", "back_arcs", "uk_score")
UK_CAPS = (3, 2)
"""The UK's `max_cycle` and `max_chain`."""


def _own_criterion(function: Callable[[Candidate], Any], earlier: Sequence[Criterion]) -> Criterion:
    """A user's function as a criterion. It is numbered if the function has no name, or its name is taken."""
    name = getattr(function, "__name__", "")
    if not name.isidentifier() or name in CRITERIA or name in (criterion.name for criterion in earlier):
        name = f"criterion_{len(earlier) + 1}"
    return Criterion(name, partial(own_values, name, function))


def criteria_of(objective: Sequence[Any]) -> list[Criterion]:
    """The criteria for a list of names and functions. A repeated name is dropped, since it would have no effect."""
    criteria: list[Criterion] = []
    for entry in objective:
        if callable(entry):
            criteria.append(_own_criterion(entry, criteria))
        elif isinstance(entry, str) and entry in (UK, *CRITERIA):
            names = UK_CRITERIA if entry == UK else [entry]
            criteria += [CRITERIA[name] for name in names if CRITERIA[name] not in criteria]
        else:
            raise InputError(
                f"objective has no criterion {entry!r}; there are {', '.join([UK, *CRITERIA])}, and a function of "
                "your own, given as file.py:name"
            )
    return criteria
