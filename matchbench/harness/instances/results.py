"""The results of tests already done, and the pool as they leave it."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.instance import Instance
from matchbench.harness.instances.assemble import truths
from matchbench.harness.instances.readers.files import read_table
from matchbench.harness.instances.readers.headers import RESULTS
from matchbench.harness.instances.reading import Reading, counted

_GUARD = re.compile(r"""(?:^|(?<=[;\t\r\n]))'(?=[ "]*[=+\-@])""")
"""What plan.csv puts before a label that a spreadsheet would take for a formula."""


class Result(NamedTuple):
    """`donor` is None if the row names none. `passed` is None if the test is still to be done."""

    edge: int
    donor: str | None
    passed: bool | None
    place: str


def _spellings(text: str) -> tuple[str, ...]:
    return text, _GUARD.sub("", text), re.sub(r"^(-?\d+)\.0+$", r"\1", text)


def _read(path: str, instance: Instance, edges: dict[tuple[int, int], int], reading: Reading) -> Iterator[Result]:
    columns, vertex = read_table("results", path, reading, RESULTS)[0].columns, dict[str, int]()
    for v, label in enumerate(instance.labels):
        vertex[str(label).strip()] = -1 if str(label).strip() in vertex else v
    passed = truths(columns.text["passed"].to_pylist(), "passed", columns.where)
    donors = columns.text["donor"].to_pylist() if "donor" in columns.text else [""] * len(columns)
    for row, ends in enumerate(zip(*(columns.labels(end).to_pylist() for end in ("source", "target")), strict=True)):
        place = columns.where(row)
        found = [next((vertex[x] for x in _spellings(end) if x in vertex), None) for end in ends]
        for label, number in zip(ends, found, strict=True):
            require(number is not None, f"{place}: {label!r} is not in the pool; if it has left, remove its rows")
            require(number != -1, f"{place}: several vertices of the pool are called {label!r}")
        link = "arc from {!r} to {!r}" if instance.exchange else "swap between {!r} and {!r}"
        require(tuple(found) in edges, f"{place}: the pool has no {link.format(*ends)}")
        yield Result(
            edges[found[0] or 0, found[1] or 0],
            donors[row] or None,
            None if np.isnan(passed[row]) else bool(passed[row]),
            place,
        )


def _donor(result: Result, offers: Sequence[tuple[str, float]]) -> str:
    """A row that names no donor is about the first, whom the plan would have named."""
    names = [name for name, _ in offers]
    if result.donor is None or names == [""]:
        return names[0]
    for name in _spellings(result.donor):
        if name in names:
            return name
    raise InputError(f"{result.place}: this arc has no donor {result.donor!r}, but only {', '.join(names)}")


def after_results(instance: Instance, paths: Sequence[str], reading: Reading) -> tuple[Instance, list[int]]:
    """The pool, and its edges that have passed. Those are sure; a failed one is gone, unless it has another donor."""
    edges = {ends: e for e, ends in enumerate(zip(instance.u.tolist(), instance.v.tolist(), strict=True))}
    edges |= {} if instance.exchange else {(v, u): e for (u, v), e in edges.items()}
    listed = [result for path in paths for result in _read(path, instance, edges, reading)]
    named = instance.exchange and instance.exchange.donors
    donors, known = list(named or [(("", 0.0),)] * instance.m), dict[tuple[int, str], Result]()
    for result in (result for result in listed if result.passed is not None):
        earlier = known.setdefault((result.edge, _donor(result, donors[result.edge])), result)
        problem = f"{result.place}: {instance.edge_name(result.edge)} has the opposite result at {earlier.place}"
        require(
            earlier.passed == result.passed,
            problem + "; a swap passes only if both crossmatches do" * (not instance.exchange),
        )
    p, weight, passed = instance.p_edge.copy(), instance.weight.copy(), []
    for edge in sorted({edge for edge, _ in known}):
        outcomes = {offer: known[edge, offer[0]].passed for offer in donors[edge] if (edge, offer[0]) in known}
        sure = [offer for offer, outcome in outcomes.items() if outcome]
        left = sure or [offer for offer in donors[edge] if offer not in outcomes]
        if left and left[0] != donors[edge][0] and weight[edge] == donors[edge][0][1]:
            weight[edge] = left[0][1]
        p[edge], donors[edge] = 1.0 if sure else p[edge] if left else 0.0, tuple(left) or donors[edge]
        passed += [edge] * bool(sure)
    good, blank = sum(bool(result.passed) for result in known.values()), sum(x.passed is None for x in listed)
    notes = [*instance.notes, f"of the tests already done, {good:,} passed and {len(known) - good:,} failed"]
    notes += [f"{counted(blank, 'row')} without a result, and taken as not yet tested"] * bool(blank)
    exchange = instance.exchange._replace(donors=donors) if instance.exchange and named else instance.exchange
    return instance.replace(p_edge=p, weight=weight, exchange=exchange, notes=notes), passed
