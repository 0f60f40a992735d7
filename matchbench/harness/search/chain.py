"""One round of one annealing chain: the unit of work that is spread over workers, and stored."""

import math
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import InputError, TooManyStates
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Algorithm, Effort, Streams
from matchbench.algorithms.core.streams import stream_key
from matchbench.algorithms.models.registry import MODELS
from matchbench.harness.engine.exact_jobs import solver_of
from matchbench.harness.grid.cells import Contender
from matchbench.harness.search.classes import CLASSES
from matchbench.harness.search.genomes import SPACES, Genome, Space, with_arrivals, with_patience

UNUSABLE = 2.0
"""The score of an instance that is too large to solve, or has nothing to match."""
_GUIDANCE = 1e-3


class Goal(NamedTuple):
    """What to minimise: a ratio that is `exact`, or else estimated from `replications`.

    With `bound` it is the bound on every policy over E[OPT], on instances made of classes of twins.
    """

    model: str
    against: str
    exact: bool
    vertices: int
    days: int
    steps: int
    max_states: int
    replications: int
    seed: int
    bound: bool = False
    patience: int | None = None
    arrivals: str | None = None

    @property
    def shows_bound(self) -> bool:
        return self.bound or self.against == "bound"

    @property
    def space(self) -> Space:
        if self.bound:
            return CLASSES
        if self.patience:
            return with_patience(self.patience)
        return with_arrivals(self.arrivals) if self.arrivals else SPACES[self.model]


def _bound_ratio(goal: Goal, instance: Instance) -> float:
    """All instances meet the same coins, so that a small change makes a small difference."""
    model, key = MODELS[goal.model], stream_key("search", goal.seed)
    optimum = model.world_class(instance)(instance).optimum(key, 0, goal.replications).mean()
    return float(model.bound(instance) / optimum) if optimum > 0.25 else UNUSABLE


def _score(goal: Goal, algorithm: Algorithm | None, instance: Instance) -> float:
    if goal.bound:
        return _bound_ratio(goal, instance)
    try:
        if goal.exact or algorithm is None:
            solver = solver_of(goal.model)
            solver.check(instance, algorithm)
            opt, best, alg = solver.solve(instance, algorithm, Effort(False, goal.max_states))
            if not opt:
                return UNUSABLE
            value = best if alg is None else alg
            if goal.against == "bound":
                return float(value / MODELS[goal.model].bound(instance))
            # Against the best policy most instances tie at 1. The harder of those are the better leads.
            return float(value / opt if goal.against == "opt" else value / best + _GUIDANCE * best / opt)
        settled = algorithm.settle(instance)
    except (InputError, TooManyStates):
        return UNUSABLE
    world, streams = MODELS[goal.model].world_class(instance)(instance), Streams.of(~goal.seed, instance)
    optimum = world.optimum(streams.world, 0, goal.replications)
    outcome = MODELS[goal.model].referee(settled, world, streams)(0, optimum)
    # An instance that rarely has an edge could score low by luck alone.
    whole = MODELS[goal.model].bound(instance) * goal.replications if goal.against == "bound" else optimum.sum()
    return float(outcome.alg.sum() / whole) if whole > goal.replications / 4 else UNUSABLE


def genome_of(state: dict[str, Any]) -> Genome:
    return {name: np.array(values) for name, values in state["genome"].items()}


def run_round(
    goal: Goal, state: dict[str, Any] | None, place: tuple[int, int], contender: Contender | None = None
) -> dict[str, Any]:
    """Anneal from `state`, or from a random start; return the best instance met, and how many were scored."""
    rng, space = np.random.default_rng([goal.seed % 2**63, *place]), goal.space
    algorithm = contender.algorithm if contender else None
    known: dict[str, float] = {}

    def score(genome: Genome) -> float:
        instance = space.build(genome)
        if instance.digest not in known:
            known[instance.digest] = _score(goal, algorithm, instance)
        return known[instance.digest]

    if state is None:
        starts = (space.start(goal.vertices, goal.days, rng) for _ in range(200))
        current = next((genome for genome in starts if score(genome) < UNUSABLE), None)
        current = current or space.start(goal.vertices, goal.days, rng)
    else:
        current = genome_of(state)
        known[space.build(current).digest] = state["score"]
    value, heat = score(current), 10 ** rng.uniform(-3.5, -2)
    best, lowest = current, value
    for step in range(goal.steps):
        proposal = {name: values.copy() for name, values in current.items()}
        for _ in range(rng.geometric(0.75)):
            space.vary(proposal, rng)
        proposed = score(proposal)
        if proposed <= value - heat * (1 - step / goal.steps) ** 2 * math.log(1 - rng.random()):
            current, value = proposal, proposed
            best, lowest = (current, value) if value < lowest else (best, lowest)
    genome = {name: values.tolist() for name, values in best.items()}
    return {"genome": genome, "score": lowest, "scored": sum(found < UNUSABLE for found in known.values())}
