"""Plain edge lists, and Matrix Market's coordinate format."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow.compute as pc

from matchbench.algorithms.errors import InputError, require
from matchbench.algorithms.instance import Instance
from matchbench.algorithms.jit import Array
from matchbench.harness.instances.assemble import Edges, Vertices, assemble, refuse
from matchbench.harness.instances.limits import check_size
from matchbench.harness.instances.readers.columns import Columns
from matchbench.harness.instances.readers.source import Source

Lines = Iterator[tuple[int, str]]
_SEPARATOR = re.compile(r"\s*[,;]\s*")


def fields(text: str) -> list[str]:
    """The values on a line, separated by white space, commas or semicolons."""
    words = text.split()
    return words if "," not in words[0] and ";" not in words[0] else _SEPARATOR.split(text)


def arc_columns(source: Source, lines: Iterable[tuple[int, str]], width: int) -> Columns:
    """Lines of `width` values each: source, target and perhaps weight."""

    def rows() -> Iterator[tuple[int, list[str]]]:
        for number, text in lines:
            row = fields(text)
            if len(row) != width:
                hint = "; is the file truncated?" * (len(row) < width)
                raise InputError(f"{source.at(number)}: expected {width} values, found {len(row)}{hint}")
            yield number, row

    wanted = dict(zip(("source", "target", "weight"), range(width), strict=False))
    return Columns.collect(rows(), wanted, f"{source.path}, line")


def counts(source: Source, line: tuple[int, str] | None, names: str) -> list[int]:
    """The whole numbers of a size line."""
    number, text = line or (1, "?")
    values = fields(text)
    valid = len(values) == len(names.split()) and all(re.fullmatch(r"[0-9]{1,30}", value) for value in values)
    require(valid, f"{source.at(number)}: expected the sizes '{names}', found {text[:40]!r}")
    return [int(value) for value in values]


def indices(columns: Columns, name: str, first: int, count: int) -> Array:
    """A column of vertex numbers that start at `first`, as numbers from 0."""
    values = columns.numbers([name])[name]
    wrong = ~((values >= first) & (values < first + count) & (values == np.floor(values)))
    refuse(wrong, columns.where, lambda row: f"{name} {values[row]:g} is not from {first} to {first + count - 1}")
    return values.astype(np.int64) - first


def check_count(source: Source, columns: Columns, declared: int) -> None:
    if len(columns) != declared:
        place = columns.where(min(declared, len(columns) - 1)) if len(columns) else source.at(1)
        hint = "; is the file truncated?" * (len(columns) < declared)
        raise InputError(f"{place}: the header declares {declared:,} entries, but there are {len(columns):,}{hint}")


def _content(source: Source) -> Lines:
    return (line for line in source.lines() if line[1][0] not in "%#")


def _edges(columns: Columns, ends: list[object], weighted: bool) -> Edges:
    # The two directions of an arc often differ in weight, which matters only if weights are used.
    weight = columns.numbers(["weight"]).get("weight")
    return Edges(ends[0], ends[1], columns.where, weight=weight if weighted else None)


def _read_matrix(source: Source, banner: list[str], weighted: bool) -> Instance:
    kind = banner[3] if len(banner) > 3 else ""
    require(
        banner[1:3] == ["matrix", "coordinate"] and kind in ("pattern", "real", "integer"),
        f"{source.at(1)}: only coordinate matrices of pattern, integer or real entries can be read",
    )
    lines = _content(source)
    size_line = next(lines, None)
    rows, width, entries = counts(source, size_line, "rows columns entries")
    n = rows if rows == width else rows + width
    check_size(source.at(size_line[0] if size_line else 1), n, entries)
    columns = arc_columns(source, lines, 2 if kind == "pattern" else 3)
    check_count(source, columns, entries)
    labels = np.arange(1, n + 1).astype(str)
    if rows != width:
        labels = np.array([f"row {i + 1}" for i in range(rows)] + [f"column {i + 1}" for i in range(width)])
        source.notes.append("the matrix is not square, so rows and columns are the two sides of a bipartite graph")
    ends = [
        labels[indices(columns, "source", 1, rows)],
        labels[n - width + indices(columns, "target", 1, width)],
    ]
    return assemble(_edges(columns, [*ends], weighted), Vertices(labels, lambda row: source.path))


def read_edge_list(source: Source, vertices: Vertices | None, weighted: bool) -> Instance:
    """Lines of `source target` or `source target weight`, or a Matrix Market file."""
    first = next(_content(source), None)
    if first is None:
        raise InputError(f"{source.path} lists no edges")
    banner, width = next(source.lines())[1].lower().split(), len(fields(first[1]))
    if banner[0].lstrip("%") == "matrixmarket":
        if not ("pattern" in banner and width == 2 and source.suffix != ".mtx"):
            require(vertices is None, "instance.vertices cannot be combined with a Matrix Market file")
            return _read_matrix(source, banner, weighted)
        source.notes.append("it has a Matrix Market banner but no size line, so it was read as an edge list")
    require(
        width in (2, 3),
        f"{source.at(first[0])}: an edge list has 2 or 3 values a line, not {width}; "
        "a header such as 'source target p weight' can name more",
    )
    columns = arc_columns(source, _content(source), width)
    ends = [columns.labels(end) for end in ("source", "target")]
    numbered = [pc.utf8_is_digit(end).to_numpy() for end in ends]
    if len(columns) > 2 and all(not digits[0] and digits[1:].all() for digits in numbered):
        raise InputError(f"{source.at(first[0])}: this looks like a header; start it with #, or use 'source target'")
    if width == 3 and not weighted:
        source.notes.append("the third column is a weight, which is unused without instance.weighted=true")
    return assemble(_edges(columns, ends, weighted), vertices)
