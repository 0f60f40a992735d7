"""Kidney pools in plain text: PrefLib's two layouts, and the `.input` files of several solvers."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from matchbench.algorithms.core.errors import InputError, counted, require
from matchbench.algorithms.core.labels import Numerals, TwoSides
from matchbench.algorithms.core.limits import check_size
from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.instances.readers.assemble import Vertices, check_range
from matchbench.harness.instances.readers.graphs.counted import (
    arc_columns,
    check_count,
    counts,
    fields,
    first_number,
    scores_of,
)
from matchbench.harness.instances.readers.kidney.listed_pool import Pool
from matchbench.harness.instances.readers.source import Line, Lines, Source
from matchbench.harness.instances.readers.tables.columns import Columns

_ALTRUIST = re.compile(r"\s*(alturist|altruist|ndd)", re.IGNORECASE)


def _preflib_header(source: Source) -> tuple[dict[int, str], int, int, Lines]:
    """Parse PrefLib's current layout. Returns the names, the numbers of vertices and arcs, and the lines of arcs."""
    header: dict[str, Line] = {}
    for number, text in source.lines():
        if text.startswith("#"):
            key, _, value = text.partition(":")
            header[key.strip("# ").upper()] = (number, value.strip())
    sizes = []
    for key in ("NUMBER ALTERNATIVES", "NUMBER EDGES"):
        require(header.get(key, (0, ""))[1], f"{source.at(1)}: the header has no '# {key}' line")
        sizes += counts(source, header[key], "count")
        check_size(source.at(header[key][0]), *sizes)
    named = (re.fullmatch(r"ALTERNATIVE NAME (\d{1,9})", key) for key in header)
    names = {int(match[1]): header[match[0]][1] for match in named if match}
    return names, sizes[0], sizes[1], (line for line in source.lines() if not line[1].startswith("#"))


def _old_header(source: Source) -> tuple[dict[int, str], int, int, Lines]:
    lines = source.lines()
    names = {}
    n, m = counts(source, next(lines, None), "vertices arcs")
    check_size(source.at(1), n, m)
    number = 1
    for vertex, (number, text) in enumerate(itertools.islice(lines, n), 1):
        given, _, names[vertex] = text.partition(",")
        require(given.strip() == str(vertex), f"{source.at(number)}: expected the name of vertex {vertex}")
    require(len(names) == n, f"{source.at(number)}: the file ends before its {n:,} names do; is it truncated?")
    return names, n, m, lines


def _numbered_pool(source: Source, columns: Columns, labels: Sequence[object], first: int) -> Pool:
    """The pool with these arcs, whose ends are numbered from `first`."""
    u, v = (columns.indices(end, first, len(labels)) for end in ("source", "target"))
    pool = Pool(Vertices(labels, lambda row: source.path), u, v, columns.where, weight=scores_of(source, columns))
    pool.scores_nothing = columns.zeros("weight")
    return pool


def read_wmd(source: Source) -> Pool:
    """PrefLib's two layouts. Vertices are named from 1 in both, but the older numbers its arcs' ends from 0."""
    modern = next(source.lines(), (1, "#"))[1].startswith("#")
    names, n, m, lines = _preflib_header(source) if modern else _old_header(source)
    columns = arc_columns(source, lines, 3)
    check_count(source, columns, m)
    # Names serve as labels only if every vertex has one of its own.
    is_named = len(names) == n and len({names[v] for v in range(1, n + 1) if names.get(v)}) == n
    labels = [names[v + 1] for v in range(n)] if is_named else Numerals(n)
    pool = _numbered_pool(source, columns, labels, int(modern))
    if altruists := [v - 1 for v, name in names.items() if 1 <= v <= n and _ALTRUIST.match(name)]:
        pool.vertices.altruist = np.isin(np.arange(n), altruists)
    return pool


def _failures(source: Source, lines: list[Line], giver: Array, n: int) -> tuple[Array, Array]:
    """Parse the failure probabilities, and return the success probabilities of the vertices and of the arcs.

    Each vertex has a line with its own probability, and then a line with those of its arcs. A vertex without arcs has
    only the first line. In some files it has neither, and then its probability cannot matter.
    """
    givers, degrees = np.unique(giver, return_counts=True)
    lists_every_vertex = len(lines) != 2 * len(givers)
    rest = iter(lines)
    number = 0
    out_degree = dict(zip(givers.tolist(), degrees.tolist(), strict=True))
    p_vertex = np.ones(n)
    by_giver = [np.zeros(0)]

    def chances(count: int, what: str) -> Array:
        nonlocal number
        number, text = next(rest, (number, ""))
        words = text.split()
        if len(words) != count:
            hint = source.cut_hint(number) if text else "; is the file truncated?"
            raise InputError(f"{source.at(number)}: expected {count} chances of failure for {what}{hint}")
        try:
            values = np.array(words, float)
        except ValueError as error:
            raise InputError(f"{source.at(number)}: {error}") from None
        check_range(values, "a chance of failure", 1, lambda _: source.at(number))
        return 1 - values

    listed = range(n) if lists_every_vertex else out_degree
    for v in listed:
        p_vertex[v] = chances(1, f"vertex {v}")[0]
        if v in out_degree:
            by_giver.append(chances(out_degree[v], f"the arcs of vertex {v}"))
    if extra := next(rest, None):
        raise InputError(f"{source.at(extra[0])}: there is more after the last vertex's chances of failure")
    p_arc = np.zeros(len(giver))
    p_arc[np.argsort(giver, kind="stable")] = np.concatenate(by_giver)
    return p_vertex, p_arc


def is_end(line: Line) -> bool:
    """Whether a line is `-1 -1 -1`, which ends the arcs."""
    return line[1].startswith("-1") and fields(line[1]) == ["-1"] * 3


def _sized_arcs(source: Source, lines: Lines) -> tuple[int, Columns]:
    n, m = counts(source, next(lines, None), "vertices arcs")
    check_size(source.at(1), n, m)
    arcs = itertools.takewhile(lambda line: not is_end(line), itertools.islice(lines, m))
    columns = arc_columns(source, arcs, 3)
    check_count(source, columns, m, has_end=len(columns) < m and any(map(is_end, source.lines())))
    return n, columns


def _with_altruists(pool: Pool, second: Source, source: Source) -> Pool:
    """Add the altruists of an `.ndds` file: a line `altruists arcs`, then lines `altruist pair score`.

    The file gives no failure probabilities.
    """
    lines = second.content()
    pairs = pool.vertices
    n = len(pairs.labels)
    m = len(pool.u)
    count, columns = _sized_arcs(second, lines)
    if extra := next(itertools.filterfalse(is_end, lines), None):
        raise InputError(f"{second.at(extra[0])}: more arcs than the {len(columns):,} declared")
    source.digest = f"{source.digest}{second.digest}"
    source.notes.append(f"{counted(count, 'altruist')} read from {Path(second.path).name}")
    if pool.p is not None and len(columns):
        source.notes.append("the altruists' arcs have no chances of failure, and are taken as sure")

    first = first_number(columns, ["source"], count)
    first_pair = int(pairs.labels[0]) if n else 0

    def longer(values: Array | None, more: int) -> Array | None:
        return None if values is None else np.append(values, np.ones(more))

    labels = TwoSides(pairs.labels, Numerals(count, first, "altruist "))
    return Pool(
        Vertices(labels, pairs.where, longer(pairs.p, count), altruist=np.arange(n + count) >= n),
        np.append(pool.u, n + columns.indices("source", first, count)),
        np.append(pool.v, columns.indices("target", first_pair, n)),
        lambda row: pool.where(row) if row < m else columns.where(row - m),
        longer(pool.p, len(columns)),
        None if pool.weight is None else np.append(pool.weight, columns.numbers(["weight"])["weight"]),
    )


def read_input(source: Source) -> Pool:
    """`n m`, then m arcs numbered from 0 or 1, then `-1 -1 -1` or chances of failure or both."""
    lines = source.content()
    n, columns = _sized_arcs(source, lines)
    first = first_number(columns, ("source", "target"), n)
    if first:
        source.notes.append(f"its pairs are numbered from 1, since it has a pair {n} and no pair 0")
    pool = _numbered_pool(source, columns, range(first, first + n), first)
    if rest := list(itertools.filterfalse(is_end, lines)):
        require(len(fields(rest[0][1])) != 3, f"{source.at(rest[0][0])}: more arcs than the {len(columns):,} declared")
        for_vertices = source.takes("p", "the chances of failure", of_vertices=True)
        for_arcs = source.takes("p", "the chances of failure", of_vertices=False)
        if for_vertices or for_arcs:
            p_vertex, p_arc = _failures(source, rest, pool.u, n)
            pool.vertices.p = p_vertex if for_vertices else None
            pool.p = p_arc if for_arcs else None
    if beside := source.beside(".ndds"):
        if source.reading.caps:
            return _with_altruists(pool, Source(str(beside), source.reading), source)
        source.notes.append(f"the altruists in {beside.name} were left out: they join no swap")
    return pool
