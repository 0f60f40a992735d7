"""A criterion of a user's own: a function that is shown one cycle or chain at a time."""

import math
import numbers
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.limits import MAX_WEIGHT
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.listed.candidates import Candidates
from matchbench.algorithms.kidney.pool import exchange_of


class Candidate(NamedTuple):
    """A cycle or a chain, as a criterion of your own is shown it.

    Every field but `kind` is a tuple with an entry for each transplant, in order along the cycle or chain.

    Parameters
    ----------
    kind
        "cycle" or "chain".
    arcs
        The arcs' numbers in the instance.
    givers, patients
        The labels of the pairs that give and that receive. A chain's first giver is its altruist.
    donors, donor_ages
        Those of the donors who give; None and NaN where the input has none.
    cpra, blood_groups
        Those of the patients who receive. A cPRA is from 0 to 1, or NaN; a group is "O", "A", "B", "AB" or "".
    scores, chances
        Each arc's weight in the instance, and its chance of passing its test.

    Examples
    --------
    >>> def swaps(candidate: mb.Candidate):
    ...     return candidate.kind == "cycle" and len(candidate.arcs) == 2
    >>> mb.match_run("complete", [swaps, "transplants"], n=5, max_cycle=3).attrs["values"]
    {'swaps': 2.0, 'transplants': 4.0}
    """

    kind: str
    arcs: tuple[int, ...]
    givers: tuple[Any, ...]
    patients: tuple[Any, ...]
    donors: tuple[str | None, ...]
    donor_ages: tuple[float, ...]
    cpra: tuple[float, ...]
    blood_groups: tuple[str, ...]
    scores: tuple[float, ...]
    chances: tuple[float, ...]


def _facts_by_arc(pool: Instance) -> list[tuple[Any, ...]]:
    """For each arc, its entry in each of a `Candidate`'s tuples."""
    rules = exchange_of(pool)
    labels = list(pool.labels)
    names: list[Any] = [None] * pool.m
    ages = [math.nan] * pool.m
    if rules.donors:
        ages = rules.donors.age[rules.donors.of_arc].tolist()
        if rules.donors.name is not None:
            names = [rules.donors.name[donor] for donor in rules.donors.of_arc]
    cpra = rules.patients.cpra[pool.v].tolist() if rules.patients else [math.nan] * pool.m
    groups = rules.patients.blood_group[pool.v].tolist() if rules.patients else [""] * pool.m
    givers = [labels[u] for u in pool.u]
    patients = [labels[v] for v in pool.v]
    columns = range(pool.m), givers, patients, names, ages, cpra, groups, pool.weight.tolist(), pool.p_edge.tolist()
    return list(zip(*columns, strict=True))


def _described(pool: Instance, candidates: Candidates) -> Iterator[Candidate]:
    facts = _facts_by_arc(pool)
    for row, is_chain in zip(candidates.arcs, candidates.is_chain, strict=True):
        transplants = [facts[arc] for arc in row.tolist() if arc >= 0]
        yield Candidate("chain" if is_chain else "cycle", *zip(*transplants, strict=True))


def own_values(name: str, function: Callable[[Candidate], Any], pool: Instance, candidates: Candidates) -> Array:
    values = []
    for candidate in _described(pool, candidates):
        value: Any = function(candidate)
        if not (isinstance(value, numbers.Real | np.bool_) and abs(float(value)) <= MAX_WEIGHT):
            patients = ", ".join(map(str, candidate.patients))
            raise InputError(
                f"the criterion {name} must give a finite number, but gives {value!r:.60} for the {candidate.kind} "
                f"with the patients {patients}"
            )
        values.append(value)
    return np.array(values, float)
