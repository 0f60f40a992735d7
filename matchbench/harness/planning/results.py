"""Read the results of tests already done."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import InputError, counted, require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.kidney.pool import exchange_of
from matchbench.harness.instances.readers.assemble import truths
from matchbench.harness.instances.readers.files import read_table
from matchbench.harness.instances.readers.reading import Reading
from matchbench.harness.instances.readers.tables.columns import matches
from matchbench.harness.instances.readers.tables.headers import RESULTS
from matchbench.harness.planning.outcomes import Test, apply_outcomes, offers_of

_GUARD = re.compile(r"""(?:^|(?<=[;\t\r\n]))'(?=[ "]*[=+\-@])""")
"""Matches the apostrophe that plan.csv puts before a label that a spreadsheet would take for a formula."""
_AMBIGUOUS = -1


class Result(NamedTuple):
    """One row of results, with its `place` in the file. `passed` is None if the test is still to be done."""

    test: Test
    passed: bool | None
    place: str


def _spellings(text: str) -> tuple[str, ...]:
    """The possible originals of a label, before `plan.csv` escaped it or a spreadsheet turned it into a decimal."""
    return text, _GUARD.sub("", text), re.sub(r"^(-?\d+)\.0+$", r"\1", text)


def _among(donor: str, tests: Mapping[str, Test], link: str, place: str) -> Test:
    for name in _spellings(donor):
        if name in tests:
            return tests[name]
    raise InputError(f"{place}: this {link} has no donor {donor!r}, but only {', '.join(tests)}")


class _Names:
    """Finds an instance's tests by the labels of their ends.

    `guessed` lists the places of the rows that name no donor although several donors are possible.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._offers = offers_of(instance)
        self.guessed: list[str] = []
        self._link = "arc from {!r} to {!r}" if instance.exchange else "swap between {!r} and {!r}"
        self._vertices: dict[str, int] = {}
        for v, label in enumerate(instance.labels):
            text = str(label).strip()
            self._vertices[text] = _AMBIGUOUS if text in self._vertices else v
        self._edges: dict[tuple[int, int], list[int]] = {}
        for edge, (u, v) in enumerate(zip(instance.u.tolist(), instance.v.tolist(), strict=True)):
            self._edges.setdefault((u, v), []).append(edge)
            if not instance.exchange:
                self._edges[v, u] = [edge]

    def _vertex(self, label: str, place: str) -> int:
        for text in _spellings(label):
            if text in self._vertices:
                require(
                    self._vertices[text] != _AMBIGUOUS, f"{place}: several vertices of the pool are called {label!r}"
                )
                return self._vertices[text]
        raise InputError(f"{place}: {label!r} is not in the pool; if it has left, remove its rows")

    def _giver(self, source: str, donor: str, place: str) -> int:
        """The vertex that a row's donor belongs to. A row with no pair is an altruist's, as in a table of donors."""
        if source:
            return self._vertex(source, place)
        require(donor and self._instance.exchange, f"{place}: source is empty")
        told_apart = f"altruist {donor}"
        return self._vertex(told_apart if told_apart in self._vertices else donor, place)

    def _of_arcs(self, arcs: list[int], donor: str, place: str) -> Test:
        donors = exchange_of(self._instance).donors
        if donor and donors and donors.name is not None:
            tests = {donors.name[donors.of_arc[arc]].strip(): Test(arc) for arc in arcs}
            return _among(donor, tests, "arc", place)
        if len(arcs) > 1:
            self.guessed.append(place)
        return Test(max(arcs, key=lambda arc: self._instance.weight[arc]))

    def _of_swap(self, u: int, v: int, donor: str, place: str) -> Test:
        (edge,) = self._edges[u, v]
        if not donor or (u, v) not in self._offers:
            return Test(edge)
        # Either pair may stand as the source. If both have a donor of one name, the source's is meant.
        tests: dict[str, Test] = {}
        for giver, taker in ((v, u), (u, v)):
            tests |= {offer.donor.strip(): Test(edge, giver, offer.donor) for offer in self._offers[giver, taker]}
        return _among(donor, tests, "swap", place)

    def test(self, source: str, target: str, donor: str, place: str) -> Test:
        u = self._giver(source, donor, place)
        v = self._vertex(target, place)
        require((u, v) in self._edges, f"{place}: the pool has no {self._link.format(source or donor, target)}")
        if self._instance.exchange:
            return self._of_arcs(self._edges[u, v], donor, place)
        return self._of_swap(u, v, donor, place)


def _read(path: str, names: _Names, reading: Reading) -> Iterator[Result]:
    table, _ = read_table("results", path, reading, RESULTS)
    columns = table.columns
    passed = truths(columns.text["passed"].to_pylist(), "passed", columns.where)
    donors = columns.text["donor"].to_pylist() if "donor" in columns.text else [""] * len(columns)
    has_source = ~matches(columns.text["source"], "^$")
    sources = np.full(len(columns), "", object)
    sources[has_source] = columns.only(has_source).labels("source").to_pylist()
    targets = columns.labels("target").to_pylist()
    for row, (source, target) in enumerate(zip(sources, targets, strict=True)):
        place = columns.where(row)
        outcome = None if np.isnan(passed[row]) else bool(passed[row])
        yield Result(names.test(source, target, donors[row], place), outcome, place)


def _known(results: Sequence[Result], instance: Instance) -> dict[Test, Result]:
    """The first result of each test. Raises `InputError` if a later result contradicts it."""
    known: dict[Test, Result] = {}
    for result in results:
        earlier = known.setdefault(result.test, result)
        if earlier.passed != result.passed:
            hint = "" if instance.exchange else "; a swap passes only if both crossmatches do"
            name = instance.edge_name(result.test.edge)
            raise InputError(f"{result.place}: {name} has the opposite result at {earlier.place}{hint}")
    return known


def after_results(instance: Instance, paths: Sequence[str], reading: Reading) -> tuple[Instance, list[int]]:
    """The pool after the results in these files, and its edges that have passed.

    An edge that has passed gets probability 1. One that has failed gets probability 0, unless it has another donor.
    """
    names = _Names(instance)
    listed = [result for path in paths for result in _read(path, names, reading)]
    done = [result for result in listed if result.passed is not None]
    outcomes = {test: bool(result.passed) for test, result in _known(done, instance).items()}
    pool = apply_outcomes(outcomes, instance)

    good = sum(outcomes.values())
    notes = [*instance.notes, f"of the tests already done, {good:,} passed and {len(outcomes) - good:,} failed"]
    if blank := len(listed) - len(done):
        notes.append(f"{counted(blank, 'row')} without a result, and taken as not yet tested")
    if names.guessed:
        notes.append(
            f"{counted(len(names.guessed), 'row')} without a donor where the pair has several for that patient, and "
            f"taken to be about the one with the best score; the first is {names.guessed[0]}"
        )
    return instance.replace(p_edge=pool.p, weight=pool.weight, notes=notes + pool.notes), pool.passed
