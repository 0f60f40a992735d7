"""Weights for patients. An arc's weight is its score times its patient's weight, so every algorithm uses them."""

import numpy as np

from matchbench.algorithms.core.errors import counted, require
from matchbench.algorithms.core.instance import Instance, with_note
from matchbench.algorithms.kidney.people import SENSITISED
from matchbench.algorithms.kidney.pool import exchange_of, patients_of

NOBODY_HAS_A_CPRA = "instance.sensitised_weight needs the patients' cPRA, but the input gives none"


def with_sensitised_weight(pool: Instance, factor: float) -> Instance:
    """Multiply the weight of each highly sensitised patient by `factor`. The arcs' weights are not yet changed."""
    rules = exchange_of(pool)
    patients = patients_of(pool)
    is_unknown = np.isnan(patients.cpra[~rules.altruist])
    require(not is_unknown.all(), NOBODY_HAS_A_CPRA)
    if is_unknown.any():
        pool = with_note(pool, f"{counted(int(is_unknown.sum()), 'patient')} without a cPRA, and so not favoured")
    weight = np.where(patients.cpra >= SENSITISED, factor, 1.0) * patients.weight
    return pool.replace(exchange=rules._replace(patients=patients._replace(weight=weight)))


def with_patient_weights(pool: Instance) -> Instance:
    """Multiply each arc's weight by its patient's weight, and keep the original weights as `score`."""
    weight = patients_of(pool).weight[pool.v]
    if (weight == 1).all():
        return pool
    return pool.replace(weight=pool.weight * weight, exchange=exchange_of(pool)._replace(score=np.array(pool.weight)))


def by_scores_alone(pool: Instance) -> Instance:
    """Undo `with_patient_weights`. If the arcs' weights were replaced since then, they become the new scores."""
    rules = exchange_of(pool)
    if rules.score is None:
        return pool
    is_unchanged = np.array_equal(pool.weight, rules.score * patients_of(pool).weight[pool.v])
    return pool.replace(weight=rules.score if is_unchanged else pool.weight, exchange=rules._replace(score=None))
