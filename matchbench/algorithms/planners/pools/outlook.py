"""What the patients can expect from some tests: each of them, and each group of them."""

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
_FEWEST_SAMPLES = 100
_MOST_SAMPLES = 10_000


class Group(NamedTuple):
    """The patients, as a mask of the vertices, who are alike in one respect: their `grouping`."""

    grouping: str
    name: str
    members: Array


class Outlook(NamedTuple):
    """Each vertex's `chance` of a transplant, and each sample's number of `transplants`.

    For each of the pool's `groups_of`, `group_errors` has the standard error of its number of transplants.
    """

    chance: list[float]
    transplants: list[int]
    group_errors: list[float]


def groups_of(pool: Instance) -> list[Group]:
    """All the patients, and then their groups in each respect that the input tells of. None is empty."""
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
    """Ties between exchanges go at random. For one seed, sample i is the same whatever is tested or weighed."""
    simulator = shared_pool(pool)
    arcs = simulator.useful_among(np.array(tested, np.int64))
    samples = min(_FEWEST_SAMPLES + _WORK // (1 + len(arcs)), _MOST_SAMPLES)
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
