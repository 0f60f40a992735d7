"""User-defined criteria: functions that are called with one cycle or chain at a time."""

import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.limits import MAX_WEIGHT
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.listed.candidates import Candidates
from matchbench.algorithms.kidney.attributes import ATTRIBUTES, names_of
from matchbench.algorithms.kidney.pool import donors_of, patients_of


class _CandidateFields(NamedTuple):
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


class Candidate(_CandidateFields):
    """A cycle or a chain, as it is passed to a criterion that you define.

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
        Each arc's weight in the instance, and the probability that its test passes.

    Examples
    --------
    >>> def swaps(candidate: mb.Candidate):
    ...     return candidate.kind == "cycle" and len(candidate.arcs) == 2
    >>> mb.match_run("complete", [swaps, "transplants"], n=5, max_cycle=3).attrs["values"]
    {'swaps': 2.0, 'transplants': 4.0}
    """

    _attributes: Mapping[str, Sequence[Any]]

    def attribute(self, name: str) -> tuple[Any, ...]:
        """One attribute of each transplant's patient or donor, by its column: "cpra", "blood_group" or "donor_age"."""
        require(name in ATTRIBUTES, f"a person has no attribute {name!r}; there are {', '.join(ATTRIBUTES)}")
        return tuple(self._attributes[name][arc] for arc in self.arcs)


def _attributes_by_arc(pool: Instance) -> dict[str, list[Any]]:
    """Each attribute's value for each arc, which is that of the arc's donor or of its patient."""
    donors = donors_of(pool)
    of_donors = {name: donors.column(name)[donors.of_arc].tolist() for name in names_of("donor")}
    return of_donors | {name: patients_of(pool).column(name)[pool.v].tolist() for name in names_of("patient")}


def _described(pool: Instance, candidates: Candidates) -> Iterator[Candidate]:
    attributes = _attributes_by_arc(pool)
    labels = list(pool.labels)
    donors = donors_of(pool)
    fields_by_arc = list(
        zip(
            range(pool.m),
            [labels[u] for u in pool.u],
            [labels[v] for v in pool.v],
            [None if donors.name is None else donors.name[donor] for donor in donors.of_arc],
            attributes["donor_age"],
            attributes["cpra"],
            attributes["blood_group"],
            pool.weight.tolist(),
            pool.p_edge.tolist(),
            strict=True,
        )
    )
    for row, is_chain in zip(candidates.arcs, candidates.is_chain, strict=True):
        transplants = [fields_by_arc[arc] for arc in row.tolist() if arc >= 0]
        candidate = Candidate("chain" if is_chain else "cycle", *zip(*transplants, strict=True))
        candidate._attributes = attributes
        yield candidate


def own_values(name: str, function: Callable[[Candidate], Any], pool: Instance, candidates: Candidates) -> Array:
    """Call a user's criterion on each candidate, and check that it returns a finite number."""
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
