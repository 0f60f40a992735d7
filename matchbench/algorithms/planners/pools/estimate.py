"""A plan's expected value, from one pass over its arcs, by a linear model that learns from the races.

An arc can be used in a swap, a longer cycle, or the first, second or a later place of a chain. Each use has a chance of
being on offer, and has rivals: other offers to the patient, from the donor, and on the arc itself. The model's terms
are the offers and their products with each kind of rival, all damped so that they stay bounded where offers are many.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.planners.pools.race import DROPPED, Race

_USES, _SWAP, _CYCLE, _CHAIN = 5, 0, 1, 2
_TERMS, _PRIOR = 10, 30.0


class Estimate(NamedTuple):
    """`passes` is each arc's chance together with its patient's. `equations` are those of least squares for `factors`.

    `terms[0]` belong to the plan last estimated, and `terms[1]` to the one that it was made from.
    """

    passes: Array
    stays: Array
    chance: Array
    offer: Array
    load: Array
    reached: Array
    terms: Array
    factors: Array
    equations: Array
    path: Array


def new_estimate(instance: Instance) -> Estimate:
    factors = np.zeros((_USES, _TERMS))
    factors[:, 0] = 1.0
    prior = _PRIOR * (instance.weight * instance.p_edge).mean() ** 2
    return Estimate(
        instance.p_edge * instance.p_vertex[instance.v],
        instance.p_vertex.copy(),
        chance=np.zeros(instance.m + 1),
        offer=np.zeros((instance.m + 1, _USES + 1)),
        load=np.zeros((instance.n, 6)),
        reached=np.zeros((instance.n, 2)),
        terms=np.zeros((2, factors.size)),
        factors=factors.ravel(),
        equations=prior * np.column_stack([np.eye(factors.size), factors.ravel()]),
        path=np.zeros(16, np.int64),
    )


@helper
def _offers(race: Race, guess: Estimate) -> None:
    """The last column of `offer` has the sum over a chain's places."""
    graph, chance, offer, reached = race.union, guess.chance, guess.offer, guess.reached
    size = graph.size[0]
    for a in range(size.arcs):
        chance[a] = guess.passes[graph.arc[a].name] * (race.role[graph.arc[a].name] != DROPPED)
        for use in range(_USES + 1):
            offer[a, use] = 0.0
    chance[size.arcs] = 1.0
    for c in range(size.cycles):
        whole, length = 1.0, 0
        for a in graph.cycles[c]:
            whole, length = whole * chance[a], length + (a < size.arcs)
        for a in graph.cycles[c]:
            offer[a, _SWAP if length == 2 else _CYCLE] += whole
    for i in range(size.nodes):
        reached[i, 0], reached[i, 1] = guess.stays[graph.node[i].name] * graph.node[i].altruist, 0.0
    for place in range(graph.max_chain if size.chains else 0):
        for a in range(size.arcs):
            through = chance[a] * reached[graph.arc[a].tail, 0]
            offer[a, min(_CHAIN + place, _USES - 1)] += through
            offer[a, _USES] += through
            reached[graph.head[a], 1] += through * (1 - reached[graph.head[a], 1])
        for i in range(size.nodes):
            reached[i, 0], reached[i, 1] = reached[i, 1], 0.0


@subroutine
def estimate(race: Race, guess: Estimate) -> float:
    """Of the plan that `begin` has loaded, after its move."""
    graph, offer, load, terms, value = race.union, guess.offer, guess.load, guess.terms[0], 0.0
    _offers(race, guess)
    load[: graph.size[0].nodes] = 0.0
    terms[:] = 0.0
    for a in range(graph.size[0].arcs):
        for kind, use in enumerate((_SWAP, _CYCLE, _USES)):
            load[graph.head[a], kind] += offer[a, use]
            load[graph.arc[a].tail, 3 + kind] += offer[a, use]
    for a in range(graph.size[0].arcs):
        if guess.chance[a] > 0:
            to, by, given = load[graph.head[a]], load[graph.arc[a].tail], 1 / guess.chance[a]
            swap, cycle, chain = offer[a, _SWAP], offer[a, _CYCLE], offer[a, _USES]
            rivals = (
                to[0] - swap,
                to[1] - cycle,
                to[2] - chain,
                by[3] - swap,
                by[4] - cycle,
                by[5] - chain,
                swap * given,
                cycle * given,
                chain * given,
            )
            share = 1 / (
                1 + 0.4 * (to[0] + to[1] + to[2] + by[3] + by[4] + by[5] + (swap + cycle + chain) * (given - 2))
            )
            for use in range(_USES):
                worth = offer[a, use] * share * graph.weight[graph.arc[a].name]
                if worth > 0:
                    terms[use * _TERMS] += worth
                    for k in range(_TERMS - 1):
                        terms[use * _TERMS + 1 + k] += worth * share * rivals[k]
    for k in range(len(terms)):
        value += terms[k] * guess.factors[k]
    race.packer.state[0].work += 3 * graph.size[0].arcs
    return value


@helper
def adopt(guess: Estimate) -> None:
    """Later moves start from the plan last estimated."""
    for k in range(len(guess.factors)):
        guess.terms[1, k] = guess.terms[0, k]


@helper
def learn(guess: Estimate, gained: float, samples: int) -> None:
    """The move last estimated gained this in all, over so many samples."""
    size, terms = len(guess.factors), guess.terms
    for i in range(size):
        change = terms[0, i] - terms[1, i]
        guess.equations[i, size] += change * gained
        for j in range(size):
            guess.equations[i, j] += samples * change * (terms[0, j] - terms[1, j])


@routine
def _eliminate(equations: Array) -> None:
    for i in range(len(equations)):
        for j in range(len(equations)):
            factor = equations[j, i] / equations[i, i] if j != i else 0.0
            for k in range(equations.shape[1]):
                equations[j, k] -= factor * equations[i, k]


def refit(guess: Estimate) -> None:
    """Not by a library, whose rounding would depend on the processor."""
    _eliminate(solved := guess.equations.copy())
    guess.factors[:] = solved[:, -1] / solved.diagonal()
