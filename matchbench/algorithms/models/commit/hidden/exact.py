"""Exact values on a hidden graph, and the limits within which they are computed."""

import math
from fractions import Fraction

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Effort, Exact
from matchbench.algorithms.models.commit.hidden.best_policy import HiddenPolicy
from matchbench.algorithms.models.commit.hidden.outcomes import Units, count_labellings

_MAX_VERTICES = 10
"""The most vertices of a graph without sides that the solver accepts. It enumerates all n! labellings."""
_MAX_VERTICES_WITH_SIDES = 12
"""The most vertices of a graph with two sides that the solver accepts. Such a graph has fewer labellings."""
_MAX_VERTICES_PLAYED = 8
"""The most vertices of a graph without sides on which `optimal_commit` runs: see `check_for_play`."""
_MAX_OUTCOMES = 2**22
"""The most entries in the array of outcomes, and in the table of optima. Both are held in memory."""


def check(instance: Instance) -> None:
    require(
        instance.patience is None,
        "the exact solver takes no patience on a hidden graph; instance.patience=none drops it",
    )
    max_vertices = _MAX_VERTICES if instance.left is None else _MAX_VERTICES_WITH_SIDES
    require(
        instance.n <= max_vertices and count_labellings(instance) <= _MAX_OUTCOMES,
        f"a hidden graph of {instance.n} vertices is too large for the exact solver, which takes {_MAX_VERTICES}, "
        "or with two sides up to 6 + 6, 5 + 7, 3 + 9 or 1 + 10",
    )
    units = Units.of(instance)
    labellings = count_labellings(instance)
    uncertain = len(units.uncertain_edges)
    require(
        max(labellings, 2**instance.n) << uncertain <= _MAX_OUTCOMES,
        f"{labellings:,} labellings of a hidden graph with {uncertain} uncertain edges are too many for the exact "
        "solver; instance.p_edge=1 makes the edges sure",
    )
    require(
        labellings * units.mass * max(sum(units.weights), 1) < 2**62,
        "the exact solver counts a hidden graph's outcomes in 62 bits, and its chances or weights have too many digits "
        "for that; round them, or set instance.p_edge=1 and instance.weighted=false",
    )


def check_for_play(instance: Instance) -> None:
    """Check that `optimal_commit` can run on this graph.

    `algorithm=all` and `compare` include it without being asked, so it is limited to sizes that are solved quickly.
    """
    check(instance)
    require(
        instance.left is not None or instance.n <= _MAX_VERTICES_PLAYED,
        f"it plays hidden graphs of up to {_MAX_VERTICES_PLAYED} vertices, or more with two sides; the command exact "
        "gives its mean on this one",
    )


def solve(instance: Instance, effort: Effort) -> Exact:
    if not instance.m:
        return Exact(Fraction(0), Fraction(0))
    policy = HiddenPolicy(instance, effort.max_states)
    return Exact(policy.optimum(), policy.value() if effort.best_policy else math.nan)
