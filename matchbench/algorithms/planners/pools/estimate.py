"""Estimate a plan's expected value in one pass over its arcs, by a linear model that is fitted to the races' samples.

An arc can be used in a swap, in a longer cycle, or at the first, second or a later position of a chain. Each such use
is on offer with some probability, and has rivals: the other offers to the patient, from the donor, and on the arc
itself. The model's terms are the offers and their products with each kind of rival, all damped so that they stay
bounded where offers are many.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.kernels.exchange.small.digraph import Digraph
from matchbench.algorithms.kernels.exchange.structures import passing_chance
from matchbench.algorithms.planners.pools.race import DROPPED, Race

# An arc's uses are a swap, a longer cycle, and three kinds of place in a chain. `offer` has one more column.
_SWAP, _CYCLE, _FIRST_IN_CHAIN = range(3)
_USES = 5
_ANYWHERE_IN_CHAIN = _USES
_TERMS = 10
"""For each use: the offer itself, and its product with each of nine rivals."""
_PRIOR_SAMPLES = 30.0
"""The weight of the initial coefficients in the fit, as a number of samples."""
_DAMPING = 0.4
"""An offer is divided by 1 plus this share of the sum of its rivals."""


class Estimate(NamedTuple):
    """The linear model and its workspace. Arcs and nodes are numbered as in the race's `union`, unless stated."""

    passes: Array
    """For each of the pool's arcs, the probability that it and its patient both exist."""
    p_vertex: Array
    """For each of the pool's vertices, the probability that it exists."""
    chance: Array
    """Each arc's `passes`, or 0 if the move drops the arc."""
    offer: Array
    """`offer[a, use]` is the probability that a use of arc a is on offer, summed over the cycles or chains that make
    it."""
    to_patient: Array
    """The sums of the offers to each node, for swaps, longer cycles and chains."""
    from_donor: Array
    """The sums of the offers from each node, for the same three kinds."""
    reached: Array
    """The probability that a chain reaches each node at the current position."""
    reached_next: Array
    """The probability that a chain reaches each node at the next position."""
    terms: Array
    """Row 0 has the terms of the plan last estimated, and row 1 those of the plan that it was made from."""
    factors: Array
    """The coefficient of each term."""
    equations: Array
    """The normal equations of least squares for the coefficients, with the right-hand side as the last column."""


def new_estimate(instance: Instance) -> Estimate:
    """The initial model, in which each offer counts in full and rivals count for nothing."""
    factors = np.zeros((_USES, _TERMS))
    factors[:, 0] = 1.0
    prior = _PRIOR_SAMPLES * (instance.weight * instance.p_edge).mean() ** 2
    return Estimate(
        passes=passing_chance(instance),
        p_vertex=instance.p_vertex.copy(),
        chance=np.zeros(instance.m + 1),
        offer=np.zeros((instance.m + 1, _USES + 1)),
        to_patient=np.zeros((instance.n, 3)),
        from_donor=np.zeros((instance.n, 3)),
        reached=np.zeros(instance.n),
        reached_next=np.zeros(instance.n),
        terms=np.zeros((2, factors.size)),
        factors=factors.ravel(),
        equations=prior * np.column_stack([np.eye(factors.size), factors.ravel()]),
    )


@helper
def _clear_offers(race: Race, model: Estimate) -> None:
    graph = race.union
    arcs = graph.size[0].arcs
    for a in range(arcs):
        name = graph.arc[a].name
        model.chance[a] = model.passes[name] * (race.role[name] != DROPPED)
        for use in range(_USES + 1):
            model.offer[a, use] = 0.0
    # The number that pads a short cycle's row stands for an arc that always exists.
    model.chance[arcs] = 1.0


@helper
def _offer_cycles(graph: Digraph, model: Estimate) -> None:
    size = graph.size[0]
    for c in range(size.cycles):
        all_pass = 1.0
        length = 0
        for a in graph.cycles[c]:
            all_pass *= model.chance[a]
            length += a < size.arcs
        use = _SWAP if length == 2 else _CYCLE
        for a in graph.cycles[c]:
            model.offer[a, use] += all_pass


@helper
def _offer_chains(graph: Digraph, model: Estimate) -> None:
    """Propagate, one position at a time, the probability that some chain reaches each node."""
    size = graph.size[0]
    reached = model.reached
    reached_next = model.reached_next
    for i in range(size.nodes):
        reached[i] = model.p_vertex[graph.node[i].name] * graph.node[i].altruist
        reached_next[i] = 0.0
    for place in range(graph.max_chain):
        use = min(_FIRST_IN_CHAIN + place, _USES - 1)
        for a in range(size.arcs):
            through = model.chance[a] * reached[graph.arc[a].tail]
            model.offer[a, use] += through
            model.offer[a, _ANYWHERE_IN_CHAIN] += through
            reached_next[graph.head[a]] += through * (1 - reached_next[graph.head[a]])
        for i in range(size.nodes):
            reached[i] = reached_next[i]
            reached_next[i] = 0.0


@helper
def _add_up_offers(graph: Digraph, model: Estimate) -> None:
    size = graph.size[0]
    model.to_patient[: size.nodes] = 0.0
    model.from_donor[: size.nodes] = 0.0
    for a in range(size.arcs):
        for kind, use in enumerate((_SWAP, _CYCLE, _ANYWHERE_IN_CHAIN)):
            model.to_patient[graph.head[a], kind] += model.offer[a, use]
            model.from_donor[graph.arc[a].tail, kind] += model.offer[a, use]


@helper
def _add_terms(graph: Digraph, model: Estimate, a: int) -> None:
    """Add one arc's part to the plan's terms."""
    patient = model.to_patient[graph.head[a]]
    donor = model.from_donor[graph.arc[a].tail]
    swap = model.offer[a, _SWAP]
    cycle = model.offer[a, _CYCLE]
    chain = model.offer[a, _ANYWHERE_IN_CHAIN]
    # Offers on the arc itself are rivals only once it has passed.
    given_passed = 1 / model.chance[a]
    rivals = (
        patient[0] - swap,
        patient[1] - cycle,
        patient[2] - chain,
        donor[0] - swap,
        donor[1] - cycle,
        donor[2] - chain,
        swap * given_passed,
        cycle * given_passed,
        chain * given_passed,
    )
    at_both_ends = patient[0] + patient[1] + patient[2] + donor[0] + donor[1] + donor[2]
    all_rivals = at_both_ends + (swap + cycle + chain) * (given_passed - 2)
    share = 1 / (1 + _DAMPING * all_rivals)
    terms = model.terms[0]
    for use in range(_USES):
        worth = model.offer[a, use] * share * graph.weight[graph.arc[a].name]
        if worth > 0:
            terms[use * _TERMS] += worth
            for k in range(_TERMS - 1):
                terms[use * _TERMS + 1 + k] += worth * share * rivals[k]


@subroutine
def estimate(race: Race, model: Estimate) -> float:
    """The estimated value of the plan that `race.begin` has loaded, after its move."""
    graph = race.union
    _clear_offers(race, model)
    _offer_cycles(graph, model)
    if graph.size[0].chains:
        _offer_chains(graph, model)
    _add_up_offers(graph, model)
    terms = model.terms[0]
    terms[:] = 0.0
    for a in range(graph.size[0].arcs):
        if model.chance[a] > 0:
            _add_terms(graph, model, a)
    value = 0.0
    for k in range(len(terms)):
        value += terms[k] * model.factors[k]
    race.packer.state[0].work += 3 * graph.size[0].arcs
    return value


@helper
def adopt(model: Estimate) -> None:
    """Make the plan last estimated the one that later moves start from."""
    for k in range(len(model.factors)):
        model.terms[1, k] = model.terms[0, k]


@helper
def learn(model: Estimate, gained: float, samples: int) -> None:
    """Add an observation to the equations: the move last estimated has `gained` this total over that many samples."""
    size = len(model.factors)
    terms = model.terms
    for i in range(size):
        change = terms[0, i] - terms[1, i]
        model.equations[i, size] += change * gained
        for j in range(size):
            model.equations[i, j] += samples * change * (terms[0, j] - terms[1, j])


@routine
def _eliminate(equations: Array) -> None:
    """Gauss-Jordan elimination. The matrix is positive definite, so it needs no pivoting."""
    for i in range(len(equations)):
        for j in range(len(equations)):
            factor = equations[j, i] / equations[i, i] if j != i else 0.0
            for k in range(equations.shape[1]):
                equations[j, k] -= factor * equations[i, k]


def refit(model: Estimate) -> None:
    """Solve the equations for the coefficients. A library's rounding would depend on the processor."""
    solved = model.equations.copy()
    _eliminate(solved)
    model.factors[:] = solved[:, -1] / solved.diagonal()
