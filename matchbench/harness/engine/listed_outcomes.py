"""The exact mean of any deterministic algorithm, by playing it on every outcome of a small instance."""

from fractions import Fraction

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.outcomes import NotDeterministic, Outcomes
from matchbench.algorithms.core.protocol import Algorithm, Model, Replicator, Streams
from matchbench.algorithms.core.rationals import numbers, over_common_denominator

MAX_OUTCOMES = 2**20
"""The most outcomes that are played."""
_MAX_WHOLE_SCORE = 2**40
"""Up to this size, a score that is counted in the weights' common unit is rounded to the right whole number."""


def outcomes_up_to(limit: int, model: Model, instance: Instance) -> Outcomes | None:
    """The instance's outcomes, or None if they are more than `limit` or the model cannot list them."""
    outcomes = model.outcomes(instance)
    return outcomes if outcomes is not None and outcomes.size <= limit else None


def listed_referee(model: Model, settled: Algorithm, instance: Instance, outcomes: Outcomes, seed: int) -> Replicator:
    """A referee whose replications are the outcomes. The seed decides only the algorithm's own coins."""
    streams = Streams.of(seed, instance)._replace(listing=outcomes.listing())
    return model.referee(settled, model.world_class(instance)(instance), streams)


def exact_mean(model: Model, algorithm: Algorithm, instance: Instance, fractions: bool) -> float | Fraction:
    """E[ALG]. Every outcome is played twice, to show any randomness that does not come from `coin`."""
    outcomes = outcomes_up_to(MAX_OUTCOMES, model, instance)
    assert outcomes is not None
    settled = algorithm.settle(model.shown(instance))
    unused_optima = np.zeros(outcomes.size)
    scores, again = (listed_referee(model, settled, instance, outcomes, seed)(0, unused_optima).alg for seed in (0, 1))
    if not np.array_equal(scores, again):
        raise NotDeterministic("it scored differently on the same outcome")
    weights, unit = over_common_denominator(numbers(instance.weight, exact=True))
    if not fractions or max(sum(weights), 1) * max(instance.n, unit) > _MAX_WHOLE_SCORE:
        return outcomes.mean(scores)
    return outcomes.exact_mean(np.rint(scores * unit).astype(np.int64)) / unit
