"""Estimate each patient's and each group's probability of a transplant, if a given set of arcs is tested."""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.progress import advance
from matchbench.algorithms.core.streams import stream_key
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.simulator import shared_pool
from matchbench.algorithms.kidney.attributes import ATTRIBUTES, known_among
from matchbench.algorithms.kidney.pool import exchange_of, patients_of

_WORK = 2_000_000
"""About how many arcs are sampled in all, beyond the minimum number of samples."""
_MIN_SAMPLES = 100
"""The fewest samples, however many arcs are tested."""
_MAX_SAMPLES = 10_000
"""The most samples, however few arcs are tested."""


class Group(NamedTuple):
    """A group of patients, such as those of one blood group."""

    grouping: str
    """The attribute by which the patients are grouped, such as "blood group"."""
    name: str
    """The group's value of that attribute, such as "AB"."""
    members: Array
    """A mask of the group's vertices."""


class Outlook(NamedTuple):
    """The estimated outcome of testing a set of arcs."""

    chance: list[float]
    """The probability that each vertex's patient gets a transplant."""
    transplants: list[int]
    """The number of transplants in each sample."""
    group_errors: list[float]
    """For each group in `groups_of`, the standard error of its mean number of transplants."""


def groups_of(pool: Instance) -> list[Group]:
    """The group of all patients, then the groups by each known attribute and by weight. Empty groups are left out."""
    is_patient = ~exchange_of(pool).altruist
    columns, weight = patients_of(pool)
    groupings = {"all": {"all": is_patient}}
    for name in known_among(columns):
        attribute = ATTRIBUTES[name]
        names = attribute.group_names(columns[name])
        index = attribute.group_index(columns[name], names)
        groupings[attribute.title] = {group: index == number for number, group in enumerate(names)}
    if (weight != 1).any():
        groupings["weight"] = {"below 1": weight < 1, "1": weight == 1, "above 1": weight > 1}
    groups = []
    for grouping, masks in groupings.items():
        groups += [Group(grouping, name, mask & is_patient) for name, mask in masks.items()]
    return [group for group in groups if group.members.any()]


def outlook_of(pool: Instance, tested: list[int], seed: int) -> Outlook:
    """Sample the best exchange among the tested arcs, with ties broken at random.

    For one seed, sample i is the same realisation whatever the tests and the weights are.
    """
    simulator = shared_pool(pool)
    arcs = simulator.useful_among(np.array(tested, np.int64))
    samples = min(_MIN_SAMPLES + _WORK // (1 + len(arcs)), _MAX_SAMPLES)
    is_member = np.array([group.members for group in groups_of(pool)], np.bool_).reshape(-1, pool.n)
    received = np.zeros(pool.n)
    transplants = []
    in_groups = np.zeros((samples, len(is_member)))
    exchanges = simulator.fair_exchanges(arcs, stream_key("chances", seed), samples)
    for number, exchange in enumerate(exchanges):
        patients = pool.v[exchange]
        received[patients] += 1
        transplants.append(len(patients))
        in_groups[number] = is_member[:, patients].sum(axis=1)
        advance(number / samples)
    errors = in_groups.std(axis=0, ddof=1) / samples**0.5
    return Outlook((received / samples).tolist(), transplants, errors.tolist())
