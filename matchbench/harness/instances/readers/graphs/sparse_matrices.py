"""Sparse matrices: Matrix Market, and SciPy's npz."""

import io
import re
import zipfile
from typing import Any

import numpy as np

from matchbench.algorithms.core.errors import counted, require
from matchbench.algorithms.core.labels import Numerals, TwoSides
from matchbench.algorithms.core.limits import check_size
from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.instances.readers.assemble import Edges, Vertices, Where
from matchbench.harness.instances.readers.graphs.counted import arc_columns, check_count, counts, fields, is_whole
from matchbench.harness.instances.readers.reading import as_input_error
from matchbench.harness.instances.readers.source import Source

_WIDTHS = {"pattern": 2, "real": 3, "double": 3, "integer": 3, "unsigned-integer": 3, "complex": 4}


def two_sides(source: Source, shape: Any, rows: list[str] | None = None, columns: list[str] | None = None) -> Vertices:
    """The rows and the columns of a matrix as the two sides of a bipartite graph. Without labels, they are numbered."""
    labels = TwoSides(rows or Numerals(shape[0], 1, "row "), columns or Numerals(shape[1], 1, "column "))
    check_size(source.path, len(labels))
    return Vertices(labels, lambda row: source.path, left=np.repeat([True, False], shape))


def _edges(
    source: Source, shape: Any, u: Array, v: Array, values: Array | None, where: Where, mirrored: bool = False
) -> Edges:
    """An edge for each nonzero entry. The entries are weights, or probabilities if `instance.p_column` is set."""
    height, width = shape
    rows = np.arange(len(u)) if values is None else np.flatnonzero(values)
    if len(rows) < len(u):
        source.notes.append(f"{counted(len(u) - len(rows), 'stored zero')} not taken for edges")
    u, v = u[rows], v[rows]
    vertices = Vertices(Numerals(height), lambda row: source.path)
    if height != width or source.reading.bipartite:
        if mirrored and height == width:
            # Only one triangle is stored, but between two sides each entry is an edge of its own.
            off_diagonal = u != v
            rows = np.concatenate([rows, rows[off_diagonal]])
            u, v = np.concatenate([u, v[off_diagonal]]), np.concatenate([v, u[off_diagonal]])
        if height != width:
            source.notes.append("the matrix is not square, so rows and columns are the two sides of a bipartite graph")
        vertices = two_sides(source, shape)
        v = height + v
    edges = Edges(vertices, u, v, lambda row: where(rows[row]))
    meaning = "weight" if source.keys.get("p_column") is None else "p"
    if values is not None and source.takes(meaning, "the entries"):
        require(values.dtype.kind != "c", f"{source.path}: complex entries cannot be used as {meaning}")
        setattr(edges, meaning, values[rows].astype(float))
    return edges


def _from_scipy(source: Source, matrix: Any) -> Edges:
    u = matrix.row.astype(np.int64)
    v = matrix.col.astype(np.int64)
    return _edges(source, matrix.shape, u, v, matrix.data, lambda i: f"{source.path}, entry ({u[i] + 1}, {v[i] + 1})")


def _read_array(source: Source, banner: list[str]) -> Edges:
    """Read a dense matrix, which is stored column by column. A symmetric one has only its lower triangle."""
    lines = source.content()
    height, width = counts(source, next(lines, None), "rows columns")
    check_size(source.path, height + width, height * width)
    columns = arc_columns(source, lines, 1, "entry")
    mirrored = "general" not in banner
    if mirrored:
        require(height == width, f"{source.path}: a symmetric matrix must be square")
        # A skew-symmetric matrix has zeros on its diagonal, and does not store them.
        offset = 1 if "skew-symmetric" in banner else 0
        check_count(source, columns, height * (height + 1) // 2 - offset * height)
        v, u = np.triu_indices(height, offset)
    else:
        check_count(source, columns, height * width)
        v, u = np.divmod(np.arange(len(columns)), max(height, 1))
    values = columns.numbers(["entry"])["entry"]
    rows = np.flatnonzero(values)
    return _edges(
        source, (height, width), u[rows], v[rows], values[rows], lambda row: columns.where(rows[row]), mirrored
    )


def has_size_line(source: Source) -> bool:
    """Whether the first line gives the sizes. Network Repository keeps the banner, but moves them into a comment."""
    lines = source.content()
    number, text = next(lines, (0, "0 0 0"))
    if "array" in source.head[0][1].lower():
        return True
    first = fields(text)
    if len(first) != 3 or not all(map(is_whole, first)):
        return False
    numbers_in_comments: set[str] = set()
    for at, line in source.head[1:]:
        if at < number and re.fullmatch(r"%[\d\s]+", line):
            numbers_in_comments.update(line[1:].split())
    if not numbers_in_comments:
        return True
    later_lines = sum(1 for _ in lines)
    comment_counts_it_as_an_edge = str(later_lines + 1) in numbers_in_comments
    fits_as_sizes = first[0] == first[1] and int(first[2]) == later_lines
    return fits_as_sizes or not comment_counts_it_as_an_edge


def read_matrix_market(source: Source) -> Edges:
    banner = source.head[0][1].lower().split() if source.head else []
    kind = banner[3] if len(banner) > 3 else ""
    known = banner[1:3] in (["matrix", "coordinate"], ["matrix", "array"]) and kind in _WIDTHS
    require(known, f"{source.at(1)}: expected a Matrix Market banner for a coordinate or array matrix")
    if banner[2] == "array":
        return _read_array(source, banner)
    lines = source.content()
    size_line = next(lines, None)
    height, width, entries = counts(source, size_line, "rows columns entries")
    check_size(source.at(size_line[0] if size_line else 1), height if height == width else height + width, entries)
    columns = arc_columns(source, lines, _WIDTHS[kind], "source target entry imaginary")
    check_count(source, columns, entries)
    u = columns.indices("source", 1, height)
    v = columns.indices("target", 1, width)
    parts = columns.numbers(["entry", "imaginary"])
    values = parts["entry"] + 1j * parts["imaginary"] if kind == "complex" else parts.get("entry")
    return _edges(source, (height, width), u, v, values, columns.where, "general" not in banner)


def read_npz(source: Source) -> Edges:
    from scipy import sparse

    with as_input_error(f"{source.path} is not a readable sparse matrix of SciPy's"):
        archive = zipfile.ZipFile(io.BytesIO(source.data))
        for entry in archive.infolist():
            with archive.open(entry) as stream:
                version = np.lib.format.read_magic(stream)
                if version == (1, 0):
                    shape, _, kind = np.lib.format.read_array_header_1_0(stream)
                else:
                    shape, _, kind = np.lib.format.read_array_header_2_0(stream)
                # NumPy would allocate whatever the header claims.
                require(np.prod(shape, dtype=float) * kind.itemsize <= entry.file_size, f"{source.path} is truncated")
        check_size(source.path, float(np.load(io.BytesIO(source.data))["shape"].max()))
        matrix = sparse.load_npz(io.BytesIO(source.data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return _from_scipy(source, sparse.coo_array(matrix))
