"""Kidney exchange pools. They list arcs (a donor suits a patient); an edge is a two-way swap."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from matchbench.algorithms.errors import InputError, require
from matchbench.algorithms.instance import MAX_WEIGHT, Instance
from matchbench.algorithms.jit import Array
from matchbench.harness.instances.assemble import Where, check_range, first_of_each
from matchbench.harness.instances.limits import check_size
from matchbench.harness.instances.readers.edge_lists import (
    Lines,
    arc_columns,
    check_count,
    counts,
    fields,
    indices,
)
from matchbench.harness.instances.readers.source import Source

_ALTRUIST = re.compile(r"\s*(alturist|altruist|ndd)", re.IGNORECASE)


def _swaps(
    source: Source, labels: Sequence[Any], arcs: Array, score: Array, where: Where, p: Array | None = None
) -> Instance:
    """A swap weighs the sum of its two scores, and has the product of its two probabilities."""
    n, (donor, patient) = len(labels), arcs
    check_range(score, "the score", MAX_WEIGHT / 2, where)
    key = donor * n + patient
    rows = first_of_each(key, {"score": score, "p": p}, where, lambda row: "this arc")
    if loops := int((donor == patient).sum()):
        source.notes.append(f"{loops} arcs from a pair to itself were left out")
    forward, backward = rows[donor[rows] < patient[rows]], rows[donor[rows] > patient[rows]]
    _, there, back = np.intersect1d(key[forward], patient[backward] * n + donor[backward], True, True)
    there, back = forward[there], backward[back]
    p_edge = 1.0 if p is None else p[there] * p[back]
    return Instance(n, donor[there], patient[there], p_edge, weight=score[there] + score[back], labels=labels)


def _note_altruists(source: Source, count: int) -> None:
    if count:
        source.notes.append(f"{count} altruistic donor{'s were' if count > 1 else ' was'} left out: they join no swap")


def _preflib_header(source: Source) -> tuple[dict[int, str], int, int, Lines]:
    """Today's layout: the names, the numbers of vertices and arcs, and the lines of arcs."""
    header = dict(
        (key.strip("# ").upper(), (number, value.strip()))
        for number, text in source.lines()
        if text.startswith("#")
        for key, _, value in [text.partition(":")]
    )
    sizes = []
    for key in ("NUMBER ALTERNATIVES", "NUMBER EDGES"):
        require(header.get(key, (0, ""))[1], f"{source.at(1)}: the header has no '# {key}' line")
        sizes += counts(source, header[key], "count")
        check_size(source.at(header[key][0]), *sizes)
    named = (re.fullmatch(r"ALTERNATIVE NAME (\d{1,9})", key) for key in header)
    names = {int(match[1]): header[match[0]][1] for match in named if match}
    return names, sizes[0], sizes[1], (line for line in source.lines() if not line[1].startswith("#"))


def _old_header(source: Source) -> tuple[dict[int, str], int, int, Lines]:
    lines, names = source.lines(), {}
    n, m = counts(source, next(lines), "vertices arcs")
    check_size(source.at(1), n, m)
    number = 1
    for vertex, (number, text) in enumerate(itertools.islice(lines, n), 1):
        given, _, names[vertex] = text.partition(",")
        require(given.strip() == str(vertex), f"{source.at(number)}: expected the name of vertex {vertex}")
    require(len(names) == n, f"{source.at(number)}: the file ends before its {n:,} names do; is it truncated?")
    return names, n, m, lines


def read_wmd(source: Source) -> Instance:
    """PrefLib's two layouts. Vertices are named from 1 in both, but the older numbers its arcs' ends from 0."""
    modern = next(source.lines(), (1, "#"))[1].startswith("#")
    names, n, m, lines = _preflib_header(source) if modern else _old_header(source)
    columns = arc_columns(source, lines, 3)
    check_count(source, columns, m)
    arcs = np.array([indices(columns, end, int(modern), n) for end in ("source", "target")])
    is_pair = np.ones(n, np.bool_)
    is_pair[[v - 1 for v, name in names.items() if 1 <= v <= n and _ALTRUIST.match(name)]] = False
    _note_altruists(source, n - int(is_pair.sum()))
    rows, score = np.flatnonzero(is_pair[arcs].all(axis=0)), columns.numbers(["weight"])["weight"]
    labels = [names.get(v + 1) or str(v + 1) for v in np.flatnonzero(is_pair).tolist()]
    labels = labels if len(set(labels)) == len(labels) else [str(v + 1) for v in np.flatnonzero(is_pair)]
    renumbered = (np.cumsum(is_pair) - 1)[arcs[:, rows]]
    return _swaps(source, labels, renumbered, score[rows], lambda row: columns.where(rows[row]))


def _failures(source: Source, lines: Lines, donor: Array, n: int) -> tuple[Array, Array]:
    """Two lines a vertex: its chance of failure, then its arcs'. Returns the chances of success."""
    out_degree, p_vertex, by_donor, number = np.bincount(donor, minlength=n), np.zeros(n), [np.zeros(0)], 0

    def chances(count: int, what: str) -> Array:
        nonlocal number
        number, text = next(lines, (number, ""))
        words = text.split()
        require(
            len(words) == count,
            f"{source.at(number)}: expected {count} chances of failure for {what}; is the file truncated?",
        )
        try:
            values = np.array(words, float)
        except ValueError as error:
            raise InputError(f"{source.at(number)}: {error}") from None
        check_range(values, "a chance of failure", 1, lambda _: source.at(number))
        return 1 - values

    for v in range(n):
        p_vertex[v] = chances(1, f"vertex {v}")[0]
        if out_degree[v]:
            by_donor.append(chances(out_degree[v], f"the arcs of vertex {v}"))
    for number, _ in lines:
        raise InputError(f"{source.at(number)}: there is more after the last vertex's chances of failure")
    p_arc = np.zeros(len(donor))
    p_arc[np.argsort(donor, kind="stable")] = np.concatenate(by_donor)
    return p_vertex, p_arc


def read_input(source: Source) -> Instance:
    """`n m`, then m arcs from 0, then `-1 -1 -1` or chances of failure or both."""
    lines = source.lines()
    n, m = counts(source, next(lines, None), "vertices arcs")
    check_size(source.at(1), n, m)

    def is_end(line: tuple[int, str]) -> bool:
        return line[1].startswith("-1") and fields(line[1]) == ["-1"] * 3

    columns = arc_columns(source, itertools.takewhile(lambda x: not is_end(x), itertools.islice(lines, m)), 3)
    check_count(source, columns, m)
    arcs = np.array([indices(columns, end, 0, n) for end in ("source", "target")])
    rest = itertools.filterfalse(is_end, lines)
    following, p_vertex, p_arc = next(rest, None), np.ones(n), None
    if following:
        require(len(fields(following[1])) != 3, f"{source.at(following[0])}: more arcs than the {m:,} declared")
        p_vertex, p_arc = _failures(source, itertools.chain([following], rest), arcs[0], n)
    swaps = _swaps(source, range(n), arcs, columns.numbers(["weight"])["weight"], columns.where, p_arc)
    return swaps.replace(p_vertex=p_vertex)


def json_label(value: Any) -> str:
    """In JSON, 1 and 1.0 are the same number, and so the same label."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _entries(value: Any, place: str) -> list[tuple[str, dict[str, Any]]]:
    """A JSON collection, given as an object by id or as a list of objects with ids."""
    items = list(value.values()) if isinstance(value, dict) else value
    require(isinstance(items, list) and all(isinstance(x, dict) for x in items), f"{place} must hold objects")
    return list(value.items()) if isinstance(value, dict) else [(json_label(item.get("id")), item) for item in items]


def read_kep_json(source: Source, document: dict[str, Any]) -> Instance:
    """The schemas of kep_solver. The patient is the vertex, and of several donors the best score counts."""
    old = "data" in document
    paired_key, arcs_key = ("sources", "matches") if old else ("paired_recipients", "outgoing_transplants")
    donors = _entries(document["data" if old else "donors"], f"{source.path}: the donors")
    listed = [name for name, _ in _entries(document.get("recipients", {}), f"{source.path}: the recipients")]
    best: dict[tuple[str, str], float] = {}
    patients, altruists = dict.fromkeys(listed), 0
    for name, donor in donors:
        place, paired = f"{source.path}, donor {name!r}", donor.get(paired_key) or []
        require(
            isinstance(paired, list) and len(paired) <= 1,
            f"{place}: {paired_key} must list at most one recipient",
        )
        if not paired:
            altruists += 1
            continue
        patients.setdefault(json_label(paired[0]))
        for _, arc in _entries(donor.get(arcs_key, []), f"{place}: {arcs_key}"):
            score, pair = arc.get("score"), (json_label(paired[0]), json_label(arc.get("recipient")))
            valid = "recipient" in arc and isinstance(score, int | float) and 0 <= score <= MAX_WEIGHT / 2
            require(valid, f"{place}: a transplant needs a recipient and a score of 0 or more, not {arc}")
            best[pair] = max(best.get(pair, 0.0), float(arc["score"]))
    _note_altruists(source, altruists)
    number = {name: v for v, name in enumerate(patients)}
    for _, recipient in best:
        require(not listed or recipient in number, f"{source.path}: the recipient {recipient!r} is not listed")
    best = {pair: score for pair, score in best.items() if pair[1] in number}
    arcs = np.array([[number[name] for name in pair] for pair in best], np.int64).reshape(-1, 2).T
    return _swaps(source, list(patients), arcs, np.array(list(best.values())), lambda row: source.path)
