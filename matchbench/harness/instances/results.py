"""The results of tests already done, and the pool as they leave it."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import InputError, counted, require
from matchbench.algorithms.core.instance import Instance
from matchbench.harness.instances.assemble import truths
from matchbench.harness.instances.readers.files import read_table
from matchbench.harness.instances.readers.headers import RESULTS
from matchbench.harness.instances.reading import Reading

_GUARD = re.compile(r"""(?:^|(?<=[;\t\r\n]))'(?=[ "]*[=+\-@])""")
"""What plan.csv puts before a label that a spreadsheet would take for a formula."""


class Result(NamedTuple):
    """`donor` is None if the row names none. `passed` is None if the test is still to be done."""

    edge: int
    donor: str | None
    passed: bool | None
    place: str


Offers = tuple[tuple[str, float], ...]
"""The donors who could give on an arc, each with the score, best first."""
_AMBIGUOUS = -1


def _spellings(text: str) -> tuple[str, ...]:
    """What a label may have been, before `plan.csv` guarded it or a spreadsheet made it a decimal."""
    return text, _GUARD.sub("", text), re.sub(r"^(-?\d+)\.0+$", r"\1", text)


class _Names:
    """Finds an instance's edges by the labels of their ends."""

    def __init__(self, instance: Instance) -> None:
        self._link = "arc from {!r} to {!r}" if instance.exchange else "swap between {!r} and {!r}"
        self._vertices: dict[str, int] = {}
        for v, label in enumerate(instance.labels):
            text = str(label).strip()
            self._vertices[text] = _AMBIGUOUS if text in self._vertices else v
        self._edges = {}
        for edge, (u, v) in enumerate(zip(instance.u.tolist(), instance.v.tolist(), strict=True)):
            self._edges[u, v] = edge
            if not instance.exchange:
                self._edges[v, u] = edge

    def _vertex(self, label: str, place: str) -> int:
        for text in _spellings(label):
            if text in self._vertices:
                require(
                    self._vertices[text] != _AMBIGUOUS, f"{place}: several vertices of the pool are called {label!r}"
                )
                return self._vertices[text]
        raise InputError(f"{place}: {label!r} is not in the pool; if it has left, remove its rows")

    def edge(self, source: str, target: str, place: str) -> int:
        ends = self._vertex(source, place), self._vertex(target, place)
        require(ends in self._edges, f"{place}: the pool has no {self._link.format(source, target)}")
        return self._edges[ends]


def _read(path: str, names: _Names, reading: Reading) -> Iterator[Result]:
    table, _ = read_table("results", path, reading, RESULTS)
    columns = table.columns
    passed = truths(columns.text["passed"].to_pylist(), "passed", columns.where)
    donors = columns.text["donor"].to_pylist() if "donor" in columns.text else [""] * len(columns)
    sources = columns.labels("source").to_pylist()
    targets = columns.labels("target").to_pylist()
    for row, (source, target) in enumerate(zip(sources, targets, strict=True)):
        place = columns.where(row)
        outcome = None if np.isnan(passed[row]) else bool(passed[row])
        yield Result(names.edge(source, target, place), donors[row] or None, outcome, place)


def _donor(result: Result, offers: Offers) -> str:
    """The donor whom a result is about. A row that names none is about the first, whom the plan would have named."""
    names = [name for name, _ in offers]
    if result.donor is None or names == [""]:
        return names[0]
    for name in _spellings(result.donor):
        if name in names:
            return name
    raise InputError(f"{result.place}: this arc has no donor {result.donor!r}, but only {', '.join(names)}")


def _by_edge_and_donor(
    results: Sequence[Result], instance: Instance, offers: Sequence[Offers]
) -> dict[tuple[int, str], Result]:
    """The first result of each test. Refuses one that contradicts it."""
    known: dict[tuple[int, str], Result] = {}
    for result in results:
        earlier = known.setdefault((result.edge, _donor(result, offers[result.edge])), result)
        if earlier.passed != result.passed:
            hint = "" if instance.exchange else "; a swap passes only if both crossmatches do"
            name = instance.edge_name(result.edge)
            raise InputError(f"{result.place}: {name} has the opposite result at {earlier.place}{hint}")
    return known


def after_results(instance: Instance, paths: Sequence[str], reading: Reading) -> tuple[Instance, list[int]]:
    """The pool, and its edges that have passed. Those are sure; a failed one is gone, unless it has another donor."""
    names = _Names(instance)
    listed = [result for path in paths for result in _read(path, names, reading)]
    done = [result for result in listed if result.passed is not None]
    exchange = instance.exchange
    # Where the input names no donors, each edge has one without a name.
    offers: list[Offers] = [(("", 0.0),)] * instance.m
    if exchange and exchange.donors:
        offers = list(exchange.donors)
    known = _by_edge_and_donor(done, instance, offers)

    p = instance.p_edge.copy()
    weight = instance.weight.copy()
    passed = []
    for edge in sorted({edge for edge, _ in known}):
        untested = [offer for offer in offers[edge] if (edge, offer[0]) not in known]
        sure = [offer for offer in offers[edge] if offer not in untested and known[edge, offer[0]].passed]
        if not (sure or untested):
            p[edge] = 0.0
            continue
        if sure:
            p[edge] = 1.0
            passed.append(edge)
        _, score_before = offers[edge][0]
        offers[edge] = tuple(sure or untested)
        # The arc's weight follows its best donor, unless the scores are not in use.
        if weight[edge] == score_before:
            _, weight[edge] = offers[edge][0]

    good = sum(bool(result.passed) for result in known.values())
    notes = [*instance.notes, f"of the tests already done, {good:,} passed and {len(known) - good:,} failed"]
    if blank := len(listed) - len(done):
        notes.append(f"{counted(blank, 'row')} without a result, and taken as not yet tested")
    if exchange and exchange.donors:
        exchange = exchange._replace(donors=offers)
    return instance.replace(p_edge=p, weight=weight, exchange=exchange, notes=notes), passed
