"""Exact values in the query-commit model, and the limits within which they are computed."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np

from matchbench.algorithms.core.errors import TooManyStates, require
from matchbench.algorithms.core.hidden.part import is_hidden
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.parts.patience import probes_allowed
from matchbench.algorithms.core.protocol import Algorithm, Effort, Exact
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.commit.best_policy import BestPolicy
from matchbench.algorithms.models.commit.canonical import MAX_EDGES, edge_classes, token_owners
from matchbench.algorithms.models.commit.expected_optimum import expected_optimum
from matchbench.algorithms.models.commit.hidden import exact as hidden_exact

MAX_STATES = 2**29
"""The most states that a component may have by `estimated_states`.

The estimate ignores pruning, which on dense graphs saves a factor of ten to a thousand.
"""


def components(instance: Instance) -> Iterator[tuple[Array, Instance]]:
    """Yield each connected component of the edges that have p > 0 and can be probed.

    A component comes as its edge numbers in `instance`, and as an instance of its own.
    """
    from scipy.sparse import coo_array, csgraph

    allowed = probes_allowed(instance)
    edges = np.flatnonzero((instance.p_edge > 0) & (allowed[instance.u] > 0) & (allowed[instance.v] > 0))
    if not len(edges):
        return
    links = coo_array((np.ones(len(edges)), (instance.u[edges], instance.v[edges])), (instance.n, instance.n))
    _, component_of_vertex = csgraph.connected_components(links, directed=False)
    component = component_of_vertex[instance.u[edges]]
    order = np.argsort(component, kind="stable")
    starts = np.flatnonzero(np.diff(component[order])) + 1
    for part in np.split(edges[order], starts):
        vertices, ends = np.unique([instance.u[part], instance.v[part]], return_inverse=True)
        u, v = ends.reshape(2, -1)
        p, weight = instance.p_edge[part], instance.weight[part]
        yield part, Instance(len(vertices), u, v, p, weight=weight, patience=allowed[vertices])


def estimated_states(part: Instance) -> float:
    """Estimate a component's number of states: its subsets of edges, divided by the permutations of twin vertices."""
    if part.degrees().max() <= 2:
        # Removing edges from a path or a cycle leaves only paths.
        return float(part.m**2)
    colour = np.zeros((part.n, part.n), np.int64)
    colour[part.u, part.v] = colour[part.v, part.u] = edge_classes(part) + 1
    tokens = np.bincount(token_owners(part), minlength=part.n)

    def are_twins(a: int, b: int) -> bool:
        # The rows of two joined twins differ at the twins themselves.
        differences = 2 if colour[a, b] else 0
        return tokens[a] == tokens[b] and np.count_nonzero(colour[a] != colour[b]) == differences

    first_twins = [next(a for a in range(b + 1) if are_twins(a, b)) for b in range(part.n)]
    symmetries = math.prod(math.factorial(size) for size in Counter(first_twins).values())
    bits = min(part.m, int((part.p_edge < 1).sum()) + part.n)
    return 2.0**bits / symmetries


def check(instance: Instance, algorithm: Algorithm | None = None) -> None:
    if is_hidden(instance):
        hidden_exact.check(instance)
        return
    for _, part in (*components(instance), *components(instance.replace(patience=None))):
        require(
            part.m + len(token_owners(part)) <= MAX_EDGES and estimated_states(part) <= MAX_STATES,
            f"a component of {part.n} vertices and {part.m} edges is too large for the exact commit solver, "
            "which takes up to 29 edges, or more if they are symmetric (K10 with one probability); with patience, "
            "the edges and the probes allowed may be 62 together",
        )


def solve(instance: Instance, algorithm: Algorithm | None, effort: Effort) -> Exact:
    """Compute E[OPT] and the best policy's value, component by component. The optimum ignores patience."""
    if is_hidden(instance):
        return hidden_exact.solve(instance, effort)
    best: float | Fraction = Fraction(0) if effort.best_policy else math.nan
    for _, part in components(instance) if effort.best_policy else ():
        policy = BestPolicy(part, effort.max_states)
        value: float | Fraction = policy.value()
        if effort.fractions:
            with suppress(TooManyStates):
                value = policy.fraction()
        best += value
    optimum: float | Fraction = Fraction(0)
    for _, part in components(instance.replace(patience=None)):
        optimum += expected_optimum(part, effort.fractions)
    return Exact(optimum, best)
